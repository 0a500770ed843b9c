"""Kernels that turn the bounds of `limits.base` into ceilings and rows for the time law s(t).

With a channel q(s), speed is q'v, acceleration q'a + q''v², and jerk q'j + 3q''va + q'''v³, where v, a and j are the
speed, acceleration and jerk of s. In terms of x = v² as a function of s, a = x'/2 and j = v·x''/2.

The kernels take `Constraints.tables` first; `columns` describes them. A point of the curve is the distance t from a
node.
"""

import math

from gjoint._native import F1, F2, F3, I1, I2, helper, kernel
from gjoint._planner.timing.columns import (
    ACCEL,
    AIM,
    BEFORE,
    CEILING,
    CONSTANT,
    FEED,
    FEED_ORDER,
    FEED_RIPPLE,
    FROM_CHANNEL,
    GUESS,
    JERK,
    NO_SPEED,
    OFFSET,
    ON_ACCEL,
    ON_M,
    ON_SPEED,
    ON_SPEED_SQUARED,
    ON_X0,
    ON_X1,
    ORDER,
    OWN,
    ROW_OFFSET,
    SPAN,
    SPAN_MM,
    SPEED_IN,
    SPEED_OUT,
    STEADY,
    STEADY_AIM,
    TANGENT_CHANGE,
    TIME_WEIGHT,
    TIMES_SPEED,
    TO_CHANNEL,
)

# Shares of the limits that the solver aims for; the rest is for what happens between its check points.
_SPEED_AIM, _ACCEL_AIM, _JERK_AIM = 0.998, 0.993, 0.985
_FACETS = 8  # Of a half polygon inside the circle of allowed accelerations. It gives up 2% at most.
_NEARLY_STRAIGHT = 0.12  # A share of that circle: sideways acceleration under it costs 0.7%, and needs no polygon.
_CURVED = 0.1  # An interval whose tangent changes by more gets rows at its middle too.
_EVEN_RIPPLE = 0.003  # A feed bound that varies less within an interval is not worth following.
_ROUGH_RIPPLE = 0.1  # One that varies more can hide an excess between five check points.
_OVER_ESTIMATE = 3.5  # x is never this many times its estimate. The bound lets `write_rows` leave out most rows.
_LEAST_ROOM = 1e-6  # Of a linear bound, beside its constant.


@helper
def _derivatives(cubics: F3, node: int, channel: int, t: float) -> tuple[float, float, float]:
    two, three = cubics[node, channel, 2], cubics[node, channel, 3]
    return cubics[node, channel, 1] + t * (2 * two + 3 * t * three), 2 * two + 6 * t * three, 6 * three


@helper
def _products(cubics: F3, kinds: I2, bound: int, node: int, t: float) -> tuple[float, float, float]:
    """|q'|², q'·q'' and |q''|² over a bound's channels. With no channel, q is s itself."""
    along, mixed, curving = 1.0 if kinds[bound, FROM_CHANNEL] == kinds[bound, TO_CHANNEL] else 0.0, 0.0, 0.0
    for channel in range(kinds[bound, FROM_CHANNEL], kinds[bound, TO_CHANNEL]):
        first, second, _ = _derivatives(cubics, node, channel, t)
        along, mixed, curving = along + first * first, mixed + first * second, curving + second * second
    return along, mixed, curving


@helper
def _term(terms: F3, node: int, bound: int, column: int, u: float) -> float:
    """On the parabola through a term's three samples, at a share `u` of the interval."""
    start, middle, end = terms[node, bound, column], terms[node, bound, column + 1], terms[node, bound, column + 2]
    return start + u * (4 * middle - 3 * start - end + 2 * u * (start - 2 * middle + end))


@helper
def _linear_slowdown(terms: F3, node: int, bound: int, u: float, v: float, a: float) -> float:
    """How much slower a point must run to keep one linear bound, squared."""
    dynamic = _term(terms, node, bound, ON_ACCEL, u) * a + _term(terms, node, bound, ON_SPEED_SQUARED, u) * v * v
    if terms.shape[2] == CONSTANT:
        return abs(dynamic)
    constant, drag = _term(terms, node, bound, CONSTANT, u), _term(terms, node, bound, ON_SPEED, u) * v
    if drag == 0:
        return abs(dynamic) / max(1 - (constant if dynamic > 0 else -constant), _LEAST_ROOM)
    worst = 0.0
    for sign in range(-1, 2, 2):  # Slowed by f, the point has sign·(dynamic/f² + constant) + drag/f ≤ 1.
        room = max(1 - sign * constant, _LEAST_ROOM)
        discriminant = drag * drag + 4 * sign * dynamic * room
        if discriminant >= 0:
            worst = max(worst, (drag + math.sqrt(discriminant)) / (2 * room))
    return worst * worst


