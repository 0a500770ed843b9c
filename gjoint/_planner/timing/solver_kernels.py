"""The solver: the fastest time law that keeps every row of `constraint_kernels.write_rows` within ±1.

It is a primal-dual interior-point method (Nocedal and Wright, "Numerical Optimization", chapter 19), applied to the
convex form of path timing (Verscheure and others, "Time-optimal path tracking for robots", 2009) with rows for jerk
added. Each row touches three neighbouring unknowns, so a Newton step is one five-band solve. Stretches with no row are
at their feed and need no solving; the others are solved block by block.
"""

import math

from gjoint._native import F1, F2, I1, helper, kernel
from gjoint._planner.timing.columns import (
    BEFORE,
    CEILING,
    GUESS,
    NO_SPEED,
    ON_M,
    ON_X0,
    ON_X1,
    OWN,
    ROW_OFFSET,
    TIME_WEIGHT,
    TIMES_SPEED,
)

CONVERGED, OUT_OF_ITERATIONS = 0, 1
"""How the solve of a block ended."""
BLOCK = 1200
"""Intervals solved at once: many braking distances, yet within the processor's cache."""
_MOST_ITERATIONS = 60  # Most blocks take under 20.
_FIRST_BARRIER, _LAST_BARRIER = 0.03, 2e-4  # As shares of an interval's time. The last is about what each row costs.
_LEAST_SLACK, _MOST_MULTIPLIER_S = 2e-5, 2.0
_LEAST_SHRINK = 0.15  # One step leaves a slack or a multiplier at least this share, so both stay positive.
_MOST_EXCESS, _SETTLED = (
    1.004,
    0.01,
)  # At the end: the largest row, which the aims leave room for, and the largest step.

# Columns of `duals`, for each row: slack and multiplier of both sides, the row's value, and its gradient.
_S_UP, _S_DOWN, _Z_UP, _Z_DOWN, _Y, _G = 0, 1, 2, 3, 4, 5
DUAL_COLUMNS = 8
# Columns of `work`, for each unknown: three bands, the step, the multiplier of its ceiling, its share of the time,
# and the right-hand side.
_STEP, _Z_TOP, _WEIGHT, _RIGHT = 3, 4, 5, 6
WORK_COLUMNS = 7


@helper
def _advance(slack: float, z: float, target: float, barrier: float) -> tuple[float, float]:
    """The Newton step of one slack and its multiplier. Each is held back alone, so no row can stall the others."""
    z_next = (barrier + z * (slack - target)) / slack
    return max(target, _LEAST_SHRINK * slack), max(z_next, _LEAST_SHRINK * z)


@helper
def _advance_row(slack: float, z: float, target: float, barrier: float) -> tuple[float, float]:
    """A row that cannot quite be kept, as at the fixed start of a block, gives way instead of growing without end."""
    slack, z = _advance(slack, z, target, barrier)
    return max(slack, _LEAST_SLACK), min(z, _MOST_MULTIPLIER_S)


