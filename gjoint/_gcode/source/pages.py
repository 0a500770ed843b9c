"""A program's lines, scanned a page at a time."""

from __future__ import annotations

import inspect
import threading
from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property

import numpy as np

from gjoint._gcode import kernels as k
from gjoint._gcode.language.shapes import ShapeParser
from gjoint._gcode.language.statement import Statement, parse_line
from gjoint._gcode.source.program import Program
from gjoint._model import Floats, Ints

FLOW_CODES = (2.0, 30.0, 97.0, 98.0, 99.0, 198.0)
MACRO_CALL = 65.0
"""A G code; the others are M codes."""
_LETTERS = (1 << 26) - 1
_KEPT_PAGES = 16
# Below this size, interpreting the kernels is quicker than loading their machine code.
_SMALL_BYTES = 8192

Parse = Callable[[str], Statement]


class Page:
    """Without `fast`, every line is left to the grammar and the interpreter."""

    def __init__(
        self, first_line: int, text: bytes, native: bool, fast: bool = True, parse: Parse = parse_line
    ) -> None:
        self.first_line, self.text, self._parse = first_line, text, parse
        self.count = count = text.count(b"\n")
        self.classes, self.marks = np.empty(count, np.uint8), np.empty(count, np.int64)
        self.offsets, self.first_words = np.empty(count + 1, np.int64), np.empty(count + 1, np.int64)
        letters, values = np.empty(len(text) // 2 + 1, np.uint8), np.empty(len(text) // 2 + 1)
        arrays = self.classes, self.marks, self.offsets, self.first_words, letters, values
        words = (k.scan if native else inspect.unwrap(k.scan))(np.frombuffer(text, np.uint8), *arrays)
        self.letters, self.values = letters[:words], values[:words]
        if not fast:
            self.classes[:] = k.UNREAD
        self._starts = memoryview(self.offsets)  # type: ignore[arg-type]
        self.class_of = self.classes.tobytes()
        self._index = np.concatenate([self.first_words, np.where(self.classes <= k.SIMPLE, self.marks & _LETTERS, -1)])
        self._run = k.run_moves if native else inspect.unwrap(k.run_moves)
        self._statements: dict[int, Statement] = {}

    def source(self, at: int) -> str:
        return self.text[self._starts[at] : self._starts[at + 1] - 1].decode("utf-8")

    def statement(self, at: int) -> Statement:
        """Raises `LineError`."""
        if self.class_of[at] != k.UNREAD:
            first, last = self.first_words[at : at + 2].tolist()
            pairs = zip(self.letters[first:last].tolist(), self.values[first:last].tolist(), strict=True)
            return Statement([(chr(65 + letter), value) for letter, value in pairs])
        if (statement := self._statements.get(at)) is None:
            statement = self._statements[at] = self._parse(self.source(at))
        return statement

    def run_moves(self, state: Floats, rows: Floats, at: int) -> int:
        return self._run(state, rows, self._index, self.letters, self.values, at, self.first_line)

    def run_values(self, state: Floats, rows: Floats, at: int, lines: list[Statement], values: list[float]) -> int:
        """As `run_moves`, for the lines from `at` on, whose words have been worked out. Gives how many it ran."""
        ends, marks, letters, last = [0], [], b"", None
        for statement in lines:
            if statement.words is not last:
                last = statement.words
                own = bytes(ord(letter) - 65 for letter, _ in last)
                mark = sum(1 << letter for letter in own)
            letters += own
            ends.append(len(letters))
            marks.append(mark)
        arrays = np.array(ends + marks), np.frombuffer(letters, np.uint8), np.array(values)
        return self._run(state, rows, *arrays, 0, self.first_line + at)

    def lines_with(self, letter: int, codes: tuple[float, ...]) -> Ints:
        """The plain lines that hold one of these G or M codes."""
        words = np.flatnonzero(self.letters == letter)
        words = words[(self.values[words, None] == codes).any(1)]
        return np.searchsorted(self.first_words, words, "right") - 1

    @cached_property
    def _steering(self) -> list[int]:
        unread = np.flatnonzero(self.classes == k.UNREAD)
        calls = self.lines_with(k.M_, FLOW_CODES), self.lines_with(k.G_, (MACRO_CALL,))
        return [*np.sort(np.concatenate([unread, *calls])).tolist(), self.count]

    def next_steering(self, at: int) -> int:
        """The first line from `at` on that may set a parameter or change the order of lines."""
        return self._steering[bisect_left(self._steering, at)]


class Pages:
    def __init__(self, program: Program, fast: bool = True, parse: Parse = parse_line) -> None:
        self.program, self._fast, self._parse = program, fast, ShapeParser(parse) if fast else parse
        self.loads = 0
        self._kept: dict[int, Page] = {}
        self._lock = threading.Lock()

    def __getitem__(self, number: int) -> Page:
        with self._lock:
            page = self._kept.pop(number, None)
            if page is None:
                self.loads += 1
                page = Page(*self.program.page(number), self.program.size_bytes > _SMALL_BYTES, self._fast, self._parse)
                if len(self._kept) >= _KEPT_PAGES:
                    del self._kept[next(iter(self._kept))]
            self._kept[number] = page
            return page

    def holding(self, line: int) -> Page:
        return self[self.program.page_of(line)]
