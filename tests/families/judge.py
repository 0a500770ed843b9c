"""Judges tables of the example robots with forward kinematics of its own, and the path rules of check_table.py."""

import json

import numpy as np
import yaml
from scipy.spatial.transform import Rotation

from gjoint._robot.load import load_robot
from tests.support import ROOT, _judge_module, run_cli, shared


def robot_file(folder, name, **changes):
    """A copy of an example with some keys changed: sections are merged, and None removes a key."""
    data = yaml.safe_load((ROOT / "configs" / f"{name}.yaml").read_text(encoding="utf-8"))
    for key, value in changes.items():
        data[key] = {**data.get(key, {}), **value} if isinstance(value, dict) else value
    path = folder / "robot.yaml"
    path.write_text(yaml.safe_dump({key: value for key, value in data.items() if value is not None}), encoding="utf-8")
    return path


def about(axis, angles_deg):
    return Rotation.from_rotvec(np.outer(angles_deg, np.eye(3)["xyz".index(axis)]), degrees=True)


def with_angles(points, **angles):
    return np.c_[points, np.transpose([angles.get(axis, np.zeros(len(points))) for axis in "abc"])]


def corexy(q):
    return with_angles(np.c_[(q[:, 0] + q[:, 1]) / 2, (q[:, 0] - q[:, 1]) / 2, q[:, 2]])


def linear_delta(q):
    """Newton's method on the three rod lengths."""
    angles = np.radians([210, 330, 90])
    carriages = np.stack(np.broadcast_arrays(200 * np.cos(angles), 200 * np.sin(angles), q), axis=2)
    points = np.c_[np.zeros((len(q), 2)), q.mean(1) - 300]
    for _ in range(7):
        rods = points[:, None] - carriages
        points -= np.linalg.solve(2 * rods, ((rods**2).sum(2) - 400**2)[..., None])[..., 0]
    return with_angles(points)


def scara(q):
    tip = 225 * np.exp(1j * np.radians(q[:, 0])) + 175 * np.exp(1j * np.radians(q[:, 0] + q[:, 1]))
    return with_angles(np.c_[tip.real, tip.imag, q[:, 2]], c=q[:, 0] + q[:, 1] + q[:, 3])


def five_bar(q):
    """Newton's method on the two forearms' lengths."""
    elbows = np.stack([160 * np.cos(np.radians(q)) + [-40, 40], 160 * np.sin(np.radians(q))], axis=2)
    return with_angles(np.c_[meeting(elbows, 220, elbows.mean(1) + np.array([0, 200])), np.zeros(len(q))])


def polargraph(q):
    points = meeting(np.array([[[-500, 0], [500, 0]]]), q, np.tile([0.0, -600.0], (len(q), 1)))
    return with_angles(np.c_[points, np.zeros(len(q))])


def meeting(centres, radii, points):
    for _ in range(12):
        spokes = points[:, None] - centres
        points = points - np.linalg.solve(2 * spokes, ((spokes**2).sum(2) - radii**2)[..., None])[..., 0]
    return points


def parallel_link(q):
    arm = about("y", q[:, 1]).apply([0, 0, 135]) + about("y", q[:, 2]).apply([147, 0, 0]) + [60, 0, 110]
    return with_angles(about("z", q[:, 0]).apply(arm))


def five_axis(q, tilt="a"):
    pivot = np.array([0, 0, -20])
    cradle = about("xy"["ab".index(tilt)], q[:, 3]).inv().apply(q[:, :3] - pivot) + pivot
    return with_angles(about("z", q[:, 4]).inv().apply(cradle), **{tilt: q[:, 3], "c": q[:, 4]})


def six_axis(q, tool_mm=(0, 0, 120), tool_turn=None):
    offsets = [(0, 0, 200), (50, 0, 150), (0, 0, 360), (100, 0, 40), (280, 0, 0), (80, 0, 0)]
    points, turn = np.zeros((len(q), 3)), Rotation.identity(len(q))
    for offset, axis, angles in zip(offsets, "zyyxyx", q.T, strict=True):
        points, turn = points + turn.apply(offset), turn * about(axis, angles)
    turn = turn * about("y", [90])
    return tool_poses(points + turn.apply(tool_mm), turn * (tool_turn or Rotation.identity()))


def tool_poses(points, turn):
    """From a frame whose +Z runs along the tool, to poses in which zero angles point down."""
    return np.c_[points, (turn * about("y", [180])).as_euler("XYZ", degrees=True)]


FORWARD = {"corexy": corexy, "linear-delta": linear_delta, "scara": scara, "five-axis": five_axis, "six-axis": six_axis}
FORWARD |= {"five-bar": five_bar, "polargraph": polargraph, "parallel-link": parallel_link}


def compile_and_judge(program, robot, folder, forward, *options):
    """The table's columns, after asserting that it starts at home and keeps the joint limits and the path."""
    check = _judge_module(shared("check_table.py"))
    run_cli("compile", program, "--robot", robot, "-o", "table.csv", *options, cwd=folder).ok()
    listed = run_cli("moves", program, "--robot", robot, *options, cwd=folder).ok().stdout
    moves, limits = [json.loads(row) for row in listed.splitlines()], load_robot(robot)
    table = np.loadtxt(folder / "table.csv", delimiter=",", skiprows=1)
    joints, noise = table[:, 1 : 1 + limits.joint_count], check.rounding(folder / "table.csv")
    np.testing.assert_allclose(joints[0], limits.home_joints, atol=1e-5)
    assert ((joints >= limits.joint_min - 1e-6) & (joints <= limits.joint_max + 1e-6)).all()
    for order, bound in enumerate((limits.joint_speed, limits.joint_accel, limits.joint_jerk), 1):
        assert (check.peak(joints, order, limits.dt_s, noise) <= 1.001 * bound).all()

    if limits.kinematics.serial:  # The way into the arm's configuration is free, even if it ends where it began.
        joints = joints[np.flatnonzero(table[:, 1 + limits.joint_count])[0] - 1 :]
        moves = [move for move in moves if move["line"]]
    twice = np.repeat(joints, 2, axis=0)
    poses = forward((twice[:-1] + twice[1:]) / 2)  # At the rows, and half-way between them.
    poses[:, 3:] *= [axis in limits.kinematics.rotary_axes for axis in "ABC"]

    def limit(name, value, bound):
        assert value <= bound, name

    angles = {"angle_tolerance": limits.angle_tolerance_deg}
    tolerance_mm = json.loads((folder / "table.json").read_text(encoding="utf-8"))["tolerance_mm"]
    check.judge_path(angles, poses, moves, limits.dt_s, tolerance_mm, noise * check.LEVER, True, limit)
    return table
