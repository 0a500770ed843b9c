"""Cuts the stream of moves into windows that are planned one at a time, each from rest to rest.

A window ends at a real stop where it can. Otherwise the next one overlaps it by more than it takes to brake and to get
up to speed again, so that both plan the same motion in the middle of the overlap, and the table passes from one to the
other there.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gjoint._model import Bools, Floats, Kind, Moves
from gjoint._robot.model import Robot

WINDOW_COST = 8000  # About one for each move, for each second and for each few knots.
_OVERLAP_BRAKINGS = 16  # The length of an overlap, in braking times: its middle is far from both ends.
_LEAST_OVERLAP, _MOST_OVERLAP = 24, 20_000  # In moves.


@dataclass
class Window:
    moves: Moves
    start_joints: Floats
    start_extra: Floats
    pin: Bools
    """Moves that start on a knot in both windows of an overlap, which gives both the same knots in between."""
    shared_before: int = 0
    """How many of the first moves the window before holds too."""
    shared_after: int = 0

    def from_move(self, first: int) -> Window:
        moves = self.moves
        extra = np.cumsum(np.vstack([self.start_extra, moves.extra[:first, : len(self.start_extra)]]), axis=0)[-1]
        return Window(moves[first:], moves.joints[first - 1], extra, self.pin[first:], 0, self.shared_after)


def braking_s(robot: Robot) -> float:
    """Longer than the robot takes to brake from full speed."""
    accel = robot.joint_accel
    if robot.loads is not None:
        accel = np.fmin(accel, robot.loads.least_accels(robot.home_pose, robot.home_joints))
    return 1.5 * float((robot.joint_speed / accel + accel / robot.joint_jerk).max())


def windows(chunks: Iterable[Moves], robot: Robot) -> Iterator[Window]:
    held = Window(Moves.blank(0), robot.home_joints, np.zeros(len(robot.extra_axes)), np.zeros(0, np.bool_))
    for chunk in chunks:
        held.moves = Moves.join([held.moves, chunk]) if len(held.moves) else chunk
        held.pin = np.r_[held.pin, np.zeros(len(chunk), np.bool_)]
        while cut := _next_cut(held, robot):
            window, held = _cut(held, *cut)
            yield window
    if len(held.moves):
        yield held


def _cut(held: Window, resume: int, end: int) -> tuple[Window, Window]:
    window = replace(held, moves=held.moves[:end], pin=held.pin[:end], shared_after=end - resume)
    return window, replace(held.from_move(resume), shared_before=end - resume)


def _next_cut(held: Window, robot: Robot) -> tuple[int, int] | None:
    """Where the next window starts and where this one ends, or None if more moves are needed. May set pins."""
    moves = held.moves
    if len(moves) < 2:
        return None
    in_joint_space = moves.kind == Kind.JOINT
    extent_mm = np.abs(moves.end[:, :3] - moves.start[:, :3]).max(1)
    if (is_arc := moves.kind == Kind.ARC).any():  # A whole circle has no chord.
        extent_mm[is_arc] = moves.length_mm()[is_arc]
    cost = 1 + np.minimum(moves.seconds, 500) + 2 * np.abs(moves.sweep_rad) + extent_mm / 50
    full = int(np.searchsorted(np.cumsum(cost), WINDOW_COST))
    full = max(full, 2 * held.shared_before + 1)
    # Moves in joint space are planned apart from the others.
    changes = np.flatnonzero(in_joint_space[: full + 1] != in_joint_space[0])
    if len(changes):
        return int(changes[0]), int(changes[0])
    if full >= len(moves):
        return None

    rests = np.flatnonzero(moves.stop | (moves.kind == Kind.DWELL) | in_joint_space) + 1
    rests = rests[rests > max(full // 2, held.shared_before)]
    if len(rests) and rests[0] <= full:
        end = int(rests[rests <= full][-1])
        return end, end

    steps = np.abs(np.diff(moves.joints[full - 1 :], axis=0)) / robot.joint_speed
    least_s = np.maximum(moves.seconds[full:], steps.max(1))
    # No one move counts for much, so that the overlap has vertices all along it.
    overlap_s = _OVERLAP_BRAKINGS * braking_s(robot)
    clock_s = np.cumsum(np.minimum(least_s, overlap_s / _LEAST_OVERLAP))
    end = full + min(int(np.searchsorted(clock_s, overlap_s)) + 1, _MOST_OVERLAP)
    if len(rests) and rests[0] <= end:
        rest = int(rests[0]) - int(in_joint_space[rests[0] - 1])
        return rest, rest
    if end >= len(moves):
        return None
    moving = np.flatnonzero(least_s[: end - full] > 1e-9)
    if len(moving) < _LEAST_OVERLAP // 2:
        return end, end
    places = np.searchsorted(clock_s[moving], np.array([0.15, 0.85]) * clock_s[moving[-1]])
    held.pin[full + moving[places]] = True
    return full, end
