"""An arm of two level links, and perhaps a Z slide and a turning tool."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from gjoint._kinematics.angles import unwrap_deg
from gjoint._kinematics.base import Kinematics, Margin
from gjoint._kinematics.keys import BadKeyError, Choice, Flag, Key
from gjoint._model import Floats

_ROUNDING_MM = 1e-9


class Scara(Kinematics):
    """A shoulder on the Z axis, an elbow, a Z slide and perhaps a wrist. At zero the arm lies straight along +X."""

    family = "scara"
    geometry = (
        Key("upper_arm_mm", "from the shoulder to the elbow", 225),
        Key("forearm_mm", "from the elbow to the tool", 175),
        Key(
            "elbow",
            "its side, seen from the shoulder: right has joint 2 above zero",
            "right",
            Choice("right", "left"),
            default="right",
        ),
        Key("wrist", "a fourth joint turns the tool, which then follows C", False, Flag(), default=False),
        Key("slide", "false for two joints alone, which move the tool at Z 0", True, Flag(), default=None),
        Key(
            "arm_height_mm",
            "Z of the links, if the slide is a quill at their end; without it the whole arm rises",
            None,
            default=None,
        ),
    )
    example: ClassVar[Mapping[str, Any]] = {
        "joints": {
            "min": [-130, -150, 0],
            "max": [130, 150, 150],
            "speed": [300, 400, 500],
            "accel": 2000,
            "jerk": 40000,
        },
        "home_pose": [250, 0, 100],
        "origin": [180, -80, 20],
    }
    link_names = ("the upper arm", "the forearm", "the quill")

    def __init__(
        self,
        upper_arm_mm: float,
        forearm_mm: float,
        elbow: str,
        wrist: bool,
        arm_height_mm: float | None,
        slide: bool | None = None,
    ) -> None:
        self.has_slide = slide is not False
        if wrist and not self.has_slide:
            raise BadKeyError("needs the slide", "wrist")
        self.upper_mm, self.flange_mm, self.height_mm = upper_arm_mm, forearm_mm, arm_height_mm
        self.elbow, self.side = elbow, 1.0 if elbow == "right" else -1.0
        self.joint_units, self.rotary_axes = ("deg", "deg") + ("mm",) * self.has_slide + ("deg",) * wrist, "C" * wrist
        # From the elbow to the tool: the distance, the angle ahead of the forearm, and the height above the slide.
        self.fore_mm, self.lead_deg, self.rise_mm = forearm_mm, 0.0, 0.0

    def with_tool_offset(self, offset_mm: Floats) -> Kinematics:
        if self.rotary_axes:
            return super().with_tool_offset(offset_mm)
        moved, along_mm, side_mm = copy.copy(self), self.flange_mm + offset_mm[0], offset_mm[1]
        moved.fore_mm, moved.lead_deg = math.hypot(along_mm, side_mm), math.degrees(math.atan2(side_mm, along_mm))
        moved.rise_mm = offset_mm[2]
        if moved.fore_mm < 1e-6:
            raise BadKeyError("puts the tool on the elbow's axis")
        return moved

    def reach(self, poses: Floats) -> Margin:
        radius_mm = np.sqrt(poses[:, 0] ** 2 + poses[:, 1] ** 2)
        outer_mm, inner_mm = self.upper_mm + self.fore_mm, abs(self.upper_mm - self.fore_mm)
        return Margin("the arm's reach", "mm", np.minimum(outer_mm - radius_mm, radius_mm - inner_mm) + _ROUNDING_MM)

    def inverse(self, poses: Floats, seed_joints: Floats) -> Floats:
        x, y, upper, fore = poses[:, 0], poses[:, 1], self.upper_mm, self.fore_mm
        cos = np.clip((x**2 + y**2 - upper**2 - fore**2) / (2 * upper * fore), -1, 1)
        cos[self.reach(poses).values < 0] = np.nan
        sin = self.side * np.sqrt(1 - cos**2)
        joints = np.empty((len(poses), len(self.joint_units)))
        shoulder = np.arctan2(y, x) - np.arctan2(fore * sin, upper + fore * cos)
        joints[:, 0] = unwrap_deg(np.degrees(shoulder), seed_joints[0])
        joints[:, 1] = unwrap_deg(np.degrees(np.arctan2(sin, cos)) - self.lead_deg, seed_joints[1])
        if self.has_slide:
            joints[:, 2] = np.where(np.isnan(cos), np.nan, poses[:, 2] - self.rise_mm)
        if self.rotary_axes:
            joints[:, 3] = poses[:, 5] - joints[:, 0] - joints[:, 1]
        return joints

    def _spokes(self, joints: Floats) -> tuple[Floats, Floats]:
        """(2, n) each: from the shoulder to the elbow, and on to the tool."""
        upper, fore = np.radians(joints[:, 0]), np.radians(joints[:, 0] + joints[:, 1] + self.lead_deg)
        return (
            self.upper_mm * np.array([np.cos(upper), np.sin(upper)]),
            self.fore_mm * np.array([np.cos(fore), np.sin(fore)]),
        )

    def _slide_mm(self, joints: Floats) -> Floats:
        return joints[:, 2] if self.has_slide else np.zeros(len(joints))

    def forward(self, joints: Floats, seed_poses: Floats) -> Floats:
        poses = np.zeros((len(joints), 6))
        poses[:, :2], poses[:, 2] = np.add(*self._spokes(joints)).T, self._slide_mm(joints) + self.rise_mm
        if self.rotary_axes:
            poses[:, 5] = joints[:, 0] + joints[:, 1] + joints[:, 3]
        return poses

    def jacobian(self, poses: Floats, joints: Floats) -> Floats:
        upper, fore = self._spokes(joints)
        jacobian = np.zeros((len(joints), len(self.pose_columns), joints.shape[1]))
        for column, (x, y) in enumerate((upper + fore, fore)):
            jacobian[:, 0, column], jacobian[:, 1, column] = np.radians(-y), np.radians(x)
        jacobian[:, 2, 2:3] = 1
        if self.rotary_axes:
            jacobian[:, 3] = 1, 1, 0, 1
        return jacobian

    def singularity(self, poses: Floats, joints: Floats) -> Floats:
        return np.sin(np.radians(joints[:, 1] + self.lead_deg))

    def margins(self, poses: Floats, joints: Floats) -> list[Margin]:
        bend_deg = (self.side * (joints[:, 1] + self.lead_deg) + 90) % 360 - 90
        return [Margin(f"what a {self.elbow} elbow can do", "deg", 90 - np.abs(bend_deg - 90))]

    def links(self, poses: Floats, joints: Floats) -> Floats:
        points = np.zeros((len(joints), 4, 3))
        fore = np.radians(joints[:, 0] + joints[:, 1])
        points[:, 1, :2] = self._spokes(joints)[0].T
        points[:, 2, :2] = points[:, 1, :2] + self.flange_mm * np.c_[np.cos(fore), np.sin(fore)]
        points[:, :3, 2] = self._slide_mm(joints)[:, None] if self.height_mm is None else self.height_mm
        points[:, 3] = poses[:, :3]
        return np.stack([points[:, :-1], points[:, 1:]], axis=2)

    def fixed_links(self) -> Floats:
        return np.array([[[0, 0, 0], [0, 0, self.height_mm or self.upper_mm]]], dtype=float)
