"""Kernels that read the programmed path: its points, how sharply it turns, and a spline's misfit against it.

A row of `shape` holds each channel's value at the segment's start, then each one's change, then the columns below.
"""

import math

from gjoint._native import B1, F1, F2, F3, I1, helper, kernel

SPOKE, ACROSS = 0, 3  # An arc adds these two vectors, times the cosine and the sine of its angle, to X, Y and Z.
GROWTH, SWEEP = 6, 7  # The share by which its radius grows, and its angle.
BEND = 8  # How far the segment curves in all, in radians.
WITHOUT_TURN = 9
# An arm's orientation is twisted about its own Z, then turned about two fixed vectors, all evenly along the segment.
# That covers both an even change of A, B and C and a swing. Rows have these columns only if some segment turns.
TURN_CHANNELS = 9  # 3 for a direction, 4 for a quaternion, 0 if this segment does not turn.
OUTER, INNER, TWIST = 10, 13, 16
WITH_TURN = 17

_GAUSS_AT = (0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970262)
_GAUSS_WEIGHT = (0.17392742256872692, 0.3260725774312731, 0.3260725774312731, 0.17392742256872692)
# A cubic blend of half-width w misses a corner that turns the tangent by t by t*w/6.
_BLEND_WIDTH = 5.7
# Chords of a smooth curve show up to 8 times their sag in the test for a corner.
_CORNER_THRESHOLD = 10.5
# Jitter that can be averaged away has second differences of up to 4 times the budget.
_JITTER_THRESHOLD = 4.5


@helper
def _turn(shape: F2, segment: int, vector: int, share: float, is_quaternion: bool, out: F2, row: int) -> None:
    """Turn the orientation in `out` about the vector that starts at this column of `shape`, by a share of its
    length."""
    i, j, k = shape[segment, vector], shape[segment, vector + 1], shape[segment, vector + 2]
    length = math.sqrt(i * i + j * j + k * k)
    if length == 0:
        return
    i, j, k, angle = i / length, j / length, k / length, share * length / (2 if is_quaternion else 1)
    cos, sin, at = math.cos(angle), math.sin(angle), 4 if is_quaternion else 3
    x, y, z = out[row, at], out[row, at + 1], out[row, at + 2]
    along = i * x + j * y + k * z
    on_axis = out[row, 3] * sin if is_quaternion else along * (1 - cos)
    if is_quaternion:
        out[row, 3] = cos * out[row, 3] - sin * along
    out[row, at] = cos * x + sin * (j * z - k * y) + on_axis * i
    out[row, at + 1] = cos * y + sin * (k * x - i * z) + on_axis * j
    out[row, at + 2] = cos * z + sin * (i * y - j * x) + on_axis * k


@helper
def _turn_tool(shape: F2, segment: int, share: float, out: F2, row: int) -> None:
    more = 2 * out.shape[1]
    is_quaternion = shape[segment, more + TURN_CHANNELS] == 4
    if is_quaternion:
        half = share * shape[segment, more + TWIST] / 2
        cos, sin, w, x, y, z = math.cos(half), math.sin(half), out[row, 3], out[row, 4], out[row, 5], out[row, 6]
        out[row, 3], out[row, 4] = cos * w - sin * z, cos * x + sin * y
        out[row, 5], out[row, 6] = cos * y - sin * x, cos * z + sin * w
    _turn(shape, segment, more + INNER, share, is_quaternion, out, row)
    _turn(shape, segment, more + OUTER, share, is_quaternion, out, row)


@helper
def _point(shape: F2, segment: int, share: float, out: F2, row: int) -> None:
    channels = out.shape[1]
    for c in range(channels):
        out[row, c] = shape[segment, c] + share * shape[segment, channels + c]
    more = 2 * channels
    if shape[segment, more + BEND] == 0:
        return
    sweep = shape[segment, more + SWEEP]
    if sweep != 0:
        scale = 1 + share * shape[segment, more + GROWTH]
        cos, sin = scale * math.cos(sweep * share), scale * math.sin(sweep * share)
        for c in range(3):
            out[row, c] += cos * shape[segment, more + SPOKE + c] + sin * shape[segment, more + ACROSS + c]
    if shape.shape[1] == more + WITH_TURN and shape[segment, more + TURN_CHANNELS]:
        _turn_tool(shape, segment, share, out, row)


