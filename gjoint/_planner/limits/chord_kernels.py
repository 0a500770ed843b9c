"""A kernel that looks at what one row of the table can span."""

from gjoint._native import F1, F2, I1, kernel

_EVEN_CURVE = 1.1  # Turning up to this factor on an interval's least curvature is no corner.
_TURN_SHARE, _MOST_TURN = 0.6, 1.5  # A corner is seldom in the middle of a row, and turns the tangent by 2 at most.


@kernel
def within_a_row(
    first: I1, span: F1, curvature: F2, change: F1, seconds: F1, dt: float, own: F1, turn: F1, allowed: F1
) -> None:
    """For each interval, over all within a row's time of it: how far corners `turn` the path, and the least of
    `own`."""
    for run in range(len(first) - 1):
        low, last = first[run], first[run + 1] - 1
        for i in range(low, last):
            # On an even curve, the speed at each point already bounds the chord.
            even = _EVEN_CURVE * min(curvature[i, 0], curvature[i, 1], curvature[i, 2])
            total = max(change[i] - even * span[i], 0.0) * min(dt / seconds[i], 1.0)
            for direction in range(2):
                k, gap = i, 0.0
                while gap < dt and low <= k + 2 * direction - 1 < last:
                    k += 2 * direction - 1
                    total += max(change[k] - even * span[k], 0.0) * min((dt - gap) / seconds[k], 1.0)
                    allowed[i] = min(allowed[i], own[k])
                    gap += seconds[k]
            turn[i] = min(_TURN_SHARE * total, _MOST_TURN)
