"""Plans rows and verifies them as they come. Where they fail, both go back one window and try again more carefully."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

from gjoint._compile.background import in_background
from gjoint._errors import RefusedError
from gjoint._model import Rows
from gjoint._planner import Checkpoint, PlannedRows, PlanNotes, PlanSettings, Retry, plan
from gjoint._planner.rows import WINDOWS_AT_ONCE, Reconfiguration
from gjoint._stages import StageLog
from gjoint._table.events import EventStore
from gjoint._table.layout import MAX_ROWS, Layout
from gjoint._table.model import too_many_rows
from gjoint._verify import Verdict, Verifier, Violation
from gjoint._verify.faults import describe
from gjoint._verify.verifier import MOST_FAULTS_LISTED

MOST_REPLANS = 6
"""Of one stretch."""
_STRICT_ATTEMPTS = 4
"""Rows that pass the strict check pass other people's checkers too, so that is tried for first."""
_KEPT_MARKS = 3
"""A missed point shows only once the tool has gone on, which may be in the next window."""


class Sink(Protocol):
    def write(self, rows: Rows) -> None: ...

    def mark(self) -> Callable[[], None]:
        """A function that takes back every row written from now on."""


class _TimedPool(ThreadPoolExecutor):
    def __init__(self, log: StageLog) -> None:
        super().__init__(WINDOWS_AT_ONCE)
        self._log = log

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return super().submit(self._log.working("plan")(function), *arguments, **keywords)


class _Mark(NamedTuple):
    """A place up to which all rows have passed."""

    planner: Checkpoint
    verifier: Verifier
    rewind_sink: Callable[[], None]
    event_count: int
    reconfiguration_count: int


@dataclass
class Replanning:
    """`run` leaves the rows of a table that has passed in `sink`, and the rest in the fields after it."""

    layout: Layout
    settings: PlanSettings
    sink: Sink
    on_line: Callable[[int], None]
    log: StageLog
    events: EventStore = field(default_factory=EventStore)
    reconfigurations: list[Reconfiguration] = field(default_factory=list)
    notes: PlanNotes = field(default_factory=PlanNotes)
    replans: int = 0
    allowed_lines: list[Retry] = field(default_factory=list)
    """Those that only passed with the verifier's wider allowance."""
    _marks: deque[_Mark] = field(default_factory=lambda: deque(maxlen=_KEPT_MARKS))

    def begin(self, planner: Checkpoint, verifier: Verifier) -> None:
        """Apart from `run`, so that no caller holds on to the start, and with it to every move since."""
        self._marks.append(
            _Mark(planner, verifier.saved(), self.sink.mark(), len(self.events), len(self.reconfigurations))
        )

    def run(self) -> Verdict:
        failures, failed_in = 0, 0  # In a row, and the number of the furthest window among them.
        pool = _TimedPool(self.log)
        try:
            while True:
                lenient_until = failed_in if failures >= _STRICT_ATTEMPTS else -1
                verdict, violations = self._go_on(pool, lenient_until)
                if verdict:
                    self.log.counts["write"] = verdict.figures["rows"]
                    return verdict
                window = self._marks[-1].planner.number
                failures, failed_in = (1, window) if window > failed_in else (failures + 1, failed_in)
                if failures > MOST_REPLANS:
                    raise _given_up(violations, self.layout.dt_s)
                self._go_back(violations)
                if failures == _STRICT_ATTEMPTS:
                    self.allowed_lines += retries_for(violations)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _go_on(self, pool: Executor, lenient_until: int) -> tuple[Verdict | None, tuple[Violation, ...]]:
        """From the last mark to the end of the table, or to the end of the first window that fails."""
        verifier = self._marks[-1].verifier.saved()
        verifier.strict = self._marks[-1].planner.number > lenient_until
        with in_background(self._planned(pool)) as planned:
            for item in planned:
                if isinstance(item, PlannedRows):
                    self._take(item, verifier)
                elif verifier.findings:
                    return None, verifier.findings.in_order()
                elif not item.is_last:
                    self.begin(item, verifier)
                    verifier.strict = item.number > lenient_until
                else:
                    self.notes = item.notes
        verdict = verifier.finish()
        return verdict, verdict._violations

    def _planned(self, pool: Executor) -> Iterator[PlannedRows | Checkpoint]:
        items = plan(self._marks[-1].planner, self.settings, pool)
        while True:
            with self.log.working("plan"):
                item = next(items, None)
            if item is None:
                return
            yield item

    def _take(self, planned: PlannedRows, verifier: Verifier) -> None:
        self.events.extend(planned.events)
        self.reconfigurations += planned.reconfigurations
        verifier.set_events(self.events)
        for _, first_row, last_row in planned.reconfigurations:
            verifier.allow_reconfiguration(first_row, last_row)
        if len(rows := planned.rows):
            if rows.first_row + len(rows) > MAX_ROWS:
                raise too_many_rows(line=int(rows.line[-1]))
            with self.log.working("verify"):
                rounded = self.layout.rounded(rows)
                verifier.feed(rounded)
            with self.log.working("write"):
                self.sink.write(rounded)
            self.log.counts["verify"] += len(rows)
            self.on_line(int(rows.line[-1]))

    def _go_back(self, violations: tuple[Violation, ...]) -> None:
        while len(self._marks) > 1 and self._marks[-1].planner.last_fixed_row >= violations[0].first_row:
            self._marks.pop()
        mark = self._marks[-1]
        mark.rewind_sink()
        mark.verifier.findings.clear()
        self.events.truncate(mark.event_count)
        del self.reconfigurations[mark.reconfiguration_count :]
        self.settings = replace(self.settings, retries=self.settings.retries + retries_for(violations))
        self.replans += 1


def retries_for(violations: Iterable[Violation]) -> tuple[Retry, ...]:
    """One for each range of lines, however many rules it breaks."""
    merged: list[Retry] = []
    for first, last in sorted({(violation.first_line, violation.last_line) for violation in violations}):
        if merged and first <= merged[-1].last_line:
            merged[-1] = Retry(merged[-1].first_line, max(last, merged[-1].last_line))
        else:
            merged.append(Retry(first, last))
    return tuple(merged)


def _given_up(violations: tuple[Violation, ...], dt_s: float) -> RefusedError:
    return RefusedError(
        *(
            replace(
                fault,
                message=f"no safe motion was found here: {fault.message}",
                line=fault.program_line,
                details=(*fault.details, f"the planner tried {MOST_REPLANS + 1} times, each more slowly"),
                remedy="a guess: a larger --tolerance, a smaller --dt or a lower feed; please report this fault",
            )
            for fault in (describe(violation, dt_s) for violation in violations[:MOST_FAULTS_LISTED])
        )
    )
