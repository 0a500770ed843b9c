"""Drilling, tapping and boring cycles, with the moves that LinuxCNC makes."""

from __future__ import annotations

import math

from gjoint._gcode import kernels as k
from gjoint._gcode.control.machine import AXES, Machine
from gjoint._gcode.control.modes import dwell_seconds, feed_columns, polar_to_axes
from gjoint._gcode.control.switches import set_spindle
from gjoint._gcode.faults import MAX_CYCLE_FEEDS, LineError
from gjoint._gcode.language.expressions import whole
from gjoint._model import Kind

_PECK_CLEARANCE_MM = 0.254


def run_cycle(machine: Machine, words: dict[str, float], code: float) -> None:
    state, kept, is_fanuc = machine.state, machine.cycle, machine.dialect.name == "fanuc"
    if state[k.CUTTER] or state[k.INVERSE_TIME]:
        raise LineError(f"G{code:g} cannot run under cutter compensation or G93", "put G40 or G94 before it")
    feed_columns(machine, words)
    normal = int(state[k.PLANE])
    if machine.coordinates.turns_deg[machine.coordinates.active] and normal != 2:
        raise LineError("a cycle along X or Y of a coordinate system that G10 R has turned is not supported")
    place = {name: words.pop(name) for name in (*AXES, "@", "^") if name in words and name != AXES[normal]}
    holes = whole(words.pop("K" if is_fanuc and "K" in words else "L", 1), "the number of repeats", int(not is_fanuc))
    _keep_words(machine, words, AXES[normal])
    for letter in ("depth", "R", *(("Q",) if code in (73, 83) else ()), *(("P",) if code in (82, 89) else ())):
        if letter not in kept and not (is_fanuc and letter == "P"):
            raise LineError(f"G{code:g} needs {'XYZ'[normal] if letter == 'depth' else letter}")

    initial_mm = kept.setdefault("initial", state[k.POSE + normal])
    if state[k.RELATIVE]:
        r_mm = initial_mm + kept["R"]
        bottom_mm = r_mm + kept["depth"]
    else:
        r_mm, bottom_mm = (state[k.OFFSET + normal] + kept[name] for name in ("R", "depth"))
    if r_mm < bottom_mm:
        raise LineError("the cycle's R plane lies below the bottom of its hole")
    pecks = math.ceil((r_mm - bottom_mm) / kept["Q"]) if code in (73, 83) else 1
    if max(pecks, 1) * holes > MAX_CYCLE_FEEDS:
        raise LineError(f"the cycle has more than the limit of {MAX_CYCLE_FEEDS:,} pecks and repeats", "check Q and L")
    machine.expand(3 * max(pecks, 1) * holes)
    if code in (74, 84):
        machine.warn(f"G{code:g} taps at the feed, not in step with the spindle", "use a floating tap holder")

    hole = _Hole(machine, normal, r_mm, bottom_mm, r_mm if machine.retracts_to_r else max(initial_mm, r_mm))
    for number in range(holes):
        if number == 0 and (initial_mm < r_mm if not is_fanuc else state[k.POSE + normal] < r_mm):
            hole.go(Kind.RAPID, r_mm)
        polar_to_axes(machine, step := dict(place))
        above = machine.target(machine.take_axes(step))
        if not is_fanuc and number == 0 and above[normal] <= r_mm:
            above[normal] = max(initial_mm, r_mm) if not machine.retracts_to_r else r_mm
        machine.move(Kind.RAPID, above)
        hole.go(Kind.RAPID, r_mm)
        hole.cut(code, kept)


def _keep_words(machine: Machine, words: dict[str, float], depth_letter: str) -> None:
    kept, unit = machine.cycle, machine.state[k.UNIT]
    if depth_letter in words:
        kept["depth"] = words.pop(depth_letter) * unit
    if "R" in words:
        kept["R"] = words.pop("R") * unit
    if "Q" in words:
        if words["Q"] < 1e-9:
            raise LineError("Q, the depth of a peck, must be above zero")
        kept["Q"] = words.pop("Q") * unit
    if "P" in words:
        kept["P"] = dwell_seconds(machine, words.pop("P"), machine.source())


class _Hole:
    """Heights are along the plane's normal, in the work frame."""

    def __init__(self, machine: Machine, axis: int, r_mm: float, bottom_mm: float, clear_mm: float) -> None:
        self._machine, self._axis = machine, axis
        self._r_mm, self._bottom_mm, self._clear_mm = r_mm, bottom_mm, clear_mm

    def go(self, kind: Kind, height_mm: float) -> None:
        pose = self._machine.pose
        if pose[self._axis] != height_mm:
            pose[self._axis] = height_mm
            self._machine.move(kind, pose)

    def cut(self, code: float, kept: dict[str, float]) -> None:
        machine, turning = self._machine, self._machine.state[k.SPINDLE]
        if code in (73, 83):
            self._peck(kept["Q"], clears_chips=code == 83)
        self.go(Kind.LINE, self._bottom_mm)
        if code in (74, 84):
            set_spindle(machine, -turning, stop=True)
        dwells = code in (74, 82, 84, 86, 89) or (code in (73, 83) and machine.dialect.name == "fanuc")
        if dwells and kept.get("P"):
            machine.dwell(kept["P"])
        if code == 86:
            set_spindle(machine, 0.0, stop=True)
        if code in (74, 84, 85, 89):
            feeds_all_the_way = code != 85 and machine.dialect.name != "fanuc"
            self.go(Kind.LINE, self._clear_mm if feeds_all_the_way else self._r_mm)
        self.go(Kind.RAPID, self._clear_mm)
        if code in (74, 84, 86):
            set_spindle(machine, turning, stop=True)

    def _peck(self, peck_mm: float, clears_chips: bool) -> None:
        depth_mm = self._r_mm - peck_mm
        while depth_mm > self._bottom_mm + 1e-9:
            self.go(Kind.LINE, depth_mm)
            if clears_chips:
                self.go(Kind.RAPID, self._r_mm)
            self.go(Kind.RAPID, depth_mm + _PECK_CLEARANCE_MM)
            depth_mm -= peck_mm
