"""Fits evenly timed cubic segments, each given by its end's position and speed, to a part of a table."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gjoint._errors import Diagnostic, RefusedError
from gjoint._export.accuracy import Accuracy, axis_limits
from gjoint._model import Floats

_SEGMENTS_MS = (8, 10, 12, 16, 20, 24, 30, 40, 50, 60, 80, 100, 140, 200, 300, 400, 600, 1000, 2000)
_STRETCHES = (1.0, 1.02, 1.05, 1.1, 1.2, 1.5, 2.0, 3.0)
_SLACK = 1.001


class EvenSpline(NamedTuple):
    segment_ms: int
    stretch: float
    """How many times longer than the table it takes."""
    positions: Floats
    """(segments + 1, axes), the start included."""
    speeds: Floats


class _SplineFit(NamedTuple):
    spline: EvenSpline
    error_mm: float
    extra_errors: Floats


def fit_spline(accuracy: Accuracy, values: Floats, poses: Floats, places: int) -> EvenSpline:
    """The longest segments that keep the error budget and the limits, at the quickest pace where any keep the limits.

    `values` starts and ends at rest.
    """
    table = accuracy.job.table
    padded = np.pad(values, ((2, 2), (0, 0)), mode="edge")
    slopes = (8 * (padded[3:-1] - padded[1:-3]) - (padded[4:] - padded[:-4])) / 12
    slopes[[0, -1]] = 0
    rounding_mm = accuracy.error_mm(np.round(values, places), poses)
    allowed_mm = max(accuracy.budget_mm, rounding_mm)
    for stretch in _STRETCHES:
        best = None
        for segment_ms in _SEGMENTS_MS:
            rows_each = segment_ms / 1000 / stretch / table.dt_s
            knots = np.arange(math.ceil((len(values) - 1) / rows_each - 1e-9) + 1, dtype=np.float64) * rows_each
            positions, per_row = hermite(values, slopes, knots)
            speeds = per_row / (table.dt_s * stretch)
            spline = EvenSpline(segment_ms, stretch, np.round(positions, places), np.round(speeds, places))
            if not _keeps_limits(accuracy, spline):
                continue
            played, _ = hermite(spline.positions, spline.speeds * segment_ms / 1000, np.arange(len(values)) / rows_each)
            fit = _SplineFit(spline, accuracy.error_mm(played, poses), accuracy.extra_errors(played, values))
            within = fit.error_mm <= allowed_mm and (fit.extra_errors <= accuracy.extra_budgets).all()
            if within or best is None or fit.error_mm < best.error_mm:
                best = fit
            elif fit.error_mm > 4 * allowed_mm:
                break
        # Slower play makes the shortest segment finer too, which mends an error over the budget.
        if best and (best.error_mm <= allowed_mm or best.error_mm <= accuracy.tolerance_mm / 20 or stretch >= 2):
            accuracy.added_mm = max(accuracy.added_mm, best.error_mm)
            accuracy.rounding_mm = max(accuracy.rounding_mm, rounding_mm)
            accuracy.note_extra(best.extra_errors)
            return best.spline
    message = "no spline of even segments follows this table within the joints' limits"
    raise RefusedError(Diagnostic(message, table.name, remedy="leave out --mint-form spline, or lower the feed"))


def hermite(values: Floats, slopes: Floats, at: Floats) -> tuple[Floats, Floats]:
    """Hermite's curve through evenly spaced values, and its slope, at the fractional indices `at`."""
    index = np.minimum(at.astype(np.int64), len(values) - 2)
    share = np.minimum(at - index, 1.0)[:, None]
    change, first, last = values[index + 1] - values[index], slopes[index], slopes[index + 1]
    square, cube = 3 * change - 2 * first - last, first + last - 2 * change
    position = values[index] + share * (first + share * (square + share * cube))
    return position, first + share * (2 * square + 3 * share * cube)


def _keeps_limits(accuracy: Accuracy, spline: EvenSpline) -> bool:
    """The controller ignores its own speed and acceleration settings in a spline move, so nothing else checks them."""
    table, seconds = accuracy.job.table, spline.segment_ms / 1000
    speed_limit, accel_limit = axis_limits(table)
    mean, first, last = np.diff(spline.positions, axis=0) / seconds, spline.speeds[:-1], spline.speeds[1:]
    accel = np.maximum(np.abs(6 * mean - 4 * first - 2 * last), np.abs(6 * mean - 2 * first - 4 * last)) / seconds
    if (accel > accel_limit * _SLACK).any():
        return False
    positions, slopes = hermite(spline.positions, spline.speeds * seconds, np.arange(8 * len(mean) + 1) / 8)
    joints, robot = positions[:, : table.robot.joint_count], table.robot
    in_range = (joints >= robot.joint_min - 1e-3).all() and (joints <= robot.joint_max + 1e-3).all()
    return bool(in_range and (np.abs(slopes) / seconds <= speed_limit * _SLACK).all())
