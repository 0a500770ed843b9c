"""Picks the dialect from a file's own evidence."""

from __future__ import annotations

import re
from typing import NamedTuple

from gjoint._gcode.faults import LineError
from gjoint._gcode.setup import DIALECTS, Setup
from gjoint._gcode.source.survey import Survey

_SLICER = re.compile(r";\s*(flavor:|generated (by|with) [\w -]*(slic|cura|simplify3d|ideamaker|bambu))")
_GRBL = re.compile(r"[(;].*\bgrbl")
_LINUXCNC = re.compile(r"[(;].*\b(linuxcnc|emc2)")
_PRINTER_ONLY = {82.0, 83.0}
# LinuxCNC's users may give M100 to M199 a meaning of their own, so its evidence outranks these.
_PRINTER_USUAL = {84.0, 104.0, 106.0, 107.0, 109.0, 140.0, 190.0, 201.0, 203.0, 204.0, 205.0, 220.0, 400.0, 600.0}
_LINUXCNC_G = {5.1, 41.1, 42.1, 59.1, 59.2, 59.3, 61.1, 90.1}
_LINUXCNC_M = {62.0, 63.0, 64.0, 65.0, 66.0, 67.0, 68.0, 428.0}
_HEXAPOD_G = {1.0, 9.0, 100.0, 101.0}
_HEXAPOD_LETTERS = set("GXYZABCIJKFTN")


class Dialect(NamedTuple):
    name: str
    is_stated: bool = False
    """By an option or a comment."""
    is_guess: bool = False
    """Nothing in the file tells."""


def choose_dialect(survey: Survey, setup: Setup) -> Dialect:
    if setup.dialect != "auto":
        return Dialect(setup.dialect, is_stated=True)
    if survey.directive_line:
        if survey.directive not in DIALECTS:
            remedy = f"name one of {', '.join(DIALECTS)}"
            raise LineError(f"unknown dialect {survey.directive[:40]!r}", remedy, line=survey.directive_line)
        return Dialect(survey.directive, is_stated=True)
    if setup.robot_dialect == "hexapod" and survey.last_axis_line and _fits_hexapod(survey):
        if survey.moves_before_motion_word:
            return Dialect("hexapod")
        raise LineError(
            "nothing tells whether lengths are metres (the hexapod dialect) or millimetres",
            "give --dialect hexapod or --dialect linuxcnc, or start the file with (gjoint dialect=hexapod) or G21",
            line=survey.first_axis_line,
        )
    if name := _from_evidence(survey):
        return Dialect(name)
    if setup.robot_dialect not in (None, "hexapod", "auto"):
        return Dialect(str(setup.robot_dialect))
    return Dialect("linuxcnc", is_guess=True)


def _fits_hexapod(survey: Survey) -> bool:
    has_more = survey.commands or survey.has_parameters or survey.outline.has_keywords or survey.outline.programs
    return survey.g_codes <= _HEXAPOD_G and survey.letters <= _HEXAPOD_LETTERS and not has_more


def _from_evidence(survey: Survey) -> str | None:
    is_klipper = any("_" in command for command in survey.commands)
    if survey.extrudes or is_klipper or survey.m_codes & _PRINTER_ONLY or _SLICER.search(survey.head):
        return "marlin"
    if survey.outline.has_keywords or survey.sets_tolerance or survey.g_codes & _LINUXCNC_G:
        return "linuxcnc"
    if survey.outline.programs or survey.m_codes & {98.0, 99.0} or survey.dwell_letters & {"X", "U"}:
        return "fanuc"
    if survey.m_codes & _LINUXCNC_M or survey.has_parameters:
        return "linuxcnc"
    if survey.m_codes & _PRINTER_USUAL or survey.has_checksum or survey.has_flags or "M117" in survey.commands:
        return "marlin"
    if "S" in survey.dwell_letters:
        return "marlin"
    if "$" in survey.commands or _GRBL.search(survey.head):
        return "grbl"
    return "linuxcnc" if _LINUXCNC.search(survey.head) else None
