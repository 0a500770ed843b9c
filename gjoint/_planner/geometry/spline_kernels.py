"""Kernels for cubic splines over runs of nodes.

`first` holds each run's first node, and then the node count. `cubics[node, channel]` are the four coefficients in the
distance from that node; at a run's last node they are the constant end value.
"""

import math

from gjoint._native import F1, F2, F3, I1, helper, kernel

_BERNSTEIN_GRAM = (20, 10, 4, 1, 10, 12, 9, 4, 4, 9, 12, 10, 1, 4, 10, 20)  # Over 140.


@kernel
def locate(first: I1, nodes: F1, run: I1, s: F1, out: I1) -> None:
    """The last node of each point's run that is not past it."""
    at = 0
    for i in range(len(s)):
        low, high = first[run[i]], first[run[i] + 1]
        if low <= at < high and nodes[at] <= s[i]:
            low = at
            if at + 4 < high and s[i] < nodes[at + 4]:
                high = at + 1 if s[i] < nodes[at + 1] else at + 4
        while high - low > 1:
            middle = (low + high) >> 1
            if nodes[middle] <= s[i]:
                low = middle
            else:
                high = middle
        out[i] = at = low


@kernel
def evaluate(nodes: F1, cubics: F3, node: I1, s: F1, out: F2) -> None:
    """As many of the first channels as `out` has columns."""
    for i in range(len(s)):
        k = node[i]
        t = s[i] - nodes[k]
        for c in range(out.shape[1]):
            out[i, c] = cubics[k, c, 0] + t * (cubics[k, c, 1] + t * (cubics[k, c, 2] + t * cubics[k, c, 3]))


@kernel
def curvatures(cubics: F3, first_channel: int, span: F1, added: F2, out: F2) -> None:
    """At the start, middle and end of each interval: the size of the second derivative of some channels, plus
    `added`."""
    for i in range(len(span)):
        for part in range(3):
            total = 0.0
            for c in range(added.shape[1]):
                channel = first_channel + c
                total += (2 * cubics[i, channel, 2] + 3 * span[i] * part * cubics[i, channel, 3] + added[i, c]) ** 2
            out[i, part] = math.sqrt(total)


@kernel
def interpolate(first: I1, nodes: F1, values: F2, cubics: F3, upper: F1) -> None:
    """The not-a-knot spline through five nodes a run or more. `upper` is scratch."""
    channels = values.shape[1]
    for run in range(len(first) - 1):
        low, last = first[run], first[run + 1] - 1
        for i in range(low + 1, last):
            before, after = nodes[i] - nodes[i - 1], nodes[i + 1] - nodes[i]
            lower, diagonal, above = before, 2 * (before + after), after
            if i == low + 1:
                lower, diagonal, above = 0.0, diagonal + before * (1 + before / after), after - before * before / after
            elif i == last - 1:
                lower, diagonal, above = before - after * after / before, diagonal + after * (1 + after / before), 0.0
            pivot = 1 / (diagonal - lower * upper[i - 1])
            upper[i] = above * pivot
            for c in range(channels):
                kink = (values[i + 1, c] - values[i, c]) / after - (values[i, c] - values[i - 1, c]) / before
                cubics[i, c, 2] = (3 * kink - lower * cubics[i - 1, c, 2]) * pivot
        for back in range(last - low - 2):
            i = last - 2 - back
            for c in range(channels):
                cubics[i, c, 2] -= upper[i] * cubics[i + 1, c, 2]
        head = (nodes[low + 1] - nodes[low]) / (nodes[low + 2] - nodes[low + 1])
        tail = (nodes[last] - nodes[last - 1]) / (nodes[last - 1] - nodes[last - 2])
        for c in range(channels):
            cubics[low, c, 2] = cubics[low + 1, c, 2] * (1 + head) - cubics[low + 2, c, 2] * head
            cubics[last, c, 2] = cubics[last - 1, c, 2] * (1 + tail) - cubics[last - 2, c, 2] * tail
        for i in range(low, last):
            span = nodes[i + 1] - nodes[i]
            for c in range(channels):
                here, there = cubics[i, c, 2], cubics[i + 1, c, 2]
                cubics[i, c, 0] = values[i, c]
                cubics[i, c, 1] = (values[i + 1, c] - values[i, c]) / span - span * (2 * here + there) / 3
                cubics[i, c, 3] = (there - here) / (3 * span)
        for c in range(channels):
            cubics[last, c, 0], cubics[last, c, 2] = values[last, c], 0.0


