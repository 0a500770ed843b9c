"""Reads a program into chunks of moves in machine coordinates."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from gjoint._dialects import DIALECTS
from gjoint._errors import Diagnostic, RefusedError, UsageError
from gjoint._gcode.control.context import RotaryTable
from gjoint._gcode.control.interpreter import Interpreter
from gjoint._gcode.control.machine import ROWS_A_BATCH, Machine
from gjoint._gcode.control.readouts import is_readout
from gjoint._gcode.dialects import all_dialects, choose_dialect, survey_of
from gjoint._gcode.faults import MAX_ERRORS, EndlessError, LineError
from gjoint._gcode.language.flow import rehearse
from gjoint._gcode.path.assembly import Assembler
from gjoint._gcode.path.frame import Frame
from gjoint._gcode.path.mill_angles import MillAngles
from gjoint._gcode.path.pen import PenSwitch, with_pen_up
from gjoint._gcode.rotary import plan_rotary
from gjoint._gcode.setup import Setup
from gjoint._gcode.source.program import Program
from gjoint._model import Floats, Kind, Moves
from gjoint._rotations import angles_of

# A rehearsal that must also move the machine is this much slower, so its limits are this much lower.
_MACHINE_STEP_WEIGHT = 10
_EXPANDING_CODES = {5.0, 5.1, 68.0, 68.2, 73.0, 83.0}
_LARGEST_RETRIED_BYTES = 10 << 20
"""A refused program up to this size is tried in the other dialects, for the remedy."""


class Reader:
    """Iterate it for the moves. With errors, it gives the moves before the first, then raises `RefusedError` with all.

    Each iteration reads the program afresh. Without `fast`, every line goes through the grammar and the interpreter.
    """

    def __init__(self, program: Program, setup: Setup | None = None, *, fast: bool = True) -> None:
        self.program, self._given = program, setup or Setup()
        self._setup = with_pen_up(self._given) if self._given.pen_by_z else self._given
        if self._setup.dialect not in ("auto", *DIALECTS):
            raise UsageError(f"unknown dialect {self._setup.dialect!r}: choose auto, {', '.join(DIALECTS)}")
        program.choose_plate(self._setup.plate)
        if not program.page_count:
            raise self._refusal([Diagnostic("the file is empty")])
        self.progress = 0.0
        """The share of the text that has been read."""
        self._fast = fast
        try:
            self._choice = choose_dialect(survey_of(program, fast), self._setup)
            kind = self._choice.kind
            self._survey = survey_of(program, fast, kind)
            self._plan = plan_rotary(self._setup, self._survey, kind.gives_directions(self._survey), kind.is_g_code)
        except LineError as error:
            raise self._refusal([error.at(0)]) from None
        self._set_frame()
        self._machine = self._new_machine()

    def _set_frame(self) -> None:
        setup, plan = self._setup, self._plan
        self._start = np.array(setup.start_pose, float)
        origin = np.zeros(6) if setup.origin is None else np.array(setup.origin, float)
        origin = np.pad(origin, (0, 6 - len(origin)))
        self._mill = setup.mill if plan.by_direction else None
        self._rotary_axes = "ABC" if self._mill else setup.rotary_axes
        self._frame = Frame(origin, self._rotary_axes, None if self._mill else setup.table_angles_deg)
        # Angles that the program has not named keep their values, and so turn with the frame.
        self._work_start = np.concatenate([self._frame.point_in_work(self._start[:3]), self._start[3:]])
        self._program_start = self._work_start.copy()
        if plan.by_direction:  # The tool starts square to the work.
            self._work_start[3 : 6 if self._mill else 5] = self._program_start[3:5] = 0.0
            self._program_start[5] = 0.0 if plan.table else self._work_start[5]
        elif plan.angle_factors is not None:
            self._program_start[3:] *= plan.angle_factors

    @property
    def dialect(self) -> str:
        return self._choice.kind.name

    @property
    def warnings(self) -> list[Diagnostic]:
        """Those of the lines read so far."""
        return [self._located(warning) for warning in self._machine.all_warnings()]

    def __iter__(self) -> Iterator[Moves]:
        errors: list[Diagnostic] = []
        chunks = self._read(errors, MAX_ERRORS)
        yield from self._in_plane(chunks) if self._given.pen_by_z else chunks
        if errors:
            raise self._refusal([self._with_other_dialect(errors), *errors[1:]])

    def _in_plane(self, chunks: Iterable[Moves]) -> Iterator[Moves]:
        pen = PenSwitch(self._given, uses_m3=not self._survey.m_codes.isdisjoint((3, 4)))
        try:
            yield from filter(len, map(pen.switched, chunks))
        except LineError as error:
            raise self._refusal([error.at(0)]) from None

    def _read(self, errors: list[Diagnostic], most_errors: int) -> Iterator[Moves]:
        self._machine = self._new_machine()
        try:
            self._check_text()
            self._rehearse()
        except LineError as error:
            raise self._refusal([error.at(0)]) from None
        opening, has_motion = self._opening(), False
        mill = self._mill and MillAngles(self._mill, self._start[3:], self._setup.angle_tolerance_deg)
        if mill:
            opening = self._opening_on_mill(opening, mill)
        pose = self._frame.to_machine(self._work_start[None])[0] if mill else self._start
        pose = opening.end[-1] if len(opening) and not mill else np.r_[self._start[:3], pose[3:]]
        assembler = Assembler(self._machine, self._survey, self._plan, self._work_start)
        for moves in _in_even_chunks(self._work_moves(assembler, most_errors)):
            has_motion = has_motion or bool(moves.is_motion.any())
            placed = self._place(moves, pose)
            pose = placed.end[-1].copy()
            placed = mill.choose(placed) if mill else placed
            yield Moves.join([opening, placed]) if len(opening) else placed
            opening = opening[:0]
        self.progress = 1.0
        errors += assembler.errors
        if not errors and not has_motion:
            remedy = "check that this is the right file, and that no M2 or M30 stands before its moves"
            raise self._refusal([Diagnostic("the program has no motion", remedy=remedy)])

    def _work_moves(self, assembler: Assembler, most_errors: int) -> Iterator[Moves]:
        interpreter = Interpreter(self._survey, self._machine)
        for batch in interpreter.batches():
            self.progress = min(interpreter.flow.line / self.program.line_count, 1.0)
            yield from assembler.add(batch)
            if len(assembler.errors) >= most_errors:
                return
        yield from assembler.finish()

    def _with_other_dialect(self, errors: list[Diagnostic]) -> Diagnostic:
        """The first error. Its remedy names a dialect that reads the file, and does not merely ignore those lines."""
        first, refused_lines = errors[0], {error.line for error in errors}
        if self.program.size_bytes > _LARGEST_RETRIED_BYTES:
            return first
        survey = survey_of(self.program, self._fast)
        for kind in sorted(all_dialects(), key=lambda kind: -kind.evidence(survey)):
            if kind.name == self.dialect or kind.works_in_metres:
                continue
            other_errors: list[Diagnostic] = []
            try:
                other = Reader(self.program, replace(self._setup, dialect=kind.name), fast=self._fast)
                deque(other._read(other_errors, 1), maxlen=0)
            except RefusedError:
                continue
            warned_lines = {warning.line for warning in other._machine.all_warnings()}
            if not other_errors and (kind.evidence(survey) or refused_lines.isdisjoint(warned_lines)):
                otherwise = f"; if it is not for that control, {first.remedy}" if first.remedy else ""
                return replace(first, remedy=f"the file reads cleanly with --dialect {kind.name}{otherwise}")
        return first

    def _place(self, moves: Moves, start: Floats) -> Moves:
        moves = self._frame.place(moves, start)
        if self._frame.turns_tool or self._plan.by_direction:
            # A robot with A and B alone holds the tool's direction, and C only turns the tool about that.
            followed = "ABC" if self._rotary_axes == "AB" else self._rotary_axes
            fixed = [3 + at for at, axis in enumerate("ABC") if axis not in followed]
            if len(turned := np.flatnonzero((np.abs(moves.end[:, fixed] - self._start[fixed]) > 1e-6).any(1))):
                message = "with the origin turned so, this move needs a rotary axis that the robot lacks"
                remedy = "give an --origin without that angle"
                if self._plan.by_direction:
                    message = "this move tilts the tool about an axis that the robot lacks"
                    remedy = "use a robot that can tilt its tool, or post the program for three axes"
                raise self._refusal([Diagnostic(message, line=int(moves.line[turned[0]]), remedy=remedy)])
        return moves

    def _new_machine(self) -> Machine:
        return Machine(self._setup, self._survey, self._choice, self._plan, self._frame, self._program_start)

    def _check_text(self) -> None:
        survey = self._survey
        if survey.doubtful_comma_line:
            message = "this comma may be a decimal comma or a thousands separator"
            raise LineError(message, "write a decimal point, and no separator", line=survey.doubtful_comma_line)

    def _rehearse(self) -> None:
        """Refuses a program that passes a limit on its length, before the later stages spend time on it."""
        survey, block_delete = self._survey, self._setup.block_delete
        if (key := (self.dialect, block_delete)) in survey.rehearsed:
            return
        needs_machine = survey.can_repeat and not rehearse(
            survey, self._choice.kind.flow_type, block_delete, is_readout
        )
        if needs_machine or survey.g_codes & _EXPANDING_CODES:
            interpreter = Interpreter(survey, self._new_machine(), _MACHINE_STEP_WEIGHT if needs_machine else 1)
            for _ in interpreter.batches():
                pass
            if isinstance(error := interpreter.fatal, EndlessError):
                error.line = error.line or interpreter.flow.line - 1
                raise error
        survey.rehearsed.add(key)

    def _opening(self) -> Moves:
        """What gjoint adds: from home to the start pose, then the tool's turn into a turned work frame."""
        home = self._start if self._setup.home_pose is None else np.array(self._setup.home_pose, float)
        poses = np.array([home, self._start, self._start])
        poses[2, 3:] = self._frame.to_machine(self._work_start[None])[0, 3:]
        moves = Moves.blank(2, self._setup.joint_count)
        moves.kind[0], moves.start, moves.end = Kind.JOINT, poses[:2], poses[1:]
        if self._setup.is_serial and (poses[2, 3:5] != poses[1, 3:5]).any():
            moves.kind[1] = Kind.JOINT
            return moves  # With the first too, since the joint path puts its own way from home in the place of that.
        return moves if self._mill else _moving(moves)

    def _opening_on_mill(self, opening: Moves, mill: MillAngles) -> Moves:
        """The turn into the work frame is a swing from the spindle's direction, in the table's own angles."""
        assert self._mill is not None
        turn, (tilt_sign, turn_sign) = opening[1:], self._mill.signs
        table = RotaryTable(np.array([tilt_sign, tilt_sign, turn_sign]), np.zeros(3), self._mill.tilt_axis)
        turn.start = np.c_[turn.start[:, :3], angles_of(table.rotations(turn.start[:, 3:]))]
        turn.swing[:] = True
        return _moving(Moves.join([opening[:1], mill.choose(turn)]))

    def _located(self, diagnostic: Diagnostic) -> Diagnostic:
        file, line = self.program.place_of(diagnostic.line)
        return replace(diagnostic, file=file, line=line, source=self.program.source_line(diagnostic.line)[:1000])

    def _refusal(self, errors: list[Diagnostic]) -> RefusedError:
        """An error in a loop is told once."""
        distinct = list({(error.line, error.message): error for error in errors[:MAX_ERRORS]}.values())
        return RefusedError(*map(self._located, distinct))


def _moving(moves: Moves) -> Moves:
    return moves[np.flatnonzero(np.abs(moves.end - moves.start).max(1) > 1e-9)]


def _in_even_chunks(chunks: Iterable[Moves]) -> Iterator[Moves]:
    """Each change of frame ends a batch, and the later stages are slow on very small chunks."""
    held: list[Moves] = []
    count = 0
    for chunk in chain(chunks, [None]):
        if chunk:
            held, count = [*held, chunk], count + len(chunk)
        if held and (chunk is None or count >= ROWS_A_BATCH // 8):
            moves = Moves.join(held) if len(held) > 1 else held[0]
            yield from (moves[first : first + ROWS_A_BATCH] for first in range(0, count, ROWS_A_BATCH))
            held, count = [], 0
