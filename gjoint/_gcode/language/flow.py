"""Decides which line runs next, and keeps the parameters. Knows nothing of motion."""

from __future__ import annotations

import functools
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from gjoint._gcode.faults import MAX_ERRORS, MAX_MACRO_STEPS, MAX_NESTING, MAX_REPEATED_LINES, EndlessError, LineError
from gjoint._gcode.language.expressions import VACANT, Key, Parameters, evaluate, whole
from gjoint._gcode.language.outline import CLOSERS, Construct
from gjoint._gcode.language.statement import Statement, Word
from gjoint._gcode.source.pages import FLOW_CODES, MACRO_CALL, Page

if TYPE_CHECKING:
    from gjoint._gcode.source.survey import Survey

STEPS_A_PAGE = 1000
_MAX_ARGUMENTS = 30


@dataclass
class _Call:
    return_line: int
    outer: dict[Key, float]
    repeats: dict[int, int] = field(default_factory=dict)
    """The rounds left of each `repeat` of the caller."""
    first_line: int = 0
    """Of a Fanuc subprogram; 0 for an O-word subroutine."""
    rounds_left: int = 1
    on_return: Callable[[], None] | None = None


def _name(label: object) -> str:
    return f"o<{label}>" if isinstance(label, str) else f"o{label:g}" if isinstance(label, float) else "o[...]"


