"""A positioner's keys, its coordinates, and the commands that carry its axes."""

import json

import numpy as np
import pytest

import gjoint
from gjoint._jointpath import ladder
from tests.core.motions import robot_named, varied
from tests.judge.kinematics import about, delta_usta, rail_turntable
from tests.support import SAMPLES, run_cli

RING = SAMPLES / "rail-turntable" / "ring.nc"
AXIS = {"at_mm": [400, 0, -800], "axis": [0, 0, 1], "min": -720, "max": 720, "speed": 90, "accel": 400, "jerk": 8000}


def delta_with(*axes, **changes):
    definition = {key: value for key, value in robot_named("delta-usta").definition.items() if key != "device"}
    return gjoint._robot.load.robot_from_definition(
        definition | {"positioner": list(axes), "home_joints": [0] * (3 + len(axes))} | changes
    )


@pytest.mark.parametrize("look_ahead", [512, 8])
def test_the_examples_ring_is_round_on_the_work(monkeypatch, look_ahead):
    monkeypatch.setattr(ladder, "_LOOK_AHEAD", look_ahead)
    table = gjoint.compile(RING, "rail-turntable")
    x, y, z = rail_turntable(table.joints[table.line == 7])[:, :3].T
    assert np.hypot(np.hypot(x - 700, y) - 400, z - 98).max() < 0.05
    assert len(x) * table.dt_s < 1.03 * 2 * np.pi * 400 / 100


def test_a_turntable_brings_work_into_a_deltas_volume():
    table = gjoint.compile_text("G0 X-250 Y0 Z0\nG3 I250 J0 F12000", delta_with(AXIS), origin=(400, 0, -800))
    joints = table.joints[table.line == 2]
    in_machine = delta_usta(joints[:, :3])[:, :3]
    spokes = about("z", -joints[:, 3]).apply(in_machine - AXIS["at_mm"])
    assert np.hypot(in_machine[:, 0], in_machine[:, 1]).max() <= 565
    assert np.linalg.norm(spokes, axis=1) == pytest.approx(250, abs=0.05)
    assert np.ptp(np.unwrap(np.arctan2(spokes[:, 1], spokes[:, 0]))) == pytest.approx(2 * np.pi, abs=0.02)


def test_the_positioners_shapes_turn_with_it():
    robot = robot_named("rail-turntable")
    clamp = {"box": {"from_mm": [1050, -20, 80], "to_mm": [1110, 20, 600]}}
    robot = varied("rail-turntable", positioner=[robot.definition["positioner"][0] | {"shapes": [clamp]}])
    joints = np.array([robot.home_joints, robot.home_joints + np.eye(8)[7] * 180])
    poses = robot.kinematics.forward(joints, robot.home_pose)
    hits = [margin for margin in robot.margins(poses, joints, within=0) if "the positioner" in margin.limit]
    assert hits
    assert all(margin.values[0] >= 0 > margin.values[1] for margin in hits)


@pytest.mark.parametrize(
    ("axis", "changes", "words"),
    [
        ({"axis": [1, 0, 0]}, {}, "cannot tilt its tool"),
        ({"axis": [0, 0, 0]}, {}, "has no length"),
        ({"min": 10}, {}, "outside its range"),
        ({"max": -800}, {}, "must be above min"),
        ({"speed": "fast"}, {}, "speed"),
        ({}, {"home_joints": [0, 0, 0]}, "then for each axis of the positioner"),
    ],
)
def test_a_wrong_positioner_is_refused_with_the_cause(axis, changes, words):
    with pytest.raises(gjoint.RefusedError, match=words):
        delta_with(AXIS | axis, **changes)


def test_every_command_carries_the_new_axes_or_refuses_plainly(folder):
    (folder / "p.nc").write_text("G0 X-400 Y0 Z10\nG2 X0 Y400 I400 J0 F30000\nG2 X400 Y0 J-400\n", encoding="utf-8")
    run_cli("compile", "p.nc", "--robot", "rail-turntable", "-o", "t.csv").ok()
    assert (
        (folder / "t.csv")
        .read_text(encoding="utf-8")
        .startswith("time_s,j1_mm,j2_deg,j3_deg,j4_deg,j5_deg,j6_deg,j7_deg,j8_deg,line\n")
    )
    run_cli("verify", "t.csv", "--program", "p.nc").ok()
    run_cli("stream", "t.csv", "--port", "sim:fast", "--yes").ok()
    run_cli("report", "p.nc", "--robot", "rail-turntable", "-o", "r.html").ok()
    joints = [100, 0, 10, 20, 0, 60, 0, 90]
    pose = json.loads(run_cli("fk", "--robot", "rail-turntable", *joints, "--json").ok().stdout)["pose"]
    assert pose[:3] == pytest.approx(rail_turntable(np.array([joints], float))[0, :3])
    run_cli("ik", "--robot", "rail-turntable", 1100, 0, 100).ok()
    for format in ("nx", "npz", "mint", "ros2"):
        run_cli("export", "t.csv", "--format", format, "-o", f"out-{format}").ok()
    for format in ("arduino", "mra1"):
        refusal = run_cli("export", "t.csv", "--format", format, "-o", f"out-{format}")
        assert (refusal.status, "remedy" in refusal.stderr) == (1, True)
