"""Turns batches of rows into checked moves in the work frame."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gjoint._errors import Diagnostic
from gjoint._gcode import kernels as k
from gjoint._gcode.control.machine import ERROR_ROW, RowBatch
from gjoint._gcode.faults import MAX_ERRORS, MAX_NUMBER, LineError, Warnings
from gjoint._gcode.path.arcs import end_heading, shape_arcs, travelling_moves
from gjoint._gcode.path.compensation import Compensator
from gjoint._gcode.setup import Setup
from gjoint._model import Floats, Ints, Kind, Moves

_FAST_EVENTS = {k.SPINDLE_EVENT: "spindle", k.FAN_EVENT: "fan"}
_STILL_MM = 1e-9
_MIN_FEED_MM_S = 1e-9
_MM_PER_RADIAN = 1000.0
"""The hexapod dialect adds metres and radians."""

_FOR_SLIDES = "on a five-axis robot, set tool_tip_control: false in its file"
_TILTED_PLANE = "a program that turns the table cannot run on a tilted work plane", "give an --origin without A and B"
_NEEDS_TIP = (
    "after M428 or G43.4, X, Y and Z are the tool's tip on the work, but this robot takes them as its slides",
    "set tool_tip_control: true in the robot file",
)
_NEEDS_SLIDES = (
    "after M429, X, Y and Z are a machine's slides, not the tool's tip",
    f"post the program with tool-tip control (M428) throughout, or {_FOR_SLIDES}",
)
_UNSAID = (
    "X, Y and Z are read as the tool's tip on the turning work; this file may mean the slides",
    f"if it means the tip, start it with M428; if the slides, {_FOR_SLIDES}",
)


class Assembler:
    """Gives no moves from the first error on, but goes on collecting errors."""

    def __init__(self, setup: Setup, start: Floats, is_hexapod: bool, warnings: Warnings) -> None:
        self.errors: list[Diagnostic] = []
        self._setup, self._is_hexapod = setup, is_hexapod
        self._pose, self._start = start, start
        self._heading: Floats | None = None
        self._compensator = Compensator()
        self._fixed_axes = [axis for axis in "ABC" if axis not in setup.rotary_axes]
        self._faults: dict[int, Diagnostic] = {}
        self._lines = np.zeros(0, np.int64)
        self._is_too_far = self._has_wrong_table = False
        self._warnings = warnings

    def add(self, batch: RowBatch) -> Moves:
        rows = batch.rows
        self._faults, self._lines = {}, rows[:, k.LINE].astype(np.int64)
        with np.errstate(all="ignore"):
            moves = self._columns(batch)
            self._check_poses(moves)
            self._check_table(moves, rows[:, k.TIP_CONTROL])
            self._shape(moves, rows)
            self._time(moves, rows)
            good = min(self._faults, default=len(moves))
            if good and not self.errors:
                moves = self._compensator.offset(moves[:good], rows[:good], self._refuse)
            else:
                moves = moves[:0]
        self.errors += [self._faults[row] for row in sorted(self._faults)]
        return moves

    def finish(self) -> Moves | None:
        return None if self.errors else self._compensator.finish()

    def _refuse(self, rows: Ints, word: Callable[[int], LineError]) -> None:
        for number, row in enumerate(rows[:MAX_ERRORS].tolist()):
            self._faults.setdefault(row, word(number).at(int(self._lines[row])))

    def _columns(self, batch: RowBatch) -> Moves:
        rows, payloads = batch
        moves = Moves.blank(len(rows), self._setup.joint_count)
        kind, moves.line = rows[:, k.KIND].astype(np.uint8), self._lines
        moves.kind, moves.end = kind, rows[:, k.POSE : k.POSE + 6].copy()
        moves.start[0], moves.start[1:], self._pose = self._pose, moves.end[:-1], moves.end[-1].copy()
        moves.seconds, moves.extrude_mm = rows[:, k.SECONDS].copy(), rows[:, k.EXTRUDE].copy()
        moves.tolerance_mm, moves.stop = rows[:, k.TOLERANCE].copy(), rows[:, k.STOP] != 0
        moves.tool = rows[:, k.TOOL].astype(np.int64)
        events = np.flatnonzero(kind == Kind.EVENT)
        numbers, values = (
            rows[events, k.EVENT_NAME].astype(np.int64).tolist(),
            (rows[events, k.EVENT_VALUE] + 0).tolist(),
        )
        found = [(_FAST_EVENTS[n], value) if n < 0 else payloads[n] for n, value in zip(numbers, values, strict=True)]
        if found:
            moves.event_name[events], moves.event_value[events] = np.array(found, object).T
        for row in np.flatnonzero(kind == ERROR_ROW).tolist():
            self._faults[row] = payloads[int(rows[row, k.EVENT_NAME])]
        for row in np.flatnonzero(kind == Kind.JOINT).tolist():
            if rows[row, k.EVENT_VALUE]:
                moves.joints[row] = payloads[int(rows[row, k.EVENT_NAME])]
        return moves

    def _check_poses(self, moves: Moves) -> None:
        if not self._is_too_far and not max(moves.end.max(), -moves.end.min()) <= MAX_NUMBER:
            self._is_too_far = True
            error = LineError(f"the position is larger than the limit of {MAX_NUMBER:,.0f}")
            self._refuse(np.flatnonzero(~(np.abs(moves.end) <= MAX_NUMBER).all(1))[:1], lambda _: error)
        for name in list(self._fixed_axes):
            column = 3 + "ABC".index(name)
            turned = np.flatnonzero(np.abs(moves.end[:, column] - self._start[column]) > 1e-9)
            if len(turned):
                self._fixed_axes.remove(name)
                self._refuse_turn(name, turned[:1], moves.end[turned[0], column])

    def _refuse_turn(self, name: str, rows: Ints, angle_deg: float) -> None:
        followed = self._setup.rotary_axes
        details = f"its tool follows {', '.join(followed)} only" if followed else "its tool only moves in X, Y and Z"
        remedy = f"post the program without {name}, or use a robot that has this axis"
        error = LineError(f"{name} is {angle_deg:g}°, but this robot cannot turn about that axis", remedy, details)
        self._refuse(rows, lambda _: error)

    def _check_table(self, moves: Moves, mode: Floats) -> None:
        """With a table turned, X, Y and Z are either the tip on the work or the slides: file and robot must agree."""
        setup = self._setup
        if self._has_wrong_table or (setup.tip_control is None and not (mode < 0).any()):
            return
        is_turned = moves.is_motion & (np.abs(moves.end[:, 3:] - self._start[3:]) > 1e-9).any(1)
        if setup.table_angles_deg is not None and setup.origin is not None and any(setup.origin[3:5]):
            wrong, error = is_turned, _TILTED_PLANE
        elif setup.tip_control is False:
            wrong, error = is_turned & (mode > 0), _NEEDS_TIP
        else:
            wrong, error = is_turned & (mode < 0), _NEEDS_SLIDES
            unsaid = moves.line[is_turned & (mode == 0)]
            if setup.tip_control and len(unsaid) and not self._warnings.has(_UNSAID[0]):
                self._warnings.add(int(unsaid[0]), *_UNSAID)
        self._has_wrong_table = bool(wrong.any())
        self._refuse(np.flatnonzero(wrong)[:1], lambda _: LineError(*error))

    def _shape(self, moves: Moves, rows: Floats) -> None:
        # An arc right after a refused line may start from the wrong place, which is no fault of its own.
        motion = np.flatnonzero(moves.kind <= Kind.JOINT)
        after = np.searchsorted(motion, np.flatnonzero(moves.kind == ERROR_ROW))
        excused = set(motion[after[after < len(motion)]].tolist()) - self._faults.keys()
        shape_arcs(moves, rows, self._heading, self._refuse)
        for row in excused:
            self._faults.pop(row, None)
        tail = moves[-16:]
        if not len(travelling := travelling_moves(tail)):
            tail, travelling = moves, travelling_moves(moves)
        if len(travelling):
            self._heading = end_heading(tail, travelling[-1])

    def _time(self, moves: Moves, rows: Floats) -> None:
        """Fills in whichever of feed and time the program did not give."""
        is_fed = (moves.kind == Kind.LINE) | (moves.kind == Kind.ARC)
        feed_mm_s, length_mm = rows[:, k.FEED], moves.length_mm()
        change = moves.end[:, 3:] - moves.start[:, 3:]
        turn_deg = np.sqrt(np.einsum("ij,ij->i", change, change))
        travels = length_mm > _STILL_MM
        if self._is_hexapod:
            seconds = np.hypot(length_mm, np.radians(turn_deg) * _MM_PER_RADIAN) / feed_mm_s
        else:  # With no X, Y or Z, F is in degrees a minute whatever the units, or else is the filament's.
            turning_s = turn_deg * 60 * rows[:, k.FEED_UNIT] / feed_mm_s
            standing_s = np.where(turn_deg > 0, turning_s, np.abs(moves.extrude_mm) / feed_mm_s)
            seconds = np.where(travels, length_mm / feed_mm_s, standing_s)
        is_timed = is_fed & (moves.seconds > 0)
        if is_timed.any():
            inverse_mm_s = np.where(travels, length_mm, np.maximum(turn_deg, 1.0)) / moves.seconds
            feed_mm_s = np.where(is_timed, inverse_mm_s, feed_mm_s)
        moves.seconds = np.where(is_fed & ~is_timed, seconds, moves.seconds)
        moves.feed_mm_s = np.where(is_fed, feed_mm_s, np.inf)
        error = LineError("the feed is too small for the move ever to end", "check F")
        self._refuse(np.flatnonzero(moves.feed_mm_s < _MIN_FEED_MM_S)[:1], lambda _: error)
        stands = np.flatnonzero(is_fed & ~travels & (turn_deg == 0) & (moves.extrude_mm != 0))
        moves.kind[stands], moves.stop[stands], moves.feed_mm_s[stands] = Kind.DWELL, True, np.inf
