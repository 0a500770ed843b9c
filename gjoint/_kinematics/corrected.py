"""Any family, with joints whose zero and scale are not quite as drawn."""

from __future__ import annotations

from typing import Any

import numpy as np

from gjoint._kinematics.base import Kinematics, Margin
from gjoint._model import Floats


class CorrectedJoints(Kinematics):
    """The mechanism stands at `scale` times a joint's value in the table, plus `offset`."""

    def __init__(self, inner: Kinematics, offset: Floats, scale: Floats) -> None:
        self.inner, self.offset, self.scale = inner, offset, scale
        for name in (
            "family",
            "joint_units",
            "rotary_axes",
            "link_names",
            "link_pairs",
            "serial",
            "tool_tip_is_pose",
            "turns_freely",
        ):
            vars(self)[name] = getattr(inner, name)

    def __getattr__(self, name: str) -> Any:
        """What only some families have, and which takes no joints."""
        if name == "inner" or name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.inner, name)

    def _real(self, joints: Floats) -> Floats:
        # NumPy is slow along rows this short, so both operands are given their full size.
        if joints.ndim < 2:
            return joints * self.scale + self.offset
        real = np.tile(self.scale, (len(joints), 1))
        real *= joints
        real += np.tile(self.offset, (len(joints), 1))
        return real

    def inverse(self, poses: Floats, seed_joints: Floats) -> Floats:
        real, rows = self.inner.inverse(poses, self._real(seed_joints)), (len(poses), 1)
        return (real - np.tile(self.offset, rows)) / np.tile(self.scale, rows)

    def forward(self, joints: Floats, seed_poses: Floats) -> Floats:
        return self.inner.forward(self._real(joints), seed_poses)

    def jacobian(self, poses: Floats, joints: Floats) -> Floats:
        return self.inner.jacobian(poses, self._real(joints)) * self.scale

    def singularity(self, poses: Floats, joints: Floats) -> Floats:
        return self.inner.singularity(poses, self._real(joints))

    def margins(self, poses: Floats, joints: Floats) -> list[Margin]:
        return self.inner.margins(poses, self._real(joints))

    def reach(self, poses: Floats) -> Margin | None:
        return self.inner.reach(poses)

    def links(self, poses: Floats, joints: Floats) -> Floats:
        return self.inner.links(poses, self._real(joints))

    def fixed_links(self) -> Floats:
        return self.inner.fixed_links()

    def tool_rotation(self, poses: Floats) -> Floats:
        return self.inner.tool_rotation(poses)

    def tool_segment(self, poses: Floats, joints: Floats, length_mm: float | Floats) -> Floats:
        return self.inner.tool_segment(poses, self._real(joints), length_mm)

    def with_tool_offset(self, offset_mm: Floats) -> Kinematics:
        return CorrectedJoints(self.inner.with_tool_offset(offset_mm), self.offset, self.scale)

    def further_masses(self, poses: Floats, joints: Floats) -> dict[str, Floats]:
        return getattr(self.inner, "further_masses", lambda *_: {})(poses, self._real(joints))

    def in_machine_axes(self) -> Kinematics:
        return CorrectedJoints(getattr(self.inner, "in_machine_axes", lambda: self.inner)(), self.offset, self.scale)


def corrected(kinematics: Kinematics, offset: list[float] | None, scale: list[float] | None) -> Kinematics:
    if not any(offset or ()) and all(factor == 1 for factor in scale or ()):
        return kinematics
    count = len(kinematics.joint_units)
    return CorrectedJoints(kinematics, np.array(offset or [0] * count, float), np.array(scale or [1] * count, float))


def mechanism(kinematics: Kinematics) -> Kinematics:
    """The family's own object, for asking which family it is."""
    return kinematics.inner if isinstance(kinematics, CorrectedJoints) else kinematics
