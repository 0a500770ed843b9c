"""S, T, M codes and named commands: what becomes an event, a warning or an error."""

from __future__ import annotations

import re

from gjoint._gcode import kernels as k
from gjoint._gcode.control.block import Block, Group
from gjoint._gcode.control.homing import home
from gjoint._gcode.control.machine import AXES, Machine
from gjoint._gcode.faults import LineError
from gjoint._gcode.language.expressions import whole
from gjoint._model import Kind

PAUSES = (0.0, 1.0, 60.0)
_SPINDLE = {3.0: 1.0, 4.0: -1.0, 5.0: 0.0}
_COOLANT = {7.0: "mist", 8.0: "flood", 9.0: "off"}
_OUTPUTS = {62.0: 1, 63.0: 0, 64.0: 1, 65.0: 0}
_MILL_CODES = {*PAUSES, *_SPINDLE, *_COOLANT, *_OUTPUTS, 2, 6, 30, 61, 67, 68, 70, 71, 72, 73, 98, 99, 280, 428, 429}
_NEEDS_CONTROLLER = {66.0: "waiting for an input", 97.0: "a local subprogram", 198.0: "an external subprogram"}

_HEATERS = {104.0: "heater", 109.0: "heater", 140.0: "bed", 190.0: "bed", 141.0: "chamber", 191.0: "chamber"}
_PRINTER_PAUSES = (0.0, 1.0, 25.0, 125.0, 226.0, 600.0, 601.0)
_PRINTER_SHIFTS = {206.0: "a home offset", 218.0: "a nozzle offset", 290.0: "a babystep", 579.0: "scaling"}
_PRINTER_REFUSED = {32.0: "running another file", 98.0: "a macro call", 428.0: "a home offset", 808.0: "a loop"}
_MOVING_COMMANDS = {"RESTORE_GCODE_STATE", "FORCE_MOVE", "MANUAL_STEPPER", "SET_KINEMATIC_POSITION", "PROBE"}
_OFFSET_VALUE = re.compile(r"\b[XYZ](?:_ADJUST)?=[-+0.]*[1-9]", re.I)


def set_spindle(machine: Machine, direction: float, stop: bool = False) -> None:
    state = machine.state
    state[k.SPINDLE] = direction + 0.0
    value: float | str = direction * state[k.SPEED] + 0.0
    if direction and not machine.has_speed:
        value = "cw" if direction > 0 else "ccw"
    machine.event("spindle", value, stop or machine.setup.spindle_stops)


def _switch_spindle(machine: Machine, block: Block) -> None:
    state, directions = machine.state, [_SPINDLE[code] for code in block.m_codes if code in _SPINDLE]
    if len(set(directions)) > 1:
        raise LineError("only one of M3, M4 and M5 can stand on a line")
    changed = False
    if "S" in block.words and not (machine.is_printer and Group.DWELL in block.codes):
        if (speed := block.words.pop("S")) < 0:
            raise LineError("the spindle speed S is negative")
        changed, state[k.SPEED] = speed != state[k.SPEED] or not machine.has_speed, speed
        if not machine.has_speed:
            machine.has_speed = True
            machine.refresh_bars()
    if directions or (changed and state[k.SPINDLE]):
        set_spindle(machine, directions[0] if directions else state[k.SPINDLE])
    if directions and machine.setup.pen_lift:
        _move_pen(machine, lifted=not directions[0])


def _move_pen(machine: Machine, lifted: bool) -> None:
    pen, coordinates = machine.setup.pen_lift, machine.coordinates
    assert pen is not None
    if not (change_mm := pen.height_mm * lifted - coordinates.lift_mm):
        return
    machine.begin_cut()
    coordinates.lift_mm += change_mm
    machine.refresh_offsets()
    pose = machine.pose
    pose[2] += change_mm
    if lifted or pen.feed_mm_s is None:
        machine.move(Kind.RAPID, pose, {k.STOP: True})
    else:
        machine.move(Kind.LINE, pose, {k.FEED: pen.feed_mm_s, k.STOP: True})


