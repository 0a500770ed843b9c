"""The programmed path of a window of moves, as segments gathered into runs from rest to rest.

The path lives in a space of *channels*: X, Y and Z, then the followed angles and the filament, each weighted so that
its tolerance counts as much as the path tolerance. The parameter `s` is length in that space, from the run's start.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gjoint._model import Bools, Floats, Ints, Kind, Moves
from gjoint._planner import path_kernels
from gjoint._planner.corners import quicker_to_stop
from gjoint._planner.settings import PlanSettings
from gjoint._planner.spline_kernels import locate
from gjoint._planner.windows import Window
from gjoint._robot.model import Robot

SMOOTHING_SHARE = 0.72  # Of the tolerance.
_SHORTEST_MM = 1e-9
_MM_PER_JOINT_UNIT = 5.0  # Only sets how densely a move in joint space is sampled.


@dataclass
class Path:
    """One entry a segment, but for `first`."""

    move: Ints
    """Its index in the window."""
    first: Ints
    """The first segment of each run, and then their count."""
    start_mm: Floats
    length_mm: Floats
    shape: Floats
    """The start and change of each channel, then an arc's two spokes, its growth and its sweep."""
    rate_mm_s: Floats
    """The programmed bound on the speed of `s`."""
    feed_mm_s: Floats
    tolerance_mm: Floats
    landing_mm: Floats
    """For each run: over this distance before its end, a row may cover no more than that. Zero if no row would."""
    pose_axes: list[int]
    weights: Floats
    in_joint_space: bool

    @property
    def run_count(self) -> int:
        return len(self.first) - 1

    @property
    def run(self) -> Ints:
        return np.repeat(np.arange(self.run_count), np.diff(self.first))

    @property
    def run_length_mm(self) -> Floats:
        last = self.first[1:] - 1
        return self.start_mm[last] + self.length_mm[last]

    def segment_at(self, run: Ints, s_mm: Floats) -> Ints:
        segment = np.empty(len(run), np.int64)
        locate(self.first, self.start_mm, run, s_mm, segment)
        return segment

    def points(self, run: Ints, s_mm: Floats) -> Floats:
        segment = self.segment_at(run, s_mm)
        points = np.empty((len(run), len(self.weights)))
        path_kernels.points(self.shape, segment, (s_mm - self.start_mm[segment]) / self.length_mm[segment], points)
        return points


def build_path(window: Window, robot: Robot, settings: PlanSettings, exact: Bools) -> Path:
    """`exact` marks the moves that get a run of their own, which is followed without smoothing."""
    moves = window.moves
    tolerance_mm = np.where(np.isnan(moves.tolerance_mm), settings.tolerance_mm, moves.tolerance_mm)
    pose_axes = robot.kinematics.pose_columns
    in_joint_space = bool((moves.kind == Kind.JOINT).any())
    if in_joint_space:
        start, end = np.vstack([window.start_joints, moves.joints[:-1]]), moves.joints
        weights = [_MM_PER_JOINT_UNIT] * robot.joint_count
    else:
        start, end = moves.start[:, pose_axes], moves.end[:, pose_axes]
        weights = [1.0] * 3 + [tolerance_mm.max() / robot.angle_tolerance_deg] * (len(pose_axes) - 3)
    if robot.extruder:
        fed_mm = window.start_extruder_mm + np.r_[0, np.cumsum(moves.extrude_mm)]
        start, end = np.column_stack([start, fed_mm[:-1]]), np.column_stack([end, fed_mm[1:]])
        weights.append(tolerance_mm.max() / robot.extruder.tolerance)
    start, change = start * weights, (end - start) * weights
    along_mm = np.linalg.norm(change[:, :3], axis=1) if in_joint_space else moves.length_mm()
    length_mm = np.sqrt(along_mm**2 + (change[:, 3:] ** 2).sum(1))

    move = np.flatnonzero(length_mm > _SHORTEST_MM)
    length_mm = length_mm[move]
    with np.errstate(divide="ignore"):
        rate_mm_s = length_mm / moves.seconds[move]
    feed_mm_s = np.where(moves.is_motion, moves.feed_mm_s, np.inf)[move]
    shape = _shapes(moves, move, start, change)
    joint_steps = np.abs(np.diff(moves.joints, axis=0, prepend=window.start_joints[None]))[move]
    # An arc's ends say little of its joints, and a full circle's nothing; the usual figure then stands in.
    jerk_mm_s3 = length_mm / np.maximum((joint_steps / robot.joint_jerk).max(1), 1e-30)
    jerk_mm_s3 = np.minimum(jerk_mm_s3, 2 * np.median(jerk_mm_s3) if len(move) else 0)
    begins = _asked_stops(moves, move, exact | in_joint_space)
    budget_mm = SMOOTHING_SHARE * tolerance_mm[move]
    begins[1:] |= quicker_to_stop(shape, length_mm, rate_mm_s, jerk_mm_s3, budget_mm, settings.dt_s)
    first = np.r_[np.flatnonzero(begins), len(move)]
    start_mm = np.empty(len(move))
    path_kernels.accumulate(first, length_mm, start_mm)
    return Path(
        move,
        first,
        start_mm,
        length_mm,
        shape,
        rate_mm_s,
        feed_mm_s,
        tolerance_mm[move],
        _landings_mm(jerk_mm_s3, tolerance_mm[move], first[1:] - 1, settings.dt_s) * (not in_joint_space),
        pose_axes,
        np.array(weights),
        in_joint_space,
    )


def _asked_stops(moves: Moves, move: Ints, exact: Bools) -> Bools:
    """Which segments start from rest."""
    alone = exact | (moves.kind == Kind.DWELL)
    rests_before = np.r_[0, np.cumsum(moves.stop | alone)][move]
    begins = np.ones(len(move), np.bool_)
    begins[1:] = (np.diff(rests_before) > 0) | alone[move[1:]]
    return begins


def _landings_mm(jerk_mm_s3: Floats, tolerance_mm: Floats, last: Ints, dt_s: float) -> Floats:
    """With coarse rows the last step to a stop is long, and a move back along it could not be told from that step."""
    return np.where(jerk_mm_s3[last] * dt_s**3 > 3 * tolerance_mm[last], 3.5 * tolerance_mm[last], 0.0)


def _shapes(moves: Moves, move: Ints, start: Floats, change: Floats) -> Floats:
    channels = start.shape[1]
    shape = np.zeros((len(move), 2 * channels + 8))
    shape[:, :channels], shape[:, channels : 2 * channels] = start[move], change[move]
    rows = np.flatnonzero(moves.kind[move] == Kind.ARC)
    arcs = move[rows]
    spoke, growth, first_mm, _ = moves.arc_frames(arcs)
    normal, sweep_rad = moves.normal[arcs], moves.sweep_rad[arcs]
    across = np.cross(normal, spoke)
    axis_start = moves.center[arcs] + normal * first_mm[:, None]
    last_spoke = (spoke * np.cos(sweep_rad)[:, None] + across * np.sin(sweep_rad)[:, None]) * (1 + growth)[:, None]
    shape[rows, :3] = axis_start
    # The rise, and whatever rounding would else leave between the arc's end and the next start.
    shape[rows, channels : channels + 3] = moves.end[arcs, :3] - last_spoke - axis_start
    shape[rows, 2 * channels :] = np.column_stack([spoke, across, growth, sweep_rad])
    return shape
