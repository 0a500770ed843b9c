"""The space in which a window's path is smoothed. Each of its coordinates is a *channel*, in mm.

The channels are the tool's point, its orientation, the extra axes, and last, where spare freedoms vary, the progress
along the job. Each is weighted so that its own tolerance counts as much as the path tolerance. For moves in joint
space, the joints take the place of the pose.

An orientation is the followed ones of A, B and C where those are axes of the machine. An arm's is its tool's direction
or, if it follows C too, a quaternion: neither has a pole at B ±90°.
"""

from __future__ import annotations

import numpy as np

from gjoint._model import Floats, Kind, Moves
from gjoint._planner.settings import PlanSettings
from gjoint._rotations import angles_of, direction_angles, from_quaternions, quaternions, rotation

_MM_PER_JOINT_UNIT = 5.0  # Only sets how densely a move in joint space is sampled.
_PROGRESS_WEIGHT = 1e-4  # Too small to add to the path's length or to its error. Progress is only smoothed along.
DIRECTION, QUATERNION = 3, 4


class Channels:
    def __init__(self, moves: Moves, settings: PlanSettings, tolerance_mm: float) -> None:
        robot, kinematics = settings.robot, settings.robot.kinematics
        self.in_joint_space = bool((moves.kind == Kind.JOINT).any())
        self._columns, self.first_pose = kinematics.pose_columns, moves.start[0]
        self.orientation_count = (QUATERNION if "C" in kinematics.rotary_axes else DIRECTION) * kinematics.turns_freely
        """The channels of an arm's orientation; 0 where A, B and C are channels themselves."""
        self.mm_per_deg = tolerance_mm / robot.angle_tolerance_deg
        # A small turn by an angle moves a direction by that angle in radians, and a quaternion by half of it.
        turn_weight = self.mm_per_deg * {DIRECTION: 180 / np.pi, QUATERNION: 360 / np.pi}.get(self.orientation_count, 1)
        self.pose_weights = np.array([1.0] * 3 + [turn_weight] * (self.orientation_count or len(self._columns) - 3))
        self.lead_count = robot.joint_count if self.in_joint_space else len(self.pose_weights)
        """The channels before those of the extra axes."""
        self.extra_weights = np.array([tolerance_mm / axis.tolerance for axis in robot.extra_axes])
        self.has_progress = settings.configuration.varies and not self.in_joint_space
        self.count = self.lead_count + len(self.extra_weights) + self.has_progress

    def of_poses(self, poses: Floats, near: Floats | None = None) -> Floats:
        """The pose's channels. Of a quaternion's two signs, each gets the one that is nearer to `near`."""
        if not self.orientation_count:
            return poses[:, self._columns] * self.pose_weights
        if self.orientation_count == DIRECTION:
            return np.hstack([poses[:, :3], rotation(poses[:, 3:])[:, :, 2]]) * self.pose_weights
        turns = quaternions(poses[:, 3:])
        if near is not None:
            turns *= np.where(np.einsum("ni,ni->n", turns, near[:, 3:7]) < 0, -1.0, 1.0)[:, None]
        return np.hstack([poses[:, :3], turns]) * self.pose_weights

    def ends(self, moves: Moves, start_joints: Floats, start_extra: Floats) -> tuple[Floats, Floats]:
        """All channels, at the start and at the end of each move."""
        if self.in_joint_space:
            joints = np.vstack([start_joints, moves.joints]) * _MM_PER_JOINT_UNIT
            start, end = joints[:-1], joints[1:]
        else:
            start, end = self.of_poses(moves.start), self.of_poses(moves.end)
        if self.orientation_count == QUATERNION and not self.in_joint_space:
            # A swing takes the short way, whatever angles name its end.
            flips = np.where(moves.swing & (np.einsum("ni,ni->n", start[:, 3:], end[:, 3:]) < 0), -1.0, 1.0)
            signs = np.cumprod(flips)[:, None]
            start[:, 3:], end[:, 3:] = start[:, 3:] * signs * flips[:, None], end[:, 3:] * signs
        extra = np.cumsum(np.vstack([start_extra, moves.extra[:, : len(start_extra)]]), axis=0) * self.extra_weights
        progress = moves.progress_mm * _PROGRESS_WEIGHT if self.has_progress else np.zeros((len(moves), 0))
        return np.hstack([start, extra[:-1], progress[:, :1]]), np.hstack([end, extra[1:], progress[:, 1:]])

    def poses(self, points: Floats) -> Floats:
        poses = np.tile(self.first_pose, (len(points), 1))
        values = points[:, : self.lead_count] / self.pose_weights
        if not self.orientation_count:
            poses[:, self._columns] = values
        elif self.orientation_count == DIRECTION:
            poses[:, :3], poses[:, 3:] = values[:, :3], direction_angles(values[:, 3:])
        else:
            poses[:, :3], poses[:, 3:] = values[:, :3], angles_of(from_quaternions(values[:, 3:]))
        return poses

    def joints(self, points: Floats) -> Floats:
        """In joint space only."""
        return points[:, : self.lead_count] / _MM_PER_JOINT_UNIT

    def extra(self, points: Floats) -> Floats:
        return points[:, self.lead_count : self.lead_count + len(self.extra_weights)] / self.extra_weights

    def progress_mm(self, points: Floats) -> Floats:
        return points[:, -1] / _PROGRESS_WEIGHT if self.has_progress else np.zeros(len(points))