@helper
def _slowdown(
    cubics: F3, kinds: I2, scales: F2, terms: F3, caps: F2, node: int, t: float, v: float, a: float, j: float
) -> tuple[float, int]:
    """How much slower this point must run to keep every limit but the feed.

    Returns slowdown**12, which avoids roots, and the bound that binds.
    """
    x, low, high = v * v, -1, -1
    along = mixed = curving = speed = accel = jerk = 0.0  # The last three are the largest shares, squared.
    on_speed = on_accel = on_jerk = 0
    for bound in range(len(kinds)):
        order, weight = kinds[bound, ORDER], scales[node, bound] ** 2
        if order == FEED_ORDER:
            break
        if kinds[bound, FROM_CHANNEL] != low or kinds[bound, TO_CHANNEL] != high:
            low, high = kinds[bound, FROM_CHANNEL], kinds[bound, TO_CHANNEL]
            along, mixed, curving = _products(cubics, kinds, bound, node, t)
        if order == 1:
            if along * x * weight > speed:
                speed, on_speed = along * x * weight, bound
        elif order == 2:
            share = (along * a * a + 2 * mixed * a * x + curving * x * x) * weight
            if share > accel:
                accel, on_accel = share, bound
        else:
            first, second, third = _derivatives(cubics, node, low, t)
            share = (first * j + v * (3 * second * a + third * x)) ** 2 * weight
            if share > jerk:
                jerk, on_jerk = share, bound
    speed, accel, jerk = speed**6, accel**3, jerk**2
    worst = max(speed, accel, jerk)
    binding = on_speed if worst == speed else on_accel if worst == accel else on_jerk
    u = t / max(caps[node, SPAN_MM], 1e-300)
    for bound in range(terms.shape[1]):
        power = _linear_slowdown(terms, node, bound, u, v, a) ** 6
        if power > worst:
            worst, binding = power, len(kinds) + bound
    return worst, binding


@kernel
def slowdowns(
    cubics: F3, kinds: I2, scales: F2, terms: F3, aims: F2, caps: F2, node: I1, motion: F2, factor: F1, binding: I1
) -> None:
    for i in range(len(node)):
        t, v, a, j = motion[i, 0], motion[i, 1], motion[i, 2], motion[i, 3]
        power, binding[i] = _slowdown(cubics, kinds, scales, terms, caps, node[i], t, v, a, j)
        factor[i] = power ** (1 / 12)


@helper
def _top_x(cubics: F3, kinds: I2, scales: F2, order: int, node: int, t: float) -> float:
    """The largest x at one point under the bounds on speed (`order` 1), or under those of the feed."""
    pace = 1e-300
    for bound in range(len(kinds) - 1, -1, -1):
        if kinds[bound, ORDER] != FEED_ORDER and order == FEED_ORDER:
            break
        if kinds[bound, ORDER] == order:
            pace = max(pace, _products(cubics, kinds, bound, node, t)[0] * scales[node, bound] ** 2)
    return 1 / pace


