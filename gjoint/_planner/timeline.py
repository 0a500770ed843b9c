"""Lays a window's runs and dwells on the table's rows. Every rest falls on a row."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gjoint._model import Floats, Ints, Kind
from gjoint._planner.window_plan import WindowPlan


class Timeline:
    """Rows count from the window's start, which is row 0."""

    def __init__(self, plan: WindowPlan, dt_s: float, delay: tuple[int, float] = (0, 0.0)) -> None:
        """`delay` is a run, and the seconds by which it is shifted against the rows."""
        self.plan, self.window, self.dt_s = plan, plan.window, dt_s
        moves = self.window.moves
        # A piece is a run or a dwell, and is entered at the move that ends it.
        seconds = np.where(moves.kind == Kind.DWELL, moves.seconds, 0.0)
        runs_ended = np.zeros(len(moves), np.int64)
        if plan.law:
            last_move = plan.path.move[plan.path.first[1:] - 1]
            self._delay_s = np.where(np.arange(len(last_move)) == delay[0], delay[1], 0.0)
            seconds[last_move] = np.maximum(plan.law.run_seconds + self._delay_s, 1e-3 * dt_s)
            runs_ended[last_move] = 1
        rows = np.ceil(seconds / dt_s - 1e-6).astype(np.int64)
        self._end_row = np.cumsum(rows)
        self.last_row = int(self._end_row[-1])
        self._piece_move = np.flatnonzero(rows)
        self._piece_is_run = runs_ended[self._piece_move] > 0
        self._piece_run = np.cumsum(runs_ended)[self._piece_move] - 1
        self._run_row = (self._end_row - rows)[runs_ended > 0]

    def rows(self, first: int, stop: int) -> tuple[Floats, Ints]:
        """The axes and the source line of the rows from `first` up to `stop`, all after row 0."""
        window, curve, law = self.window, self.plan.curve, self.plan.law
        counts = np.diff(np.clip(np.r_[0, self._end_row[self._piece_move]] + 1, first, stop))
        line = np.repeat(window.moves.line[self._piece_move], counts)
        if curve is None or law is None:
            return np.tile(np.r_[window.start_joints, window.start_extra], (stop - first, 1)), line
        run = np.maximum(self._piece_run, 0)
        # A dwell rests at the end of the run before it, or else at the start of the first.
        before_s = np.where(self._piece_is_run, self._delay_s[run], np.where(self._piece_run < 0, np.inf, -np.inf))
        time_s = (np.arange(first, stop) - np.repeat(self._run_row[run], counts)) * self.dt_s
        time_s -= np.repeat(before_s, counts)
        run = np.repeat(run, counts)
        s_mm = law.s_at(run, np.clip(time_s, 0, law.run_seconds[run]))
        moving_line = window.moves.line[curve.path.move][curve.path.segment_at(run, s_mm)]
        line = np.where(np.repeat(self._piece_is_run, counts), moving_line, line)
        return curve.spline.at(run, s_mm, curve.axis_count), line

    def time_at(self, run: Ints, s_mm: Floats) -> Floats:
        assert self.plan.law
        return self._run_row[run] * self.dt_s + self._delay_s[run] + self.plan.law.time_at(run, s_mm)

    @cached_property
    def end_times_s(self) -> Floats:
        """When each move ends."""
        end_s = self._end_row * self.dt_s
        if self.plan.law:
            path = self.plan.path
            inner = np.flatnonzero(path.start_mm > 0)
            end_s[path.move[inner - 1]] = self.time_at(path.run[inner], path.start_mm[inner])
        return np.maximum.accumulate(end_s)