class Flow:
    parameters_type: ClassVar[type[Parameters]] = Parameters

    def __init__(self, survey: Survey, machine: Callable[[Key], float | None], step_weight: int = 1) -> None:
        self.parameters = self.parameters_type(machine)
        self.line = 1
        """The next to run."""
        self.end_line = 0
        """Where M2, M30 or % ended the program."""
        self.calls: list[_Call] = []
        self._pages, self._outline = survey.pages, survey.outline
        self.can_repeat = survey.can_repeat
        self._main_lines, self._last_line = survey.pages.program.line_count, survey.pages.program.all_lines
        self._page = survey.pages[0]
        self._repeats: dict[int, int] = {}
        self._testing_line = self._loop_line = 0
        self._max_steps, self._max_lines = MAX_MACRO_STEPS // step_weight, MAX_REPEATED_LINES // step_weight
        self._steps = self._lines = -2 * self._last_line

    def next_page(self) -> Page | None:
        """The page that holds the next line; None at the end."""
        if self.end_line:
            return None
        if self.line > (self._last_line if self.calls else self._main_lines):
            if self.calls:
                raise LineError("the subprogram has no M99", fatal=True, line=self.calls[-1].first_line)
            return None
        if not 0 <= self.line - self._page.first_line < self._page.count:
            loads = self._pages.loads
            self._page = self._pages.holding(self.line)
            self._steps += STEPS_A_PAGE * (self._pages.loads > loads)
        return self._page

    def charge(self, steps: int) -> None:
        self._steps += steps

    def advance(self, lines: int, steps: int = 1) -> None:
        self.line += lines
        self._lines += lines
        self._steps += steps
        if (self._steps > self._max_steps or self._lines > self._max_lines) and self.can_repeat:
            raise EndlessError(
                "the program does not end: it passes the limit of executed blocks",
                "check the condition that should end this loop",
                f"the limit is {self._max_steps:,} steps of macro code, or {self._max_lines:,} lines in all",
                fatal=True,
                line=self._loop_line,
            )

    def words(self, statement: Statement) -> list[Word]:
        """The line's words with their values. Its assignments take effect only after all are read."""
        parameters = self.parameters
        words = [(letter, value if value is None else evaluate(value, parameters)) for letter, value in statement.words]
        if statement.assignments:
            self.assign(statement)
        return [word for word in words if word[1] is not VACANT]

    def skips(self, statement: Statement) -> bool:
        """Readies the statement's expressions, and tells whether its condition fails."""
        self.parameters.numbers = statement.numbers
        return statement.condition is not None and not evaluate(statement.condition, self.parameters)

    def takes(self, words: list[Word], line: int) -> bool:
        """Runs a line whose words are all a call's arguments, and tells whether it was one."""
        return False

    @property
    def calling_line(self) -> int:
        """The last line of the main file that has called."""
        return next((call.return_line - 1 for call in self.calls[::-1] if call.return_line <= self._main_lines + 1), 0)

    def assign(self, statement: Statement) -> None:
        parameters, found = self.parameters, []
        for target, value in statement.assignments:
            key = target if isinstance(target, str) else parameters.numbered(evaluate(target, parameters))
            found.append((key, evaluate(value, parameters)))
        for key, number in found:
            parameters.write(key, number)

    def obey(self, code: float, line: int, program: float | None, rounds: float | None) -> None:
        """One of `FLOW_CODES`, with its P and L words."""
        if code == 98:
            self._call_program(line, program, rounds)
        elif code in (97, 198):
            what = "a local" if code == 97 else "an external"
            raise LineError(f"M{code:g} ({what} subprogram) is read only in the fanuc dialect", fatal=True)
        elif code != 99:
            self.end_line = line
        elif program is not None:
            raise LineError("M99 P, a return to a line number, is read only in the fanuc dialect", fatal=True)
        elif not self.calls or not self.calls[-1].first_line:
            raise LineError("M99 in the main program repeats it for ever", "end it with M30", fatal=True)
        elif self.calls[-1].rounds_left > 1:
            self.calls[-1].rounds_left -= 1
            self.line, self._loop_line = self.calls[-1].first_line + 1, self.calls[-1].return_line - 1
        else:
            self._return()

    def _call_program(self, line: int, program: float | None, rounds: float | None) -> bool:
        """False for a call of no rounds."""
        if program is None:
            raise LineError("the call needs P, the number of a subprogram", fatal=True)
        if program > 9999 and program not in self._outline.programs and rounds is None:
            rounds, program = divmod(program, 10_000)
        if program not in self._outline.programs:
            remedy = f"paste it at the end of the file, or save it beside the program as O{program:04.0f}.nc"
            raise LineError(f"subprogram O{program:g} is not in this file, nor in one beside it", remedy, fatal=True)
        return self._call_line(line, self._outline.programs[program], rounds)

    def _call_line(self, line: int, first_line: int, rounds: float | None) -> bool:
        """Runs on from the line after `first_line` to an M99."""
        if count := whole(1 if rounds is None else rounds, "L"):
            self._enter(_Call(line + 1, self.parameters.local, self._repeats, first_line, count), first_line)
        return bool(count)

    def _enter(self, call: _Call, first_line: int) -> None:
        if len(self.calls) >= MAX_NESTING:
            remedy = "check whether a subroutine calls itself without end"
            raise EndlessError(f"calls are nested deeper than the limit of {MAX_NESTING}", remedy, fatal=True)
        self.calls.append(call)
        self.line, self._repeats = first_line + 1, {}
        self._loop_line = self._loop_line or call.return_line - 1

    def _return(self) -> None:
        call = self.calls.pop()
        self.line, self.parameters.local, self._repeats = call.return_line, call.outer, call.repeats
        if call.on_return:
            call.on_return()

    def control(self, statement: Statement, line: int) -> None:
        """An O word with a keyword."""
        keyword = statement.keyword
        if keyword == "call":
            return self._call(statement, line)
        if keyword in ("return", "endsub"):
            return self._leave(statement)
        construct = self._outline.constructs.get(line)
        if construct is None:
            remedy = "each O word needs the label of the block that it belongs to, and blocks must not overlap"
            raise LineError(f"`{_name(statement.label)} {keyword}` matches no open block", remedy, fatal=True)
        if not construct.last_line:
            name = _name(construct.label)
            message = f"`{name} {construct.keyword}` has no `{name} {CLOSERS[construct.keyword]}`"
            raise LineError(message, fatal=True, line=construct.first_line)
        if keyword in ("sub", "break"):
            self.line = construct.last_line + 1
        elif keyword == "continue":
            self.line = construct.last_line
        elif keyword in ("if", "elseif", "else"):
            self._branch(statement, line, construct)
        elif keyword not in ("do", "endif"):
            self._loop(statement, line, construct)

    def _argument(self, statement: Statement) -> float:
        if len(statement.arguments) != 1:
            raise LineError(f"`{statement.keyword}` needs one expression in square brackets", fatal=True)
        return evaluate(statement.arguments[0], self.parameters)

    def _branch(self, statement: Statement, line: int, construct: Construct) -> None:
        is_tested, self._testing_line = statement.keyword == "if" or self._testing_line == line, 0
        if not is_tested:
            self.line = construct.last_line + 1
        elif statement.keyword != "else" and not self._argument(statement):
            later = bisect_right(construct.branches, line)
            is_last = later == len(construct.branches)
            self.line = self._testing_line = construct.last_line if is_last else construct.branches[later]

    def _loop(self, statement: Statement, line: int, construct: Construct) -> None:
        first, keyword = construct.first_line, statement.keyword
        if keyword == "repeat":
            self._repeats[first] = round(self._argument(statement))
        elif keyword == "endrepeat":
            self._repeats[first] = self._repeats.get(first, 0) - 1
        if keyword == "endwhile":
            self.line, self._loop_line = first, first
        elif not (self._argument(statement) if keyword == "while" else self._repeats[first] > 0):
            self.line = construct.last_line + 1
        elif line != first:
            self.line, self._loop_line = first + 1, first

    def _call(self, statement: Statement, line: int) -> None:
        label = statement.label
        label = evaluate(label, self.parameters) if callable(label) else label
        found = self._outline.subroutines.get(label)
        if not found:
            raise LineError(f"subroutine {_name(label)} is not in this file", "paste it into the file", fatal=True)
        if len(found) > 1:
            raise LineError(f"subroutine {_name(label)} is defined twice", fatal=True, line=found[1].first_line)
        if not found[0].last_line:
            raise LineError(f"subroutine {_name(label)} has no `endsub`", fatal=True, line=found[0].first_line)
        if len(statement.arguments) > _MAX_ARGUMENTS:
            raise LineError(f"a call takes at most {_MAX_ARGUMENTS} arguments", fatal=True)
        values = [evaluate(argument, self.parameters) for argument in statement.arguments]
        outer = self.parameters.local
        self._enter(_Call(line + 1, outer, self._repeats), found[0].first_line)
        # As in LinuxCNC, those of #1 to #30 that get no argument start with the caller's values.
        self.parameters.local = {key: value for key, value in outer.items() if isinstance(key, int)}
        self.parameters.local.update(enumerate(values, 1))
        self.parameters.shared.update({"_value": 0.0, "_value_returned": 0.0})

    def _leave(self, statement: Statement) -> None:
        if not self.calls or self.calls[-1].first_line:
            raise LineError(f"`{statement.keyword}` outside a subroutine", fatal=True)
        value = self._argument(statement) if statement.arguments else 0.0
        self.parameters.shared.update({"_value": value, "_value_returned": float(bool(statement.arguments))})
        self._return()


