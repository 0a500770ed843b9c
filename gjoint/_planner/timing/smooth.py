"""The `smooth` profile: the fastest time law along a curve, within the feed and every limit."""

from __future__ import annotations

import numpy as np

from gjoint._model import Floats, Ints
from gjoint._planner.geometry import path_kernels
from gjoint._planner.geometry.spline import Nodes
from gjoint._planner.timing import clock_kernels, constraint_kernels, grid_kernels, solver_kernels
from gjoint._planner.timing.columns import (
    ACCEL,
    BEFORE,
    FEED,
    JERK,
    OFFSET,
    OWN,
    ROW_COLUMNS,
    SPAN,
    SPAN_MM,
    UNKNOWN_COLUMNS,
)
from gjoint._planner.timing.constraints import Constraints

# An interval of the time law lasts about this share of a ramp's phase. The finer grid gains one or two percent, and
# is for runs of few segments, where it costs little.
_FINE, _COARSE = 0.3, 0.45
_FEW_SEGMENTS = 8
_STEPS_A_BRAKING = 60  # An interval lasts at least a tenth of a step, so a braking takes half of a block at most.
_EASING_ROUNDS = 6
_EASING_GROWTH = 1.6  # Each round eases a wider stretch, since a narrow dip adds jerk of its own.
_NOTABLE_EASING = 1.05
"""A solve that stopped short counts as unconverged if its law then had to be slowed by more than this."""


class SmoothLaw:
    def __init__(self, constraints: Constraints, braking_s: float) -> None:
        curve = constraints.curve
        self._feed_mm_s, (self._feed_cut, self._cut_name) = constraints.caps[:, FEED].copy(), constraints.feed_cut()
        ramps, interval_s = np.zeros((len(curve.nodes.at), 2, 3)), np.zeros(len(curve.nodes.at))
        grid_kernels.estimate(curve.nodes.first, constraints.caps, ramps, interval_s)
        constraints.revise(interval_s)
        braking_s = min(braking_s, _own_braking_s(constraints.caps, interval_s))
        self._first, self._node, self._grid = _time_grid(constraints, ramps, braking_s)
        self._names = constraints.names
        self._span_mm = np.ascontiguousarray(self._grid[:, SPAN])
        status = self._solve(constraints, braking_s)
        solved = self._middle.copy()
        self._ease(constraints, braking_s)
        spoilt = (status != solver_kernels.CONVERGED) & (solved > _NOTABLE_EASING**2 * self._middle)
        self.unconverged_segments = curve.first_segment[self._node[spoilt]]
        start_s = np.empty(len(self._node))
        path_kernels.accumulate(self._first, self._seconds, start_s)
        self._by_time = Nodes(self._first, start_s)
        self._by_place = Nodes(self._first, curve.nodes.at[self._node] + self._grid[:, OFFSET])
        del self._grid, self._unknowns, self._row_ends, self._middle  # A plan is kept in case it is needed again.
        self.run_seconds = (start_s + self._seconds)[self._first[1:] - 1]

    def _solve(self, constraints: Constraints, braking_s: float) -> Ints:
        """Gives the solver's status on each interval."""
        count = len(self._node)
        self._unknowns, entry = np.zeros((count, UNKNOWN_COLUMNS)), np.zeros(count)
        problem = (*constraints.tables, self._first, self._node, self._grid, self._unknowns, entry)
        constraint_kernels.fill_unknowns(*problem)
        self._row_ends, rows = np.zeros(count, np.int64), np.empty((12 * count + 2000, ROW_COLUMNS))
        while constraint_kernels.write_rows(*problem, self._row_ends, rows) < 0:
            rows = np.empty((2 * len(rows), ROW_COLUMNS))
        block = min(solver_kernels.BLOCK, count)
        most_rows = int((self._row_ends[block - 1 :] - np.r_[0, self._row_ends[: count - block]]).max())
        duals = np.empty((most_rows + 1, solver_kernels.DUAL_COLUMNS))
        work = np.zeros((block + 4, solver_kernels.WORK_COLUMNS))
        self._middle, status = np.empty(count), np.empty(count, np.int64)
        solver_kernels.solve(
            self._first, self._unknowns, self._row_ends, rows, braking_s, duals, work, self._middle, status
        )
        return status

    def _ease(self, constraints: Constraints, braking_s: float) -> None:
        """Slow down gently around whatever went past a limit between the solver's check points."""
        count = len(self._node)
        factor, self._binding = np.empty(count), np.zeros(count, np.int64)
        audited = np.full((count, 3), np.nan)
        for attempt in range(_EASING_ROUNDS + 1):
            self._take_law()
            law, audited = (self._node, self._grid, self._law, audited, self._row_ends), self._law
            constraint_kernels.audit(*constraints.tables, *law, factor, self._binding)
            if factor.max() <= 1:
                return
            if attempt < _EASING_ROUNDS:
                dip = np.zeros(count)
                solver_kernels.ease(self._first, self._seconds, factor, braking_s / 2 * _EASING_GROWTH**attempt, dip)
                self._middle *= np.exp(-2 * np.sqrt(dip))
        # Stretching a whole run in time always works.
        worst = np.maximum(np.maximum.reduceat(factor, self._first[:-1]), 1)
        self._middle /= np.repeat(worst, np.diff(self._first)) ** 2
        self._take_law()

    def _take_law(self) -> None:
        count, middle = len(self._node), self._middle
        entry = self._unknowns[:, BEFORE] * np.roll(middle, 1) + self._unknowns[:, OWN] * middle
        self._law = np.column_stack([entry, middle, np.roll(entry, -1)])
        self._seconds = np.empty(count)
        clock_kernels.times(self._law, self._span_mm, np.arange(count), np.ones(count), self._seconds)

    def s_at(self, run: Ints, time_s: Floats) -> Floats:
        interval, into_mm = self._by_time.locate(run, time_s), np.empty(len(run))
        clock_kernels.distances(self._law, self._span_mm, interval, time_s - self._by_time.at[interval], into_mm)
        return self._by_place.at[interval] + into_mm

    def time_at(self, run: Ints, s_mm: Floats) -> Floats:
        interval, into_s = self._by_place.locate(run, s_mm), np.empty(len(run))
        share = np.clip((s_mm - self._by_place.at[interval]) / self._span_mm[interval], 0, 1)
        clock_kernels.times(self._law, self._span_mm, interval, share, into_s)
        return self._by_time.at[interval] + into_s

    def binding(self, run: int, from_mm: float, to_mm: float) -> str:
        low, high = self._by_place.locate(np.array([run, run]), np.array([from_mm, to_mm]))
        part = slice(low, high + 1)
        lost_s = self._seconds[part] - self._span_mm[part] / self._feed_mm_s[self._node[part]]
        if self._seconds[part] @ self._feed_cut[self._node[part]] > np.abs(lost_s).sum():
            return self._cut_name
        return self._names[np.bincount(self._binding[part], np.maximum(lost_s, 1e-12)).argmax()]


