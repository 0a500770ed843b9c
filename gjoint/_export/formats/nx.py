"""A time,value CSV for each motor, which NX Motion imports as a joint's driver."""

from __future__ import annotations

from contextlib import ExitStack

import numpy as np

from gjoint._export.accuracy import axis_names, axis_units
from gjoint._export.base import Exporter, ExportJob
from gjoint._export.options import DECIMAL_COMMA
from gjoint._export.text import decimal
from gjoint._table.kernels import MOST_CELL_BYTES, format_rows

_CHUNK_ROWS = 16384
_SPREADSHEET_MARKS = bytes.maketrans(b",.", b";,")


class Nx(Exporter):
    suffix = "_nx"
    folder = True
    options = (DECIMAL_COMMA,)

    def write(self, job: ExportJob) -> None:
        table = job.table
        places = np.array([len(decimal(table.dt_s, 9).partition(".")[2]), table.decimals], np.int64)
        space = np.empty(2 * _CHUNK_ROWS * (MOST_CELL_BYTES + int(places.max())), np.uint8)
        names = [f"{name}_{unit}.csv" for name, unit in zip(axis_names(table), axis_units(table), strict=True)]
        with ExitStack() as stack:
            files = [stack.enter_context((job.path / name).open("wb")) for name in names]
            for rows in table.chunks(_CHUNK_ROWS):
                times_s = (rows.first_row + np.arange(len(rows))) * table.dt_s
                for file, values in zip(files, rows.axes.T, strict=True):
                    size = format_rows(np.column_stack([times_s, values]), places, space)
                    text = space[:size].tobytes().replace(b"\n", b"\r\n")
                    file.write(text.translate(_SPREADSHEET_MARKS) if job.options["decimal_comma"] else text)
