import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from gjoint._errors import RefusedError
from gjoint._kinematics.angles import poses_at
from gjoint._robot.bodies import pairs
from tests.robot.helpers import robot, variant
from tests.support import force_kernels, run_cli, shared

CLAMP = {"name": "the clamp", "box": {"from_mm": [100, -20, -100], "to_mm": [140, 20, -50]}}
POST = {"name": "the post", "cylinder": {"from_mm": [-100, 0, -100], "to_mm": [-100, 0, -50], "radius_mm": 10}}
TOOLS = {1: {"radius_mm": 5, "length_mm": 40}, 2: {"radius_mm": 5, "length_mm": 40, "shape": "ball"}}


def table(*obstacles, **keys):
    collisions = {"obstacles": list(obstacles), **keys}
    return variant("table-upb", tools=TOOLS, program={"default_tool": 1}, collisions=collisions)


def gaps(robot, poses, tool=None, within=math.inf):
    poses = np.array(poses, float)
    poses = poses_at(poses) if poses.shape[1] == 3 else poses
    joints = robot.kinematics.inverse(poses, robot.start_joints)
    margins = robot.margins(poses, joints, None if tool is None else np.full(len(poses), tool), within=within)
    return {m.limit.removeprefix("the clearance between "): m.values for m in margins if "clearance" in m.limit}


@pytest.fixture(params=[True, False], ids=["native", "interpreted"])
def both_ways(request, monkeypatch):
    force_kernels(monkeypatch, pairs, native=request.param)


@pytest.mark.parametrize(
    ("obstacle", "tool", "point", "gap"),
    [
        (CLAMP, 1, (120, 0, -49), 1),
        (CLAMP, 1, (120, 0, -50), 0),
        (CLAMP, 1, (120, 0, -52), -2),
        (CLAMP, 1, (90, 0, -70), 5),
        (CLAMP, 1, (96, 0, -70), -1),
        (CLAMP, 1, (92, 0, -46), 5),
        (CLAMP, 1, (94, 28, -70), 5),
        (CLAMP, 2, (120, 0, -49), 1),
        (CLAMP, 2, (94, 0, -47), 5),
        (CLAMP, 7, (92, 0, -46), 5),
        (POST, 1, (-88, 16, -70), 5),
        (POST, 1, (-94, 8, -80), -5),
        (POST, 1, (-82, 0, -46), 5),
    ],
)
def test_gaps_with_closed_forms(both_ways, obstacle, tool, point, gap):
    assert gaps(table(obstacle), [point], tool) == {f"the tool and {obstacle['name']}": pytest.approx([gap], abs=1e-5)}


def test_clearance_is_kept_and_ignored_bodies_may_touch():
    assert gaps(table(CLAMP, clearance_mm=3), [(120, 0, -49)])["the tool and the clamp"] == pytest.approx([-2])
    assert gaps(table({**CLAMP, "ignore": ["tool"]}), [(120, 0, -60)]) == {}


def test_without_sizes_nothing_is_checked():
    assert robot("delta-usta").collisions is None
    assert gaps(variant("hexapod-6ups", collisions=None), [(0, 0, 0)]) == {}


def test_a_link_hits_the_frame():
    """At home the first arm lies along X from 100 to 410, at Z 0."""
    beam = {"name": "the beam", "box": {"from_mm": [200, -50, 30], "to_mm": [240, 50, 70]}}
    delta = variant("delta-usta", collisions={"link_radius_mm": 12, "obstacles": [beam]})
    assert gaps(delta, [delta.home_pose])["arm 1 and the beam"] == pytest.approx([18])
    assert list(gaps(delta, [(0, 0, -690)], within=0)) == ["arm 1 and the beam"]


def test_a_home_inside_an_obstacle_is_refused():
    with pytest.raises(RefusedError, match="between the tool and the lid"):
        table({"name": "the lid", "box": {"from_mm": [-9, -9, 10], "to_mm": [9, 9, 20]}})


def test_a_tilted_tool_against_a_turned_box_agrees_with_an_optimiser():
    rng = np.random.default_rng(5)
    turn, centre, half = [20, -35, 50], np.array([0, 0, 520.0]), np.array([120, 60, 40.0])
    box = {"from_mm": list(centre - half), "to_mm": list(centre + half), "turn_deg": turn}
    machine = variant("hexapod-6ups", collisions={"obstacles": [{"name": "the vice", "box": box}]})
    poses = rng.uniform(-1, 1, (60, 6)) * [170, 170, 120, 30, 30, 30] + [0, 0, 170, 0, 0, 0]
    ours = gaps(machine, poses)["the tool and the vice"]
    assert (ours < 0).sum() > 5 and (ours > 0).sum() > 25
    to_box = Rotation.from_euler("XYZ", turn, degrees=True).as_matrix().T
    for pose, gap in zip(poses, ours, strict=True):
        to_world = Rotation.from_euler("XYZ", pose[3:], degrees=True).as_matrix()

        def squared(p, pose=pose, to_world=to_world):
            return (np.maximum(np.abs(to_box @ (pose[:3] + to_world @ p - centre)) - half, 0) ** 2).sum()

        inside = {"type": "ineq", "fun": lambda p: (50**2 - p[0] ** 2 - p[1] ** 2) / 100}
        bounds = [(-50, 50), (-50, 50), (0, 250)]
        best = minimize(squared, [0, 0, 200], method="SLSQP", bounds=bounds, constraints=inside, tol=1e-12)
        assert max(gap, 0) == pytest.approx(math.sqrt(best.fun), abs=1e-3)


