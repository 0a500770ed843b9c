"""Smooths each run of the path into one cubic spline, within a share of the tolerance.

Bounded jerk needs continuous curvature. A least-squares spline gives it over any number of tiny moves at once, averages
rounding noise away, and does not shrink curves. Knots are close only at corners, and are added wherever the fit strays.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gjoint._model import Bools, Floats, Ints
from gjoint._planner.geometry import knot_kernels, path_kernels, spline_kernels
from gjoint._planner.geometry.path import ToolPath
from gjoint._planner.geometry.spline import Nodes, Spline

_MOST_KNOTS_A_SEGMENT = 2000  # Bounds the memory that one long, slow move takes.
_ARC_STEP_RAD = 0.2  # A cubic misses an arc of this angle by 4 millionths of its radius.
_STRAIGHT_WEIGHT = 30.0  # Keeps a line straight up to the blend of its corner.
_NEGLIGIBLE_SHARE = 1e-4  # Of the budget. A cubic that has moved less is not measured again; its error grows by that.
_MOST_PASSES = 40  # An error that is left after these shows in `error_mm`, by which the curve gets its status.


@dataclass
class SmoothedPath:
    path: ToolPath
    spline: Spline
    error_mm: Floats
    """For each knot interval. A run of one segment is followed exactly, and only has knots."""

    def points(self, run: Ints, s_mm: Floats) -> Floats:
        points = self.spline.at(run, s_mm)
        exact = np.flatnonzero(np.diff(self.path.first)[run] == 1)
        points[exact] = self.path.points(run[exact], s_mm[exact])
        return points


def smoothed_path(path: ToolPath, budget_mm: Floats, pin: Bools, knot_step_s: float) -> SmoothedPath:
    """`pin` marks segments whose start must be a knot. Slow moves get knots `knot_step_s` apart, for accuracy."""
    step_mm = _widest_steps(path, budget_mm, knot_step_s)
    knots, corner_mm = _first_knots(path, budget_mm, step_mm, pin)
    beside_corner = (corner_mm > 0) | (np.roll(corner_mm, -1) > 0)
    smoothed = np.flatnonzero(np.diff(path.first) > 1)
    all_runs = np.arange(path.run_count)
    ends = np.stack([path.points(all_runs, s) for s in (np.zeros(path.run_count), path.run_length_mm)], axis=1)
    geometry = (path.shape, path.first, path.start_mm, path.length_mm)
    channels = path.channels.count
    work = np.empty((3, channels))
    # Each pass splits a few intervals. What is known of the others is carried over from their `source` in the last one.
    source, is_new = np.arange(len(knots.at)), np.ones(len(knots.at), np.bool_)
    moments = earlier = np.zeros((len(source), channels, 4))
    misfit, negligible_mm = np.zeros((len(source), 3)), _NEGLIGIBLE_SHARE * budget_mm.min()
    for _ in range(_MOST_PASSES):
        count = len(knots.at)
        segment = path.segment_at(knots.run, knots.middle)
        past_start_mm = knots.at - path.start_mm[segment]
        clear_mm = np.minimum(past_start_mm, path.length_mm[segment] - past_start_mm - knots.span)
        straight = beside_corner[segment] & (clear_mm > 0.1 * knots.span)
        weight = knots.span * np.where(straight, _STRAIGHT_WEIGHT, 1.0)

        moments, misfit, drift_mm = moments.take(source, 0), misfit.take(source, 0), np.empty(count)
        moments[is_new] = 0
        scratch = np.empty((count + 2, 4)), np.empty((count + 2, channels)), np.empty((4, 4))
        path_kernels.moments(*geometry, knots.first, knots.at, is_new, moments, work)
        cubics = moments.copy()
        spline_kernels.least_squares(smoothed, knots.first, knots.at, weight, ends, cubics, *scratch)
        path_kernels.drifts(knots.span, cubics, earlier, source, drift_mm)
        has_changed = is_new | ~(drift_mm <= negligible_mm)
        misfit[:, 0] += np.where(has_changed, 0.0, drift_mm)
        path_kernels.misfit(*geometry, budget_mm, knots.first, knots.at, cubics, has_changed, misfit, work)
        fit = SmoothedPath(path, Spline(knots, cubics), misfit[:, 0])
        strays = np.flatnonzero(misfit[:, 1] > 1)
        if not len(strays):
            break
        middle_mm, worst_mm = knots.middle[strays], misfit[strays, 2]
        central = np.abs(worst_mm - middle_mm) < 0.21 * knots.span[strays]
        knots = knots.split(strays, np.where(central, worst_mm, middle_mm))
        source, earlier = np.insert(np.arange(count), strays + 1, strays), cubics
        is_new = np.zeros(len(source), np.bool_)
        is_new[np.add.outer(strays + np.arange(len(strays)), (0, 1))] = True
    return fit


def _widest_steps(path: ToolPath, budget_mm: Floats, knot_step_s: float) -> Floats:
    exact = np.diff(path.first)[path.run] == 1
    least_mm = np.maximum(12 * budget_mm, path.length_mm / _MOST_KNOTS_A_SEGMENT)
    at_feed_mm = np.maximum(path.rate_mm_s * knot_step_s, least_mm)
    with np.errstate(divide="ignore"):
        on_arc_mm = path.length_mm * _ARC_STEP_RAD / path.bend_rad
    # An arc that is small against the tolerance is smoothed like any run of chords.
    followed = (path.length_mm > 4 * on_arc_mm) & (on_arc_mm > _ARC_STEP_RAD * budget_mm)
    on_arc_mm = np.where(followed, np.maximum(on_arc_mm, 4 * budget_mm), np.inf)
    exact_mm = path.length_mm * 0.75 * _ARC_STEP_RAD / np.maximum(path.bend_rad, 1e-9)
    step_mm = np.where(exact, exact_mm, np.minimum(at_feed_mm, on_arc_mm))
    return np.minimum(step_mm, np.maximum(20.0, 100 * path.tolerance_mm))


def _first_knots(path: ToolPath, budget_mm: Floats, step_mm: Floats, pin: Bools) -> tuple[Nodes, Floats]:
    count, channels = len(path.move), path.channels.count
    corner_mm, size_mm = np.zeros(count), np.full(count, np.inf)
    segments = (path.first, path.start_mm, path.length_mm)
    scratch = np.zeros((count, channels + 1)), np.empty((3, channels))
    path_kernels.corner_scales(path.shape, *segments, budget_mm, step_mm, corner_mm, size_mm, *scratch)
    knot_kernels.settle(*segments, step_mm, corner_mm, size_mm)
    first, needed = np.empty(path.run_count + 1, np.int64), 8 * count + 1000
    while True:
        s_mm = np.empty(needed)
        needed = knot_kernels.place(*segments, step_mm, corner_mm, size_mm, pin, first, s_mm)
        if needed <= len(s_mm):
            return Nodes(first, s_mm[:needed]), corner_mm
