"""Spare freedoms on published arms, judged by MuJoCo and on the real meshes. They need `uv sync --group peers`."""

import json
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gjoint
from tests.bodies.arms import ARMS, arm_keys, mesh_judge, written
from tests.dialects.test_five_axis import as_apt, example
from tests.families.test_real_arms import mujoco_forward
from tests.jointpath import brute_force
from tests.support import run_cli

RIGHT_ANGLE = {"tool_offset_mm": [150, 0, 60], "end_effector": {}}
TURNTABLE = {
    "at_mm": [600, 0, 100],
    "axis": [0, 0, 1],
    "min": -3600,
    "max": 3600,
    "speed": 90,
    "accel": 400,
    "jerk": 8000,
}
CRADLE = {"at_mm": [600, 0, 100], "axis": [1, 0, 0], "min": -100, "max": 100, "speed": 90, "accel": 400, "jerk": 8000}


def tips(name, robot, joints):
    """By MuJoCo: the tool's tip, and its axis from the tip up, in the machine's coordinates with no rail."""
    keys = robot.definition
    names = [joint for joint in robot.joint_names if joint != "rail" and not joint.startswith("positioner")]
    flange = mujoco_forward(ARMS[name].file, names, ARMS[name].tip)(joints)
    turn = Rotation.from_euler("XYZ", flange[:, 3:], degrees=True) * Rotation.from_euler("y", 180, degrees=True)
    along = Rotation.from_euler("xyz", keys["geometry"]["tool_rpy_deg"], degrees=True).apply([0, 0, 1])
    return flange[:, :3] + turn.apply(keys["tool_offset_mm"]), -turn.apply(along)


def on_work(points, axes, positioner, angles_deg):
    for axis, angle_deg in zip(positioner, angles_deg.T, strict=True):
        back = Rotation.from_rotvec(-np.outer(angle_deg, axis["axis"]), degrees=True)
        points, axes = back.apply(points - axis["at_mm"]) + axis["at_mm"], back.apply(axes)
    return points, axes


def tilt_deg(axes):
    return np.degrees(np.arctan2(np.hypot(axes[:, 0], axes[:, 1]), axes[:, 2])).max()


def saved_and_verified(table, folder, text):
    (folder / "p.nc").write_text(text, encoding="utf-8")
    gjoint.export(table, "csv", folder / "t.csv")
    return gjoint.verify(gjoint.open_table(folder / "t.csv"), folder / "p.nc").ok


@pytest.mark.parametrize("hold", [["panda_joint3"], []])
def test_a_right_angle_spindle_turns_along_a_line_that_no_one_turn_carries(folder, hold):
    keys = arm_keys("panda", angled=True, geometry={"hold": hold}, **RIGHT_ANGLE)
    text = "G1 X400 Y-600 Z100 F3000\nG1 Y600"
    table = gjoint.compile_text(text, written(folder, keys), origin="machine")
    points, axes = tips("panda", table.robot, table.joints[table.line == 2])
    assert np.hypot(points[:, 0] - 400, points[:, 2] - 100)[10:].max() < 0.05
    assert tilt_deg(axes) < 0.1
    assert (
        np.minimum(table.joints - table.robot.joint_min, table.robot.joint_max - table.joints)[table.line > 0].min() > 5
    )
    assert (table.line == 2).sum() * table.dt_s < 1.02 * 1200 / 50
    assert not (hold and np.ptp(table.joints[:, 2]))
    assert saved_and_verified(table, folder, text)


def test_a_right_angle_spindle_keeps_a_ur5_off_its_wrists_singularity(folder):
    text = "G0 X0 Y-150 Z20\nG1 Z0 F6000\nX200\nY150\nX0\nY-150"
    table = gjoint.compile_text(text, written(folder, arm_keys("ur5", angled=True)))
    assert np.abs(np.sin(np.radians(table.joints[table.line > 0, 4]))).min() > np.sin(np.radians(5))


