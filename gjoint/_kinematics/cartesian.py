"""Three slides at right angles."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from gjoint._kinematics.angles import poses_at
from gjoint._kinematics.base import Kinematics
from gjoint._kinematics.keys import POSITIVE, Key, OneOrEach
from gjoint._model import Floats


def slide_masses(points_mm: Floats) -> dict[str, Floats]:
    """A slide's mass is all that moves along its axis, but for the end effector."""
    return {f"{axis} slide": points_mm[:, None, :3] * np.eye(3)[at] for at, axis in enumerate("xyz")}


class Cartesian(Kinematics):
    """Three slides at right angles."""

    family = "cartesian"
    geometry = (
        Key(
            "mm_per_turn",
            "travel for one motor turn, which makes the joints motor degrees; without it they are mm",
            60,
            OneOrEach(POSITIVE, 3),
            default=None,
        ),
    )
    example: ClassVar[Mapping[str, Any]] = {
        "joints": {"min": [-1800, -1800, -600], "max": [1800, 1800, 600], "speed": 1800, "accel": 6000, "jerk": 120000},
        "home_joints": [0, 0, 0],
        "origin": [0, 0, -50],
    }

    def __init__(self, mm_per_turn: list[float] | None = None) -> None:
        self.joint_units = ("mm" if mm_per_turn is None else "deg",) * 3
        self.mm_per_unit = np.ones(3) if mm_per_turn is None else np.array(mm_per_turn) / 360

    def inverse(self, poses: Floats, seed_joints: Floats) -> Floats:
        return poses[:, :3] / self.mm_per_unit

    def forward(self, joints: Floats, seed_poses: Floats) -> Floats:
        return poses_at(joints * self.mm_per_unit)

    def jacobian(self, poses: Floats, joints: Floats) -> Floats:
        return np.tile(np.diag(self.mm_per_unit), (len(joints), 1, 1))

    def singularity(self, poses: Floats, joints: Floats) -> Floats:
        return np.ones(len(joints))

    def further_masses(self, poses: Floats, joints: Floats) -> dict[str, Floats]:
        """The parts that may be given a mass, each as (n, points, 3)."""
        return slide_masses(poses)

    def links(self, poses: Floats, joints: Floats) -> Floats:
        """The travel of each slide from zero. The file does not say where the real ones lie, so they have no names."""
        points = poses[:, None, :3] * np.tri(4, 3, -1)
        return np.stack([points[:, :-1], points[:, 1:]], axis=2)
