"""Fanuc's and Haas's Macro B: its variables, jumps and calls."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable
from typing import TYPE_CHECKING

from gjoint._gcode.faults import LineError
from gjoint._gcode.language.expressions import VACANT, Key, Parameters, evaluate, spelled, whole
from gjoint._gcode.language.flow import STEPS_A_PAGE, Flow
from gjoint._gcode.language.statement import Statement, Word
from gjoint._gcode.source.pages import MACRO_CALL

if TYPE_CHECKING:
    from gjoint._gcode.source.survey import Survey

_LAST_LOCAL, _FIRST_KEPT, _FIRST_SYSTEM = 33, 500, 1000
_ALARM, _FEED_HOLD_SWITCHES = 3000, (3003, 3004)
_ARGUMENTS = dict(zip("ABCIJKDEFHMQRSTUVWXYZ", (*range(1, 10), 11, 13, *range(17, 27)), strict=True))
"""The variable that each letter of a G65 line sets."""


class MacroVariables(Parameters):
    """#1 to #33 belong to the running macro. A variable is vacant until it is set, and #0 always."""

    @staticmethod
    def numbered(value: float) -> int:
        return whole(value, "a variable's number", 0, 99_999)

    def _scope(self, key: Key) -> dict[Key, float]:
        return self.local if isinstance(key, int) and key <= _LAST_LOCAL else super()._scope(key)

    def find(self, key: Key) -> float | None:
        """The control keeps #500 to #999 between programs, so they are unknown until they are set."""
        if (value := self._scope(key).get(key)) is not None:
            return value
        return VACANT if isinstance(key, int) and key < _FIRST_KEPT else self._machine(key)

    def write(self, key: Key, value: float) -> None:
        if key == _ALARM:
            raise LineError(f"the program raises its own alarm {value:g}", "see the comment on this line", fatal=True)
        if key in _FEED_HOLD_SWITCHES:
            return
        if isinstance(key, int) and not 0 < key < _FIRST_SYSTEM:
            raise LineError(f"{spelled(key)} belongs to the controller and cannot be set", "set offsets with G10")
        super().write(key, value)


class MacroFlow(Flow):
    parameters_type = MacroVariables

    def __init__(self, survey: Survey, machine: Callable[[Key], float | None], step_weight: int = 1) -> None:
        super().__init__(survey, machine, step_weight)
        self._program_starts = [1, *sorted(self._outline.programs.values()), self._last_line + 1]
        self._numbered_lines: dict[int, list[int]] = {}

    def control(self, statement: Statement, line: int) -> None:
        construct = self._outline.constructs.get(line)
        if statement.keyword == "goto":
            self._jump(line, evaluate(statement.arguments[0], self.parameters))
        elif statement.keyword in ("while", "endwhile") and not (construct and construct.last_line):
            lone, lacking = ("DO", "END") if statement.keyword == "while" else ("END", "DO")
            raise LineError(f"this {lone} has no {lacking} of its number", "loops must not overlap", fatal=True)
        else:
            super().control(statement, line)

    def obey(self, code: float, line: int, program: float | None, rounds: float | None) -> None:
        if code == 97:
            if program is None:
                raise LineError("M97 needs P, the N of the subprogram's first line", fatal=True)
            self._call_line(line, self._numbered(line, program) - 1, rounds)
        elif code == 99 and program is not None:
            if self.calls and self.calls[-1].rounds_left > 1:
                return super().obey(code, line, None, None)
            if self.calls:
                self._return()
            self._jump(self.line - 1, program)
        else:
            super().obey(98 if code == 198 else code, line, program, rounds)

    def takes(self, words: list[Word], line: int) -> bool:
        if ("G", MACRO_CALL) not in words:
            return False
        given = {letter: value for letter, value in words if value is not None}
        if len(given) < len(words) or not given.keys() <= {*_ARGUMENTS, "G", "L", "N", "P"}:
            remedy = "give each letter once, with a number, and no other G code"
            raise LineError("G65 takes only P, L and one value for each argument's letter", remedy, fatal=True)
        if self._call_program(line, given.get("P"), given.get("L")):
            self.parameters.local = {_ARGUMENTS[letter]: given[letter] for letter in given.keys() & _ARGUMENTS.keys()}
        return True

    def _jump(self, line: int, number: float) -> None:
        self.line = self._numbered(line, number)
        if self.line <= line:
            self._loop_line = line

    def _numbered(self, line: int, number: float) -> int:
        """As the control searches: on from `line` to the end of its program, then from that program's start."""
        number = whole(number, "the N to go to", 1)
        if number not in self._numbered_lines:
            self._numbered_lines[number] = self._search(number)
        lines, after = self._numbered_lines[number], bisect_right(self._program_starts, line)
        first, end = self._program_starts[after - 1 : after + 1]
        for at in (bisect_right(lines, line), bisect_right(lines, first - 1)):
            if at < len(lines) and lines[at] < end:
                return lines[at]
        raise LineError(f"this program has no line N{number}", fatal=True)

    def _search(self, number: int) -> list[int]:
        program, found = self._pages.program, []
        pattern = re.compile(rb"^[ \t/]*[Nn][ \t]*0*%d(?![0-9])" % number, re.M)
        for at in range(program.page_count):
            (line, text), done = program.page(at), 0
            for match in pattern.finditer(text):
                line, done = line + text.count(b"\n", done, match.start()), match.start()
                found.append(line)
        self.charge(STEPS_A_PAGE * (program.page_count - 1))
        return found
