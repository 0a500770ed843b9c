"""Laser mode, as in grbl: the beam is lit only while the tool moves at a feed, or dwells in a feed's mode."""

from __future__ import annotations

import math
import re

import numpy as np

from gjoint._gcode.faults import Warnings
from gjoint._gcode.path.conversion import last_true
from gjoint._gcode.setup import Setup
from gjoint._gcode.source.survey import Survey
from gjoint._model import Bools, Floats, Kind, Moves

LIT_DWELL = "lit_dwell"
"""An event that only this stage sees. It stands before a dwell during which the beam is on."""

_LASER_PROGRAM = re.compile(r"[(;].*(lightburn|lasergrbl|laserweb|meerk40t|laser[ _-]?mode\W*(on|1|true))")
_LASER_SETTING = re.compile(r"^\s*\$\s*32\s*=\s*([01])")
_INLINE_POWER = re.compile(r"^[\sN0-9]*M0?[34](?![0-9])[^;(]*I")
_NO_POWER_YET = {"cw": math.inf, "ccw": -math.inf}


def is_laser_job(setup: Setup, survey: Survey) -> bool | None:
    """None where nothing tells."""
    if setup.laser is not None:
        return setup.laser
    if setup.pen_lift or setup.spindle_stops:
        return False
    for line in survey.odd_lines:
        if setting := _LASER_SETTING.match(line):
            return setting[1] == "1"
    return True if _LASER_PROGRAM.search(survey.head) or survey.has_odd_line(_INLINE_POWER) else None


class Beam:
    """Follows the power that the program asks for: S, negative under M4, and infinite before any S."""

    def __init__(self, stops: bool) -> None:
        self._stops = stops
        self._asked = self._power = self._mode = self._feed_mm_s = 0.0
        self._dwell_is_lit = self._has_cut = False

    def _asked_power(self, moves: Moves) -> tuple[Bools, Floats]:
        """Which rows are spindle events, and the power in force at each row."""
        events = np.flatnonzero(moves.kind == Kind.EVENT)
        events = events[moves.event_name[events] == "spindle"]
        is_spindle, values = np.zeros(len(moves), np.bool_), np.full(len(moves) + 1, self._asked)
        is_spindle[events] = True
        values[events + 1] = [_NO_POWER_YET.get(value, value) for value in moves.event_value[events]]
        asked = values[last_true(is_spindle) + 1]
        self._asked = asked[-1]
        return is_spindle, asked

    def warn_of_lit_rapids(self, moves: Moves, warnings: Warnings) -> None:
        """For a program that never lifts its tool, and does not say whether it is a laser's."""
        message = (
            "the spindle or laser stays on in a rapid at the cutting height; a laser's control would switch it off"
        )
        if warnings.has(message):
            return
        is_on = self._asked_power(moves)[1] != 0
        has_cut = np.logical_or.accumulate(is_on & np.isfinite(moves.feed_mm_s)) | self._has_cut
        self._has_cut = bool(has_cut[-1])
        across = (moves.start[:, :2] != moves.end[:, :2]).any(1) & (moves.start[:, 2] == moves.end[:, 2])
        if len(lines := moves.line[is_on & has_cut & across & (moves.kind == Kind.RAPID)]):
            warnings.add(int(lines[0]), message, "say which is meant with --laser or --no-laser")

    def switched(self, moves: Moves) -> Moves:
        """The moves with a spindle event wherever the beam changes, in place of the program's own."""
        is_spindle, asked = self._asked_power(moves)
        is_marker = (moves.kind == Kind.EVENT) & (moves.event_name == LIT_DWELL)
        is_fed = (moves.kind == Kind.LINE) | (moves.kind == Kind.ARC)
        is_lit = is_fed | ((moves.kind == Kind.DWELL) & np.r_[self._dwell_is_lit, is_marker[:-1]])
        self._dwell_is_lit = bool(is_marker[-1])
        power = np.where(is_lit, asked, 0.0)
        new_power, self._power = _changes(power, (moves.kind < Kind.EVENT) | (is_spindle & (asked == 0)), self._power)
        new_mode, self._mode = _changes(np.sign(power), power != 0, self._mode)
        new_feed, self._feed_mm_s = _changes(moves.feed_mm_s, is_fed & (power < 0), self._feed_mm_s)

        # Each row gives up to three events, and then itself.
        owner, part = np.nonzero(np.column_stack([new_mode, new_feed, new_power, ~is_spindle & ~is_marker]))
        result, added = moves[owner], np.flatnonzero(part < 3)
        events, source = Moves.blank(len(added), moves.joints.shape[1], moves.extra.shape[1]), owner[added]
        events.kind[:], events.line, events.tool = Kind.EVENT, moves.line[source], moves.tool[source]
        events.start = events.end = moves.start[source]
        events.stop = (part[added] == 2) & self._stops
        events.event_name = np.array(["laser", "laser_feed", "spindle"], object)[part[added]]
        events.event_value[:] = [
            _event_value(*each)
            for each in zip(part[added].tolist(), power[source].tolist(), moves.feed_mm_s[source].tolist(), strict=True)
        ]
        for name, column in vars(events).items():
            getattr(result, name)[added] = column
        return result


def _changes(values: Floats, counts: Bools, before: float) -> tuple[Bools, float]:
    """Where a value that counts differs from the last one that did; and the last of all."""
    held = np.r_[before, np.r_[before, values][last_true(counts) + 1]]
    return held[1:] != held[:-1], float(held[-1])


def _event_value(part: int, power: float, feed_mm_s: float) -> float | str:
    if part == 0:
        return "constant" if power > 0 else "dynamic"
    if part == 1:
        return feed_mm_s
    return power + 0.0 if math.isfinite(power) else "cw" if power > 0 else "ccw"