def test_a_line_of_2_6_m_runs_on_a_rail_of_2_m(folder):
    rail = {"axis": [0, 1, 0], "min": -1000, "max": 1000, "speed": 500}
    keys = arm_keys("ur5", geometry={"rail": rail}, home_joints=[0, *ARMS["ur5"].home])
    text = "G0 X400 Y-1300 Z200\nG1 Z100 F6000\nG1 Y1300"
    table = gjoint.compile_text(text, written(folder, keys), origin="machine")
    joints = table.joints[table.line == 3]
    points, axes = tips("ur5", table.robot, joints[:, 1:])
    assert np.hypot(points[:, 0] - 400, points[:, 2] - 100)[10:].max() < 0.05
    assert (points[:, 1] + joints[:, 0])[[0, -1]] == pytest.approx([-1300, 1300], abs=0.5)
    assert (tilt_deg(axes) < 0.1, len(joints) * table.dt_s < 1.02 * 26) == (True, True)
    assert mesh_judge("ur5", False).first_collision(table.joints[:, 1:], floor_mm=0, step_deg=1) is None
    assert saved_and_verified(table, folder, text)


def test_a_circle_that_the_arm_cannot_reach_round_runs_on_the_turntable(folder):
    text, changes = "G0 X-300 Y0 Z20\nG1 Z0 F6000\nG2 I300 J0", {"origin": [600, 0, 100]}
    with pytest.raises(gjoint.RefusedError, match="no configuration of the arm carries"):
        gjoint.compile_text(text, written(folder, arm_keys("ur5", **changes)))
    keys = arm_keys("ur5", positioner=[TURNTABLE], home_joints=[*ARMS["ur5"].home, 0], **changes)
    table = gjoint.compile_text(text, written(folder, keys))
    joints = table.joints[table.line == 3]
    points, _ = on_work(*tips("ur5", table.robot, joints[:, :6]), [TURNTABLE], joints[:, 6:])
    assert np.hypot(np.hypot(points[:, 0] - 600, points[:, 1]) - 300, points[:, 2] - 100).max() < 0.05
    assert np.ptp(np.unwrap(np.arctan2(points[:, 1], points[:, 0] - 600))) == pytest.approx(2 * np.pi, abs=0.01)
    speeds_mm_s = np.linalg.norm(np.diff(points, axis=0), axis=1) / table.dt_s
    assert (speeds_mm_s.max(), np.median(speeds_mm_s)) == pytest.approx((100, 100), rel=0.005)
    assert saved_and_verified(table, folder, text)


def test_a_wall_that_faces_the_robot(folder):
    text = "G0 X0 Y0 Z20\nG1 Z0 F3000\nG1 X60 B5\nG1 Y60 A5 B-5"
    table = gjoint.compile_text(text, written(folder, arm_keys("ur5")), origin="650,0,400,0,-90,0")
    points, axes = tips("ur5", table.robot, table.joints[table.line > 1])
    assert axes[0] == pytest.approx([-1, 0, 0], abs=2e-3)
    assert points[-1] == pytest.approx([650, 60, 460], abs=1e-3)
    assert (table.line > 2).sum() * table.dt_s < 1.1 * 120 / 50
    assert saved_and_verified(table, folder, text)


def test_ik_tries_every_branch_before_it_calls_a_pose_out_of_reach(folder):
    robot = written(folder, arm_keys("ur5"))
    joints = json.loads(run_cli("ik", "--robot", robot, -400, -100, 250, "--json").ok().stdout)["joints"]
    assert tips("ur5", gjoint.load_robot(robot), np.array([joints]))[0][0] == pytest.approx([-400, -100, 250], abs=1e-4)
    # With the tool down, the wrist's last centre gets no further than 817 mm plus the offsets of 109 and 95 mm.
    beyond_mm = float(re.search(r"([\d.]+) mm beyond", run_cli("ik", "--robot", robot, 1400, 0, 0).stderr)[1])
    assert 1400 - 930 < beyond_mm < 1400 - 800


def programmed(text):
    """For each line of a mill's file in G90: its last X, Y, Z, A, B and C."""
    poses = [np.zeros(6)]
    for line in re.sub(r"\(.*\)|;.*", "", text).split("\n"):
        words = dict(re.findall(r"([XYZABC]) *(-?[0-9.]+)", line))
        poses.append(np.array([float(words.get(name, old)) for name, old in zip("XYZABC", poses[-1], strict=True)]))
    return np.array(poses)


