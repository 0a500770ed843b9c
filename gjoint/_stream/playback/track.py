"""A window that slides over a table's rows, so that a job of any length plays in constant memory."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from gjoint._model import Floats, Ints, Rows


def axis_columns(rows: Rows) -> Floats:
    """The joints, and then the extruder if there is one."""
    return rows.joints if rows.extruder_mm is None else np.column_stack([rows.joints, rows.extruder_mm])


class Track:
    def __init__(self, chunks: Iterable[Rows]) -> None:
        self._chunks = iter(chunks)
        rows = next(self._chunks)
        self._first, self._axes, self._lines = rows.first_row, axis_columns(rows), rows.line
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
            self._axes = np.concatenate([self._axes[spent:], axis_columns(rows)])
            self._lines = np.concatenate([self._lines[spent:], rows.line])
