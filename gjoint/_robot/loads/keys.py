"""The keys of a robot file that give torques and masses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from gjoint._kinematics.keys import NOT_NEGATIVE, POINT, POSITIVE, Key, ListOf, Named, OneOrEach, Value

FROM_URDF = "urdf"


@dataclass(frozen=True)
class _UrdfOr(Value):
    other: Value

    def check(self, value: Any) -> Any:
        return FROM_URDF if str(value).lower() == FROM_URDF else self.other.check(value)

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [{"const": FROM_URDF}, self.other.schema()]}


def joint_keys(counts: tuple[int, ...]) -> tuple[Key, ...]:
    each = OneOrEach(NOT_NEGATIVE, *counts)
    torque = _UrdfOr(OneOrEach(POSITIVE, *counts))
    return (
        Key("torque", "top torque in N·m, or force in N; `urdf` takes its efforts", 1000, torque, default=None),
        Key("torque_at_top_speed", "torque falls evenly to this, as a stepper's does", 500, each, default=None),
        Key("motor_inertia", "the rotor's, as felt at the joint: kg·m², or kg on a slide", 0, each, default=None),
    )


PAYLOAD_KEYS = (
    Key("mass_kg", "its mass; this turns the check of torque on", 0.5, NOT_NEGATIVE, default=None),
    Key("center_mm", "its centre of mass, from the flange", [0, 0, 0], POINT, default=None),
    Key("inertia_kg_m2", "about X, Y and Z through that centre", [0, 0, 0], ListOf(NOT_NEGATIVE, 3), default=None),
)
LINK_MASSES = Key(
    "link_mass_kg", "the mass of each link by its name, as {arm: 0.3}", {}, Named(NOT_NEGATIVE), default=None
)
