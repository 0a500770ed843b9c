"""Reads a small CSV file as spreadsheets save it: any usual separator, either decimal mark, titles and empty rows."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from gjoint._errors import Diagnostic, RefusedError

_SEPARATORS = "\t;,| "
_HEADER_WITHIN_LINES = 50
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,3})?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MINUS_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    name: str
    lines: list[str]
    separator: str
    header: Row
    rows: list[Row]

    @classmethod
    def parse(cls, text: str, name: str, is_header: Callable[[list[str]], bool]) -> Sheet | None:
        """None if no row near the top is a header."""
        lines = text.split("\n")
        for separator in _SEPARATORS:
            for at, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
                header = next(iter(_rows([line], separator, at, name)), None)
                if header and is_header(header.cells):
                    rows = _rows(lines[at + 1 :], separator, at + 1, name)
                    return cls(name, lines, separator, header, [row for row in rows if _is_data(row, header)])
        return None

    def error(self, message: str, line: int, *details: str, remedy: str = "") -> RefusedError:
        return RefusedError(Diagnostic(message, self.name, line, 0, self.source_line(line), details, remedy))

    def source_line(self, line: int) -> str:
        return self.lines[line - 1] if 0 < line <= len(self.lines) else ""

    def number(self, row: Row, column: int) -> float:
        cell, title = row.cell(column), self.header.cells[column]
        if not cell:
            raise self.error(f"this row has no {title}", row.line, remedy="fill it in, or remove the row")
        if not is_number(cell):
            remedy = "save plain numbers, with no units, formulas or thousands separators"
            raise self.error(f"{title} is {cell[:40]!r}, which is not a number", row.line, remedy=remedy)
        return float(cell.replace(",", "."))

    def require_one_decimal_mark(self, columns: Iterable[int]) -> None:
        """Refuse a file in which a mark might stand for thousands."""
        cells = [(row.line, row.cell(column)) for column in columns for row in self.rows]
        points, commas = ([(line, cell) for line, cell in cells if mark in cell and is_number(cell)] for mark in ".,")
        remedy = "save it with one decimal mark and no thousands separators"
        if points and commas:
            line, cell = min(points, commas, key=len)[0]
            raise self.error(f"the file mixes decimal points and decimal commas, as in {cell}", line, remedy=remedy)
        doubtful = {",": commas, ";": points}.get(self.separator, points + commas if commas else [])
        if doubtful and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in doubtful):
            line, cell = doubtful[0]
            raise self.error(f"{cell} could be a decimal or a number of thousands", line, remedy=remedy)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _rows(lines: list[str], separator: str, lines_before: int, name: str) -> list[Row]:
    """The rows that are not empty."""
    text = (f"{line.strip() if separator == ' ' else line}\n" for line in lines)
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=len(lines) > 1)
    rows, line = [], lines_before + 1
    try:
        for raw in reader:
            cells = [unicodedata.normalize("NFKC", cell).translate(_MINUS_SIGNS).strip(" \t\n\u200b") for cell in raw]
            if any(cells):
                rows.append(Row(line, cells))
            line = lines_before + reader.line_num + 1
    except csv.Error as error:
        raise RefusedError(Diagnostic(f"this row is not CSV: {error}", name, line, remedy="check its quotes")) from None
    return rows


def _is_data(row: Row, header: Row) -> bool:
    """A comment needs its space, since a spreadsheet's errors begin with # too."""
    return not row.cells[0].startswith("# ") and row.cells != header.cells
