"""What `ik` and `fk` share: numbers in, one pose and its joints out."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING

from gjoint._errors import Diagnostic, UsageError

if TYPE_CHECKING:
    from gjoint._model import Floats
    from gjoint._robot.model import Robot

NEGATIVE_NUMBERS = {"ignore_unknown_options": True}
"""Context settings that let `-800` through as an argument."""


def numbers(words: list[str]) -> list[float]:
    from gjoint._kinematics.keys import NUMBER, BadKeyError

    found = []
    for word in words:
        try:
            found.append(NUMBER.check(word.removesuffix(",")))
        except BadKeyError as error:
            if word.lstrip("-")[:1].isalpha() and word.startswith("-"):
                raise UsageError(f"no such option: {word}") from None
            remedy = "put spaces between the numbers, and a point in decimals"
            raise UsageError(Diagnostic(f"each value {error.message}", remedy=remedy)) from None
    return found


def shown(values: Iterable[float]) -> str:
    return " ".join(f"{value:z.6f}" for value in values)


def pose_words(robot: Robot, pose: Floats) -> str:
    return shown(pose if robot.kinematics.rotary_axes else pose[:3])


def as_json(robot: Robot, pose: Floats, joints: Floats) -> str:
    return json.dumps(
        {
            "joints": (joints + 0.0).tolist(),
            "pose": (pose + 0.0).tolist(),
            "joint_units": robot.kinematics.joint_units,
        }
    )