def _load_tool(machine: Machine, number: int) -> None:
    is_known = number in machine.setup.tools or not machine.setup.tools
    if not is_known and machine.dialect.name == "hexapod":
        known = ", ".join(f"T{known}" for known in sorted(machine.setup.tools))
        raise LineError(f"tool {number} is not in the robot file", f"choose one of {known}, or add it there")
    if not is_known and number not in machine.tools:
        machine.warn(f"tool {number} is not in the robot file: the robot's default tool stands in for it")
    machine.loaded_tool, machine.state[k.TOOL] = number, float(number if is_known else -1)


def _change_tool(machine: Machine, block: Block) -> None:
    is_immediate = "T" in block.words and machine.dialect.name in ("hexapod", "marlin")
    if "T" in block.words:
        machine.selected_tool = whole(block.words.pop("T"), "T, a tool's number,")
        if machine.is_printer and not block.codes and not block.m_codes:
            for letter in "PSLDF":  # How a tool changer parks and primes.
                block.words.pop(letter, None)
    if 61 in block.m_codes and "Q" in block.words:
        _load_tool(machine, whole(block.words.pop("Q"), "Q, a tool's number,"))
    if is_immediate or 6 in block.m_codes:
        if machine.state[k.CUTTER]:
            raise LineError("a tool change under cutter compensation", "put G40 before it")
        if machine.state[k.SPINDLE] and not is_immediate and not machine.setup.pen_lift:
            set_spindle(machine, 0.0)
        _load_tool(machine, machine.selected_tool or 0)
        machine.event("tool", machine.loaded_tool, stop=True)


def _servo(machine: Machine, words: dict[str, float]) -> None:
    if "S" not in words:
        raise LineError("M280 needs S, the servo's angle", "write it as M280 P0 S90")
    number = whole(words.pop("P", 0), "P, a servo's number,")
    if not number and not machine.setup.has_gripper and machine.setup.joint_count:
        machine.warn("M280 moves nothing, since this robot has no gripper")
    is_gripper = not number and (machine.setup.has_gripper or not machine.setup.joint_count)
    machine.event("gripper" if is_gripper else f"servo_{number}", words.pop("S"), stop=True)


def run_switches(machine: Machine, block: Block) -> None:
    """All that comes before the dwell, in the standard's order."""
    words = block.words
    if machine.is_printer and block.m_codes and Group.MOTION not in block.codes and not _is_shared(block.m_codes):
        for code in block.m_codes:
            _run_printer_code(machine, block, code)
        block.m_codes.clear()
        words.clear()
        block.flags.clear()
        return
    if 280 in block.m_codes:
        _servo(machine, words)
    for code in block.m_codes:
        if code not in _MILL_CODES:
            _ignore(machine, block, code)
    if machine.is_printer and not _SPINDLE.keys().isdisjoint(block.m_codes):
        if "O" in words:  # Marlin's name for a power from 0 to 255.
            words["S"] = words.pop("O")
        block.flags = [flag for flag in block.flags if flag != "I"]  # Its inline mode, the only one here.
    _change_tool(machine, block)
    _switch_spindle(machine, block)
    for code in block.m_codes:
        _run_mill_code(machine, words, code)


def _is_shared(codes: list[float]) -> bool:
    """Whether a printer reads these as a mill does."""
    return all(code in _SPINDLE or code in _COOLANT or code in (2, 6, 30, 280) for code in codes)


def _ignore(machine: Machine, block: Block, code: float) -> None:
    if what := _NEEDS_CONTROLLER.get(code):
        raise LineError(f"M{code:g} ({what}) is not supported", "take it out; M0 waits for the operator")
    if Group.MOTION not in block.codes and code >= 100 and not block.words.keys().isdisjoint(AXES):
        remedy = "put the move on a line of its own; for a printer's file, give --dialect marlin"
        raise LineError(f"axis words beside the unknown code M{code:g} may be its values, or a move", remedy)
    machine.warn(f"M{code:g} is ignored")
    for letter in "PQE" + ("" if block.codes else "SRLDHIJK" * block.words.keys().isdisjoint(AXES)):
        if letter != "P" or Group.DWELL not in block.codes:
            block.words.pop(letter, None)


