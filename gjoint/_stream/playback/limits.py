"""How near a run of rows comes to the robot's limits on speed, acceleration and jerk."""

from __future__ import annotations

import numpy as np

from gjoint._model import Floats
from gjoint._robot.model import Robot


class Locator:
    """Forward kinematics that follows the robot about, so that each answer starts from the last."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self.pose = robot.home_pose

    def peek(self, axes: Floats) -> Floats:
        return self._robot.kinematics.forward(np.ascontiguousarray(axes[:, : self._robot.joint_count]), self.pose)

    def follow(self, axes: Floats) -> Floats:
        poses = self.peek(axes)
        if np.isfinite(poses[-1]).all():
            self.pose = poses[-1]
        return poses


class RateLimits:
    """A load is a share of a limit: 1 is at it."""

    def __init__(self, robot: Robot, dt_s: float, locator: Locator, has_extruder: bool = False) -> None:
        self.dt_s = dt_s
        limits = np.array([robot.joint_speed, robot.joint_accel, robot.joint_jerk])
        if has_extruder:
            e = robot.extruder
            limits = np.column_stack([limits, [e.speed, e.accel, e.jerk] if e else [np.inf] * 3])
        self._differences = limits * dt_s ** np.array([[1], [2], [3]])
        self._tool_difference_mm = robot.tool_accel_mm_s2 * dt_s**2
        self._locator = locator

    def axis_loads(self, axes: Floats) -> Floats:
        """(3, axes): the peak speed, acceleration and jerk over at least four rows."""
        peaks = []
        for _ in range(3):
            axes = axes[1:] - axes[:-1]
            peaks.append(np.abs(axes).max(0))
        return np.array(peaks) / self._differences

    def tool_load(self, axes: Floats) -> float:
        """The tool's peak acceleration."""
        if not np.isfinite(self._tool_difference_mm):
            return 0.0
        change_mm = np.linalg.norm(np.diff(self._locator.peek(axes)[:, :3], 2, axis=0), axis=1)
        return float(np.nan_to_num(change_mm).max() / self._tool_difference_mm)