def mill_errors(points, axes, line, poses):
    """In tolerances of 0.05 mm and 0.1°: each row's distance from the nearest of the moves on and beside its line."""
    errors = np.full(len(line), np.inf)
    turns = np.flatnonzero(np.diff(poses, axis=0).any(1)) + 1
    for shift in (0, -1, 1, -2, 2):
        rows = np.flatnonzero(errors > 1)
        move = turns[np.clip(np.searchsorted(turns, line[rows]) + shift, 1, len(turns) - 1)]

        def error_at(share, rows=rows, move=move):
            x, y, z, a, b, c = (poses[move - 1] + share[:, None] * (poses[move] - poses[move - 1])).T
            wanted = Rotation.from_euler("ZXY", -np.c_[c, a, b], degrees=True).apply([0, 0, 1])
            off_deg = np.degrees(np.linalg.norm(axes[rows] - wanted, axis=1))
            return np.hypot(np.linalg.norm(points[rows] - np.c_[x, y, z], axis=1) / 0.05, off_deg / 0.1)

        share = np.full(len(rows), 0.5)
        for width in 0.5 / 3.0 ** np.arange(9) if len(rows) else ():
            tried = np.clip(share + width * np.linspace(-1, 1, 7)[:, None], 0, 1)
            found = np.array([error_at(each) for each in tried])
            share, errors[rows] = tried[found.argmin(0), np.arange(len(rows))], np.minimum(errors[rows], found.min(0))
    return errors


def five_axis_table(folder, text, positioner, **options):
    origin = [600, 0, 150] if positioner else [450, 0, 250]
    keys = arm_keys(
        "ur5",
        origin=origin,
        home_joints=[*ARMS["ur5"].home, *[0] * len(positioner)],
        motion={"dt_s": 0.016, "tolerance_mm": 0.05},
    )
    return gjoint.compile_text(
        text, written(folder, keys | ({"positioner": positioner} if positioner else {})), **options
    )


@pytest.mark.parametrize("positioner", [[], [CRADLE, TURNTABLE]], ids=["alone", "positioner"])
@pytest.mark.parametrize("name", ["impeller-7bl-xyzac.ngc", "boat-xyzbc.ngc"])
def test_linuxcncs_five_axis_files_run_on_a_ur5(folder, name, positioner):
    text = "\n".join("" if "G53" in line else line for line in example(name).split("\n"))
    table = five_axis_table(folder, text, positioner, rotary="table-reversed", feed_scale=20)
    poses = programmed(text)
    cuts = table.line > np.flatnonzero(poses[:, :3].all(1))[0] + 1
    cuts &= table.line <= np.flatnonzero(poses[:, 3:].any(1))[-1]
    points, axes = on_work(*tips("ur5", table.robot, table.joints[cuts, :6]), positioner, table.joints[cuts, 6:])
    assert mill_errors(points - table.robot.origin[:3], axes, table.line[cuts], poses).max() <= 1
    assert mesh_judge("ur5", False).first_collision(table.joints[:, :6], step_deg=3) is None
    assert table.summary["replans"] < 4


def test_the_same_path_as_apt_gives_the_same_motion(folder):
    lines = [re.sub(r"G[01] |F *\d+", "", line) for line in example("impeller-7bl-xyzac.ngc").split("\n")[7:400]]
    mill = five_axis_table(folder, "M428 G1 F600\n" + "\n".join(lines), [], rotary="table-reversed")
    apt = five_axis_table(folder, as_apt("\n".join(lines), -1).replace("|", "\n"), [], dialect="apt")
    assert apt.duration_s == pytest.approx(mill.duration_s, rel=0.02)
    assert apt.joints[-1] == pytest.approx(mill.joints[-1], abs=1e-5)
    # Past the first move, which a mill makes along its angles, and APT as a swing.
    own, other = apt.joints[apt.line > 3], mill.joints[mill.line > 2]
    assert np.c_[own.min(0), own.max(0)] == pytest.approx(np.c_[other.min(0), other.max(0)], abs=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_what_a_brute_force_search_solves_is_solved(folder, seed):
    assert brute_force.trial(seed, folder).solved


def test_a_line_over_the_base_is_refused_by_the_depth_of_the_hole_there(folder):
    """The UR5's wrist keeps its side offset, 109.15 mm, from the base's axis. The line passes that axis at 5 mm."""
    robot = written(folder, arm_keys("ur5", origin=[0, 0, 300], geometry={"spindle": False}))
    with pytest.raises(gjoint.RefusedError, match="fail at this same place") as refusal:
        gjoint.compile_text("G0 X300 Y0 Z0\nG1 X-300 Y10 F3000", robot)
    depth_mm = float(re.search(r"goes ([\d.]+) mm beyond the robot's reach, at X0 Y5 ", str(refusal.value))[1])
    assert 104.15 <= depth_mm <= 104.15 / 0.8