@helper
def _assemble(
    unknowns: F2,
    ends: I1,
    rows: F2,
    m: F1,
    low: int,
    high: int,
    duals: F2,
    work: F2,
    last_barrier: float,
    barrier: float,
) -> float:
    """Finish the last step for the rows, and add them to the next Newton system. Returns the largest share."""
    worst = 0.0
    for i in range(low, high):
        k = i - low + 1
        wa, wb, wc, wd = unknowns[i, BEFORE], unknowns[i, OWN], unknowns[i + 1, BEFORE], unknowns[i + 1, OWN]
        own = m[i]
        x0, x1 = wa * m[i - 1] + wb * own, wc * own + wd * m[i + 1]
        v0, vm, v1 = math.sqrt(x0), math.sqrt((x0 + 2 * own + x1) / 4), math.sqrt(x1)
        mu, last_mu = barrier * work[k, _WEIGHT], last_barrier * work[k, _WEIGHT]
        d0, d1, d2 = work[k - 1, _STEP], work[k, _STEP], work[k + 1, _STEP]
        h00 = h01 = h02 = h11 = h12 = h22 = r0 = r1 = r2 = 0.0
        for row in range(ends[i - 1], ends[i]):
            r = row - ends[low - 1]
            g0, g1, g2, root = rows[row, ON_X0], rows[row, ON_M], rows[row, ON_X1], rows[row, TIMES_SPEED]
            y = g0 * x0 + g1 * own + g2 * x1 + rows[row, ROW_OFFSET]
            if root != NO_SPEED:
                v = v0 if root == 0 else vm if root == 1 else v1
                # Far outside the limit, the true slope would suggest coming to rest, from which there is no way back.
                half = min(max(y * v, -1.0), 1.0) / (2 * v * v)
                g0, g1, g2, y = g0 * v, g1 * v, g2 * v, y * v
                if root == 1:
                    g0, g1, g2 = g0 + half / 4, g1 + half / 2, g2 + half / 4
                else:
                    g0, g2 = g0 + (half if root == 0 else 0.0), g2 + (half if root == 2 else 0.0)
            g0, g1, g2 = g0 * wa, g0 * wb + g1 + g2 * wc, g2 * wd
            if last_barrier == 0:
                up, down = max(1 - y, 0.4), max(1 + y, 0.4)
                z_up, z_down = mu / up, mu / down
            else:
                moved = duals[r, _Y] + duals[r, _G] * d0 + duals[r, _G + 1] * d1 + duals[r, _G + 2] * d2
                up, z_up = _advance_row(duals[r, _S_UP], duals[r, _Z_UP], 1 - moved, last_mu)
                down, z_down = _advance_row(duals[r, _S_DOWN], duals[r, _Z_DOWN], 1 + moved, last_mu)
            duals[r, _S_UP], duals[r, _S_DOWN], duals[r, _Z_UP], duals[r, _Z_DOWN] = up, down, z_up, z_down
            duals[r, _Y], duals[r, _G], duals[r, _G + 1], duals[r, _G + 2] = y, g0, g1, g2
            both = 1 / (up * down)
            stiffness = (z_up * down + z_down * up) * both
            push = ((mu + z_up * (y + up - 1)) * down - (mu + z_down * (down - y - 1)) * up) * both
            s0, s1 = stiffness * g0, stiffness * g1
            h00, h01, h02 = h00 + s0 * g0, h01 + s0 * g1, h02 + s0 * g2
            h11, h12, h22 = h11 + s1 * g1, h12 + s1 * g2, h22 + stiffness * g2 * g2
            r0, r1, r2 = r0 - push * g0, r1 - push * g1, r2 - push * g2
            worst = max(worst, abs(y))
        work[k - 1, 0] += h00
        work[k - 1, 1] += h01
        work[k - 1, 2] += h02
        work[k, 0] += h11
        work[k, 1] += h12
        work[k + 1, 0] += h22
        work[k - 1, _RIGHT] += r0
        work[k, _RIGHT] += r1
        work[k + 1, _RIGHT] += r2
    return worst


@helper
def _newton_step(work: F2, first: int, last: int) -> None:
    """Solve the five-band system for the unknowns from `first` to `last`; the others do not move."""
    for k in range(first, last + 1):
        pivot = work[k, 0] = 1 / max(work[k, 0], 1e-300)
        one, two = work[k, 1] * pivot, work[k, 2] * pivot
        work[k + 1, 0] -= one * work[k, 1]
        work[k + 1, 1] -= one * work[k, 2]
        work[k + 2, 0] -= two * work[k, 2]
        work[k + 1, _RIGHT] -= one * work[k, _RIGHT]
        work[k + 2, _RIGHT] -= two * work[k, _RIGHT]
    next_one = next_two = 0.0
    for back in range(last - first + 1):
        k = last - back
        step = (work[k, _RIGHT] - work[k, 1] * next_one - work[k, 2] * next_two) * work[k, 0]
        work[k, _STEP], next_one, next_two = step, step, next_one


