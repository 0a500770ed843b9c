"""The track: where the tool is, by forward kinematics, at the rows and half-way between them in joint space."""

from __future__ import annotations

import numpy as np

from gjoint._model import Floats
from gjoint._robot.model import Robot
from gjoint._rotations import rotation


def with_midpoints(before: Floats, rows: Floats) -> Floats:
    """The row before, then each row after the point half-way to it."""
    fine = np.empty((2 * len(rows) + 1, rows.shape[1]))
    fine[0] = before
    for column in range(rows.shape[1]):
        fine[2::2, column] = rows[:, column]
        fine[1::2, column] = (fine[:-1:2, column] + rows[:, column]) * 0.5
    return fine


def poses_of(robot: Robot, joints: Floats, last_pose: Floats) -> tuple[Floats, Floats | None]:
    """The poses, in which one that does not exist repeats the last that does; and 1 at each such, if there is any."""
    with np.errstate(all="ignore"):
        poses = np.ascontiguousarray(robot.kinematics.forward(joints, last_pose))
    if np.isfinite(poses.sum()):
        return poses, None
    exists = np.isfinite(poses).all(1)
    last_good = np.maximum.accumulate(np.where(exists, np.arange(1, len(poses) + 1), 0))
    return np.vstack([last_pose, poses])[last_good], np.where(exists, 0.0, 1.0)


class Coordinates:
    """Those in which the track and the path are compared: X, Y and Z, then the orientation in degrees.

    Where A, B and C are axes of the machine, they are the orientation. An arm's is its tool's direction, or its whole
    rotation matrix, scaled so that a small turn of one degree is a distance of one. Neither has a pole at B ±90°.
    """

    def __init__(self, robot: Robot) -> None:
        axes = robot.kinematics.rotary_axes
        self.is_curved = robot.kinematics.turns_freely
        """An even turn of the tool is a curve in these coordinates."""
        self._has_twist = "C" in axes
        followed = (
            [True] * (9 if self._has_twist else 3) if self.is_curved else [axis in axes for axis in "ABC" * bool(axes)]
        )
        self.scales = np.array([1.0] * 3 + [each / robot.angle_tolerance_deg for each in followed])
        """For each coordinate past Z, one over its own tolerance. Coordinates past these do not count."""

    def of(self, poses: Floats) -> Floats:
        if not self.is_curved:
            return poses
        turned = rotation(poses[:, 3:])
        orientation = turned.reshape(-1, 9) * np.sqrt(0.5) if self._has_twist else turned[:, :, 2]
        return np.hstack([poses[:, :3], np.degrees(orientation)])
