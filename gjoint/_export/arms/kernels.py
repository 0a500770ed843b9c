"""The search for the points that an arm's program keeps. Only the way counts here, and not the time along it."""

import math

from gjoint._native import B1, F1, F2, F3, I1, helper, kernel

_EVEN_SPEED = 0.9
"""Within one move, no speed that the table holds may be under this share of its highest."""


@helper
def _error(values: F2, gains: F3, weights: F1, first: int, last: int, miss: F1) -> float:
    """The worst distance of the points in between from their nearest places on the straight way."""
    length = 0.0
    for at in range(values.shape[1]):
        length += (weights[at] * (values[last, at] - values[first, at])) ** 2
    worst, share = 0.0, 0.0
    for point in range(first + 1, last):
        along = 0.0
        for at in range(values.shape[1]):
            along += weights[at] ** 2 * (values[last, at] - values[first, at]) * (values[point, at] - values[first, at])
        share = min(
            max(along / length if length > 0.0 else 0.0, share), 1.0
        )  # A way that doubles back is not straight.
        for at in range(values.shape[1]):
            miss[at] = values[first, at] + share * (values[last, at] - values[first, at]) - values[point, at]
        total = 0.0
        for part in range(gains.shape[1]):
            error = 0.0
            for at in range(values.shape[1]):
                error += gains[point, part, at] * miss[at]
            total += error * error
        worst = max(worst, total)
    return math.sqrt(worst)


@kernel
def choose_points(
    values: F2, gains: F3, weights: F1, bulk: F1, speeds: F1, held: B1, allowed: float, miss: F1, ends: I1, errors: F1
) -> int:
    """Fills `ends` and `errors` for long straight moves from the first point to the last, and gives their number.

    `gains` turns a miss of the values into mm, and `weights` makes the values' units alike. A move may take up to 1 of
    `bulk`, which is cumulative. `speeds` and `held` are by step, from each point to the next. `miss` is scratch space.
    """
    count, first = 0, 0
    while first < len(values) - 1:
        limit, highest, least_held = first, 0.0, math.inf
        while limit < len(values) - 1:
            highest = max(highest, speeds[limit])
            least_held = min(least_held, speeds[limit] if held[limit] else math.inf)
            if limit > first and (bulk[limit + 1] - bulk[first] > 1.0 or least_held < _EVEN_SPEED * highest):
                break
            limit += 1
        good, bad, good_error = first + 1, limit + 1, 0.0
        while bad - good > 1:
            tried = min(2 * good - first, limit) if bad > limit else (good + bad) // 2
            error = _error(values, gains, weights, first, tried, miss)
            if error <= allowed:
                good, good_error = tried, error
            else:
                bad = tried
        ends[count], errors[count], first = good, good_error, good
        count += 1
    return count