def _own_braking_s(caps: Floats, interval_s: Floats) -> float:
    """As `windows.braking_s`, from the speeds that this curve has rather than from the robot's top speeds."""
    speed = caps[:, SPAN_MM] / np.maximum(interval_s, 1e-300)
    rise_s = np.minimum(caps[:, ACCEL] / caps[:, JERK], np.sqrt(speed / caps[:, JERK]))
    return 1.5 * float((rise_s + np.maximum(speed / caps[:, ACCEL], rise_s)).max())


def _time_grid(constraints: Constraints, ramps: Floats, braking_s: float) -> tuple[Ints, Ints, Floats]:
    """Each run's first interval; and for each interval the curve's node, and its row of `grid`."""
    nodes, path = constraints.curve.nodes, constraints.curve.path
    coarseness = np.where(np.diff(path.first) <= _FEW_SEGMENTS, _FINE, _COARSE)
    first, room = np.empty(len(nodes.first), np.int64), 4 * len(ramps) + 1000
    # With a very high jerk limit the intervals would be so short that a block of the solver could not brake in them.
    step_s = max(constraints.dt_s, braking_s / _STEPS_A_BRAKING)
    while True:
        node, grid, stack = np.empty(room, np.int64), np.empty((room, 4)), np.empty((40, 4))
        count = grid_kernels.subdivide(
            nodes.first, constraints.caps, ramps, coarseness, step_s, first, node, grid, stack
        )
        if count >= 0:
            return first, node[:count], grid[:count]
        room *= 2
