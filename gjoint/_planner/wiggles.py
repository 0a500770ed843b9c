"""Cuts short a wiggle: moves that all stay within the tolerance of one place.

The tool has passed every point of a wiggle once it gets there. To a checker that passes the points in order, running on
through them looks like motion that the program does not hold, and slowing down cannot mend that. So where verification
has failed, the tool goes to the wiggle's middle, stops, and goes on to its end.
"""

from __future__ import annotations

import numpy as np

from gjoint._model import Bools, Floats, Ints, Kind, Moves, split_evenly
from gjoint._planner.settings import PlanSettings
from gjoint._robot.model import Robot

_RADIUS_SHARE = 0.99  # Of the tolerance.
_LEAST_LENGTH_TOLERANCES = 5  # A checker makes allowance for a shorter one.
_MOST_MOVES = 4096
_ARC_STEP_RAD = 0.1
_ARC_SAMPLES = 64
_SEARCH_STEPS = 40


def without_wiggles(moves: Moves, suspect: Bools, settings: PlanSettings) -> Moves:
    """Cuts those that end on a suspect move, or where another that is cut begins. Events and lines are kept."""
    robot, tolerance_mm = settings.robot, settings.tolerance_mm
    tolerances_mm = np.nan_to_num(moves.tolerance_mm, nan=tolerance_mm)
    turns = ((moves.end - moves.start) * _scales(robot, tolerance_mm))[:, 3:]
    lengths = np.hypot(moves.length_mm() / tolerances_mm, np.linalg.norm(turns, axis=1))
    fixed = np.where(moves.kind == Kind.EVENT, moves.stop, moves.kind > Kind.ARC)
    fixed |= moves.extra[:, : len(robot.extra_axes)].any(1)
    earliest = np.maximum.accumulate(np.where(fixed, np.arange(len(moves)) + 1, 0))
    pieces: list[Moves] = []
    done, follows_on = len(moves), False
    for last in np.flatnonzero(~fixed & (lengths > 0))[::-1]:
        if last >= done or not (suspect[last] or follows_on):
            continue
        before = np.arange(last, max(earliest[last], last - _MOST_MOVES) - 1, -1)
        count, middle = _longest_wiggle(moves, before, tolerances_mm, robot)
        wiggle = before[:count][::-1]
        if follows_on := bool(lengths[wiggle].sum() > _LEAST_LENGTH_TOLERANCES):
            first = wiggle[np.argmax(lengths[wiggle] > 0)]
            pieces += [moves[last + 1 : done], _cut_short(moves[first : last + 1], middle, settings)]
            done = first
    return Moves.join([moves[:done], *reversed(pieces)])


def _scales(robot: Robot, tolerance_mm: float) -> Floats:
    """Of a pose's coordinates, to count them in tolerances."""
    followed = [axis in robot.kinematics.rotary_axes for axis in "ABC"]
    return np.r_[np.full(3, 1 / tolerance_mm), np.array(followed) / robot.angle_tolerance_deg]


def _longest_wiggle(moves: Moves, candidates: Ints, tolerances_mm: Floats, robot: Robot) -> tuple[int, Floats]:
    """How many of the first candidates make one, and its middle."""
    count, middle, step = 0, moves.end[candidates[0]], 1
    while step:
        tried = candidates[: count + step]
        centre = _middle(_samples(moves, tried), _scales(robot, tolerances_mm[tried].min()))
        if len(tried) > count and centre is not None:
            count, middle, step = len(tried), centre, 2 * step
        else:
            step //= 2
    return count, middle


def _middle(poses: Floats, scales: Floats) -> Floats | None:
    """A pose within the tolerance of them all, sought in ever shorter steps toward the farthest."""
    centre = (poses.min(0) + poses.max(0)) / 2
    for step in range(_SEARCH_STEPS if (np.ptp(poses, axis=0) * scales).max() < 2 else 0):
        distances = np.linalg.norm((poses - centre) * scales, axis=1)
        if distances.max() <= _RADIUS_SHARE:
            return centre
        centre = centre + (poses[distances.argmax()] - centre) * 0.1 * 0.9**step
    return None


def _samples(moves: Moves, index: Ints) -> Floats:
    """Poses that outline these moves. Of a helix, the first and the last turn do."""
    sweep_rad = np.where(moves.kind[index] == Kind.ARC, np.abs(moves.sweep_rad[index]), 0)
    counts = np.minimum(sweep_rad / _ARC_STEP_RAD, _ARC_SAMPLES).astype(np.int64) + 1
    owner, number = split_evenly(counts)
    share = number * _ARC_STEP_RAD / np.maximum(sweep_rad, _ARC_STEP_RAD)[owner]
    return moves.poses(np.tile(index[owner], 2), np.r_[share, 1 - share])


def _cut_short(wiggle: Moves, middle: Floats, settings: PlanSettings) -> Moves:
    """Its first move goes to the middle, the others stay there, and one more goes on to the end."""
    joints = settings.configuration.joints_at(middle[None], wiggle.progress_mm[-1:, 1], wiggle.joints[-1])[0]
    if np.isnan(joints).any():
        return wiggle
    moves = Moves.join([wiggle, wiggle[-1:]])
    motion = moves.is_motion
    moves.end[:-1], moves.start[1:], moves.joints[:-1] = middle, middle, joints
    moves.kind[motion], moves.sweep_rad[motion], moves.stop[0] = Kind.LINE, 0.0, True
    moves.feed_mm_s[motion] = moves.feed_mm_s[motion].min()
    moves.seconds[motion] = (moves.length_mm() / moves.feed_mm_s)[motion]
    moves.extra[-1], moves.progress_mm[0, 1], moves.progress_mm[1:] = (
        0.0,
        moves.progress_mm[-1, 1],
        moves.progress_mm[-1, 1],
    )
    return moves
