"""Cutter compensation: moves the path aside by the tool's radius, as LinuxCNC does.

The tool goes round an outer corner on an arc, and stops short in an inner one. Points of the plane are complex numbers.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gjoint._gcode import kernels as k
from gjoint._gcode.control.machine import PLANE_AXES
from gjoint._gcode.faults import LineError
from gjoint._gcode.path.arcs import Refuse
from gjoint._model import Floats, Kind, Moves

_SMOOTH_RAD = 0.05
"""A joint that bends less than this is no corner."""
_SAME_MM = 1e-7
_MAX_WAITING = 50_000
AFTER_G40 = ("the first move after G40 must be straight", "put a G0 or G1 before this arc")
_GOUGE = ("the tool is too large for this inner corner, and would gouge", "use a smaller tool, or round the corner")


@dataclass
class _Piece:
    """A move in the plane, with its ends where the tool's centre has them."""

    at: int
    start: complex
    end: complex
    heading: complex
    """At its end."""
    center: complex | None = None
    sweep: float = 0.0
    is_trimmed: bool = False

    def move_start(self, point: complex) -> None:
        self._resweep(point, self.start)
        self.start = point

    def move_end(self, point: complex) -> None:
        self._resweep(self.end, point)
        self.end = point

    def _resweep(self, first: complex, last: complex) -> None:
        if self.center is not None:
            sweep = self.sweep + cmath.phase((last - self.center) * (first - self.center).conjugate())
            if sweep * self.sweep <= 0:
                raise LineError(*_GOUGE)
            self.sweep = sweep

    def check(self) -> None:
        if self.is_trimmed and self.center is None and ((self.end - self.start) / self.heading).real < -1e-6:
            raise LineError(*_GOUGE)


class _Corner(NamedTuple):
    """The way round an outer corner, before the move `at`."""

    at: int
    center: complex
    end: complex
    sweep: float
    axes: list[int]


def _crossings(first: _Piece, second: _Piece) -> list[complex]:
    """Where the line or circle that ends `first` meets the one that starts `second`."""
    if first.center is None and second.center is None:
        if not (first.heading / second.heading).imag:
            return []
        along = ((second.start - first.end) / second.heading).imag / (first.heading / second.heading).imag
        return [first.end + along * first.heading]
    if first.center is not None and second.center is not None:
        a, b, apart = abs(first.end - first.center), abs(second.start - second.center), second.center - first.center
        if not apart:
            return []
        base, direction, along = first.center, apart / abs(apart), (a * a - b * b + abs(apart) ** 2) / (2 * abs(apart))
        return [base + direction * complex(along, across) for across in _roots(a * a - along * along)]
    line, arc = (first, second) if first.center is None else (second, first)
    assert arc.center is not None
    center = (arc.center - line.end) / line.heading
    radius = abs((arc.end if arc is first else arc.start) - arc.center)
    return [line.end + line.heading * (center.real + along) for along in _roots(radius**2 - center.imag**2)]


def _roots(square: float) -> list[float]:
    return [] if square < -1e-9 else [sign * math.sqrt(max(square, 0)) for sign in (1, -1)]