def _run_mill_code(machine: Machine, words: dict[str, float], code: float) -> None:
    if code in _COOLANT:
        machine.coolant = set() if code == 9 else machine.coolant | {_COOLANT[code]}
        machine.event("coolant", _COOLANT[code])
    elif code in _OUTPUTS:
        machine.event(f"digital_out_{whole(words.pop('P', 0), 'P')}", _OUTPUTS[code])
    elif code in (67, 68):
        machine.event(f"analog_out_{whole(words.pop('E', 0), 'E')}", words.pop("Q", 0.0))
    elif code in (428, 429):
        machine.state[k.TIP_CONTROL] = 1.0 if code == 428 else -1.0


def _run_printer_code(machine: Machine, block: Block, code: float) -> None:
    state, words = machine.state, block.words
    if code in _HEATERS:
        machine.event(_HEATERS[code], words.get("S", words.get("R")), stop=code in (109, 190, 191))
    elif code in (106, 107):
        machine.event("fan", words.get("S", 255.0) if code == 106 else 0.0)
    elif code in (82, 83):
        machine.extrudes_relative, state[k.RELATIVE_FILAMENT] = code == 83, float(code == 83)
    elif code in (0, 1) and ("S" in words or "P" in words):
        machine.dwell(max(words["S"] if "S" in words else words["P"] / 1000, 0.0))
    elif code in _PRINTER_PAUSES:
        machine.event("pause", f"M{code:g}", stop=True)
    elif code == 400:
        machine.dwell(0.0)
    elif code == 42 and "P" in words:
        machine.event(f"analog_out_{whole(words['P'], 'P')}", words.get("S", 0.0))
    elif code == 220 and "S" in words:
        if words["S"] < 1:
            raise LineError("M220 S, the feed in percent, must be 1 or more")
        factor = machine.setup.feed_scale * words["S"] / 100
        state[k.FEED], state[k.FEED_FACTOR] = state[k.FEED] * factor / state[k.FEED_FACTOR], factor
    elif code in _PRINTER_REFUSED or (code in _PRINTER_SHIFTS and any(words.get(axis) for axis in "XYZ")):
        what = (_PRINTER_REFUSED | _PRINTER_SHIFTS)[code]
        raise LineError(f"M{code:g} ({what}) would change the path", "take it out; --origin shifts the whole program")
    elif code in _PRINTER_SHIFTS or code in (42, 220) or _is_shared([code]):
        machine.warn(f"M{code:g} is ignored")
    else:
        machine.ignore_always(code)


def run_command(machine: Machine, command: str, text: str) -> None:
    """A line that is a name and free text."""
    if command in ("M117", "M118"):
        machine.event("message", text)
    elif command in ("M0", "M1") or (command == "PAUSE" and machine.is_printer):
        if text and command != "PAUSE":
            machine.event("message", text)
        machine.event("pause", command, stop=True)
    elif command == "$" and text in ("H", "HX", "HY", "HZ"):
        home(machine, ["XYZ".index(text[1])] if text[1:] else range(3))
    elif command == "$" and text.startswith("J="):
        raise LineError("$J (jogging) is not supported", "write the move with G1")
    elif command == "$":
        machine.warn("grbl's $ commands are ignored")
    elif command[0] == "M" and command[1].isdigit():
        machine.warn(f"{command} is ignored")
    elif not machine.is_printer:
        remedy = "put text in round brackets; for Klipper's commands, give --dialect marlin"
        raise LineError(f"{command[:40]} is not G-code", remedy)
    elif command in _MOVING_COMMANDS or (command == "SET_GCODE_OFFSET" and _OFFSET_VALUE.search(text)):
        raise LineError(f"{command} would change the path", "take it out; --origin shifts the whole program")
    else:
        machine.warn(f"{command[:60]} is ignored", "if it is a macro that moves the printer, write those moves out")