@helper
def _solve_block(unknowns: F2, ends: I1, rows: F2, m: F1, low: int, high: int, held: int, duals: F2, work: F2) -> int:
    """Solve for m[low + held : high], and say how that ended."""
    size = high - low
    for k in range(size + 4):
        work[k, _STEP] = 0.0
    for i in range(low, high):
        k = i - low + 1
        if i >= low + held:
            m[i] = 0.6 * min(unknowns[i, GUESS], unknowns[i, CEILING])
        work[k, _WEIGHT] = unknowns[i, TIME_WEIGHT] / math.sqrt(min(unknowns[i, GUESS], unknowns[i, CEILING]))
        work[k, _Z_TOP] = _FIRST_BARRIER * work[k, _WEIGHT] / (0.4 * unknowns[i, CEILING])
    last_barrier, barrier, change = 0.0, _FIRST_BARRIER, 1.0
    for _ in range(_MOST_ITERATIONS):
        for k in range(size + 4):
            work[k, 0] = work[k, 1] = work[k, 2] = work[k, _RIGHT] = 0.0
        worst = _assemble(unknowns, ends, rows, m, low, high, duals, work, last_barrier, barrier)
        if last_barrier == _LAST_BARRIER and worst < _MOST_EXCESS and change < _SETTLED:
            return CONVERGED
        for i in range(low + held, high):
            k, per_m, per_gap = i - low + 1, 1 / m[i], 1 / (unknowns[i, CEILING] - m[i])
            # The time that the interval gains for one more unit of m.
            gain = 0.5 * unknowns[i, TIME_WEIGHT] * per_m * math.sqrt(per_m)
            work[k, 0] += 1.5 * gain * per_m + work[k, _Z_TOP] * per_gap
            work[k, _RIGHT] += gain - barrier * work[k, _WEIGHT] * per_gap
            work[k, 0] *= 1 + 1e-12  # Keeps the pivots positive.
        _newton_step(work, held + 1, size)
        change = 0.0
        for i in range(low + held, high):
            k, gap = i - low + 1, unknowns[i, CEILING] - m[i]
            step = max(work[k, _STEP], -0.7 * m[i]) if math.isfinite(work[k, _STEP]) else 0.0
            gap, work[k, _Z_TOP] = _advance(gap, work[k, _Z_TOP], gap - step, barrier * work[k, _WEIGHT])
            change = max(change, abs(step) / m[i])
            m[i] = unknowns[i, CEILING] - max(gap, 1e-9 * unknowns[i, CEILING])
        last_barrier, barrier = barrier, max(barrier * (0.35 if change < 0.3 else 0.7), _LAST_BARRIER)
    return OUT_OF_ITERATIONS


@kernel
def solve(
    first: I1, unknowns: F2, ends: I1, rows: F2, braking_s: float, duals: F2, work: F2, m: F1, status: I1
) -> None:
    """Fill `m` and `status`. `duals` has room for the rows of any BLOCK intervals, and `work` has BLOCK + 4 rows."""
    for i in range(len(m)):
        m[i], status[i] = unknowns[i, CEILING], CONVERGED
    for run in range(len(first) - 1):
        low, stop, held = first[run] + 1, first[run + 1] - 1, 0
        while low < stop:
            if not held and ends[min(low + 1, stop)] == ends[low - 1]:
                low += 1
                continue
            high = low + 1
            while high < stop and high - low < BLOCK and ends[min(high + 1, stop)] > ends[max(high - 2, low - 1)]:
                high += 1
            # A stretch too long for one block is solved as if the path ended here; what that does not touch is kept.
            is_cut = high - low == BLOCK and high < stop
            if is_cut:
                m[high] = 0.1 * min(unknowns[high, GUESS], unknowns[high, CEILING])
            ending = _solve_block(unknowns, ends, rows, m, low, high, held, duals, work)
            for i in range(low + held, high):
                status[i] = ending
            if not is_cut:
                low, held = high, 0
                continue
            keep, time = high - 1, 0.0
            while keep > low + BLOCK // 4 and (time < braking_s or keep > high - 20):
                keep -= 1
                time += unknowns[keep, TIME_WEIGHT] / math.sqrt(m[keep])
            low, held = keep, 1


@kernel
def ease(first: I1, seconds: F1, factor: F1, width: float, dip: F1) -> None:
    """Add to `dip` the square of a smooth bump, `width` seconds to each side, around each factor above 1."""
    for run in range(len(first) - 1):
        low, high = first[run], first[run + 1]
        for i in range(low, high):
            if factor[i] <= 1:
                continue
            height = 1.3 * math.log(factor[i]) + 2e-4
            dip[i] += height * height
            for direction in range(2):
                k, time = i, 0.0
                while time < width and low <= k + 2 * direction - 1 < high:
                    k += 2 * direction - 1
                    time += (seconds[k] + seconds[k - 2 * direction + 1]) / 2
                    dip[k] += (height * max(1 - (time / width) ** 2, 0.0) ** 3) ** 2
