"""Sorts a line's words into modal groups, and refuses what cannot stand together."""

from __future__ import annotations

from enum import Enum, auto

from gjoint._gcode.control.coordinates import SYSTEMS
from gjoint._gcode.dialect import Dialect
from gjoint._gcode.faults import MAX_NUMBER, LineError
from gjoint._gcode.language.statement import Word

CYCLES = (73.0, 74.0, 81.0, 82.0, 83.0, 84.0, 85.0, 86.0, 89.0)
CIP = 1000.0
"""Siemens' word, as a motion code."""


class ModalGroup(Enum):
    MOTION = auto()
    ONE_BLOCK = auto()
    ONE_BLOCK_ARC = auto()
    MACHINE_COORDINATES = auto()
    DWELL = auto()
    PLANE = auto()
    DISTANCE = auto()
    CENTERS = auto()
    FEED_MODE = auto()
    UNITS = auto()
    CUTTER = auto()
    LENGTH = auto()
    RETRACT = auto()
    SYSTEM = auto()
    PATH = auto()

    __hash__ = object.__hash__


_MEMBERS: dict[ModalGroup, tuple[float, ...]] = {
    ModalGroup.MOTION: (0, 1, 2, 3, 5, 5.1, 80, 100, 101, CIP, *CYCLES),
    ModalGroup.ONE_BLOCK: (10, 28, 28.1, 30, 30.1, 52, 92, 92.1, 92.2, 92.3),
    ModalGroup.ONE_BLOCK_ARC: (8, 9),
    ModalGroup.MACHINE_COORDINATES: (53,),
    ModalGroup.DWELL: (4,),
    ModalGroup.PLANE: (17, 18, 19),
    ModalGroup.DISTANCE: (90, 91),
    ModalGroup.CENTERS: (90.1, 91.1),
    ModalGroup.FEED_MODE: (93, 94, 95),
    ModalGroup.UNITS: (20, 21),
    ModalGroup.CUTTER: (40, 41, 41.1, 42, 42.1),
    ModalGroup.LENGTH: (43, 43.1, 43.2, 43.4, 44, 49),
    ModalGroup.RETRACT: (98, 99),
    ModalGroup.SYSTEM: SYSTEMS,
    ModalGroup.PATH: (61, 61.1, 64),
}
GROUP_OF = {float(code): group for group, codes in _MEMBERS.items() for code in codes}

# These cancel a mode that gjoint never enters, or choose the only one that it has.
_DEFAULTS = {15.0, 50.0, 50.1, 69.0, 97.0}
_UNSUPPORTED = {
    **dict.fromkeys((31.0, 37.0, 38.2, 38.3, 38.4, 38.5), "probing"),
    **dict.fromkeys((32.0, 33.0, 33.1, 76.0), "threading"),
    **dict.fromkeys((7.0, 70.0, 71.0, 71.1, 71.2, 72.0, 72.1, 72.2, 96.0), "lathe mode, or a bolt pattern"),
    **dict.fromkeys((17.1, 18.1, 19.1), "a plane of the U, V and W axes"),
    **dict.fromkeys((5.2, 5.3), "a NURBS curve"),
    **dict.fromkeys((65.0, 66.0), "a macro call"),
    **dict.fromkeys((68.0, 68.2), "rotation of the coordinates"),
    **dict.fromkeys((87.0, 88.0), "back boring or boring by hand"),
    16.0: "polar mode",
    51.0: "scaling",
    51.1: "mirroring",
    **dict.fromkeys((54.1, 154.0), "an extra work offset"),
    **dict.fromkeys((43.5, 53.1), "aiming the tool by a vector or a plane"),
}
_ONLY_IN_FANUC = (16.0, 43.5, 51.0, 51.1, 53.1, 54.1, 65.0, 68.0, 68.2, 154.0)
_NEEDS_FEEDBACK = "a table is fixed before it runs and follows no sensor: take this out of the program"


class Block:
    """Whoever acts on a word removes it from `words`, so that none is left unread."""

    __slots__ = ("codes", "flags", "ignored", "m_codes", "words")

    def __init__(self, given: list[Word], dialect: Dialect) -> None:
        self.codes: dict[ModalGroup, float] = {}
        self.m_codes: list[float] = []
        self.words: dict[str, float] = {}
        self.flags: list[str] = []
        self.ignored: list[str] = []
        """G codes that cannot change the path, each with what it is."""
        for letter, value in given:
            if letter == "CIP":
                self._add_code(CIP, dialect)
            elif value is None:
                self.flags.append(letter)
            elif not -MAX_NUMBER <= value <= MAX_NUMBER:
                raise LineError(f"the number after {letter} is larger than the limit of {MAX_NUMBER:,.0f}")
            elif letter == "G":
                self._add_code(round(value, 3) + 0.0, dialect)
            elif letter == "M":
                self.m_codes.append(round(value, 3))
            elif letter in self.words:
                raise LineError(f"{letter} is given twice", "give each move a line of its own")
            else:
                self.words[letter] = value

    def _add_code(self, code: float, dialect: Dialect) -> None:
        if what := dialect.ignored_codes.get(code):
            self.ignored.append(f"G{code:g} ({what})")
        elif what := dialect.refused_codes.get(code):
            remedy = "take it out, or give --dialect if the file is for another control"
            raise LineError(f"G{code:g} ({what}) is not supported in the {dialect.name} dialect", remedy)
        elif group := GROUP_OF.get(code):
            other = self.codes.get(group, code)
            if (
                dialect.has_fanuc_cycles and other in (0, 1) and code in CYCLES
            ):  # There, cycles are a group of their own.
                other = code
            if other != code and 80 not in (code, other):
                raise LineError(f"G{other:g} and G{code:g} cannot stand on one line", "give each a line of its own")
            self.codes[group] = other if code == 80 else code
        elif what := _UNSUPPORTED.get(code):
            remedy = _NEEDS_FEEDBACK if what in ("probing", "threading") else "have the CAM system write plain moves"
            where = " outside the fanuc dialect" * (code in _ONLY_IN_FANUC and dialect.name != "fanuc")
            raise LineError(f"G{code:g} ({what}) is not supported{where}", remedy)
        elif code not in _DEFAULTS:
            raise LineError(f"unknown code G{code:g}, which might change the path", "take it out if it does not")
