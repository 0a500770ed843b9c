"""Moves in machine coordinates: G28, G30 and G53.

Under a work origin the file was made for another machine. The start pose then stands in for that machine's zero, and
none of these moves comes nearer to the work in Z.
"""

from __future__ import annotations

from collections.abc import Iterable

from gjoint._gcode import kernels as k
from gjoint._gcode.control.block import Block
from gjoint._gcode.control.machine import AXES, Machine
from gjoint._gcode.faults import LineError
from gjoint._model import Kind


def _kept_clear(machine: Machine, pose: list[float]) -> bool:
    """Holds the pose's Z where it would go toward the work, and tells whether it did."""
    z_mm, away = machine.state[k.POSE + 2], -1 if machine.dialect.name == "hexapod" else 1
    if machine.is_literal or (pose[2] - z_mm) * away >= 0:
        return False
    pose[2] = z_mm
    return True


def _go(machine: Machine, pose: list[float], kind: Kind, columns: dict[int, float] | None = None) -> None:
    if machine.state[k.CUTTER]:
        raise LineError("a move in machine coordinates cannot run under cutter compensation", "put G40 before it")
    if machine.lacks_z and pose[2] != machine.state[k.POSE + 2]:
        machine.seeks_z0 = True
        machine.refresh_bars()
    machine.ends_at_z0 = False
    if pose != machine.pose:
        machine.move(kind, pose, columns)


def move_in_machine_coordinates(
    machine: Machine, words: dict[str, float], kind: Kind, columns: dict[int, float]
) -> None:
    pose, axes = machine.pose, machine.take_axes(words)
    for axis, value in axes.items():
        pose[axis] = value if machine.is_literal else machine.start[axis] + value
    if _kept_clear(machine, pose) and axes[2]:
        message = "G53 Z is measured from the start pose, and would move toward the work: Z stays where it is"
        machine.warn(message, "if these are this robot's own coordinates, give --origin machine")
    _go(machine, pose, kind, columns)


def go_to_park(machine: Machine, block: Block, code: float) -> None:
    if machine.is_printer:
        named = [axis for axis, name in enumerate(AXES) if name in block.words or name in block.flags]
        block.words.clear()
        block.flags.clear()
        return home(machine, named or range(3))
    if code == 30:
        block.words.pop("P", None)  # Fanuc's further reference points all stand at the start pose.
    axes = machine.take_axes(block.words)
    via = machine.target(axes)
    if _kept_clear(machine, via):
        machine.warn(f"G{code:g} would go toward the work on its way: Z stays where it is", "write G91 G28 Z0")
    if machine.dialect.is_guess and via != machine.pose and not machine.state[k.RELATIVE] and not any(axes.values()):
        message = f"G{code:g} goes through the point that its words name; a printer would only home those axes"
        machine.warn(message, "say which is meant with --dialect linuxcnc or --dialect marlin")
    _go(machine, via, Kind.RAPID)
    _park(machine, machine.parks[code], axes or range(6))


def home(machine: Machine, axes: Iterable[int]) -> None:
    """A printer's homing, which also forgets G92."""
    axes = list(axes)
    for axis in axes:
        machine.coordinates.shift[axis] = 0.0
    machine.refresh_offsets()
    _park(machine, machine.start, axes)


def _park(machine: Machine, park: list[float], axes: Iterable[int]) -> None:
    pose = machine.pose
    for axis in axes:
        pose[axis] = park[axis]
    _kept_clear(machine, pose)
    _go(machine, pose, Kind.RAPID)
