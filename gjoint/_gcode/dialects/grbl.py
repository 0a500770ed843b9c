"""grbl. It gets all of LinuxCNC's codes, though it has fewer itself."""

from __future__ import annotations

import re

from gjoint._gcode.dialect import Dialect, Evidence
from gjoint._gcode.source.survey import Survey

_NAMED = re.compile(r"[(;].*\b(laser)?grbl")


class GrblDialect(Dialect):
    name = "grbl"

    @staticmethod
    def evidence(survey: Survey) -> Evidence:
        return Evidence.NAMED if "$" in survey.commands or _NAMED.search(survey.head) else Evidence.NONE


DIALECT = GrblDialect
