"""Looks for signs that a program's A, B and C mean something else than gjoint takes them for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gjoint._gcode.control.context import Context
from gjoint._gcode.faults import LineError, Warnings
from gjoint._gcode.rotary import RotaryPlan
from gjoint._gcode.setup import Setup
from gjoint._gcode.source.survey import Survey
from gjoint._model import Floats, Kind, Moves

_FOR_SLIDES = "on a five-axis robot, set tool_tip_control: false in its file"
_SAY_WHICH = (
    "for a mill's table give --rotary table, or table-reversed as LinuxCNC's examples need; "
    "if the angles turn the tool, give --rotary tool"
)
_TILTED_PLANE = (
    "a program that turns the table cannot run on a tilted work plane without tool-tip control",
    "give an --origin without A and B",
)
_NEEDS_TIP = (
    "after M428 or G43.4, X, Y and Z are the tool's tip on the work, but this robot takes them as its slides",
    "set tool_tip_control: true in the robot file",
)
_NEEDS_SLIDES = (
    "after M429, X, Y and Z are a machine's slides, not the tool's tip",
    f"give --rotary table or table-reversed, with --pivot; or {_FOR_SLIDES}",
)
_UNSAID = (
    "X, Y and Z are read as the tool's tip on the turning work; this file may mean the slides",
    f"if it means the tip, start it with M428; if the slides, {_FOR_SLIDES}",
)
_FOR_A_TABLE = "under M428, A, B and C turn a mill's table, but on this robot they would turn the tool", _SAY_WHICH
_CODES_OF_A_MILL = {"G": (43.4, 43.5, 68.2, 93.0), "M": (6.0, 10.0, 11.0, 429.0)}

_ALONG_DEG = 2.0
"""A straight move this near to the tool's axis is a plunge or a retract."""
_SHORTEST_PLUNGE_MM = 0.5


class RotaryChecks:
    def __init__(self, setup: Setup, plan: RotaryPlan, survey: Survey, start: Floats, warnings: Warnings) -> None:
        self._setup, self._plan, self._survey, self._start, self._warnings = setup, plan, survey, start, warnings
        can_tilt = bool(setup.joint_count) and not {"A", "B"}.isdisjoint(setup.rotary_axes)
        self._is_unsaid = can_tilt and setup.rotary is None and setup.tip_control is None
        self._has_refused = False
        self._plunges = np.zeros(2, np.int64)
        """Those along the tool with the table's signs as they are taken, and with the other signs."""
        self._first_contrary_line = 0

    def check(self, moves: Moves, context: Context) -> tuple[int, LineError] | None:
        """Takes moves in the control's own frame. Gives the first row that must be refused, and why."""
        if self._has_refused or context.swings or self._survey.letters.isdisjoint("ABC"):
            return None
        turned = np.flatnonzero(moves.is_motion & (np.abs(moves.end[:, 3:] - self._start[3:]) > 1e-9).any(1))
        if not len(turned):
            return None
        if self._plan.assumed_table and context.follows_tip and not context.turn:
            self._count_plunges(moves)
        if error := self._disagreement(moves[turned], context):
            self._has_refused = True
            return int(turned[0]), LineError(*error)
        return None

    def _disagreement(self, turned: Moves, context: Context) -> tuple[str, str] | None:
        setup, line = self._setup, int(turned.line[0])
        if self._plan.table:
            if not context.tip_code and setup.rotary is None:
                message = "with no tool-tip control in force, X, Y and Z are read as slides about the table's pivot"
                if not self._warnings.has(message):
                    self._warnings.add(line, message, "check --pivot; if they are the tip, start with M428")
            return None
        if setup.table_angles_deg is not None and setup.origin is not None and any(setup.origin[3:5]):
            return None if self._plan.by_direction else _TILTED_PLANE
        if setup.tip_control is False:
            return _NEEDS_TIP if context.follows_tip else None
        if context.tip_code == "M429":
            return _NEEDS_SLIDES
        if self._is_unsaid and context.tip_code == "M428":
            return _FOR_A_TABLE
        if self._is_unsaid and (sign := self._sign_of_a_mill(turned)):
            self._is_unsaid = 428 in self._survey.m_codes
            message = f"A, B and C are taken to turn the tool, but {sign} suggests a mill, where they may turn the work"
            if not self._warnings.has(message):
                self._warnings.add(line, message, _SAY_WHICH)
        elif setup.tip_control and not context.tip_code and not setup.rotary and not self._warnings.has(_UNSAID[0]):
            self._warnings.add(line, *_UNSAID)
        return None

    def _sign_of_a_mill(self, turned: Moves) -> str:
        survey = self._survey
        for letter, found in (("G", survey.g_codes), ("M", survey.m_codes)):
            for code in _CODES_OF_A_MILL[letter]:
                if code in found:
                    return f"{letter}{code:g}"
        if survey.outline.programs:
            return "the program number"
        return "a tilt beyond 90°" if (np.abs(turned.end[:, 3:5] - self._start[3:5]) > 90).any() else ""

    def _count_plunges(self, moves: Moves) -> None:
        table = self._plan.assumed_table
        assert table is not None
        way = moves.end - moves.start
        length_mm = np.linalg.norm(way[:, :3], axis=1)
        at = np.flatnonzero((moves.kind <= Kind.LINE) & ~way[:, 3:].any(1) & (length_mm > _SHORTEST_PLUNGE_MM))
        heading = way[at, :3] / length_mm[at, None]
        own, other = (
            np.abs((each.rotations(moves.end[at, 3:])[:, :, 2] * heading).sum(1)) > np.cos(np.radians(_ALONG_DEG))
            for each in (table, replace(table, signs=-table.signs))
        )
        self._plunges += (own & ~other).sum(), (other & ~own).sum()
        if not self._first_contrary_line and (other & ~own).any():
            self._first_contrary_line = int(moves.line[at[other & ~own][0]])

    def finish(self) -> None:
        own, other = self._plunges.tolist()
        if other > own and (table := self._plan.assumed_table):
            better = "table" if table.signs[2] < 0 else "table-reversed"
            message = (
                f"the table's angles may have the wrong sign: {other} plunges and retracts would run along the tool "
                f"with the other sign, and {own} do with this one"
            )
            self._warnings.add(self._first_contrary_line, message, f"the wrong sign gouges: try --rotary {better}")
