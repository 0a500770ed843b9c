import json

import numpy as np
import pytest

from gjoint._errors import RefusedError
from gjoint._robot.load import load_robot
from tests.families.judge import robot_file
from tests.judge.kinematics import FORWARD, five_axis
from tests.support import run_cli, shared


def joints_at(robot, *pose):
    return robot.kinematics.inverse(np.array([[*pose, 0, 0, 0][:6]], float), robot.start_joints)[0]


@pytest.mark.parametrize("name", FORWARD)
def test_forward_agrees_with_a_separate_derivation(name):
    robot = load_robot(name)
    joints = robot.start_joints + np.random.default_rng(1).uniform(-25, 25, (200, robot.joint_count))
    expected = FORWARD[name](joints)
    np.testing.assert_allclose(robot.kinematics.forward(joints, expected), expected, atol=1e-9)


def test_a_linear_delta_with_unequal_towers_keeps_its_rod_lengths(tmp_path):
    geometry = {"tower_radius_mm": [215, 217, 212], "rod_mm": [360, 361, 358], "tower_angles_deg": [90, 331, 209]}
    robot = load_robot(robot_file(tmp_path, "linear-delta", geometry=geometry))
    joints = np.array([[400.0, 430, 380]])
    poses = robot.kinematics.forward(joints, robot.home_pose)
    rods = robot.kinematics.links(poses, joints)[0, :3]
    assert np.linalg.norm(rods[:, 0] - rods[:, 1], axis=1) == pytest.approx([360, 361, 358])
    assert robot.kinematics.singularity(poses, joints) > 0


@pytest.mark.parametrize(("elbow", "side"), [("right", 1), ("left", -1)])
def test_a_scara_takes_either_elbow(tmp_path, elbow, side):
    robot = load_robot(robot_file(tmp_path, "scara", geometry={"elbow": elbow}))
    assert joints_at(robot, 225, side * 175, 7, 0, 0, 30) == pytest.approx([0, side * 90, 7, 30 - side * 90])


def test_a_scara_whose_home_has_the_other_elbow_is_refused(tmp_path):
    with pytest.raises(RefusedError, match="right elbow"):
        load_robot(robot_file(tmp_path, "scara", home_pose=None, home_joints=[0, -90, 50, 0]))


def test_corexy_motors_in_degrees(tmp_path):
    changes = {"geometry": {"mm_per_turn": [40, 40, 8]}, "joints": {"min": -9000, "max": 9000}}
    assert joints_at(load_robot(robot_file(tmp_path, "corexy", **changes)), 30, 10, 4) == pytest.approx([360, 180, 180])


def test_the_five_axis_table_may_turn_the_other_way(tmp_path):
    robot = load_robot(robot_file(tmp_path, "five-axis", geometry={"axes": "xyzbc", "direction": [-1, -1]}))
    joints = joints_at(robot, 10, 20, 30, 0, 40, 50)
    assert five_axis(joints[None] * [1, 1, 1, -1, -1], "b")[0, :3] == pytest.approx([10, 20, 30])


@pytest.mark.parametrize(
    ("name", "axes", "line"), [("5axis-impeller-xyzac.ngc", "xyzac", 9), ("5axis-boat-xyzbc.ngc", "xyzbc", 17)]
)
def test_a_cam_systems_plunge_along_the_tool_moves_only_the_z_slide(folder, name, axes, line):
    robot = robot_file(folder, "five-axis", geometry={"axes": axes})
    rows = run_cli("moves", shared(f"corpus/{name}"), "--robot", robot).ok().stdout.splitlines()
    (move,) = (move for move in map(json.loads, rows) if move["line"] == line and "end" in move)
    change = joints_at(load_robot(robot), *move["end"]) - joints_at(load_robot(robot), *move["start"])
    assert change == pytest.approx([0, 0, -move["length_mm"], 0, 0], abs=0.002)