@kernel
def fill_caps(cubics: F3, kinds: I2, scales: F2, terms: F3, aims: F2, caps: F2) -> None:
    """Fill the columns from FEED on."""
    for node in range(len(caps)):
        span = caps[node, SPAN_MM]
        # Each is the largest share of a limit, squared, that one unit of v, a or j takes; `bending` that of x.
        per_speed = per_accel = per_jerk = bending = twisting = 0.0
        for part in range(3):
            for bound in range(len(kinds)):
                order, weight = kinds[bound, ORDER], scales[node, bound] ** 2
                if order == FEED_ORDER:
                    break
                along, _, curving = _products(cubics, kinds, bound, node, span * part / 2)
                if order == 1:
                    per_speed = max(per_speed, along * weight)
                elif order == 2:
                    per_accel, bending = max(per_accel, along * weight), max(bending, curving * weight)
                else:
                    per_jerk = max(per_jerk, along * weight)
                    twisting = max(twisting, abs(6 * cubics[node, kinds[bound, FROM_CHANNEL], 3]) * scales[node, bound])
            for bound in range(terms.shape[1]):
                per_speed = max(per_speed, _linear_slowdown(terms, node, bound, part / 2, 1.0, 0.0))
                per_accel = max(per_accel, terms[node, bound, ON_ACCEL + part] ** 2)
        lowest, highest, parts = math.inf, 0.0, 4 + int(12 * min(caps[node, TANGENT_CHANGE], 1.0))
        for part in range(parts + 1):
            x = _top_x(cubics, kinds, scales, FEED_ORDER, node, span * part / parts)
            lowest, highest = min(lowest, x), max(highest, x)
        caps[node, FEED] = feed = math.sqrt(lowest)
        caps[node, FEED_RIPPLE] = math.sqrt(highest / lowest) - 1
        pace = math.sqrt(max(per_speed, math.sqrt(bending)))
        if twisting * feed**3 > 1:
            pace = max(pace, twisting ** (1 / 3))
        caps[node, STEADY] = min(feed, 1 / max(pace, 1e-300))
        caps[node, ACCEL], caps[node, JERK] = 1 / max(math.sqrt(per_accel), 1e-9), 1 / max(math.sqrt(per_jerk), 1e-12)


@helper
def _ceiling(cubics: F3, kinds: I2, scales: F2, terms: F3, aims: F2, caps: F2, node: int, t: float) -> float:
    """The largest x at one point."""
    top, u = _top_x(cubics, kinds, scales, 1, node, t), t / caps[node, SPAN_MM]
    for bound in range(terms.shape[1]):
        top = min(top, aims[bound, STEADY_AIM] / max(_linear_slowdown(terms, node, bound, u, 1.0, 0.0), 1e-300))
    feed = caps[node, FEED] ** 2
    if caps[node, FEED_RIPPLE] > _EVEN_RIPPLE:
        feed = _top_x(cubics, kinds, scales, FEED_ORDER, node, t)
    return min(feed, _SPEED_AIM**2 * top)


@helper
def _ceiling_from_rest(
    cubics: F3, kinds: I2, scales: F2, terms: F3, caps: F2, node: int, rest: float, span: float
) -> float:
    """The largest x that a steady jerk reaches from rest over `span`, which is negative for coming to rest."""
    worst = 1 / caps[node, FEED]
    for part in range(5):
        u = part / 4
        at, v, a, j = rest + span * u**3, u * u, 2 * u / (3 * span), 2 / (9 * span * span)
        worst = max(worst, 1.003 * _slowdown(cubics, kinds, scales, terms, caps, node, at, v, a, j)[0] ** (1 / 12))
    return 1 / (worst * worst)


