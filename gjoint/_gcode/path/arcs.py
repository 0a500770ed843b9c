"""Finds the centre, normal and sweep of arcs, in each of the forms that programs give them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gjoint._gcode import kernels as k
from gjoint._gcode.control.machine import MM_PER_INCH, PLANE_AXES, RowBatch
from gjoint._gcode.faults import LineError
from gjoint._model import Bools, Floats, Ints, Kind, Moves

# LinuxCNC's allowance for rounding, in a metric program and in an inch one.
_ROUNDING_MM, _ROUNDING_INCH_MM = 0.0283, 0.0718
_ROUNDING_SHARE, _MAX_GAP_MM = 0.001, 0.5
_SAME_MM = 1e-7
_STRAIGHT = 1e-9
_TURN = 2 * np.pi

Refuse = Callable[[Ints, Callable[[int], LineError]], None]
"""Takes the rows at fault, and a function that words the error for the n-th of them."""


def shape_arcs(moves: Moves, batch: RowBatch, heading: Floats | None, refuse: Refuse) -> None:
    """`heading` is the direction of the last motion before these."""
    rows = batch.rows
    arcs = np.flatnonzero(moves.kind == Kind.ARC)
    if not len(arcs):
        return
    form = rows[arcs, k.FORM]
    if len(index := arcs[form <= k.BY_RADIUS]):
        _shape_flat(moves, index, rows[index], refuse)
    if len(index := arcs[form == k.THROUGH_POINT]):
        _shape_through_point(moves, index, rows[index, k.POINT : k.POINT + 3], refuse)
    for at in arcs[form == k.ABOUT_AXIS].tolist():
        moves.center[at], moves.normal[at], moves.sweep_rad[at] = batch.payloads[int(rows[at, k.AXIS_PAYLOAD])]
    if len(index := arcs[form == k.TANGENT]):
        travelling = travelling_moves(moves)
        for at, before in zip(index, np.searchsorted(travelling, index), strict=True):
            direction = end_heading(moves, travelling[before - 1]) if before else heading
            if error := _shape_tangent(moves, at, int(rows[at, k.PLANE]), direction):
                refuse(np.array([at]), lambda _, error=error: error)  # type: ignore[misc]


def travelling_moves(moves: Moves) -> Ints:
    return np.flatnonzero((moves.kind == Kind.ARC) | (moves.end[:, :3] != moves.start[:, :3]).any(1))


def end_heading(moves: Moves, at: int) -> Floats | None:
    if moves.kind[at] == Kind.ARC:
        return np.cross(moves.normal[at], moves.end[at, :3] - moves.center[at]) * np.sign(moves.sweep_rad[at])
    return None if moves.kind[at] == Kind.JOINT else moves.end[at, :3] - moves.start[at, :3]


def _shape_flat(moves: Moves, index: Ints, rows: Floats, refuse: Refuse) -> None:
    """Points of the arc's plane are complex numbers."""
    first_axis, second_axis, normal_axis = np.array(PLANE_AXES)[rows[:, k.PLANE].astype(np.int64)].T
    each = np.arange(len(index))
    start = moves.start[index, first_axis] + 1j * moves.start[index, second_axis]
    end = moves.end[index, first_axis] + 1j * moves.end[index, second_axis]
    center = rows[each, k.POINT + first_axis] + 1j * rows[each, k.POINT + second_axis]
    by_radius, radius_mm, turns = rows[:, k.FORM] == k.BY_RADIUS, rows[:, k.RADIUS], rows[:, k.TURNS]
    rounding_mm = np.where(rows[:, k.FEED_UNIT] == MM_PER_INCH / 60, _ROUNDING_INCH_MM, _ROUNDING_MM)
    chord_mm, sense = np.abs(end - start), np.sign(turns)

    def refuse_where(bad: Bools, word: Callable[[int], LineError]) -> None:
        if len(found := np.flatnonzero(bad)):
            refuse(index[found], lambda n: word(found[n]))

    if by_radius.any():
        is_closed = by_radius & (chord_mm <= _SAME_MM)
        refuse_where(
            is_closed, lambda _: LineError("an arc by R cannot end where it starts", "give its centre: I, J, K")
        )
        is_short = by_radius & (chord_mm / 2 - np.abs(radius_mm) > rounding_mm)
        refuse_where(is_short, lambda n: _too_short(radius_mm[n], chord_mm[n]))
        across_mm = np.sqrt(np.maximum(radius_mm**2 - chord_mm**2 / 4, 0)) * sense * np.sign(radius_mm)
        center = np.where(by_radius, (start + end) / 2 + 1j * (end - start) / chord_mm * across_mm, center)
    first_mm, last_mm = np.abs(start - center), np.abs(end - center)
    gap_mm = np.abs(last_mm - first_mm)
    is_point = np.minimum(first_mm, last_mm) < 1e-6
    refuse_where(is_point & ~by_radius, lambda _: LineError("the arc has no radius", "check its centre: I, J, K"))
    is_off = gap_mm > allowed_gap_mm(first_mm, rounding_mm)
    refuse_where(is_off & ~is_point, lambda n: off_circle(first_mm[n], last_mm[n]))

    angle = np.angle((end - center) * np.conj(start - center)) * sense
    angle = np.where(angle * first_mm <= _SAME_MM, angle + _TURN, angle)
    moves.sweep_rad[index] = sense * (angle + _TURN * (np.abs(turns) - 1))
    moves.center[index, first_axis], moves.center[index, second_axis] = center.real, center.imag
    moves.center[index, normal_axis] = moves.start[index, normal_axis]
    moves.normal[index, normal_axis] = 1.0


