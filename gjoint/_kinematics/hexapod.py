"""A platform on six legs of changing length."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from gjoint._kinematics import hexapod_kernels
from gjoint._kinematics.angles import outline
from gjoint._kinematics.base import Kinematics
from gjoint._kinematics.keys import NUMBER, POSITIVE, Key, ListOf, OneOrEach, Section
from gjoint._model import Floats
from gjoint._native import quickest
from gjoint._rotations import rotation

KERNEL_ROWS = 32
"""Fewer rows of forward kinematics are interpreted, which costs nothing to load."""


def _anchors(radius_mm: float, angles_deg: list[float], z_mm: float) -> Section:
    return Section(
        Key("radius_mm", "distance of the anchors from the centre", radius_mm, OneOrEach(POSITIVE, 6)),
        Key("angle_deg", "direction of each leg's anchor, counter-clockwise from +X", angles_deg, ListOf(NUMBER, 6)),
        Key("z_mm", "height of the anchors", z_mm, OneOrEach(NUMBER, 6)),
    )


class Hexapod(Kinematics):
    """Six legs carry a platform. A pose is the platform's origin, and its turn Rx(A)·Ry(B)·Rz(C)."""

    family = "hexapod"
    geometry = (
        Key("base", "the legs' fixed ends", value=_anchors(400, [-10, 10, 110, 130, 230, 250], -600)),
        Key("platform", "the legs' ends on the platform", value=_anchors(250, [-48, 48, 72, 168, 192, 288], 0)),
    )
    example: ClassVar[Mapping[str, Any]] = {
        "joints": {"min": 450, "max": 900, "speed": 200, "accel": 2000, "jerk": 40000},
        "home_pose": [0, 0, 0],
        "origin": [0, 0, -40],
    }
    joint_units = ("mm",) * 6
    rotary_axes = "ABC"
    link_names = (*(f"leg {number}" for number in range(1, 7)), *("the platform",) * 6)
    link_pairs = tuple(itertools.combinations(range(6), 2))
    tool_tip_is_pose = False

    def __init__(self, base: Mapping[str, list[float]], platform: Mapping[str, list[float]]) -> None:
        self.base_mm, self.platform_mm = _ring(base), _ring(platform)
        self.lever_mm = float(np.linalg.norm(self.platform_mm, axis=1).max())

    def _legs(self, poses: Floats) -> tuple[Floats, Floats]:
        """(n, 6, 3) each: from the platform's origin to its anchors, and from the base's anchors to those."""
        turned = rotation(poses[:, 3:]).reshape(-1, 3) @ self.platform_mm.T
        levers = turned.reshape(-1, 3, 6).transpose(0, 2, 1)
        return levers, levers + (poses[:, None, :3] - self.base_mm)

    def inverse(self, poses: Floats, seed_joints: Floats) -> Floats:
        legs = self._legs(poses)[1]
        return np.ascontiguousarray(np.sqrt(np.einsum("nki,nki->nk", legs, legs)))

    def forward(self, joints: Floats, seed_poses: Floats) -> Floats:
        solve = quickest(hexapod_kernels.forward, is_worth_loading=len(joints) >= KERNEL_ROWS)
        lengths = np.ascontiguousarray(joints, dtype=np.float64)
        seeds = np.array(seed_poses, dtype=np.float64, ndmin=2, order="C")
        if seeds.shape not in ((1, 6), lengths.shape) or lengths.shape[1] != 6:
            raise ValueError("a hexapod needs six joints, and one seed pose or one for each row")
        poses = np.empty((len(joints), 6))
        with np.errstate(all="ignore"):
            solve(lengths, seeds, self.base_mm, self.platform_mm, self.lever_mm, np.empty((9, 7)), poses)
        return poses

    def _wrenches(self, poses: Floats) -> Floats:
        """(n, 6, 6): each leg's direction, and its moment about the platform's origin."""
        levers, legs = self._legs(poses)
        with np.errstate(invalid="ignore"):
            along = legs / np.sqrt(np.einsum("nki,nki->nk", legs, legs))[:, :, None]
        return np.concatenate([along, np.cross(levers, along)], axis=2)

    def jacobian(self, poses: Floats, joints: Floats) -> Floats:
        rates = self._wrenches(poses)
        a, b = np.radians(poses[:, 3:4]), np.radians(poses[:, 4:5])
        x, y, z = np.moveaxis(rates[:, :, 3:], 2, 0) * (math.pi / 180)
        rates[:, :, 3] = x
        rates[:, :, 4] = y * np.cos(a) + z * np.sin(a)
        rates[:, :, 5] = x * np.sin(b) + (z * np.cos(a) - y * np.sin(a)) * np.cos(b)
        with np.errstate(invalid="ignore"):
            regular = np.abs(np.linalg.det(rates)) > 0
        result = np.full_like(rates, np.nan)
        result[regular] = np.linalg.inv(rates[regular])
        return result

    def singularity(self, poses: Floats, joints: Floats) -> Floats:
        """The determinant of the legs' lines, as a share of the most that any six legs could give."""
        with np.errstate(invalid="ignore"):
            volume = np.linalg.det(self._wrenches(poses)) / (8 * self.lever_mm**3)
        return volume * np.cos(np.radians(poses[:, 4]))

    def links(self, poses: Floats, joints: Floats) -> Floats:
        tops = self._legs(poses)[1] + self.base_mm
        legs = np.stack([np.broadcast_to(self.base_mm, tops.shape), tops], axis=2)
        return np.concatenate([legs, outline(tops[:, _order_round(self.platform_mm)])], axis=1)

    def fixed_links(self) -> Floats:
        return outline(self.base_mm[_order_round(self.base_mm)])


def _ring(anchors: Mapping[str, list[float]]) -> Floats:
    angle, radius = np.radians(anchors["angle_deg"]), np.array(anchors["radius_mm"])
    return np.stack([radius * np.cos(angle), radius * np.sin(angle), np.array(anchors["z_mm"], dtype=float)], axis=1)


def _order_round(anchors: Floats) -> list[int]:
    return sorted(range(6), key=lambda at: round(math.atan2(anchors[at, 1], anchors[at, 0]), 9))