@kernel
def accumulate(first: I1, length: F1, start: F1) -> None:
    for run in range(len(first) - 1):
        total = 0.0
        for k in range(first[run], first[run + 1]):
            start[k] = total
            total += length[k]


@kernel
def points(shape: F2, segment: I1, share: F1, out: F2) -> None:
    for i in range(len(segment)):
        _point(shape, segment[i], share[i], out, i)


@kernel
def corner_scales(
    shape: F2, first: I1, start: F1, length: F1, budget: F1, step: F1, corner: F1, size: F1, bend: F2, work: F2
) -> None:
    """For the vertex at each segment's start: the half-width of its blend if it is a corner, and the knot spacing.

    A vertex between long segments is judged alone, and gets a negative `corner`. Otherwise the path's second
    difference is taken over doubling distances: on a smooth curve it grows fourfold, at a corner only twofold.
    `bend` (segments, channels + 1) and `work` (3, channels) are scratch.
    """
    channels = work.shape[1]
    for run in range(len(first) - 1):
        low, high = first[run], first[run + 1]
        total = start[high - 1] + length[high - 1]
        narrowest, widest = math.inf, 0.0
        for k in range(low + 1, high):
            allowed, top = min(budget[k - 1], budget[k]), min(step[k - 1], step[k])
            probe = min(length[k - 1], length[k], allowed)
            _point(shape, k - 1, 1 - probe / length[k - 1], work, 0)
            _point(shape, k, 0.0, work, 1)
            _point(shape, k, probe / length[k], work, 2)
            turn = 0.0
            for c in range(channels):
                turn += (work[0, c] - 2 * work[1, c] + work[2, c]) ** 2
            turn = math.sqrt(turn) / probe
            width = min(_BLEND_WIDTH * allowed / max(turn, 1e-300), top)
            if 2 * width <= min(length[k - 1], length[k]) and turn * width > 0.3 * allowed:
                corner[k], size[k] = -width, width
            else:
                narrowest, widest = min(narrowest, allowed), max(widest, top)
                bend[k, channels] = -1.0
        reach = 2.0 ** float(math.floor(math.log2(min(narrowest, 1e3))))
        while reach <= min(2 * widest, total / 2):
            behind, ahead = low, low
            for k in range(low + 1, high):
                allowed = min(budget[k - 1], budget[k])
                if corner[k] != 0 or not allowed <= reach <= min(2 * step[k], start[k], total - start[k]):
                    continue
                while behind + 1 < high and start[behind + 1] <= start[k] - reach:
                    behind += 1
                while ahead + 1 < high and start[ahead + 1] <= start[k] + reach:
                    ahead += 1
                _point(shape, behind, (start[k] - reach - start[behind]) / length[behind], work, 0)
                _point(shape, k, 0.0, work, 1)
                _point(shape, ahead, (start[k] + reach - start[ahead]) / length[ahead], work, 2)
                second, excess = 0.0, 0.0
                for c in range(channels):
                    difference = work[0, c] - 2 * work[1, c] + work[2, c]
                    second += difference**2
                    excess += (4 * bend[k, c] - difference) ** 2
                    bend[k, c] = difference
                second, excess, before = math.sqrt(second), math.sqrt(excess), bend[k, channels]
                bend[k, channels] = excess if before >= 0 else second
                threshold = _CORNER_THRESHOLD * allowed
                if before >= 0 and excess > threshold and second > _JITTER_THRESHOLD * allowed:
                    crossing = reach * (1 + max(threshold - before, 0.0) / max(excess - before, 1e-300)) / 2
                    corner[k] = crossing * _BLEND_WIDTH / _CORNER_THRESHOLD
                    size[k] = min(size[k], corner[k])
                elif second > max(0.6 * reach, 40 * allowed):
                    size[k] = min(size[k], reach * max(0.6 * reach / second, math.sqrt(40 * allowed / second)))
            reach *= 2


