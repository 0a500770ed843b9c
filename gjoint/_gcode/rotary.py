"""Decides, once for a program, what its A, B and C mean and how they become the robot's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gjoint._gcode.control.context import RotaryTable
from gjoint._gcode.faults import LineError
from gjoint._gcode.setup import Setup
from gjoint._gcode.source.survey import Survey
from gjoint._model import Floats

_SIGNS = {"table": 1.0, "table-reversed": -1.0}


@dataclass(frozen=True, eq=False)
class RotaryPlan:
    """With the defaults, the program's angles are the robot's."""

    table: RotaryTable | None = None
    """The program's table, where its moves must be converted."""
    assumed_table: RotaryTable | None = None
    """The program's table as far as it is known, converted or not."""
    by_direction: bool = False
    """Only the direction of the tool is kept. A mill then chooses its own angles."""
    angle_factors: Floats | None = None
    """From the program's angles to those of a mill with the same axes."""


def plan_rotary(setup: Setup, survey: Survey, gives_directions: bool, has_angles: bool) -> RotaryPlan:
    """`has_angles` is false for a language without A, B and C."""
    mill, pivot_mm = setup.mill, np.array(setup.pivot_mm, float)
    tilt_axis = int("B" in survey.letters and "A" not in survey.letters)
    table = own = None
    if mill:
        own = RotaryTable(np.array([mill.signs[0], *mill.signs]), pivot_mm, mill.tilt_axis)
    if has_angles and setup.rotary in _SIGNS:
        table = RotaryTable(np.full(3, _SIGNS[setup.rotary]), pivot_mm, tilt_axis)
    elif has_angles and setup.rotary is None:
        table = own
    turns = gives_directions or not survey.letters.isdisjoint("ABC")
    if mill is None or own is None:
        return RotaryPlan(table, table, by_direction=True) if turns and (table or gives_directions) else RotaryPlan()

    if not turns:
        return RotaryPlan()
    is_tilted = setup.origin is not None and any(setup.origin[3:5])
    has_same_axes = "BA"[mill.tilt_axis] not in survey.letters
    if table is own and not gives_directions and not (is_tilted and setup.tip_control):
        return RotaryPlan(assumed_table=own)
    if table and has_same_axes and not gives_directions and not (is_tilted and setup.tip_control):
        return RotaryPlan(table if setup.tip_control else None, table, angle_factors=table.signs * own.signs)
    if not setup.tip_control:
        message = "the program gives the tool's direction on the work, but this robot takes X, Y and Z as its slides"
        raise LineError(message, "set tool_tip_control: true in the robot file")
    return RotaryPlan(table, table, by_direction=True)
