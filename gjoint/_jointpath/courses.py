"""The two ways in which a robot gets from one pose to the next, as the scan sees them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from gjoint._jointpath.pose_limits import PoseLimits
from gjoint._model import Floats, Ints, Kind, Moves

MOST_STEPS_AT_ONCE = 16_384
_ARC_STEP_RAD = 0.25  # Coarse steps only need to be short enough for a margin to be convex along each.
_JOINT_STEP = 2.0  # In degrees or mm.


class Samples(NamedTuple):
    """Points of a course in their order, each a share of the way through one move."""

    move: Ints
    share: Floats
    poses: Floats
    joints: Floats

    def take(self, which: Ints | slice) -> Samples:
        return Samples(self.move[which], self.share[which], self.poses[which], self.joints[which])


class Course(Protocol):
    counts: Ints
    """How many coarse steps each move takes."""
    tool: Ints

    def solve(self, move: Ints, share: Floats, seed: Samples) -> Samples:
        """Consecutive points, of which the first lies near the last of `seed`."""


class ToolCourse:
    """Lines and arcs of the tool, and the dwells and events among them."""

    def __init__(self, limits: PoseLimits, moves: Moves) -> None:
        self.configuration, self.moves, self.tool = limits.configuration, moves, moves.tool
        self.counts = step_counts(limits, moves)

    def solve(self, move: Ints, share: Floats, seed: Samples) -> Samples:
        poses = poses_at(self.moves, move, share)
        joints = self.configuration.joints_at(poses, progress_at(self.moves, move, share), seed.joints[-1])
        return Samples(move, share, poses, joints)


class JointLine:
    """One straight line in joint space."""

    def __init__(self, limits: PoseLimits, first: Floats, last: Floats, tool: int) -> None:
        self.kinematics, self.first, self.last, self.tool = limits.robot.kinematics, first, last, np.array([tool])
        self.counts = np.array([min(4 + int(np.abs(last - first).max() / _JOINT_STEP), MOST_STEPS_AT_ONCE - 1)])

    def solve(self, move: Ints, share: Floats, seed: Samples) -> Samples:
        joints = self.first + share[:, None] * (self.last - self.first)
        return Samples(move, share, self.kinematics.forward(joints, seed.poses[-1]), joints)


def step_counts(limits: PoseLimits, moves: Moves) -> Ints:
    steps = moves.end - moves.start
    # A line of many times the robot's size is out of reach, which few samples show as well as many.
    counts = np.minimum(limits.travel_mm(steps) / limits.step_mm, np.where(steps[:, 3:].any(1), 1e6, 4096))
    arcs = np.flatnonzero(moves.kind == Kind.ARC)
    if len(arcs):
        sweep_rad = np.abs(moves.sweep_rad[arcs])
        around_mm = np.linalg.norm(moves.arc_frames(arcs)[0], axis=1) * sweep_rad
        counts[arcs] += np.maximum(sweep_rad / _ARC_STEP_RAD, np.minimum(around_mm / limits.step_mm, 1024 * sweep_rad))
    return counts.astype(np.int64) + 1


def poses_at(moves: Moves, move: Ints, share: Floats) -> Floats:
    """As `Moves.poses`, but exact and quick at the ends of moves."""
    poses = moves.end[move]
    inner = np.flatnonzero(share < 1)
    poses[inner] = moves.poses(move[inner], share[inner])
    return poses


def progress_at(moves: Moves, move: Ints, share: Floats) -> Floats:
    return moves.progress_mm[move, 0] * (1 - share) + moves.progress_mm[move, 1] * share


def coarse_steps(counts: Ints) -> Iterator[tuple[Ints, Floats]]:
    """The moves and shares of all steps' ends, in batches. Each batch starts with the point before its first step."""
    ends = np.cumsum(counts)
    for first in range(0, int(ends[-1]), MOST_STEPS_AT_ONCE):
        number = np.arange(first, min(first + MOST_STEPS_AT_ONCE, int(ends[-1])) + 1)
        move = np.maximum(number - 1, 0) if ends[-1] == len(ends) else np.searchsorted(ends, number)
        yield move, (number - ends[move] + counts[move]) / counts[move]