@helper
def _segment_ending(start: F1, k: int, last: int, s: float) -> int:
    """From segment `k` on, the first that reaches `s`."""
    while k < last and start[k + 1] < s:
        k += 1
    return k


@kernel
def drifts(span: F1, cubics: F3, earlier: F3, source: I1, out: F1) -> None:
    """At least how far each interval's cubic lies from the one that it had, in row `source` of `earlier`."""
    for i in range(len(span)):
        total, j = 0.0, source[i]
        for c in range(cubics.shape[1]):
            gap = 0.0
            for power in range(3, -1, -1):
                gap = gap * span[i] + abs(cubics[i, c, power] - earlier[j, c, power])
            total += gap
        out[i] = total


@kernel
def moments(
    shape: F2, first: I1, start: F1, length: F1, knot_first: I1, knots: F1, is_new: B1, out: F3, work: F2
) -> None:
    """Add to `out` the mean of the path, less its run's start, against each Bernstein cubic of each new interval."""
    for run in range(len(first) - 1):
        k, last = first[run], first[run + 1] - 1
        if k == last:
            continue
        _point(shape, k, 0.0, work, 1)
        for i in range(knot_first[run], knot_first[run + 1] - 1):
            left, span = knots[i], knots[i + 1] - knots[i]
            if not is_new[i]:
                k = _segment_ending(start, k, last, knots[i + 1])
                continue
            while True:
                right = knots[i + 1] if k == last else min(knots[i + 1], start[k + 1])
                for g in range(4):
                    s = left + (right - left) * _GAUSS_AT[g]
                    _point(shape, k, (s - start[k]) / length[k], work, 0)
                    u, weight = (s - knots[i]) / span, _GAUSS_WEIGHT[g] * (right - left) / span
                    v = 1 - u
                    for c in range(work.shape[1]):
                        value = weight * (work[0, c] - work[1, c])
                        out[i, c, 0] += value * v * v * v
                        out[i, c, 1] += value * 3 * u * v * v
                        out[i, c, 2] += value * 3 * u * u * v
                        out[i, c, 3] += value * u * u * u
                if right >= knots[i + 1]:
                    break
                left, k = right, k + 1


@kernel
def misfit(
    shape: F2,
    first: I1,
    start: F1,
    length: F1,
    budget: F1,
    knot_first: I1,
    knots: F1,
    cubics: F3,
    asked: B1,
    out: F2,
    work: F2,
) -> None:
    """For each interval `asked`, `out` gets its largest distance from the path, that over the budget, and its `s`."""
    for run in range(len(first) - 1):
        k, last = first[run], first[run + 1] - 1
        if k == last:
            continue
        for i in range(knot_first[run], knot_first[run + 1] - 1):
            left, span = knots[i], knots[i + 1] - knots[i]
            if not asked[i]:
                k = _segment_ending(start, k, last, knots[i + 1])
                continue
            out[i, 0] = out[i, 1] = out[i, 2] = 0.0
            while True:
                right = knots[i + 1] if k == last else min(knots[i + 1], start[k + 1])
                bend = shape[k, 2 * work.shape[1] + BEND] * (right - left) / length[k]
                parts = 2 + int(4 * (right - left) / span) + int(4 * bend)
                for part in range(parts + 1 if right > left else 0):
                    s = left + (right - left) * part / parts
                    _point(shape, k, (s - start[k]) / length[k], work, 0)
                    t, gap = s - knots[i], 0.0
                    for c in range(work.shape[1]):
                        value = cubics[i, c, 0] + t * (cubics[i, c, 1] + t * (cubics[i, c, 2] + t * cubics[i, c, 3]))
                        gap += (value - work[0, c]) ** 2
                    gap = math.sqrt(gap)
                    out[i, 0] = max(out[i, 0], gap)
                    if gap > out[i, 1] * budget[k]:
                        out[i, 1], out[i, 2] = gap / budget[k], s
                if right >= knots[i + 1]:
                    break
                left, k = right, k + 1