class _NeedsMachineError(Exception):
    pass


def rehearse(survey: Survey, flow_type: type[Flow], block_delete: bool, is_readout: Callable[[Key], bool]) -> bool:
    """Follows the flow alone, so that an endless program is refused before any of its motion is planned.

    Raises `EndlessError`. False if the flow depends on the state of the machine.
    """

    def no_machine(key: Key) -> None:
        if is_readout(key):
            raise _NeedsMachineError

    flow, line, errors = flow_type(survey, no_machine), 0, 0
    statement_at = functools.lru_cache(maxsize=64)(Page.statement)
    try:
        while page := flow.next_page():
            line = flow.line
            at = line - page.first_line
            if skipped := page.next_steering(at) - at:
                flow.advance(skipped)
                continue
            flow.advance(1)
            try:
                statement = statement_at(page, at)
                flow.charge(statement.cost - 1)
                if not (statement.deleted and block_delete) and not flow.skips(statement):
                    _rehearse_line(flow, statement, line)
            except LineError as error:
                if error.fatal or (errors := errors + 1) > MAX_ERRORS:
                    raise
    except EndlessError as error:
        error.line = error.line or line
        raise
    except LineError:
        pass  # The real run meets it too, and reports it in its place.
    except _NeedsMachineError:
        return False
    return True


def _rehearse_line(flow: Flow, statement: Statement, line: int) -> None:
    if statement.keyword:
        flow.control(statement, line)
    elif any(letter == "M" or (letter == "G" and value == MACRO_CALL) for letter, value in statement.words):
        words = flow.words(statement)
        if flow.takes(words, line):
            return
        values = dict(words)
        for letter, code in words:
            if letter == "M" and code in FLOW_CODES and code is not None:
                flow.obey(code, line, values.get("P"), values.get("L"))
    elif statement.assignments:
        flow.assign(statement)