class Compensator:
    """A move's end is known only with the next one in the plane, so the last of a chunk wait for the next chunk."""

    def __init__(self) -> None:
        self._waiting: Moves | None = None
        self._last: _Piece | None = None
        self._place: complex | None = None
        """Where the tool's centre is, while that is off the programmed path."""
        self._axes = [0, 1]
        self._run = 0.0
        self._moves = Moves.blank(0)
        self._corners: list[_Corner] = []
        self._programmed: tuple[list[list[float]], list[list[float]]] = [], []

    @property
    def is_aside(self) -> bool:
        """The tool has not yet come back to the programmed path."""
        return self._place is not None

    def finish(self) -> Moves | None:
        waiting, self._waiting = self._waiting, None
        return waiting

    def offset(self, moves: Moves, rows: Floats, refuse: Refuse) -> Moves:
        """What can be given out so far: up to the first move that is refused."""
        if self._place is None and not rows[:, k.CUTTER].any():
            return moves
        held = 0 if self._waiting is None else len(self._waiting)
        moves = moves if self._waiting is None else Moves.join([self._waiting, moves])
        self._moves, self._corners = moves, []
        self._programmed = moves.start.tolist(), moves.end.tolist()
        if self._place is not None and not held:
            moves.start[0, self._axes] = self._place.real, self._place.imag
        count = len(moves)
        for at, (radius_mm, run, plane) in enumerate(rows[:, [k.CUTTER, k.CUTTER_RUN, k.PLANE]].tolist(), held):
            try:
                self._add(at, radius_mm, run, int(plane))
            except LineError as error:
                refuse(np.array([at - held]), lambda _, error=error: error)  # type: ignore[misc]
                count = min(count, at if self._last is None else self._last.at)
                self._last = self._place = None
        waits_from = min(count, len(moves) if self._last is None else self._last.at)
        result, places = self._assemble()
        self._waiting = result[places[waits_from] :] if self._last is not None else None
        if self._last is not None:
            self._last.at = 0
        return result[: places[waits_from]]

    def _add(self, at: int, radius_mm: float, run: float, plane: int) -> None:
        kind = self._moves.kind[at]
        if not radius_mm or run != self._run:
            self._last, self._run = None, run
        if radius_mm:
            self._axes = list(PLANE_AXES[plane][:2])
        start, end = (complex(*(poses[at][axis] for axis in self._axes)) for poses in self._programmed)
        if not radius_mm and kind <= Kind.JOINT:
            if kind == Kind.ARC and self._place is not None:
                raise LineError(*AFTER_G40)
            self._place = None
        elif radius_mm and (kind == Kind.ARC or abs(end - start) > _SAME_MM):
            piece = self._offset_piece(at, start, end, radius_mm, plane)
            if self._last is None:
                self._enter(piece, start if self._place is None else self._place, end, radius_mm)
            else:
                self._join(self._last, piece, start, radius_mm)
            piece.check()
            self._last, self._place = piece, piece.end
            self._store(piece, at + 1)
        elif self._place is not None:
            self._moves.end[at, self._axes] = self._place.real, self._place.imag
            if self._last is not None and at - self._last.at > _MAX_WAITING:
                raise LineError(f"more than {_MAX_WAITING:,} blocks under G41 or G42 with no move in the plane")

    def _offset_piece(self, at: int, start: complex, end: complex, radius_mm: float, plane: int) -> _Piece:
        moves = self._moves
        if moves.kind[at] != Kind.ARC:
            heading = (end - start) / abs(end - start)
            return _Piece(at, start + 1j * heading * radius_mm, end + 1j * heading * radius_mm, heading)
        if moves.normal[at, plane] < 1 - 1e-12:
            raise LineError("under cutter compensation an arc must lie in the chosen plane")
        center, sweep = complex(*moves.center[at, self._axes]), float(moves.sweep_rad[at])
        inward_mm = radius_mm if sweep > 0 else -radius_mm
        if min(abs(start - center), abs(end - center)) < inward_mm - _SAME_MM:
            details = f"the arc's radius is {abs(end - center):.4f} mm, and the tool's {abs(radius_mm):.4f} mm"
            raise LineError("the tool is too large for this arc", "use a smaller tool", details)
        first, last = ((point - center) / abs(point - center) for point in (start, end))
        heading = 1j * last if sweep > 0 else -1j * last
        if min(abs(start - center), abs(end - center)) <= inward_mm + _SAME_MM:  # The tool just fills the arc.
            moves.kind[at] = Kind.LINE
            return _Piece(at, start - inward_mm * first, end - inward_mm * last, heading)
        return _Piece(at, start - inward_mm * first, end - inward_mm * last, heading, center, sweep)

    def _enter(self, piece: _Piece, place: complex, target: complex, radius_mm: float) -> None:
        if piece.center is None:
            if abs(target - place) < max(abs(radius_mm) - _SAME_MM, _SAME_MM):
                details = f"the move is {abs(target - place):.4f} mm, and the tool's radius {abs(radius_mm):.4f} mm"
                raise LineError("the move that starts cutter compensation is too short", "start further away", details)
            piece.heading = (target - place) / abs(target - place)
            piece.start, piece.end = place, target + 1j * piece.heading * radius_mm
            return
        # The arc from here that ends tangent to the offset one.
        inward = (piece.center - piece.end) / abs(piece.center - piece.end)
        chord = (place - piece.end) / inward
        if chord.real <= _SAME_MM:
            raise LineError("cutter compensation cannot start on this arc", "start it on a straight move")
        piece.start, piece.center = place, piece.end + inward * abs(chord) ** 2 / (2 * chord.real)
        sense = math.copysign(1, piece.sweep)
        angle = (sense * cmath.phase((piece.end - piece.center) / (place - piece.center))) % math.tau
        piece.sweep = sense * (angle + math.tau * (math.ceil(abs(piece.sweep) / math.tau - 1e-9) - 1))

    def _join(self, last: _Piece, piece: _Piece, corner: complex, radius_mm: float) -> None:
        side = math.copysign(1, radius_mm)
        outer = -side * cmath.phase((piece.start - corner) / (1j * radius_mm * last.heading))
        outer += math.tau * (outer < _SMOOTH_RAD - math.pi)
        turning = piece if piece.center is not None else last
        is_cusp = outer > math.pi - _SMOOTH_RAD and turning.sweep * side < 0
        if outer < -_SMOOTH_RAD or is_cusp:
            if not (points := _crossings(last, piece)):
                raise LineError(*_GOUGE)
            point = min(points, key=lambda p: abs(p - last.end) + 1e-6 * ((p - corner) / last.heading).real)
            last.move_end(point)
            piece.move_start(point)
            last.is_trimmed = piece.is_trimmed = True
            last.check()
            self._store(last, piece.at)
        elif outer > _SMOOTH_RAD:
            self._corners.append(_Corner(piece.at, corner, piece.start, -side * outer, self._axes))
        else:
            piece.move_start(last.end)

    def _store(self, piece: _Piece, until: int) -> None:
        """Writes a piece's end into its move, and into those up to `until` that stay where it ends."""
        moves, (first, second) = self._moves, self._axes
        moves.end[piece.at : until, first], moves.end[piece.at : until, second] = piece.end.real, piece.end.imag
        if piece.center is not None:
            moves.center[piece.at, self._axes] = piece.center.real, piece.center.imag
            moves.sweep_rad[piece.at] = piece.sweep

    def _assemble(self) -> tuple[Moves, list[int]]:
        """The moves with their corners, and where each move, with the end, stands among them."""
        counts = np.ones(len(self._moves), np.int64)
        counts[[corner.at for corner in self._corners]] = 2
        places = np.cumsum(counts) - 1
        result = self._moves[np.repeat(np.arange(len(counts)), counts)]
        for at, center, end, sweep, axes in self._corners:
            row, normal = places[at] - 1, 3 - sum(axes)
            result.end[row], result.center[row] = result.start[row], result.start[row, :3]
            result.end[row, axes], result.center[row, axes] = (end.real, end.imag), (center.real, center.imag)
            result.stop[row], result.extrude_mm[row] = False, 0.0
            if result.kind[row] != Kind.RAPID:
                result.kind[row], result.sweep_rad[row], result.normal[row] = Kind.ARC, sweep, np.eye(3)[normal]
        result.start[1:] = result.end[:-1]
        length_mm = result.length_mm()
        timed = (length_mm > _SAME_MM) & ((result.kind == Kind.LINE) | (result.kind == Kind.ARC))
        result.seconds[timed] = length_mm[timed] / result.feed_mm_s[timed]
        return result, [*places.tolist(), len(result)]
