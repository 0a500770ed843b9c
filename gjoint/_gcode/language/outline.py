"""Pairs up the O words of a program: its subroutines, loops and conditions."""

from __future__ import annotations

from dataclasses import dataclass, field

from gjoint._gcode.language.statement import Statement

CLOSERS = {"sub": "endsub", "do": "while", "while": "endwhile", "if": "endif", "repeat": "endrepeat"}
_LOOPS = ("do", "while", "repeat")
_SEARCH_DEPTH = 200


@dataclass
class Construct:
    keyword: str
    label: object
    first_line: int
    last_line: int = 0
    """0 if it is never closed."""
    branches: list[int] = field(default_factory=list)
    """The lines of its `elseif` and `else`."""


class ProgramOutline:
    def __init__(self) -> None:
        self.constructs: dict[int, Construct] = {}
        """For each line that opens, closes, divides or leaves one."""
        self.subroutines: dict[object, list[Construct]] = {}
        self.programs: dict[object, int] = {}
        """The lines of Fanuc's program numbers."""
        self.has_keywords = False
        self._open: list[Construct] = []

    def add(self, line: int, statement: Statement) -> None:
        label, keyword = statement.label, statement.keyword
        if not keyword:
            self.programs.setdefault(label, line)
            return
        self.has_keywords = True
        inner = self._open[-1] if self._open and self._open[-1].label == label else None
        if inner and keyword == CLOSERS[inner.keyword]:
            inner.last_line = line
            self.constructs[line] = self._open.pop()
        elif keyword in CLOSERS:
            self.constructs[line] = opened = Construct(keyword, label, line)
            self._open.append(opened)
            if keyword == "sub":
                self.subroutines.setdefault(label, []).append(opened)
        elif keyword in ("elseif", "else") and inner and inner.keyword == "if":
            inner.branches.append(line)
            self.constructs[line] = inner
        elif keyword in ("break", "continue"):
            for loop in self._open[-_SEARCH_DEPTH:]:
                if loop.label == label and loop.keyword in _LOOPS:
                    self.constructs[line] = loop