@kernel
def fill_unknowns(
    cubics: F3,
    kinds: I2,
    scales: F2,
    terms: F3,
    aims: F2,
    caps: F2,
    first: I1,
    node: I1,
    grid: F2,
    unknowns: F2,
    entry: F1,
) -> None:
    """Fill `unknowns`, and `entry`: the largest x at each interval's start.

    A run's first and last interval are not quadratics: there the jerk is steady, so that x grows as s^(4/3).
    """
    for run in range(len(first) - 1):
        low, last = first[run], first[run + 1] - 1
        entry[low + 1] = _ceiling_from_rest(
            cubics, kinds, scales, terms, caps, node[low], grid[low, OFFSET], grid[low, SPAN]
        )
        end = 0.0
        for i in range(low + 1, last):
            t, span, begin = grid[i, OFFSET], grid[i, SPAN], end
            if i == low + 1 or node[i] != node[i - 1]:
                begin = _ceiling(cubics, kinds, scales, terms, aims, caps, node[i], t)
            middle = _ceiling(cubics, kinds, scales, terms, aims, caps, node[i], t + span / 2)
            end = _ceiling(cubics, kinds, scales, terms, aims, caps, node[i], t + span)
            top = min((begin + end) / 2, max(2 * middle - (begin + end) / 2, min(begin, middle, end) / 2))
            guess = (grid[i, SPEED_IN] + grid[i, SPEED_OUT]) / 2
            unknowns[i, CEILING] = min(top, _OVER_ESTIMATE * max(grid[i, SPEED_IN], grid[i, SPEED_OUT]) ** 2)
            unknowns[i, GUESS], unknowns[i, TIME_WEIGHT] = guess * guess, span
            entry[i], entry[i + 1] = min(entry[i], begin), end
            unknowns[i, OWN] = grid[i - 1, SPAN] / (grid[i - 1, SPAN] + span)
            unknowns[i, BEFORE] = 1 - unknowns[i, OWN]
        rest, span = grid[last, OFFSET] + grid[last, SPAN], grid[last, SPAN]
        entry[last] = min(entry[last], _ceiling_from_rest(cubics, kinds, scales, terms, caps, node[last], rest, -span))
        unknowns[low + 1, BEFORE], unknowns[low + 1, OWN] = 0.0, 1 / (1 + grid[low + 1, SPAN] / grid[low, SPAN] / 1.5)
        unknowns[last, BEFORE], unknowns[last, OWN] = 1 / (1 + grid[last - 1, SPAN] / span / 1.5), 0.0
        unknowns[low + 1, TIME_WEIGHT] += 3 * grid[low, SPAN] / math.sqrt(unknowns[low + 1, OWN])
        unknowns[last - 1, TIME_WEIGHT] += 3 * span / math.sqrt(unknowns[last, BEFORE])
        unknowns[low + 1, CEILING] = min(unknowns[low + 1, CEILING], entry[low + 1] / unknowns[low + 1, OWN])
        unknowns[last - 1, CEILING] = min(unknowns[last - 1, CEILING], entry[last] / unknowns[last, BEFORE])
        for i in range(low + 2, last):  # Where it costs under 0.2% of the speed, a lower ceiling saves a row.
            if entry[i] * 1.004 >= max(unknowns[i - 1, CEILING], unknowns[i, CEILING]):
                unknowns[i - 1, CEILING] = min(unknowns[i - 1, CEILING], entry[i])
                unknowns[i, CEILING] = min(unknowns[i, CEILING], entry[i])


@helper
def _add_row(rows: F2, count: int, part: int, span: float, on_x: float, on_a: float, on_slope: float) -> int:
    """A row at the start (`part` 0), middle or end of an interval, from its weights on x, on a, and on da/ds."""
    u, w = part / 2, 1 - part / 2
    on_a, on_bend = on_a / span, on_slope / (span * span)
    rows[count, ON_X0] = on_x * w * w - on_a * w + on_bend
    rows[count, ON_M] = on_x * 2 * u * w + on_a * (w - u) - 2 * on_bend
    rows[count, ON_X1] = on_x * u * u + on_a * u + on_bend
    rows[count, ROW_OFFSET], rows[count, TIMES_SPEED] = 0.0, NO_SPEED
    return count + 1


@helper
def _axis_rows(
    cubics: F3,
    kinds: I2,
    scales: F2,
    order: int,
    node: int,
    t: float,
    part: int,
    span: float,
    x: float,
    a: float,
    rows: F2,
    count: int,
) -> int:
    """Rows for the bounds of an order on single channels, but for those that cannot bind while x and |a| are as
    given."""
    lead, most, aim = -1, 0.0, _ACCEL_AIM if order == 2 else _JERK_AIM
    lead_1 = lead_2 = lead_3 = 0.0
    for bound in range(len(kinds)):
        if kinds[bound, ORDER] == order and kinds[bound, TO_CHANNEL] == kinds[bound, FROM_CHANNEL] + 1:
            one, two, three = _derivatives(cubics, node, kinds[bound, FROM_CHANNEL], t)
            scale = scales[node, bound] / aim
            if abs(one * scale) > most:
                lead, most, lead_1, lead_2, lead_3 = bound, abs(one * scale), one * scale, two * scale, three * scale
    v = math.sqrt(x)
    for bound in range(len(kinds)):
        if kinds[bound, ORDER] != order or kinds[bound, TO_CHANNEL] != kinds[bound, FROM_CHANNEL] + 1:
            continue
        one, two, three = _derivatives(cubics, node, kinds[bound, FROM_CHANNEL], t)
        scale = scales[node, bound] / aim
        one, two, three = one * scale, two * scale, three * scale
        # An axis is nearly a multiple of the one that moves most; its row matters only if the rest can add enough.
        ratio = one / lead_1 if bound != lead and lead >= 0 else 0.0
        rest_2, rest_3 = abs(two - ratio * lead_2), abs(three - ratio * lead_3)
        if order == 2:
            if abs(one) * a + abs(two) * x > 1 and (bound == lead or abs(ratio) + rest_2 * x > 1):
                count = _add_row(rows, count, part, span, two, one, 0.0)
        elif v * (abs(one) * 2 * x / (span * span) + 3 * abs(two) * a + abs(three) * x) > 1 and (
            bound == lead or abs(ratio) + v * (3 * rest_2 * a + rest_3 * x) > 1
        ):
            count = _add_row(rows, count, part, span, three, 3 * two, one)
            rows[count - 1, TIMES_SPEED] = part
    return count


