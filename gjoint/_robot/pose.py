"""Solves and judges one pose."""

from __future__ import annotations

import numpy as np

from gjoint._model import Floats
from gjoint._robot.model import Robot

SINGULAR = 1e-9


def breaches(robot: Robot, pose: Floats, joints: Floats, *, bodies: bool = True) -> list[str]:
    """Each limit that the pose breaks, as words that follow "is"; none if the robot may be there."""
    margins = robot.margins(pose[None], joints[None], within=0, bodies=bodies)
    if np.isnan(joints).any():
        return [f"{abs(margins[0].values[0]):.6g} mm beyond {margins[0].limit}"]
    found = [
        f"{-margin.values[0]:.6g}{'°' if margin.unit == 'deg' else ' ' + margin.unit} beyond {margin.limit}"
        for margin in margins
        if margin.values[0] < -margin.slack
    ]
    if robot.kinematics.serial:
        return found
    here, home = robot.kinematics.singularity(np.array([pose, robot.home_pose]), np.array([joints, robot.home_joints]))
    if here * np.sign(home) < -SINGULAR:
        found.append("beyond a singularity, seen from home")
    return found


def joints_at(robot: Robot, pose: Floats) -> Floats:
    """On the branch of the start pose, with whole turns added where that brings a joint into its range."""
    kinematics = robot.kinematics
    with np.errstate(invalid="ignore"):
        joints = kinematics.inverse(pose[None], robot.start_joints)[0]
        below, above = robot.joint_min - joints - 1e-6, joints - robot.joint_max - 1e-6
        turns = np.where(below > 0, np.ceil(below / 360), 0) - np.where(above > 0, np.ceil(above / 360), 0)
        turned = joints + 360 * turns
        fits = turns.any() and ((turned >= robot.joint_min - 1e-6) & (turned <= robot.joint_max + 1e-6)).all()
        return turned if fits and np.abs(kinematics.forward(turned[None], pose)[0] - pose).max() < 1e-6 else joints