@helper
def _bezier_matrix(knots: F1, low: int, last: int, i: int, out: F2) -> None:
    """Rows: the Bezier points of interval i. Columns: the four B-spline coefficients that shape it."""
    far_back, back = knots[max(i - 2, low)], knots[max(i - 1, low)]
    left, right = knots[i], knots[i + 1]
    ahead, far_ahead = knots[min(i + 2, last)], knots[min(i + 3, last)]
    span = right - left
    one, two = (left - back) / (ahead - back), (right - back) / (ahead - back)
    before, after = span / (right - far_back), span / (far_ahead - left)
    outer_left, outer_right = span / (right - back), span / (ahead - left)
    out[0, 0], out[0, 3] = outer_left * before, 0.0
    out[0, 1], out[0, 2] = outer_left * (1 - before) + (1 - outer_left) * (1 - one), (1 - outer_left) * one
    out[1, 0], out[1, 1], out[1, 2], out[1, 3] = 0.0, 1 - one, one, 0.0
    out[2, 0], out[2, 1], out[2, 2], out[2, 3] = 0.0, 1 - two, two, 0.0
    out[3, 0], out[3, 3] = 0.0, outer_right * after
    out[3, 1], out[3, 2] = (1 - outer_right) * (1 - two), (1 - outer_right) * two + outer_right * (1 - after)


@helper
def _solve_band(band: F2, right: F2, size: int) -> None:
    for i in range(size):
        for k in range(1, min(4, size - i)):
            factor = band[i, k] / band[i, 0]
            for j in range(k, 4):
                band[i + k, j - k] -= factor * band[i, j]
            for c in range(right.shape[1]):
                right[i + k, c] -= factor * right[i, c]
    for back in range(size):
        i = size - 1 - back
        for c in range(right.shape[1]):
            for k in range(1, min(4, size - i)):
                right[i, c] -= band[i, k] * right[i + k, c]
            right[i, c] /= band[i, 0]


@kernel
def least_squares(
    runs: I1, first: I1, knots: F1, weight: F1, ends: F3, cubics: F3, band: F2, solution: F2, matrix: F2
) -> None:
    """Turn the Bernstein moments in `cubics` into the nearest spline that meets both `ends` of each of `runs`.

    `band` (knots + 2, 4), `solution` (knots + 2, channels) and `matrix` (4, 4) are scratch.
    """
    channels = cubics.shape[1]
    for run in runs:
        low, last = first[run], first[run + 1] - 1
        size = last - low + 3
        for i in range(size):
            for k in range(4):
                band[i, k] = 0.0
            for c in range(channels):
                solution[i, c] = 0.0
        for i in range(low, last):
            _bezier_matrix(knots, low, last, i, matrix)
            for a in range(4):
                for p in range(4):
                    mixed = 0.0
                    for q in range(4):
                        mixed += _BERNSTEIN_GRAM[4 * p + q] * matrix[q, a]
                    for b in range(a, 4):
                        band[i - low + a, b - a] += weight[i] * mixed * matrix[p, b] / 140
                    for c in range(channels):
                        solution[i - low + a, c] += weight[i] * matrix[p, a] * cubics[i, c, p]
        band[0, 0] *= 1e18
        band[size - 1, 0] *= 1e18
        for c in range(channels):
            solution[size - 1, c] = band[size - 1, 0] * (ends[run, 1, c] - ends[run, 0, c])
        _solve_band(band, solution, size)
        for i in range(low, last):
            _bezier_matrix(knots, low, last, i, matrix)
            span = knots[i + 1] - knots[i]
            for c in range(channels):
                b0 = b1 = b2 = b3 = 0.0
                for a in range(4):
                    value = solution[i - low + a, c]
                    b0, b1 = b0 + matrix[0, a] * value, b1 + matrix[1, a] * value
                    b2, b3 = b2 + matrix[2, a] * value, b3 + matrix[3, a] * value
                cubics[i, c, 0] = b0 + ends[run, 0, c]
                cubics[i, c, 1] = 3 * (b1 - b0) / span
                cubics[i, c, 2] = 3 * (b2 - 2 * b1 + b0) / (span * span)
                cubics[i, c, 3] = (b3 - 3 * (b2 - b1) - b0) / (span * span * span)
        for c in range(channels):
            cubics[last, c, 0] = ends[run, 1, c]
