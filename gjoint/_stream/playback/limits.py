"""The limits that commanded rows must keep when they are not the table's own: in a pause, an override or a jog.

A further limit is one class with `loads`, and one line in `RateLimits`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from gjoint._model import Axis, Floats, rate_limits
from gjoint._robot.coupling import Coupling
from gjoint._robot.loads.model import HOLDING_SHARE, Loads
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


class RowLimit(Protocol):
    def loads(self, axes: Floats) -> Floats:
        """The peak of each bounded quantity over at least four consecutive rows, as a share of its bound."""


class AxisRateLimit:
    """Each axis's speed, acceleration and jerk."""

    def __init__(self, axes: Sequence[Axis], dt_s: float) -> None:
        self._most_differences = rate_limits(axes) * dt_s ** np.array([[1], [2], [3]])

    def loads(self, axes: Floats) -> Floats:
        peaks = []
        for _ in range(3):
            axes = axes[1:] - axes[:-1]
            peaks.append(np.abs(axes).max(0))
        return np.array(peaks) / self._most_differences


class MotorRateLimit:
    """The same of the motors of coupled joints."""

    def __init__(self, coupling: Coupling, dt_s: float) -> None:
        self._mix, self._rates = coupling.mix, AxisRateLimit(coupling.motors, dt_s)

    def loads(self, axes: Floats) -> Floats:
        return self._rates.loads(axes[:, : len(self._mix)] @ self._mix.T)


class ToolAccelerationLimit:
    def __init__(self, accel_mm_s2: float, dt_s: float, locator: Locator) -> None:
        self._most_difference_mm, self._locator = accel_mm_s2 * dt_s**2, locator

    def loads(self, axes: Floats) -> Floats:
        change_mm = np.linalg.norm(np.diff(self._locator.peek(axes)[:, :3], 2, axis=0), axis=1)
        return np.nan_to_num(change_mm).max(keepdims=True) / self._most_difference_mm


class TorqueLimit:
    """What the motion asks of each joint, as a share of what holding still leaves it."""

    def __init__(self, loads: Loads, dt_s: float, locator: Locator) -> None:
        self._loads, self._dt_s, self._locator = loads, dt_s, locator

    def loads(self, axes: Floats) -> Floats:
        limit = self._loads.limit
        needed, holding, lost = self._loads.on_rows(self._locator.peek(axes), axes[:, : len(limit)], self._dt_s)
        # A robot that stands where it cannot be held must still be let creep away.
        up, down = (np.maximum(limit - sign * holding, (1 - HOLDING_SHARE) * limit) for sign in (1, -1))
        return np.nan_to_num(np.maximum((needed - holding + lost) / up, (holding - needed + lost) / down)).max(0)


class RateLimits:
    """All of a robot's limits, for rows of its joints and then of `extra_axes`."""

    def __init__(self, robot: Robot, dt_s: float, locator: Locator, extra_axes: Sequence[Axis] = ()) -> None:
        self.dt_s = dt_s
        self.each: list[RowLimit] = [AxisRateLimit((*robot.axes[: robot.joint_count], *extra_axes), dt_s)]
        """The cheapest first, since a ramp is dropped at the first limit that it breaks."""
        if robot.coupling:
            self.each.append(MotorRateLimit(robot.coupling, dt_s))
        if np.isfinite(robot.tool_accel_mm_s2):
            self.each.append(ToolAccelerationLimit(robot.tool_accel_mm_s2, dt_s, locator))
        if robot.loads is not None:
            self.each.append(TorqueLimit(robot.loads, dt_s, locator))

    def peak_load(self, axes: Floats) -> float:
        """1 is just at a limit."""
        return max(float(limit.loads(axes).max()) for limit in self.each)
