"""Kernels that place the knots of the smoothing spline: three at each corner, and wider ones away from it."""

from gjoint._native import B1, F1, I1, helper, kernel

_GRADING = 0.8  # Growth of the knot spacing for each mm of distance.


@kernel
def settle(first: I1, start: F1, length: F1, step: F1, corner: F1, size: F1) -> None:
    """Keep only the sharpest of corners that lie close together, and let the spacing change only gradually."""
    for run in range(len(first) - 1):
        low, high = first[run], first[run + 1]
        for k in range(low + 1, high):
            width, offset = corner[k], 1
            while width > 0:
                behind = k - offset > low and start[k] - start[k - offset] < 4 * width
                ahead = k + offset < high and start[k + offset] - start[k] < 4 * width
                if (behind and size[k - offset] <= width) or (ahead and size[k + offset] < width):
                    corner[k] = 0.0
                if corner[k] == 0 or not (behind or ahead):
                    break
                offset += 1
            corner[k] = abs(corner[k])
        for k in range(low + 1, high):
            size[k] = min(size[k], step[k - 1], step[k], size[k - 1] + _GRADING * length[k - 1])
        for back in range(high - low - 1):
            k = high - 2 - back
            size[k] = min(size[k], size[k + 1] + _GRADING * length[k])


@helper
def _fill(
    start: F1, step: F1, size: F1, segment: int, high: int, left: float, right: float, knots: F1, count: int
) -> int:
    """Add knots after `left`, up to and with `right`, each interval holding the same amount of 1/spacing."""
    total, parts, placed = 0.0, 1, 1
    for placing in range(2):
        s, k, amount = left, segment, 0.0
        while s < right:
            while k + 1 < high and start[k + 1] <= s:
                k += 1
            spacing = min(step[k], size[k] + _GRADING * (s - start[k]))
            if k + 1 < high:
                spacing = min(spacing, size[k + 1] + _GRADING * (start[k + 1] - s))
            stride = min(spacing / 3, right - s)
            after = amount + stride / spacing
            while placing and placed < parts and after >= total * placed / parts:
                if count < len(knots):
                    knots[count] = s + (total * placed / parts - amount) * spacing
                count, placed = count + 1, placed + 1
            s, amount = (right if stride < spacing / 3 else s + stride), after
        total = amount
        parts = max(int(total + 0.7), 1)
    if count < len(knots):
        knots[count] = right
    return count + 1


@kernel
def place(first: I1, start: F1, length: F1, step: F1, corner: F1, size: F1, pin: B1, knot_first: I1, knots: F1) -> int:
    """Return the number of knots, which is more than `knots` holds if that was too short."""
    count = 0
    for run in range(len(first) - 1):
        low, high = first[run], first[run + 1]
        total = start[high - 1] + length[high - 1]
        knot_first[run] = count
        if count < len(knots):
            knots[count] = 0.0
        count += 1
        at, segment, last_corner, next_corner = 0.0, low, 0.0, low
        for k in range(low + 1, high):
            if corner[k] == 0 and not pin[k]:
                continue
            while next_corner < high and (next_corner <= k or corner[next_corner] == 0):
                next_corner += 1
            s = start[k]
            room = (start[next_corner] if next_corner < high else total) - s
            if corner[k] == 0:
                if min(s - at, room / 3) > size[k]:
                    count = _fill(start, step, size, segment, high, at, s, knots, count)
                    at, segment, last_corner = s, k, s
                continue
            width = min(corner[k], (s - last_corner) / 2, room / 2)
            if s - width - at > 0.25 * width:
                count = _fill(start, step, size, segment, high, at, s - width, knots, count)
            if count + 1 < len(knots):
                knots[count], knots[count + 1] = s, s + width
            count, at, segment, last_corner = count + 2, s + width, k, s
        if at == 0:  # A run has two intervals at least.
            at = total / 2
            count = _fill(start, step, size, low, high, 0.0, at, knots, count)
        count = _fill(start, step, size, segment, high, at, total, knots, count)
    knot_first[len(first) - 1] = count
    return count
