"""What a verdict has checked, what it has not, and how to have the rest checked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gjoint._robot.collisions import NOTHING_CHECKED
from gjoint._robot.model import Robot

_WORDS = {
    "limits": "limits",
    "path": "path",
    "events": "events",
    "obstacles": "obstacles",
    "self_collision": "self-collision",
    "floor": "floor",
    "torque": "torque",
}
_COLLISIONS = {"obstacles", "self_collision", "floor"}


def _unchecked(robot: Robot) -> dict[str, str]:
    """What this robot's file gives no means to check; for each, the way to give them, if there is one."""
    missing = dict(robot.collisions.not_checked if robot.collisions else NOTHING_CHECKED)
    if not robot.kinematics.link_names and "self_collision" in missing:
        missing["self_collision"] = ""
    if robot.loads is None:
        return missing | {"torque": "give joints.torque and end_effector.mass_kg"}
    return missing | ({"torque": robot.loads.unchecked} if robot.loads.unchecked else {})


def coverage(robot: Robot, *, path: bool, events: bool) -> dict[str, list[str]]:
    """The summary's `checked` and `not_checked`."""
    missing = {*_unchecked(robot), *["path"] * (not path), *["events"] * (not events)}
    return {
        "checked": [name for name in _WORDS if name not in missing],
        "not_checked": [name for name in _WORDS if name in missing],
    }


def looked_for_every_collision(figures: Mapping[str, Any]) -> bool:
    """Only then may a table be called safe to run without further words."""
    return set(figures["checked"]) >= _COLLISIONS


def checked_words(figures: Mapping[str, Any]) -> list[str]:
    return [_WORDS[name] for name in figures["checked"]]


def unchecked_words(figures: Mapping[str, Any], robot: Robot) -> list[str]:
    """Each with the way to have it checked."""
    program = "give --program"
    ways = {"path": program, "events": "the table needs its summary" if "path" in figures["checked"] else program}
    ways |= _unchecked(robot)
    return [_WORDS[name] + (f": {ways[name]}" if ways.get(name) else "") for name in figures["not_checked"]]
