"""Judges tables of the example robots with forward kinematics of its own, and the path rules of check_table.py."""

import json

import numpy as np
import yaml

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
