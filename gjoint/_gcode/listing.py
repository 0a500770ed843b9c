"""Moves as JSON Lines."""

from __future__ import annotations

import functools
import inspect
import json

import numpy as np

from gjoint._gcode.listing_kernels import NUMBER_BYTES, write_rows
from gjoint._model import Bools, Floats, Kind, Moves

# For fewer rows, interpreting the kernel is quicker than loading its machine code.
_FEW_ROWS = 400


class _ListedColumns:
    def __init__(self) -> None:
        self.labels: list[str] = []
        self.values: list[Floats] = []

    def add(self, label: str, where: Bools, values: Floats | float = np.inf) -> None:
        """Without values, the label alone."""
        if where.any():
            self.labels.append(label)
            self.values.append(np.where(where, values, np.nan))

    def add_list(self, name: str, where: Bools, values: Floats) -> None:
        for column in range(values.shape[1]):
            self.add(", " if column else f', "{name}": [', where, values[:, column])
        self.add("]", where)


def _columns(moves: Moves) -> _ListedColumns:
    columns, kind, is_motion = _ListedColumns(), moves.kind, moves.is_motion
    is_arc, is_fed, is_listed = kind == Kind.ARC, np.isfinite(moves.feed_mm_s) & is_motion, kind != Kind.EVENT
    columns.add('{"line": ', np.ones(len(moves), bool), moves.line.astype(float))
    for each in Kind:
        columns.add(f', "kind": "{each.name.lower()}"', kind == each)
    columns.add_list("start", is_motion, moves.start)
    columns.add_list("end", is_motion, moves.end)
    columns.add(', "length_mm": ', is_motion, moves.length_mm())
    columns.add(', "feed_mm_s": ', is_fed, moves.feed_mm_s)
    columns.add_list("center", is_arc, moves.center)
    columns.add_list("normal", is_arc, moves.normal)
    columns.add(', "sweep_deg": ', is_arc, np.degrees(moves.sweep_rad))
    turns = (moves.start[:, 3:] != moves.end[:, 3:]).any(1)
    columns.add(', "seconds": ', (kind == Kind.DWELL) | (is_fed & turns), moves.seconds)
    columns.add(', "extrude_mm": ', moves.extrude_mm != 0, moves.extrude_mm)
    if moves.joints.shape[1]:
        columns.add_list("joints", (kind == Kind.JOINT) & ~np.isnan(moves.joints[:, 0]), moves.joints)
    columns.add(', "swing": true', moves.swing)
    columns.add(', "stop": true', moves.stop & is_motion)
    columns.add("}\n", is_listed)
    return columns


@functools.lru_cache(maxsize=1024, typed=True)
def _event_text(name: str, value: float | str | None) -> bytes:
    return f', "name": {json.dumps(name)}, "value": {json.dumps(value)}}}\n'.encode()


def json_lines(moves: Moves) -> bytes:
    columns = _columns(moves)
    labels = np.frombuffer("".join(columns.labels).encode(), np.uint8)
    label_starts = np.cumsum([0, *map(len, columns.labels)], dtype=np.int64)
    out = np.empty(len(moves) * (len(labels) + NUMBER_BYTES * len(columns.labels)), np.uint8)
    row_ends = np.empty(len(moves), np.int64)
    write = inspect.unwrap(write_rows) if len(moves) < _FEW_ROWS else write_rows
    write(np.column_stack(columns.values), labels, label_starts, out, row_ends)
    text, events = out.data, np.flatnonzero(moves.kind == Kind.EVENT)
    parts: list[bytes | memoryview] = []
    done = 0
    for end, name, value in zip(
        row_ends[events].tolist(), moves.event_name[events], moves.event_value[events], strict=True
    ):
        parts += text[done:end], _event_text(name, value)
        done = end
    return b"".join([*parts, text[done : row_ends[-1]]])
