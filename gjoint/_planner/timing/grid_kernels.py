"""Kernels that estimate the speed along a curve, and cut it into intervals that are short where it changes."""

import math

from gjoint._native import F1, F2, F3, I1, helper, kernel
from gjoint._planner.timing.columns import (
    ACCEL,
    FEED,
    FEED_RIPPLE,
    JERK,
    OFFSET,
    SPAN,
    SPAN_MM,
    SPEED_IN,
    SPEED_OUT,
    STEADY,
    TANGENT_CHANGE,
)

_GRADING = 0.9  # Growth of an interval's duration for each second away from a ramp.
_OVER_ESTIMATE = 1.3  # The solver seldom finds a speed more than this many times the estimate.


@helper
def _ramp(caps: F2, node: int, v: float, a: float, steady_s: float, distance: float) -> tuple[float, float, float]:
    """Speed up as hard as may be. Gives v, a, and the time since the ramp would have ended (negative before that)."""
    top, most, jerk = caps[node, STEADY], caps[node, ACCEL], caps[node, JERK]
    if v >= 0.97 * top:
        return top, 0.0, steady_s + distance / top
    a = min(a, most)
    rise = min((most - a) / jerk, (math.sqrt(a * a + 2 * jerk * (top - v)) - a) / jerk)
    covered = rise * (v + rise * (a / 2 + rise * jerk / 6))
    if covered >= distance:
        t = min(rise, distance / max(v, 1e-300), (6 * distance / jerk) ** (1 / 3))
        for _ in range(3):
            t -= (t * (v + t * (a / 2 + t * jerk / 6)) - distance) / max(v + t * (a + t * jerk / 2), 1e-300)
        return v + t * (a + t * jerk / 2), a + t * jerk, -(a + t * jerk) / jerk
    v, a = v + rise * (a + rise * jerk / 2), a + rise * jerk
    needed = covered + max(top * top - v * v, 0.0) / (2 * a)
    if needed >= distance:
        return math.sqrt(v * v + 2 * a * (distance - covered)), a, -a / jerk
    return top, 0.0, (distance - needed) / top - 0.6 * a / jerk


@kernel
def estimate(first: I1, caps: F2, ramps: F3, seconds: F1) -> None:
    """A pass from each end of each run, as in any look-ahead planner.

    `ramps[node, direction]` gets the state of `_ramp` that enters each interval, and `seconds` the least that it takes.
    """
    for run in range(len(first) - 1):
        low, last = first[run], first[run + 1] - 1
        for direction in range(2):
            v = a = steady_s = 0.0
            for step in range(last - low):
                i = last - 1 - step if direction else low + step
                if v > caps[i, STEADY]:
                    a, steady_s = 0.0, (0.0 if v > 1.03 * caps[i, STEADY] else steady_s)
                    v = caps[i, STEADY]
                ramps[i, direction, 0], ramps[i, direction, 1], ramps[i, direction, 2] = v, a, steady_s
                v, a, steady_s = _ramp(caps, i, v, a, steady_s, caps[i, SPAN_MM])
                seconds[i] = max(seconds[i], caps[i, SPAN_MM] / (_OVER_ESTIMATE * v))


@helper
def _state(caps: F2, ramps: F3, node: int, span: float, t: float) -> tuple[float, float, float]:
    """The speed that can be reached from either side, and the time to the nearest ramp."""
    ahead, _, since = _ramp(caps, node, ramps[node, 0, 0], ramps[node, 0, 1], ramps[node, 0, 2], t)
    behind, _, until = _ramp(caps, node, ramps[node, 1, 0], ramps[node, 1, 1], ramps[node, 1, 2], span - t)
    return ahead, behind, max(min(since, until), 0.0)


@kernel
def subdivide(
    first: I1, caps: F2, ramps: F3, coarseness: F1, dt: float, grid_first: I1, node: I1, grid: F2, stack: F2
) -> int:
    """Halve the curve's intervals until each is short enough. Returns the count, or -1 if `grid` is too short."""
    count = 0
    for run in range(len(first) - 1):
        low, last = first[run], first[run + 1] - 1
        grid_first[run] = count
        for i in range(low, last):
            span, top, jerk = caps[i, SPAN_MM], caps[i, STEADY], caps[i, JERK]
            phase = caps[i, ACCEL] / jerk
            left, depth = 0.0, 1
            ahead, behind, steady_s = _state(caps, ramps, i, span, 0.0)
            stack[0, 0] = span
            stack[0, 1], stack[0, 2], stack[0, 3] = _state(caps, ramps, i, span, span)
            while depth:
                right, next_ahead, next_behind = stack[depth - 1, 0], stack[depth - 1, 1], stack[depth - 1, 2]
                v0, v1, length = min(ahead, behind), min(next_ahead, next_behind), right - left
                # The interval at a stop has steady jerk, so it must end within the ramp's first phase.
                if (i == low and left == 0) or (i == last - 1 and right == span):
                    v, other = (v1, next_behind) if i == low else (v0, ahead)
                    time = 3 * length / v
                    is_long = time > 0.25 * dt and (v > min(0.42 * top, 0.2 * other) or time > 0.8 * phase)
                else:
                    # Any other is short near a ramp, on a curve, and where the feed's bound varies.
                    v, to_ramp_s = (v0 + v1) / 2, min(steady_s, stack[depth - 1, 3])
                    allowed = coarseness[run] * min(0.8 * phase, math.sqrt(v / jerk))
                    if top < 0.97 * caps[i, FEED]:
                        to_ramp_s = min(to_ramp_s, allowed)
                    is_long = length > v * (max(allowed, 0.1 * dt) + _GRADING * to_ramp_s) or max(v0, v1) > 3 * min(
                        v0, v1
                    )
                    is_long = is_long or (to_ramp_s < allowed and caps[i, TANGENT_CHANGE] * length > 0.8 * span)
                    is_long = is_long or (length > 3 * v * allowed and caps[i, FEED_RIPPLE] * length > 0.03 * span)
                if is_long and depth < len(stack) and length > 1e-9 * span:
                    middle = stack[depth, 0] = (left + right) / 2
                    stack[depth, 1], stack[depth, 2], stack[depth, 3] = _state(caps, ramps, i, span, middle)
                    depth += 1
                    continue
                if count == len(node):
                    return -1
                node[count], grid[count, OFFSET], grid[count, SPAN] = i, left, length
                grid[count, SPEED_IN], grid[count, SPEED_OUT] = v0, v1
                count, depth, left = count + 1, depth - 1, right
                ahead, behind, steady_s = next_ahead, next_behind, stack[depth, 3]
    grid_first[len(first) - 1] = count
    return count
