"""A window that slides over a table's rows, so that a job of any length plays in constant memory."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from gjoint._model import Floats, Ints, Rows


class Track:
    def __init__(self, chunks: Iterable[Rows]) -> None:
        self._chunks = iter(chunks)
        rows = next(self._chunks)
        self._first, self._axes, self._lines = rows.first_row, rows.axes, rows.line
        self._needed_from = self._first

    def forget_before(self, row: int) -> None:
        self._needed_from = row

    def axes(self, rows: Ints) -> Floats:
        self._reach(int(rows.max()))
        return self._axes[rows - self._first]

    def lines(self, rows: Ints) -> Ints:
        self._reach(int(rows.max()))
        return self._lines[rows - self._first]

    def _reach(self, row: int) -> None:
        while row >= self._first + len(self._lines):
            rows = next(self._chunks)
            spent = min(max(self._needed_from - self._first, 0), len(self._lines))
            self._first += spent
            self._axes = np.concatenate([self._axes[spent:], rows.axes])
            self._lines = np.concatenate([self._lines[spent:], rows.line])
