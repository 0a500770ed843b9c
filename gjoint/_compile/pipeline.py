"""Plans a job and verifies its rows as they come, again and more carefully wherever they fail."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any, Protocol

import numpy as np

from gjoint._compile.background import in_background
from gjoint._compile.job import Job
from gjoint._compile.length import within_limits
from gjoint._compile.options import PROFILES, TOLERANCE_RANGE_MM, CompileOptions
from gjoint._compile.stored import stored_options
from gjoint._devices import device_warnings
from gjoint._errors import Diagnostic, RefusedError
from gjoint._gcode import Program
from gjoint._model import Event, Kind, Moves, Rows
from gjoint._planner import plan
from gjoint._planner.settings import Caution, PlanNotes, PlanSettings
from gjoint._reach import change_of_configuration
from gjoint._replay import forked
from gjoint._robot.model import Robot
from gjoint._table.layout import MAX_ROWS, Layout
from gjoint._table.model import RowStore, Table, too_many_rows
from gjoint._table.summary import build_summary
from gjoint._table.write import table_draft
from gjoint._verify import Verdict, Verifier, Violation
from gjoint._verify.bodies import body_warnings

MOST_REPLANS = 6
_STRICT_ATTEMPTS = 4
"""A table that passes the strict check passes other people's checkers too, so that is tried for first."""
Progress = Callable[[float], None]


class Sink(Protocol):
    def restart(self) -> None: ...

    def write(self, rows: Rows) -> None: ...


class _Nowhere:
    def restart(self) -> None:
        pass

    def write(self, rows: Rows) -> None:
        pass


@dataclass(frozen=True)
class Outcome:
    summary: Mapping[str, Any]
    events: tuple[Event, ...]
    warnings: tuple[Diagnostic, ...]


class _Compilation:
    def __init__(self, program: Program, robot: Robot, options: CompileOptions, progress: Progress | None) -> None:
        dt_s = options.dt_s or robot.dt_s
        layout = Layout.fitting(robot, dt_s, len(robot.extra_axes))
        self.job = Job(program, robot, options)
        self.layout = replace(layout, robot=self.job.robot)
        self._settings = PlanSettings(
            options.profile or PROFILES[0],
            dt_s,
            options.tolerance_mm or robot.tolerance_mm,
            joint_resolution=10.0**-layout.decimals,
        )
        self._progress = progress
        self._tolerances_mm: set[float] = set()

    def run(self, sink: Sink) -> Outcome:
        """Leaves in `sink` the rows of a table that has passed."""
        try:
            for replans in range(MOST_REPLANS + 1):
                notes = PlanNotes()
                verdict = self._attempt(sink, notes, strict=replans < _STRICT_ATTEMPTS)
                if verdict.ok:
                    return self._outcome(verdict, notes, replans)
                cautions = self._settings.cautions + cautions_for(verdict._violations)
                self._settings = replace(self._settings, cautions=cautions)
                sink.restart()
            raise _given_up(verdict)
        except RefusedError as error:
            raise RefusedError(*self.job.located(error.diagnostics), *self.job.warnings) from None

    def _moves(self) -> Iterator[Moves]:
        for moves in within_limits(self.job.reachable(), self.job.read, self.layout.dt_s):
            if self.job.options.tolerance_mm is not None:
                moves = replace(moves, tolerance_mm=np.full(len(moves), np.nan))
            _require_keepable_tolerance(moves)
            held_mm = np.nan_to_num(moves.tolerance_mm[moves.kind < Kind.JOINT], nan=self._settings.tolerance_mm)
            if len(held_mm):
                self._tolerances_mm |= {float(held_mm.min()), float(held_mm.max())}
            yield moves

    def _attempt(self, sink: Sink, notes: PlanNotes, strict: bool) -> Verdict:
        to_plan, to_verify = forked(self._moves())
        line_count, share = max(self.job.program.line_count, 1), 0.0
        with in_background(plan(to_plan, self.job.robot, self._settings, notes)) as planned:
            verifier = Verifier(
                self.layout,
                to_verify,
                tolerance_mm=self.job.options.tolerance_mm,
                feed=self._settings.profile != "cosine",
                trust_lines=True,
                check_events=False,
                strict=strict,
            )
            for rows in filter(len, planned):
                if rows.first_row + len(rows) > MAX_ROWS:
                    raise too_many_rows(line=int(rows.line[-1]))
                rounded = self.layout.rounded(rows)
                verifier.feed(rounded)
                sink.write(rounded)
                if self._progress:
                    self._progress(share := max(share, int(rows.line[-1]) / line_count))
        return verifier.finish()

    def _outcome(self, verdict: Verdict, notes: PlanNotes, replans: int) -> Outcome:
        job, tolerances_mm = self.job, self._tolerances_mm or {self._settings.tolerance_mm}
        origin = [0.0] * 6 if job.origin is None else (job.origin + 0.0).tolist()
        known = {
            "program": PurePath(job.program.name).name,
            "dialect": job.dialect,
            "profile": self._settings.profile,
            "origin_mm": origin[:3],
            "tolerance_mm": max(tolerances_mm),
            **verdict.figures,
            "slowdowns": [
                {"line": int(line), "lost_s": round(float(lost_s), 6), "limit": limit}
                for line, lost_s, limit in notes.slowdowns
            ],
            "programmed_s": round(float(notes.programmed_s), 6),
            "stretched_moves": int(notes.stretched_moves),
            "replans": replans,
            "least_tolerance_mm": min(tolerances_mm),
            "origin_deg": origin[3:],
            "options": stored_options(job),
            "program_sha256": job.program.sha256,
        }
        events = tuple(Event(round(float(e.time_s), 9), int(e.line), e.name, e.value) for e in notes.events)
        warnings = job.warnings + job.located(filter(None, [change_of_configuration(job.robot)]))
        warnings += job.located(body_warnings(job.robot, verdict.figures))
        warnings += job.located(device_warnings(job.robot, self.layout.dt_s, verdict.figures, events))
        return Outcome(build_summary(self.layout, verdict.figures["rows"], events, warnings, known), events, warnings)


