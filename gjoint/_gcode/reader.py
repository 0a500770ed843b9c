"""Reads a program into chunks of moves in machine coordinates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gjoint._errors import Diagnostic, RefusedError, UsageError
from gjoint._gcode.control.interpreter import Interpreter
from gjoint._gcode.control.machine import ROWS_A_BATCH, Machine
from gjoint._gcode.dialects import choose_dialect
from gjoint._gcode.faults import MAX_ERRORS, EndlessError, LineError
from gjoint._gcode.language.flow import rehearse
from gjoint._gcode.path.assembly import Assembler
from gjoint._gcode.path.frame import Frame
from gjoint._gcode.setup import DIALECTS, Setup
from gjoint._gcode.source.pages import Pages
from gjoint._gcode.source.program import Program
from gjoint._gcode.source.survey import Survey
from gjoint._model import Floats, Kind, Moves

# A rehearsal that must also move the machine is this much slower, so its limits are this much lower.
_MACHINE_STEP_WEIGHT = 10
_EXPANDING_CODES = {5.0, 5.1, 73.0, 83.0}


class Reader:
    """Iterate it for the moves. With errors, it gives the moves before the first, then raises `RefusedError` with all.

    Each iteration reads the program afresh. Without `fast`, every line goes through the grammar and the interpreter.
    """

    def __init__(self, program: Program, setup: Setup | None = None, *, fast: bool = True) -> None:
        self.program, self._setup = program, setup or Setup()
        if self._setup.dialect not in ("auto", *DIALECTS):
            raise UsageError(f"unknown dialect {self._setup.dialect!r}: choose auto, {', '.join(DIALECTS)}")
        if not program.page_count:
            raise self._refusal([Diagnostic("the file is empty")])
        if fast not in program.surveys:
            program.surveys[fast] = Survey(Pages(program, fast))
        self._survey: Survey = program.surveys[fast]
        self.progress = 0.0
        """The share of the text that has been read."""
        self._start = np.array(self._setup.start_pose, float)
        origin = np.zeros(6) if self._setup.origin is None else np.array(self._setup.origin, float)
        self._frame = Frame(np.pad(origin, (0, 6 - len(origin))), self._setup.rotary_axes, self._setup.table_angles_deg)
        # Angles that the program has not named keep their values, and so turn with the frame.
        self._work_start = np.concatenate([self._frame.point_in_work(self._start[:3]), self._start[3:]])
        try:
            self._dialect = choose_dialect(self._survey, self._setup)
        except LineError as error:
            raise self._refusal([error.at(0)]) from None
        self._machine = self._new_machine()

    @property
    def dialect(self) -> str:
        return self._dialect.name

    @property
    def warnings(self) -> list[Diagnostic]:
        """Those of the lines read so far."""
        return [self._located(warning) for warning in self._machine.all_warnings()]

    def __iter__(self) -> Iterator[Moves]:
        self._machine = self._new_machine()
        try:
            self._check_text()
            self._rehearse()
        except LineError as error:
            raise self._refusal([error.at(0)]) from None
        opening = self._opening()
        pose, has_motion = opening.end[-1] if len(opening) else self._start, False
        assembler = Assembler(self._setup, self._work_start, self.dialect == "hexapod", self._machine.warnings)
        for moves in self._work_moves(assembler):
            has_motion = has_motion or bool(moves.is_motion.any())
            for first in range(0, len(moves), ROWS_A_BATCH):
                placed = self._place(moves[first : first + ROWS_A_BATCH], pose)
                pose = placed.end[-1].copy()
                yield Moves.join([opening, placed]) if len(opening) else placed
                opening = opening[:0]
        self.progress = 1.0
        if assembler.errors:
            raise self._refusal(assembler.errors)
        if not has_motion:
            remedy = "check that this is the right file, and that no M2 or M30 stands before its moves"
            raise self._refusal([Diagnostic("the program has no motion", remedy=remedy)])

    def _work_moves(self, assembler: Assembler) -> Iterator[Moves]:
        interpreter = Interpreter(self._survey, self._machine)
        for batch in interpreter.batches():
            self.progress = min(interpreter.flow.line / self.program.line_count, 1.0)
            yield assembler.add(batch)
            if len(assembler.errors) >= MAX_ERRORS:
                return
        if rest := assembler.finish():
            yield rest

    def _place(self, moves: Moves, start: Floats) -> Moves:
        moves = self._frame.place(moves, start)
        if self._frame.turns_tool:
            fixed = [3 + at for at, axis in enumerate("ABC") if axis not in self._setup.rotary_axes]
            if len(turned := np.flatnonzero((np.abs(moves.end[:, fixed] - self._start[fixed]) > 1e-6).any(1))):
                message = "with the origin turned so, this move needs a rotary axis that the robot lacks"
                remedy = "give an --origin without that angle"
                raise self._refusal([Diagnostic(message, line=int(moves.line[turned[0]]), remedy=remedy)])
        return moves

    def _new_machine(self) -> Machine:
        names_z = self._survey.names_z or (self._survey.names_z_beside_m and self.dialect != "marlin")
        return Machine(self._setup, self._dialect, self._frame, self._work_start, names_z)

    def _check_text(self) -> None:
        survey = self._survey
        if survey.doubtful_comma_line:
            message = "this comma may be a decimal comma or a thousands separator"
            raise LineError(message, "write a decimal point, and no separator", line=survey.doubtful_comma_line)
        if self.dialect == "fanuc" and survey.bare_length_line:
            message = "a length with no decimal point is read in whole units; a Fanuc control may read thousandths"
            remedy = "write the point, as in X10."
            self._machine.warnings.add(survey.bare_length_line, message, remedy, survey.bare_length_count)

    def _rehearse(self) -> None:
        """Refuses a program that passes a limit on its length, before the later stages spend time on it."""
        survey, block_delete = self._survey, self._setup.block_delete
        if block_delete in survey.rehearsed:
            return
        needs_machine = survey.can_repeat and not rehearse(survey, block_delete)
        if needs_machine or survey.g_codes & _EXPANDING_CODES:
            interpreter = Interpreter(survey, self._new_machine(), _MACHINE_STEP_WEIGHT if needs_machine else 1)
            for _ in interpreter.batches():
                pass
            if isinstance(error := interpreter.fatal, EndlessError):
                error.line = error.line or interpreter.flow.line - 1
                raise error
        survey.rehearsed.add(block_delete)

    def _opening(self) -> Moves:
        """What gjoint adds: from home to the start pose, then the tool's turn into a turned work frame."""
        home = self._start if self._setup.home_pose is None else np.array(self._setup.home_pose, float)
        poses = np.array([home, self._start, self._start])
        poses[2, 3:] = self._frame.to_machine(self._work_start[None])[0, 3:]
        moves = Moves.blank(2, self._setup.joint_count)
        moves.kind[0], moves.start, moves.end = Kind.JOINT, poses[:2], poses[1:]
        return moves[np.flatnonzero(np.abs(moves.end - moves.start).max(1) > 1e-9)]

    def _located(self, diagnostic: Diagnostic) -> Diagnostic:
        return replace(diagnostic, file=self.program.name, source=self.program.source_line(diagnostic.line)[:1000])

    def _refusal(self, errors: list[Diagnostic]) -> RefusedError:
        """An error in a loop is told once."""
        distinct = list({(error.line, error.message): error for error in errors[:MAX_ERRORS]}.values())
        return RefusedError(*map(self._located, distinct))
