"""Coupled joints: each motor is at a linear mix of the joints, and has limits of its own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gjoint._kinematics.base import Margin
from gjoint._kinematics.keys import NUMBER, BadKeyError, Key, ListOf, Number, OneOrEach, Section
from gjoint._model import Axis, Floats

_RATES = ("speed", "accel", "jerk")
_WORST_CONDITION = 1e6
"""Beyond this, rounding a motor to its counts would say nothing of where the joints are."""


class MotorAxis(Axis):
    @property
    def label(self) -> str:
        return f"motor {self.name[1:]}"


@dataclass(frozen=True, eq=False)
class Coupling:
    mix: Floats
    """(motors, joints)."""
    motors: tuple[MotorAxis, ...]
    low: Floats
    """The motors' ranges, where the file gives them; else infinite."""
    high: Floats

    def to_motors(self, axes: Floats) -> Floats:
        """Columns after the joints stay as they are."""
        count = len(self.mix)
        return np.concatenate([axes[..., :count] @ self.mix.T, axes[..., count:]], axis=-1)

    def to_joints(self, motors: Floats) -> Floats:
        return motors @ np.linalg.inv(self.mix).T

    def margins(self, joints: Floats) -> Iterator[Margin]:
        for motor, values, low, high in zip(self.motors, self.to_motors(joints).T, self.low, self.high, strict=True):
            unit = "°" if motor.unit == "deg" else f" {motor.unit}"
            if np.isfinite(low):
                yield Margin(f"{motor.label}'s lower limit of {low:g}{unit}", motor.unit, values - low)
            if np.isfinite(high):
                yield Margin(f"{motor.label}'s upper limit of {high:g}{unit}", motor.unit, high - values)

    def ranges(self, joint_min: Sequence[float] | Floats, joint_max: Sequence[float] | Floats) -> Floats:
        """(2, motors): as far as each can go, within its own range and the joints'."""
        ends = np.array([self.mix * joint_min, self.mix * joint_max])
        return np.array([np.maximum(ends.min(0).sum(1), self.low), np.minimum(ends.max(0).sum(1), self.high)])

    def for_the_device(self, joints: Mapping[str, Any]) -> dict[str, Any]:
        """The keys under `joints`, as the `device` section means them: of the motors."""
        low, high = self.ranges(joints["min"], joints["max"]).tolist()
        return {**joints, "min": low, "max": high, "speed": [motor.speed for motor in self.motors]}

    def bounded(self, joints: Mapping[str, Any]) -> dict[str, Any]:
        """The keys under `joints`, with no rate above what the motors could give. The planner estimates by these."""
        gains, found = np.abs(np.linalg.inv(self.mix)), dict(joints)
        for name in _RATES:
            found[name] = np.minimum(joints[name], gains @ [getattr(motor, name) for motor in self.motors]).tolist()
        return found


def motors_key(counts: tuple[int, ...]) -> Key:
    rate, count = OneOrEach(Number(least=1e-6), *counts), counts[0] if counts else 3
    section = Section(
        Key(
            "mix",
            "a row for each motor: what one unit of each joint adds to it",
            np.eye(count, dtype=int).tolist(),
            ListOf(ListOf(NUMBER, *counts), *counts),
        ),
        Key("speed", "each motor's top speed", 300, rate),
        Key("accel", "its top acceleration", 2000, rate),
        Key("jerk", "its top jerk", 40000, rate),
        Key("min", "the low end of its range, if it has one", None, OneOrEach(NUMBER, *counts), default=None),
        Key("max", "the high end", None, OneOrEach(NUMBER, *counts), default=None),
    )
    return Key(
        "motors", "for coupled joints: the motors as a mix of the joints, and their limits", None, section, default=None
    )


def build_coupling(keys: Mapping[str, Any], joint_units: Sequence[str]) -> Coupling:
    mix, count = np.array(keys["mix"], float), len(joint_units)
    gains = np.linalg.svd(mix, compute_uv=False)
    if not gains[-1] > gains[0] / _WORST_CONDITION:
        raise BadKeyError("does not fix the joints: one row is a mix of the others", "mix")
    low, high = (np.array(keys[name] or [bound] * count) for name, bound in (("min", -np.inf), ("max", np.inf)))
    if not (low < high).all():
        raise BadKeyError("must be above min", "max")
    units = [joint_units[at] for at in np.abs(mix).argmax(1)]
    motors = tuple(MotorAxis(f"m{at + 1}", units[at], *(keys[name][at] for name in _RATES)) for at in range(count))
    return Coupling(mix, motors, low, high)