def allowed_gap_mm(radius_mm: Floats | float, rounding_mm: Floats | float = _ROUNDING_INCH_MM) -> Floats:
    """How far an arc's end may be off its circle."""
    return np.minimum(_MAX_GAP_MM, np.maximum(rounding_mm, _ROUNDING_SHARE * radius_mm))


def _too_short(radius_mm: float, chord_mm: float) -> LineError:
    details = f"the radius is {abs(radius_mm):.4f} mm, and the ends are {chord_mm:.4f} mm apart"
    return LineError("the arc's radius is too small to reach its end point", "check R and the end point", details)


def off_circle(first_mm: float, last_mm: float) -> LineError:
    return LineError(
        f"the arc's end point is {abs(last_mm - first_mm):.4f} mm off its circle",
        "check I, J, K and the plane; centres are measured from the arc's start unless G90.1 is in force",
        f"the centre is {first_mm:.4f} mm from the start and {last_mm:.4f} mm from the end",
    )


def _shape_through_point(moves: Moves, index: Ints, via: Floats, refuse: Refuse) -> None:
    start = moves.start[index, :3]
    to_via, to_end = via - start, moves.end[index, :3] - start
    normal = np.cross(to_via, to_end)
    area, via_mm, end_mm = (np.linalg.norm(vector, axis=1, keepdims=True) for vector in (normal, to_via, to_end))
    is_flat = (area <= _STRAIGHT * via_mm * end_mm) | (np.minimum(via_mm, end_mm) <= _SAME_MM)
    remedy = "move the point on the way off that line; write a full circle as two arcs"
    error = LineError("the arc's three points lie on one straight line", remedy)
    refuse(index[is_flat[:, 0]], lambda _: error)
    to_center = np.cross(via_mm**2 * to_end - end_mm**2 * to_via, normal) / (2 * area**2)
    normal /= area
    last = to_end - to_center
    sweep = np.arctan2((np.cross(last, to_center) * normal).sum(1), -(to_center * last).sum(1)) % _TURN
    # The normal points up its main axis, as that of G2 and G3 does.
    sense = np.sign(np.take_along_axis(normal, np.abs(normal).argmax(1)[:, None], axis=1))
    moves.center[index], moves.normal[index] = start + to_center, normal * sense + 0.0
    moves.sweep_rad[index] = sweep * sense[:, 0]


def _shape_tangent(moves: Moves, at: int, plane: int, heading: Floats | None) -> LineError | None:
    first, second, normal = PLANE_AXES[plane]
    tangent = 0j if heading is None else complex(heading[first], heading[second])
    if not abs(tangent) > _SAME_MM:
        return LineError("G08 needs a move in its plane before it, to be tangent to")
    tangent /= abs(tangent)
    start = complex(moves.start[at, first], moves.start[at, second])
    chord = (complex(moves.end[at, first], moves.end[at, second]) - start) / tangent
    if abs(chord.imag) <= max(_STRAIGHT * abs(chord), _SAME_MM):
        if chord.real <= _SAME_MM:
            return LineError("no arc leaves along the last move and ends at this point", "G08 makes no full circle")
        moves.kind[at] = Kind.LINE
        return None
    center = start + 1j * tangent * abs(chord) ** 2 / (2 * chord.imag)
    moves.center[at, [first, second, normal]] = center.real, center.imag, moves.start[at, normal]
    moves.normal[at, normal], moves.sweep_rad[at] = 1.0, 2 * np.angle(chord)
    return None