def test_legs_agree_with_dense_sampling():
    machine = robot("hexapod-6ups")
    poses = np.random.default_rng(6).uniform(-1, 1, (40, 6)) * [600, 600, 200, 30, 30, 120]
    legs = machine.kinematics.links(poses, machine.kinematics.inverse(poses, machine.home_joints))
    ours = gaps(machine, poses)
    assert len(ours) == 15
    assert min(values.min() for values in ours.values()) < 0
    for first, second in machine.kinematics.link_pairs:
        points = np.linspace(legs[:, first, 0], legs[:, first, 1], 3000)
        start, along = legs[:, second, 0], legs[:, second, 1] - legs[:, second, 0]
        share = np.clip(((points - start) * along).sum(-1) / (along**2).sum(-1), 0, 1)
        sampled = np.linalg.norm(points - start - share[..., None] * along, axis=-1).min(0)
        assert ours[f"leg {first + 1} and leg {second + 1}"] + 20 == pytest.approx(sampled, abs=0.1)


def test_skipping_far_rows_misses_no_contact():
    t = np.linspace(0, 1, 20_000)
    points = np.c_[150 * np.sin(40 * t), 30 * np.sin(23 * t), -45 + 12 * np.sin(61 * t)]
    machine = table(CLAMP, POST)
    exact, quick = gaps(machine, points), gaps(machine, points, within=0.5)
    for pair, values in exact.items():
        assert (values < 0).any()
        assert (quick[pair] <= values + 1e-6).all()
        np.testing.assert_allclose(np.minimum(quick[pair], 0.5), np.minimum(values, 0.5), atol=1e-6)


def test_the_builders_jobs_keep_their_legs_21_5_mm_apart(folder):
    machine, closest = robot("hexapod-6ups"), []
    for job in ("hexapod-job-1.nc", "hexapod-job-2.nc"):
        run_cli("compile", shared(job), "--robot", "hexapod-6ups", "-o", "t.csv").ok()
        legs = np.loadtxt("t.csv", delimiter=",", skiprows=1)[:, 1:7]
        closest += [values.min() for values in gaps(machine, machine.kinematics.forward(legs, np.zeros(6))).values()]
    assert min(closest) + 20 == pytest.approx(21.5, abs=0.3)


def test_a_compile_names_the_line_and_both_bodies(folder):
    obstacles = (
        "collisions:\n  obstacles:\n    - {name: the clamp, box: {from_mm: [100, -20, -100], to_mm: [140, 20, -40]}}\n"
    )
    (folder / "mine.yaml").write_text(run_cli("robots", "table-upb").stdout + obstacles, encoding="utf-8")
    (folder / "part.nc").write_text("G21 G90\nG0 X0 Y0 Z0\nG1 X50 F600\nG1 X200\n", encoding="utf-8")
    result = run_cli("compile", "part.nc", "--robot", "mine.yaml")
    assert result.status == 1
    assert result.stderr.startswith("part.nc:4: error:")
    assert "the tool and the clamp" in result.stderr
    assert not list(folder.glob("*.csv"))


@pytest.mark.parametrize("shape", ["box", "cylinder"])
def test_near_misses_at_any_angle_are_not_called_collisions(shape):
    """The tool is placed so that its outermost point is a known step from the obstacle's, along a random direction."""

    def rim(axis, radius, way):
        spoke = way - axis * (way * axis).sum(1, keepdims=True)
        return radius * spoke / np.linalg.norm(spoke, axis=1, keepdims=True)

    rng, count = np.random.default_rng(8), 20_000
    way = Rotation.random(count, rng).apply([0, 0, 1])
    angles, step = rng.uniform(-60, 60, (count, 3)), 10 ** rng.uniform(-5, 2, (count, 1))
    axis = Rotation.from_euler("XYZ", angles, degrees=True).apply([0, 0, 1])
    on_tool = rim(axis, 50, -way) + 250 * axis * ((way * axis).sum(1, keepdims=True) < 0)
    if shape == "box":
        body, on_body = {"from_mm": [-90, -40, 600], "to_mm": [90, 40, 660]}, np.sign(way) * [90, 40, 30]
    else:
        body = {"from_mm": [0, 0, 600], "to_mm": [0, 0, 660], "radius_mm": 70}
        on_body = rim(np.array([0, 0, 1]), 70, way) + np.sign(way) * [0, 0, 30]
    machine = variant("hexapod-6ups", collisions={"obstacles": [{"name": "it", shape: body}]})
    poses = np.c_[on_body + np.array([0, 0, 630]) + step * way - on_tool, angles]
    np.testing.assert_allclose(gaps(machine, poses)["the tool and it"], step[:, 0], rtol=0, atol=1e-3)
