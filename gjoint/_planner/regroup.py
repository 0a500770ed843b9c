"""Evens out the size of moves, so that a window of bounded memory always holds enough of the path.

Many moves within one row's time become one, where they are straight enough, and a long helix becomes many arcs.
"""

from __future__ import annotations

import numpy as np

from gjoint._model import Bools, Floats, Kind, Moves, split_evenly
from gjoint._planner.settings import PlanSettings
from gjoint._robot.model import Robot

_MERGING_SHARE = 0.04  # Of the tolerance.
_GROUP_ROWS = (0.5, 0.1, 0.02)  # How long a merged move may last, tried in turn.
_LEAST_GROUP = 4
_MOST_SWEEP_RAD = 40 * np.pi


def regrouped(moves: Moves, robot: Robot, settings: PlanSettings) -> Moves:
    for rows in _GROUP_ROWS:
        moves = _merged(moves, robot, settings, rows * settings.dt_s)
    return _with_short_arcs(moves, robot)


def _merged(moves: Moves, robot: Robot, settings: PlanSettings, group_s: float) -> Moves:
    brief = (moves.kind <= Kind.LINE) & (moves.seconds < group_s / _LEAST_GROUP)
    if brief.sum() < _LEAST_GROUP:
        return moves
    joint_s = (np.abs(np.diff(moves.joints, axis=0, prepend=moves.joints[:1])) / robot.joint_speed).max(1)
    least_s = np.maximum(moves.seconds, joint_s)
    brief &= least_s < group_s / _LEAST_GROUP
    tolerance_mm = np.nan_to_num(moves.tolerance_mm, nan=settings.tolerance_mm)
    begins = ~brief
    begins[0] = True
    begins[1:] |= ~brief[:-1] | moves.stop[:-1]
    for column in (moves.feed_mm_s, tolerance_mm, moves.tool, np.cumsum(least_s) // group_s):
        begins[1:] |= column[1:] != column[:-1]
    begins |= ~_straight(moves, robot, begins, tolerance_mm)

    first = np.flatnonzero(begins)
    merged = moves[np.r_[first[1:], len(moves)] - 1]
    merged.start = moves.start[first]
    merged.seconds, merged.extrude_mm = np.add.reduceat(moves.seconds, first), np.add.reduceat(moves.extrude_mm, first)
    return merged


def _straight(moves: Moves, robot: Robot, begins: Bools, tolerance_mm: Floats) -> Bools:
    """For each move: whether its whole group keeps close to the group's chord."""
    first, group = np.flatnonzero(begins), np.cumsum(begins) - 1
    per_filament_mm = 1 / robot.extruder.tolerance if robot.extruder else 0.0
    steps = moves.end - moves.start
    steps = np.column_stack(
        [
            steps[:, :3] / tolerance_mm[:, None],
            steps[:, 3:] / robot.angle_tolerance_deg,
            moves.extrude_mm * per_filament_mm,
        ]
    )
    lengths = np.linalg.norm(steps, axis=1)
    shares = lengths / np.maximum(np.add.reduceat(lengths, first), 1e-300)[group]
    # Each group's steps, less their shares of its chord, add up to nothing; so one running sum serves them all.
    offsets = np.cumsum(steps - shares[:, None] * np.add.reduceat(steps, first)[group], axis=0)
    return (np.maximum.reduceat(np.linalg.norm(offsets, axis=1), first) <= _MERGING_SHARE)[group]


def _with_short_arcs(moves: Moves, robot: Robot) -> Moves:
    long = (moves.kind == Kind.ARC) & (np.abs(moves.sweep_rad) > _MOST_SWEEP_RAD)
    if not long.any():
        return moves
    counts = np.where(long, np.ceil(np.abs(moves.sweep_rad) / (np.pi / 2)), 1).astype(np.int64)
    owner, number = split_evenly(counts)
    pieces = moves[owner]
    for column in (pieces.seconds, pieces.extrude_mm, pieces.sweep_rad):
        column /= counts[owner]
    inner = np.flatnonzero(number < counts[owner] - 1)
    pieces.end[inner] = pieces.start[inner + 1] = moves.poses(owner[inner], (number[inner] + 1) / counts[owner[inner]])
    pieces.stop[inner] = False
    for arc in np.flatnonzero(long):
        backwards = np.flatnonzero(owner == arc)[::-1]
        pieces.joints[backwards] = robot.kinematics.inverse(pieces.end[backwards], moves.joints[arc])
    return pieces
