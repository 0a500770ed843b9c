"""A desk arm such as the EEZYbot or the Dobot Magician, whose forearm is driven from the base by a parallelogram."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from gjoint._kinematics.angles import poses_at, unwrap_deg
from gjoint._kinematics.base import Kinematics, Margin
from gjoint._kinematics.keys import NUMBER, BadKeyError, Key, Number
from gjoint._kinematics.linkages.plane import Points, direction, nearest_to_zero, reach_mm, upper_link
from gjoint._model import Floats

_ANGLE = Number(least=1, most=179)
_CRANK_SHARE = 0.25
"""The parallelogram's short sides are drawn this share of the upper arm long."""


class ParallelLink(Kinematics):
    """A turning base, the upper arm's lean from upright, and the forearm's dip from level. The wrist stays level."""

    family = "parallel-link"
    geometry = (
        Key("shoulder_height_mm", "height of the shoulder's axis above Z 0", 110, NUMBER),
        Key("shoulder_offset_mm", "from the base's axis out to the shoulder", 0, NUMBER, default=0),
        Key("upper_arm_mm", "from the shoulder to the elbow", 135),
        Key("forearm_mm", "from the elbow to the wrist", 147),
        Key("wrist_mm", "from the wrist, level and outward, to the flange", 60, NUMBER, default=0),
        Key("least_angle_deg", "between the upper arm and the forearm, where the linkage folds shut", 35, _ANGLE),
        Key("most_angle_deg", "between them, where it is stretched", 150, _ANGLE),
    )
    example: ClassVar[Mapping[str, Any]] = {
        "joints": {"min": [-120, -10, -20], "max": [120, 90, 95], "speed": 150, "accel": 1000, "jerk": 20000},
        "home_joints": [0, 20, 30],
        "origin": [170, -100, 20],
    }
    joint_units = ("deg",) * 3
    link_names = ("the upper arm", "the forearm", "the wrist")

    def __init__(
        self,
        shoulder_height_mm: float,
        shoulder_offset_mm: float,
        upper_arm_mm: float,
        forearm_mm: float,
        wrist_mm: float,
        least_angle_deg: float,
        most_angle_deg: float,
    ) -> None:
        if most_angle_deg <= least_angle_deg:
            raise BadKeyError("must be above least_angle_deg", "most_angle_deg")
        self.upper_mm, self.fore_mm, self.least_deg, self.most_deg = (
            upper_arm_mm,
            forearm_mm,
            least_angle_deg,
            most_angle_deg,
        )
        # In the arm's plane, outward is the real axis and up the imaginary one.
        self.shoulder, self.wrist_mm = complex(shoulder_offset_mm, shoulder_height_mm), wrist_mm
        self.to_tool, self.side_mm = complex(wrist_mm), 0.0

    def with_tool_offset(self, offset_mm: Floats) -> Kinematics:
        moved = copy.copy(self)
        moved.to_tool, moved.side_mm = complex(self.wrist_mm + offset_mm[0], offset_mm[2]), float(offset_mm[1])
        return moved

    def _wrist(self, poses: Floats) -> tuple[Points, Floats, Floats]:
        """The way from the shoulder to it, the tool's distance outward, and the margin of reach."""
        radius_mm = np.hypot(poses[:, 0], poses[:, 1])
        out_mm = np.sqrt(np.maximum(radius_mm**2 - self.side_mm**2, 0))
        wrist = out_mm + 1j * poses[:, 2] - self.to_tool - self.shoulder
        return wrist, out_mm, np.minimum(reach_mm(wrist, self.upper_mm, self.fore_mm), radius_mm - abs(self.side_mm))

    def reach(self, poses: Floats) -> Margin:
        return Margin("the arm's reach", "mm", self._wrist(poses)[2])

    def inverse(self, poses: Floats, seed_joints: Floats) -> Floats:
        wrist, out_mm, margin_mm = self._wrist(poses)
        upper = upper_link(wrist, self.upper_mm, self.fore_mm, -1)
        base_rad = np.arctan2(poses[:, 1], poses[:, 0]) - np.arctan2(self.side_mm, out_mm)
        angles_deg = np.degrees([base_rad, np.pi / 2 - np.angle(upper), -np.angle(wrist - upper)])
        return np.column_stack([*map(unwrap_deg, np.where(margin_mm >= 0, angles_deg, np.nan), seed_joints)])

    def _spokes(self, joints: Floats) -> tuple[Points, Points]:
        with np.errstate(invalid="ignore"):
            return self.upper_mm * direction(90 - joints[:, 1]), self.fore_mm * direction(-joints[:, 2])

    def _tool(self, joints: Floats) -> Points:
        upper, fore = self._spokes(joints)
        return self.shoulder + upper + fore + self.to_tool

    def forward(self, joints: Floats, seed_poses: Floats) -> Floats:
        return poses_at(_turned(self._tool(joints), joints, self.side_mm))

    def singularity(self, poses: Floats, joints: Floats) -> Floats:
        out = self._tool(joints).real / (self.upper_mm + self.fore_mm)
        return nearest_to_zero(np.clip(out, -1, 1), np.cos(np.radians(joints[:, 1] - joints[:, 2])))

    def margins(self, poses: Floats, joints: Floats) -> list[Margin]:
        between_deg = 90 + joints[:, 1] - joints[:, 2]
        return [
            Margin(f"the least angle of {self.least_deg:g}° between the links", "deg", between_deg - self.least_deg),
            Margin(f"the greatest angle of {self.most_deg:g}° between the links", "deg", self.most_deg - between_deg),
        ]

    def links(self, poses: Floats, joints: Floats) -> Floats:
        """After the named ones come the parallelogram that drives the forearm, and the tool's offset."""
        upper, fore = self._spokes(joints)
        shoulder, crank = np.full(len(joints), self.shoulder), fore * (-_CRANK_SHARE * self.upper_mm / self.fore_mm)
        elbow, wrist = shoulder + upper, shoulder + upper + fore
        corners = (shoulder, elbow, wrist, wrist + self.wrist_mm, shoulder + crank, elbow + crank)
        points = np.stack([*(_turned(corner, joints) for corner in corners), poses[:, :3]], axis=1)
        return points[:, [[0, 1], [1, 2], [2, 3], [0, 4], [4, 5], [5, 1], [3, 6]]]

    def fixed_links(self) -> Floats:
        return np.array([[[0, 0, 0], [0, 0, self.shoulder.imag]]], dtype=float)


def _turned(points: Points, joints: Floats, side_mm: float = 0.0) -> Floats:
    """Points of the arm's plane in machine coordinates."""
    with np.errstate(invalid="ignore"):
        level = (points.real + 1j * side_mm) * direction(joints[:, 0])
    return np.column_stack([level.real, level.imag, points.imag])
