import re
from dataclasses import replace

import numpy as np
import pytest

from gjoint._model import Kind
from gjoint._robot.load import load_robot, robot_from_definition
from tests.jointpath.paths import Path

ARM_REACH_MM = 178.1 + np.hypot(240, 49.5)


def path(name):
    return Path(load_robot(name))


def amount(problem):
    return float(re.search(r"([\d.]+)( mm|°) (beyond|into)", problem.message)[1])


def test_every_row_gets_the_published_joints():
    moves, problems = path("delta-usta").dwell().line(399, 399, -600).event().line(-399, -399, -850).dwell().follow()
    top, bottom = [-25.987317, -0.423277, 58.667613], [80.496108, 69.012928, 8.253106]
    assert not problems
    np.testing.assert_allclose(moves.joints, [[0, 0, 0], top, top, bottom, bottom], atol=1e-6)


def test_paths_exactly_along_the_border_are_accepted():
    delta = path("delta-usta").line(565, 0, -850).arc((0, 0), 720).line(565, 0, -600).arc((0, 0), -360)
    assert not delta.line(-565, 0, -600).arc((-500, 0), 360).follow()[1]
    assert not path("arm-mra1").line(200, -50, 0).line(200, 50, 0).arc((200, 0), 360).follow()[1]
    assert not path("table-upb").line(300, 300, 100).line(-300, 300, 100).line(0, 300, 100).arc((0, 0), 360).follow()[1]


@pytest.mark.parametrize("excess_mm", [0.0005, 0.02, 7.0])
@pytest.mark.parametrize("start_deg", [0.3, 31.0, 187.0])
def test_an_arc_that_leaves_the_volume_between_its_ends_is_refused(excess_mm, start_deg):
    center, start = 545 + excess_mm, 20 * np.exp(1j * np.radians(start_deg + 90))
    moves, (problem,) = path("delta-usta").line(center + start.real, start.imag).arc((center, 0), 360).follow()
    assert (problem.line, list(moves.line)) == (2, [1])
    assert amount(problem) == pytest.approx(excess_mm, rel=0.02)
    assert problem.pose[:2] == pytest.approx((565 + excess_mm, 0), abs=0.01)
    assert "565" in problem.message


@pytest.mark.parametrize("half_mm", [0.4, 3.0, 150.0])
def test_a_line_that_grazes_the_keep_out_is_refused(half_mm):
    def passing(x):
        return path("arm-mra1").line(100, -half_mm, 450).line(x, -half_mm).line(x, 0.9 * half_mm).follow()[1]

    (problem,) = passing(34.999)
    assert (problem.line, amount(problem)) == (3, pytest.approx(0.001, rel=0.02))
    assert not passing(35.0)


def test_a_joint_range_is_held_to_a_tenth_of_the_last_decimal():
    (problem,) = path("table-upb").line(300 + 1e-7).follow()[1]
    assert amount(problem) == pytest.approx(6e-7, rel=0.02)


def test_beyond_the_links_the_message_gives_the_distance():
    (problem,) = path("arm-mra1").line(300, 400, 154.85).follow()[1]
    assert "reach" in problem.message
    assert amount(problem) == pytest.approx(500 - ARM_REACH_MM, rel=0.03)


def test_an_arc_that_touches_full_stretch_is_refused():
    def circle(gap_mm):
        center = ARM_REACH_MM - 50 - gap_mm
        return path("arm-mra1").line(center - 30, 40, 154.85).arc((center, 0), 360).follow()[1]

    (problem,) = circle(1e-8)
    assert "singularity" in problem.message
    assert problem.pose[:2] == pytest.approx((ARM_REACH_MM, 0), abs=0.01)
    assert not circle(0.01)


def test_a_hexapod_cannot_turn_through_its_singularity():
    robot = load_robot("hexapod-6ups")
    turns = np.c_[np.zeros((3600, 5)), np.arange(3600) / 10]
    jacobians = robot.kinematics.jacobian(turns, robot.kinematics.inverse(turns, robot.home_joints))
    signs = np.sign(np.linalg.det(jacobians))
    crossing = turns[np.flatnonzero(signs != signs[0])[0], 5]
    assert Path(robot).line(0, 0, 0, 0, 0, crossing + 1).follow()[1]


def test_a_family_that_hides_a_jump_is_found_out():
    robot = load_robot("table-upb")

    class Jumping:
        def __getattr__(self, name):
            return getattr(robot.kinematics, name)

        def inverse(self, poses, seed_joints):
            return robot.kinematics.inverse(poses, seed_joints) + 400.0 * (poses[:, :1] > 33.3) * [1, 0, 0]

    (problem,) = Path(replace(robot, kinematics=Jumping())).line(100).follow()[1]
    assert "jump" in problem.message
    assert problem.pose[0] == pytest.approx(33.3, abs=1e-3)


