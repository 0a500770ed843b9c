"""Finds the corners at which a stop is quicker than a blend.

A blend within the tolerance is so tight that the tool must enter it slowly and with little deceleration left. Coming
from a high speed, braking straight to rest on the corner can take less time, and it is exact too.

A cubic blend of half-width w round a corner that changes the tangent by t misses it by t·w/6, and under a jerk limit j
is run at (j·w²/t)^⅓.
"""

from __future__ import annotations

import numpy as np

from gjoint._model import Bools, Floats, Ints
from gjoint._planner.geometry import path_kernels

_SHEER_FEED_RATIO = 200.0  # Beside a move this much slower, the tool is as good as at rest anyway.
_BRISK_MM_S = 100.0  # What a rapid counts as in that ratio.
# Fitted to zigzags planned both ways: the blend loses once the approach is this many times its own speed, and then by
# this share of its own time for each further factor of e.
_BREAK_EVEN_RATIO = 7.0
_LOSS_SHARE = 0.4
_ROW_RATIO = 4.0  # An approach that covers this many smoothing budgets in one row is coarse.
_TANGENT_STEP = 1e-6  # As a share of a segment.


def _tangents(shape: Floats, channels: int, segment: Ints, length_mm: Floats, share: float) -> Floats:
    before, after = np.empty((2, len(segment), channels))
    path_kernels.points(shape, segment, np.full(len(segment), share - _TANGENT_STEP), before)
    path_kernels.points(shape, segment, np.full(len(segment), share + _TANGENT_STEP), after)
    return (after - before) / (2 * _TANGENT_STEP * length_mm[segment, None])


def quicker_to_stop(
    shape: Floats,
    channels: int,
    length_mm: Floats,
    rate_mm_s: Floats,
    feed_mm_s: Floats,
    jerk_mm_s3: Floats,
    budget_mm: Floats,
    dt_s: float,
) -> Bools:
    """For each segment but the first: whether to stop at its start. `jerk_mm_s3` is the limit along each segment."""
    slower, faster = np.minimum(rate_mm_s[1:], rate_mm_s[:-1]), np.maximum(rate_mm_s[1:], rate_mm_s[:-1])
    stops = np.minimum(faster, _BRISK_MM_S) > _SHEER_FEED_RATIO * slower

    peak_mm_s = np.minimum(rate_mm_s, np.cbrt(jerk_mm_s3 * length_mm**2 / 4))
    approach_mm_s, jerk_mm_s3 = np.minimum(peak_mm_s[1:], peak_mm_s[:-1]), np.minimum(jerk_mm_s3[1:], jerk_mm_s3[:-1])
    slowest_blend_mm_s = np.cbrt(jerk_mm_s3 * (3 * budget_mm[1:]) ** 2 / 2)
    row_mm_s = budget_mm[1:] / dt_s
    at = np.flatnonzero(approach_mm_s > np.minimum(_BREAK_EVEN_RATIO * slowest_blend_mm_s, _ROW_RATIO * row_mm_s))
    change = _tangents(shape, channels, at + 1, length_mm, 0) - _tangents(shape, channels, at, length_mm, 1)
    turn = np.maximum(np.linalg.norm(change, axis=1), 1e-9)
    width_mm = 6 * budget_mm[at + 1] / turn
    blend_mm_s = np.cbrt(jerk_mm_s3[at] * width_mm**2 / turn)
    excess = np.log(approach_mm_s[at] / blend_mm_s * np.minimum(turn, 1) / _BREAK_EVEN_RATIO)
    # In a reversal the two ramps merge, so its blend never loses. A stop waits half a row on average.
    loss_s = _LOSS_SHARE * width_mm / blend_mm_s * excess * np.clip((2 - turn) / 0.3, 0, 1)
    # Rows that are far apart would cut the corner, unless one of them falls on it.
    between_rows = (width_mm < 1.3 * dt_s * blend_mm_s) & (approach_mm_s[at] * turn > 2 * _ROW_RATIO * row_mm_s[at])
    isolated = 2 * width_mm < np.minimum(length_mm[at], length_mm[at + 1])
    stops[at] |= isolated & (between_rows | (loss_s > dt_s / 2))
    return stops
