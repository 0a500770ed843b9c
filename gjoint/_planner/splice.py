"""Passes from one window's motion to the next one's, in the middle of their overlap, without slowing down."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gjoint._model import Axis, Floats, Ints, rate_limits
from gjoint._planner.timeline import Timeline
from gjoint._planner.window_plan import WindowPlan

_PLACES = (0.45, 0.35, 0.55, 0.25, 0.65, 0.4, 0.5, 0.3, 0.6)  # As shares of the overlap.
_GOOD_ENOUGH, _MOST_MISMATCH = 0.002, 0.02  # Shares of a limit; the solver leaves about as much of each unused.


@dataclass
class Splice:
    leave_row: int
    """The first row of the earlier window that `axes` replaces."""
    axes: Floats
    line: Ints
    timeline: Timeline
    """Of the later window, shifted so that its rows fall on the earlier one's."""
    enter_row: int
    """Its row that stands for `leave_row`."""
    move: int
    """Its move at whose start the two agree."""
    mismatch: float
    """The largest share of a limit that the difference between the two takes."""


def splice(earlier: Timeline, plan: WindowPlan, axes: Sequence[Axis], fade_s: float) -> Splice | None:
    """None if the two disagree all through the overlap."""
    if earlier.plan.law is None or plan.law is None:
        return None
    shared = np.flatnonzero(plan.path.move < plan.window.shared_before)
    if not len(shared):
        return None
    pins = shared[plan.window.pin[plan.path.move[shared]]]
    low, high = (pins if len(pins) == 2 else shared)[[0, -1]]
    candidates = []
    for place in _PLACES:
        candidates.append(_fade(earlier, plan, int(low + (high - low) * place), rate_limits(axes), fade_s))
        if candidates[-1].mismatch < _GOOD_ENOUGH:
            break
    best = min(candidates, key=lambda candidate: candidate.mismatch)
    return best if best.mismatch < _MOST_MISMATCH else None


def _fade(earlier: Timeline, plan: WindowPlan, segment: int, limits: Floats, fade_s: float) -> Splice:
    assert plan.law
    dt_s, path, old_path = earlier.dt_s, plan.path, earlier.plan.path
    move = int(path.move[segment])
    old_segment = np.searchsorted(old_path.move, [move + len(earlier.window.moves) - plan.window.shared_before])
    leave_s = float(earlier.time_at(old_path.run[old_segment], old_path.start_mm[old_segment])[0])
    run, s_mm = path.run[[segment]], path.start_mm[[segment]]
    delay_s = (leave_s - float(plan.law.time_at(run, s_mm)[0])) % dt_s
    later = Timeline(plan, dt_s, (int(run[0]), delay_s if delay_s < dt_s * (1 - 1e-5) else 0.0))
    leave_row = int(leave_s / dt_s) + 1
    enter_row = max(leave_row - round((leave_s - float(later.time_at(run, s_mm)[0])) / dt_s), 1)
    count = min(max(round(fade_s / dt_s), 8), earlier.last_row + 1 - leave_row, later.last_row + 1 - enter_row)
    old, _ = earlier.rows(leave_row, leave_row + count)
    new, line = later.rows(enter_row, enter_row + count)
    t = np.linspace(0, 1, count)[:, None]
    # This step from 0 to 1 has no speed, acceleration or jerk at either end.
    change = t**4 * (35 - 84 * t + 70 * t**2 - 20 * t**3) * (new - old)
    mismatch = max(
        np.abs(np.diff(change, order, axis=0) / limit).max(initial=0) / dt_s**order
        for order, limit in enumerate(limits, 1)
    )
    return Splice(leave_row, old + change, line, later, enter_row, move, mismatch if count > 4 else np.inf)