@helper
def _vector_rows(
    cubics: F3,
    kinds: I2,
    scales: F2,
    node: int,
    t: float,
    part: int,
    span: float,
    x: float,
    a: float,
    rows: F2,
    count: int,
) -> int:
    """Rows for the bounds on the acceleration of several channels together."""
    for bound in range(len(kinds)):
        if kinds[bound, ORDER] != 2 or kinds[bound, TO_CHANNEL] == kinds[bound, FROM_CHANNEL] + 1:
            continue
        along, mixed, curving = _products(cubics, kinds, bound, node, t)
        limit, along = _ACCEL_AIM / max(scales[node, bound], 1e-300), math.sqrt(along)
        if along * a + math.sqrt(curving) * x <= limit:
            continue
        forward = mixed / max(along, 1e-300)
        across = math.sqrt(max(curving - forward * forward, 0.0))
        if across * x < _NEARLY_STRAIGHT * limit:
            limit = math.sqrt(limit * limit - (across * x) ** 2)
            count = _add_row(rows, count, part, span, forward / limit, along / limit, 0.0)
            continue
        limit *= math.cos(math.pi / (2 * _FACETS))
        for facet in range(_FACETS):
            cos, sin = math.cos(math.pi * (facet + 0.5) / _FACETS), math.sin(math.pi * (facet + 0.5) / _FACETS)
            count = _add_row(rows, count, part, span, (cos * forward + sin * across) / limit, cos * along / limit, 0.0)
    return count


@helper
def _linear_rows(
    terms: F3,
    aims: F2,
    node: int,
    u: float,
    part: int,
    span: float,
    guess: float,
    x: float,
    a: float,
    rows: F2,
    count: int,
) -> int:
    """Rows for the linear bounds.

    A term in v = √x is replaced by its tangent at the `guess` of v, which lies above it.
    """
    for bound in range(terms.shape[1]):
        aim = aims[bound, AIM]
        on_a = _term(terms, node, bound, ON_ACCEL, u) / aim
        if abs(on_a) * a <= 0.8 * (1 - aims[bound, STEADY_AIM] / aim):
            continue
        on_x, constant, drag = _term(terms, node, bound, ON_SPEED_SQUARED, u) / aim, 0.0, 0.0
        if terms.shape[2] > CONSTANT:
            constant, drag = _term(terms, node, bound, CONSTANT, u), _term(terms, node, bound, ON_SPEED, u) / aim
        for sign in range(1, -2 if drag > 0 else 0, -2):
            slope, offset = on_x + sign * drag / (2 * guess), constant + sign * drag * guess / 2
            if abs(on_a) * a + abs(slope) * x + abs(offset) > 1:
                count = _add_row(rows, count, part, span, slope, on_a, 0.0)
                rows[count - 1, ROW_OFFSET] = offset
    return count