@pytest.mark.parametrize("chunk", [1, 2, 3, 1000])
def test_each_stretch_is_listed_once_and_nothing_comes_after_the_first(chunk):
    job = path("delta-usta").line(10).line(600).dwell().line(600, 50).line(0, 0).line(20).line(0, 0, -860)
    moves, problems = job.line(0, 0, -800).line(5).follow(chunk)
    assert [(p.line, p.last_line) for p in problems] == [(2, 5), (7, 8)]
    assert [amount(p) for p in problems] == [35, 10]
    assert list(moves.line) == [1]


def test_a_stretch_in_a_move_of_many_batches_is_one_problem():
    (problem,) = path("delta-usta").line(530).arc((550, 0), 360 * 2000).follow()[1]
    assert (problem.line, amount(problem)) == (2, 5)


def test_the_list_of_problems_is_bounded():
    job = path("table-upb").line(299)
    for _ in range(1200):
        job.line(301).line(299)
    problems = job.follow()[1]
    assert len(problems) == 1001
    assert "not listed" in problems[-1].message


def test_the_base_joint_does_not_wrap_round():
    arm = path("arm-mra1").line(200, 0, 300)
    (problem,) = arm.arc((0, 0), 200).follow()[1]
    assert amount(problem) == pytest.approx(20)


def test_a_joint_move_goes_the_long_way_when_the_range_asks_for_it():
    x, y = 200 * np.cos(np.radians(170)), 200 * np.sin(np.radians(170))
    moves, problems = path("arm-mra1").joint(x, y, 200).joint(x, -y, 200).follow()
    assert not problems
    assert moves.joints[-2:, 0] == pytest.approx([170, -170])


def test_a_joint_move_unwinds_a_wrist_with_its_shoulder():
    moves, problems = path("scara").joint(0, -350, 50).joint(-150, 350, 50, 0, 0, 300).follow()
    assert not problems
    assert moves.joints[-1, [0, 1, 3]].sum() == pytest.approx(300)


def test_a_thin_obstacle_between_two_samples_is_hit():
    wire = {"name": "the wire", "cylinder": {"from_mm": [50.3, 0, -900], "to_mm": [50.3, 0, -790], "radius_mm": 0.05}}
    wire["ignore"] = ["platform", "rod 1"]
    definition = {"collisions": {"obstacles": [wire]}, "tools": {1: {"radius_mm": 0.05, "length_mm": 20}}}
    robot = robot_from_definition({**load_robot("delta-usta").definition, **definition, "program": {"default_tool": 1}})
    assert not Path(robot).line(0, 0.11, -800).line(200).follow()[1]
    (problem,) = Path(robot).line(0, 0.09, -800).line(200).follow()[1]
    assert (problem.line, amount(problem)) == (2, pytest.approx(0.01, rel=0.1))
    assert "the tool and the wire" in problem.message


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [("delta-usta", (-400, 0, -850), (400, 0, -850)), ("arm-mra1", (150, 0, 0), (340, 0, 0))],
)
def test_a_joint_move_finds_a_way_round(name, first, last):
    robot = load_robot(name)
    moves, problems = Path(robot).line(*first).joint(*last).follow()
    legs = np.flatnonzero(moves.line == 2)
    assert not problems
    assert len(legs) > 1
    assert (moves.kind[legs] == Kind.JOINT).all()
    np.testing.assert_array_equal(moves.start[1:], moves.end[:-1])
    np.testing.assert_array_equal(moves.end[-1, :3], last)
    for leg in legs:
        joints = np.linspace(moves.joints[leg - 1], moves.joints[leg], 5000)
        poses = robot.kinematics.forward(joints, moves.start[leg])
        assert min(margin.values.min() for margin in robot.margins(poses, joints)) > -1e-4


@pytest.mark.parametrize("name", ["delta-usta", "delta-etitc", "arm-mra1", "table-upb", "hexapod-6ups"])
def test_the_verdict_on_random_moves_is_that_of_dense_sampling(name):
    robot, random = load_robot(name), np.random.default_rng(7)
    scale = {"delta-usta": 330, "delta-etitc": 50, "arm-mra1": 120, "table-upb": 150, "hexapod-6ups": 500}[name]
    side = np.sign(robot.kinematics.singularity(robot.home_pose[None], robot.home_joints[None]))
    verdicts = []
    for _ in range(25):
        job = Path(robot)
        seed = job.follow()[0].joints[-1] if job.moves else robot.home_joints
        job.line(*robot.start_pose[:3] + scale * random.normal(size=3) * [1, 1, 0.2])
        job.arc(job.at[:2] + scale / 3 * random.normal(size=2), random.uniform(-360, 360))
        poses = np.vstack([move.poses(np.zeros(1500, int), np.linspace(0, 1, 1500)) for move in job.moves[-2:]])
        with np.errstate(invalid="ignore"):
            joints = robot.kinematics.inverse(poses, seed)
            inside = all((margin.values >= 0).all() for margin in robot.margins(poses, joints))
            verdicts.append(inside and (side * robot.kinematics.singularity(poses, joints) > 0).all())
        assert verdicts[-1] == (not job.follow()[1])
    assert set(verdicts) == {True, False}