def _require_keepable_tolerance(moves: Moves) -> None:
    finest_mm = TOLERANCE_RANGE_MM[0]
    if len(too_fine := np.flatnonzero(moves.is_motion & (moves.tolerance_mm < finest_mm))):
        raise RefusedError(
            Diagnostic(
                f"G64 P asks for a tolerance of {moves.tolerance_mm[too_fine[0]]:g} mm, finer than a table can hold",
                line=int(moves.line[too_fine[0]]),
                remedy=f"write G64 P{finest_mm:g} (mm) or more, or override it with --tolerance",
            )
        )


def cautions_for(stretches: Iterable[Violation]) -> tuple[Caution, ...]:
    """One for each range of lines, however many rules it breaks."""
    merged: list[Caution] = []
    for first, last in sorted({(stretch.first_line, stretch.last_line) for stretch in stretches}):
        if merged and first <= merged[-1].last_line:
            merged[-1] = Caution(merged[-1].first_line, max(last, merged[-1].last_line))
        else:
            merged.append(Caution(first, last))
    return tuple(merged)


def _given_up(verdict: Verdict) -> RefusedError:
    return RefusedError(
        *(
            replace(
                fault,
                message=f"no safe motion was found here: {fault.message}",
                line=fault.program_line,
                details=(*fault.details, f"the planner tried {MOST_REPLANS + 1} times, each more slowly"),
                remedy="try a larger --tolerance, a smaller --dt or a lower feed, and report this as a fault in gjoint",
            )
            for fault in verdict.faults
        )
    )


def compile_program(program: Program, robot: Robot, options: CompileOptions, progress: Progress | None = None) -> Table:
    """A verified table, or `RefusedError` with every problem and then the warnings."""
    compilation = _Compilation(program, robot, options, progress)
    store = RowStore(robot.joint_count, compilation.layout.extra_count)
    outcome = compilation.run(store)
    return Table(
        compilation.layout, store, program.name, outcome.events, outcome.summary, outcome.warnings, is_verified=True
    )


def compile_to_csv(
    program: Program,
    robot: Robot,
    options: CompileOptions,
    path: str | os.PathLike[str],
    progress: Progress | None = None,
) -> Outcome:
    """As `write_table(compile_program(...), path)`, without a second copy of the rows."""
    compilation = _Compilation(program, robot, options, progress)
    with table_draft(path, compilation.layout) as draft:
        outcome = compilation.run(draft)
        draft.finish(outcome.summary)
    return replace(outcome, summary=draft.summary)


def check_program(program: Program, robot: Robot, options: CompileOptions, progress: Progress | None = None) -> Outcome:
    """All of a compile but keeping the rows."""
    return _Compilation(program, robot, options, progress).run(_Nowhere())