@kernel
def write_rows(
    cubics: F3,
    kinds: I2,
    scales: F2,
    terms: F3,
    aims: F2,
    caps: F2,
    first: I1,
    node: I1,
    grid: F2,
    unknowns: F2,
    entry: F1,
    ends: I1,
    rows: F2,
) -> int:
    """Write the rows that can bind. Those of interval i end at `ends[i]`.

    Returns their number, or -1 if `rows` is too short.
    """
    count, most_an_interval = 0, 1 + 3 * (_FACETS * len(kinds) + 2 * terms.shape[1])
    for run in range(len(first) - 1):
        low, last = first[run], first[run + 1] - 1
        ends[low] = count
        for i in range(low + 1, last):
            if count + most_an_interval > len(rows):
                return -1
            at, span, own = node[i], grid[i, SPAN], unknowns[i, CEILING]
            begin = unknowns[i, BEFORE] * unknowns[i - 1, CEILING] + unknowns[i, OWN] * own
            end = unknowns[i + 1, BEFORE] * own + unknowns[i + 1, OWN] * unknowns[i + 1, CEILING]
            if begin > entry[i] * (1 + 1e-9):
                count = _add_row(rows, count, 0, span, 1 / entry[i], 0.0, 0.0)
            x, guess = max(min(begin, entry[i]), own, min(end, entry[i + 1])), math.sqrt(unknowns[i, GUESS])
            # Any harder, and the jerk limit could not end the acceleration before the speed is gone.
            a = min(x / span, 1.1 * math.sqrt(2 * caps[at, JERK] * math.sqrt(x)), 3 * caps[at, ACCEL])
            is_curved = caps[at, TANGENT_CHANGE] > _CURVED
            for part in range(3):
                t = grid[i, OFFSET] + span * part / 2
                if part != 1 or is_curved:
                    count = _axis_rows(cubics, kinds, scales, 3, at, t, part, span, x, a, rows, count)
                # Acceleration is continuous, so the next interval's start stands for this one's end.
                if part == 0 or is_curved or (part == 2 and i == last - 1):
                    count = _axis_rows(cubics, kinds, scales, 2, at, t, part, span, x, a, rows, count)
                    count = _vector_rows(cubics, kinds, scales, at, t, part, span, x, a, rows, count)
                count = _linear_rows(terms, aims, at, t / caps[at, SPAN_MM], part, span, guess, x, a, rows, count)
            ends[i] = count
        ends[last] = count
    return count


@kernel
def audit(
    cubics: F3,
    kinds: I2,
    scales: F2,
    terms: F3,
    aims: F2,
    caps: F2,
    node: I1,
    grid: F2,
    law: F2,
    audited: F2,
    ends: I1,
    factor: F1,
    binding: I1,
) -> None:
    """How much slower each interval of a time law (x0, m, x1) must run, looking between the solver's check points.

    An interval keeps its `factor` and `binding` if its law is as it was when last `audited`.
    """
    for i in range(len(node)):
        if law[i, 0] == audited[i, 0] and law[i, 1] == audited[i, 1] and law[i, 2] == audited[i, 2]:
            continue
        x0, m, x1, span, ripple = law[i, 0], law[i, 1], law[i, 2], grid[i, SPAN], caps[node[i], FEED_RIPPLE]
        has_rows = i > 0 and ends[i] > ends[i - 1]
        parts = 9 if ripple > _ROUGH_RIPPLE else 5 if ripple > _EVEN_RIPPLE or has_rows else 1
        worst = over_feed = 0.0
        for part in range(parts if x0 > 0 and x1 > 0 else 2):
            if x0 > 0 and x1 > 0:
                u = 0.02 + 0.96 * part / (parts - 1) if parts > 1 else 0.5
                v = math.sqrt(x0 * (1 - u) ** 2 + 2 * m * u * (1 - u) + x1 * u * u)
                a, j = ((m - x0) * (1 - u) + (x1 - m) * u) / span, v * (x0 - 2 * m + x1) / (span * span)
            else:  # Steady jerk from rest, or to it.
                time, x = 0.6 + 0.4 * part, x0 + x1
                u = time**3 if x0 == 0 else 1 - time**3
                v, a, j = math.sqrt(x) * time * time, (x1 - x0) * time / (1.5 * span), x**1.5 / (4.5 * span * span)
            t = grid[i, OFFSET] + u * span
            power, which = _slowdown(cubics, kinds, scales, terms, caps, node[i], t, v, a, j)
            if not power <= worst:
                worst, binding[i] = power, which
            if v > caps[node[i], FEED]:
                over_feed = max(over_feed, v * v / _top_x(cubics, kinds, scales, FEED_ORDER, node[i], t))
        # The feed may be passed by 0.2%, of the half percent that checkers allow.
        factor[i] = max(worst ** (1 / 12), 0.998 * math.sqrt(over_feed))
