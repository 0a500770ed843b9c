"""Two arms in a level plane, whose forearms meet at the tool."""

from __future__ import annotations

import cmath
import copy
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from gjoint._kinematics.angles import poses_at, unwrap_deg
from gjoint._kinematics.base import Kinematics, Margin
from gjoint._kinematics.keys import NOT_NEGATIVE, POSITIVE, BadKeyError, Key, Number, OneOrList
from gjoint._kinematics.linkages.plane import (
    Points,
    direction,
    in_space,
    nearest_to_zero,
    reach_mm,
    turn_deg,
    upper_link,
)
from gjoint._model import Floats


class FiveBar(Kinematics):
    """Two motors on the X axis, whose arms meet on the +Y side with their elbows out. Angles count from +X."""

    family = "five-bar"
    geometry = (
        Key("base_mm", "between the motors' axes; 0 if they share one", 60, NOT_NEGATIVE),
        Key("upper_arm_mm", "from each motor to its elbow", 130, OneOrList(POSITIVE, 2)),
        Key("forearm_mm", "from each elbow to the hinge between the forearms", 180, OneOrList(POSITIVE, 2)),
        Key("least_angle_deg", "how near to one line the forearms may come", 10, Number(least=1, most=80), default=10),
    )
    example: ClassVar[Mapping[str, Any]] = {
        "joints": {"min": [30, -60], "max": [240, 150], "speed": 300, "accel": 2000, "jerk": 40000},
        "home_joints": [140, 40],
        "origin": [-70, 120, 0],
        "device": {"spindle": {"pen": {"settle_s": 0.2}}},
    }
    joint_units = ("deg", "deg")
    link_names = ("the left upper arm", "the right upper arm", "the left forearm", "the right forearm")

    def __init__(
        self, base_mm: float, upper_arm_mm: float | list[float], forearm_mm: float | list[float], least_angle_deg: float
    ) -> None:
        self.half_mm, self.least_deg = base_mm / 2, least_angle_deg
        self.upper_mm, self.fore_mm = np.zeros(2) + upper_arm_mm, np.zeros(2) + forearm_mm
        """The left one, then the right one."""
        # The tool is fixed to the left forearm: this is the way from the elbow to it, over the way to the hinge.
        self.to_tool, self.z_mm = 1 + 0j, 0.0

    def with_tool_offset(self, offset_mm: Floats) -> Kinematics:
        moved = copy.copy(self)
        moved.to_tool, moved.z_mm = 1 + complex(*offset_mm[:2]) / float(self.fore_mm[0]), float(offset_mm[2])
        if cmath.isclose(moved.to_tool, 0, abs_tol=1e-6):
            raise BadKeyError("puts the tool on the elbow's axis")
        return moved

    def _elbows(self, joints: Floats) -> tuple[Points, Points]:
        left, right = self.upper_mm[:, None] * direction(joints.T)
        return left - self.half_mm, right + self.half_mm

    def _hinge(self, poses: Floats, left_elbow: Points) -> Points:
        return left_elbow + (poses[:, 0] + 1j * poses[:, 1] - left_elbow) / self.to_tool

    def _upper_arms(self, poses: Floats) -> tuple[Points, Points, Floats]:
        """And the margin of reach."""
        from_left, tool_mm = poses[:, 0] + self.half_mm + 1j * poses[:, 1], abs(self.to_tool) * self.fore_mm[0]
        left = upper_link(from_left, self.upper_mm[0], tool_mm, -1)
        from_right = self._hinge(poses, left - self.half_mm) - self.half_mm
        margins = (
            reach_mm(from_left, self.upper_mm[0], tool_mm),
            reach_mm(from_right, self.upper_mm[1], self.fore_mm[1]),
        )
        return left, upper_link(from_right, self.upper_mm[1], self.fore_mm[1], 1), np.minimum(*margins)

    def reach(self, poses: Floats) -> Margin:
        return Margin("the arms' reach", "mm", self._upper_arms(poses)[2])

    def inverse(self, poses: Floats, seed_joints: Floats) -> Floats:
        *arms, margin_mm = self._upper_arms(poses)
        angles_deg = np.where(margin_mm >= 0, np.degrees(np.angle(arms)), np.nan)
        return np.column_stack([*map(unwrap_deg, angles_deg, seed_joints)])

    def forward(self, joints: Floats, seed_poses: Floats) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            left, right = self._elbows(joints)
            own, other = self.fore_mm[:, None] ** 2 / np.abs(right - left) ** 2
            along = (1 + own - other) / 2
            forearm = (right - left) * (along + 1j * np.sqrt(own - along**2))
            return poses_at(in_space(left + forearm * self.to_tool, self.z_mm))

    def _bends_deg(self, poses: Floats, joints: Floats) -> tuple[Floats, Floats, Floats]:
        """Of the left elbow, of the right one, and between the forearms: each from 0 to 180 in the working posture."""
        with np.errstate(invalid="ignore"):
            left, right = self._elbows(joints)
            hinge = self._hinge(poses, left)
            return (
                turn_deg((hinge - left) * self.to_tool, left + self.half_mm),
                turn_deg(right - self.half_mm, hinge - right),
                turn_deg(hinge - left, hinge - right),
            )

    def singularity(self, poses: Floats, joints: Floats) -> Floats:
        return nearest_to_zero(*np.sin(np.radians(self._bends_deg(poses, joints))))

    def margins(self, poses: Floats, joints: Floats) -> list[Margin]:
        left, right, between = (90 - np.abs(bend_deg - 90) for bend_deg in self._bends_deg(poses, joints))
        return [
            Margin("what arms with their elbows out can do", "deg", np.minimum(left, right)),
            Margin(f"the forearms' least angle of {self.least_deg:g}° to one line", "deg", between - self.least_deg),
        ]

    def links(self, poses: Floats, joints: Floats) -> Floats:
        left, right = self._elbows(joints)
        hinge, motor = self._hinge(poses, left), np.full(len(joints), self.half_mm + 0j)
        ends = in_space(np.array([[-motor, left], [motor, right], [left, hinge], [right, hinge]]).transpose(2, 0, 1))
        if self.to_tool == 1 and not self.z_mm:
            return ends
        return np.concatenate([ends, np.stack([in_space(hinge), poses[:, :3]], axis=1)[:, None]], axis=1)

    def fixed_links(self) -> Floats:
        return np.array([[[-self.half_mm, 0, 0], [self.half_mm, 0, 0]]], dtype=float)
