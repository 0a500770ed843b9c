"""What a family offers when it can run one program in several ways."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from gjoint._kinematics.base import Kinematics
from gjoint._model import Bools, Floats, Ints


class Spare(NamedTuple):
    """A freedom that no program sets."""

    joint: int | None
    """The joint whose value it is. None for a spindle's turn about its own axis, in degrees."""
    starts_at_home: bool = False
    """It may not be set before the program starts, as that would move the start pose."""


class Solver:
    """One rule by which poses, and values of the spare freedoms, give joints. It holds no choice of those values.

    This one is for a family that has nothing to choose. `spare` arrays are (n, spares).
    """

    spares: tuple[Spare, ...] = ()
    least_singular = 1e-4
    """Nearer to a singularity than this, the joints swing too fast to count as keeping their configuration."""

    def __init__(self, kinematics: Kinematics) -> None:
        self.kinematics = kinematics

    def along(self, poses: Floats, spare: Floats, seed_joints: Floats) -> Floats:
        """As `Kinematics.inverse`: for consecutive poses, on the branch of (joints,) near the first."""
        return self.kinematics.inverse(poses, seed_joints)

    def each(self, poses: Floats, spare: Floats, seeds: Floats, *, is_near: bool = False) -> Floats:
        """For unrelated poses, each on the branch of its own row of `seeds`.

        With `is_near`, joints that are far from their seed or beyond a singularity are not wanted, and may be NaN.
        """
        joints = self.along(poses, spare, seeds[0])
        turned = joints - 360 * np.round((joints - seeds) / 360) * [
            unit == "deg" for unit in self.kinematics.joint_units
        ]
        return np.where(
            np.abs(self.kinematics.forward(turned, poses) - poses).max(1, keepdims=True) < 1e-6, turned, joints
        )

    def every(self, pose: Floats, spare: Floats, near_joints: Floats) -> tuple[Ints, Floats]:
        """All the joints that reach one pose: for each solution its row of `spare`, and its joints."""
        joints = self.each(np.tile(pose, (len(spare), 1)), spare, np.tile(near_joints, (len(spare), 1)))
        solved = np.flatnonzero(np.isfinite(joints).all(1))
        return solved, joints[solved]

    def moved_joints(self) -> Bools:
        """Those that are not held at home."""
        return np.ones(len(self.kinematics.joint_units), np.bool_)

    def spare_values(self, joints: Floats) -> Floats:
        """(spares,) for (joints,)."""
        return np.array([joints[spare.joint] for spare in self.spares])

    def singularity(self, poses: Floats, joints: Floats) -> Floats:
        return self.kinematics.singularity(poses, joints)

    def is_poor(self, joints: Floats) -> bool:
        """Whether these joints, though they keep every limit, are to be avoided where there is a choice."""
        return False

    def branches(self, joints: Floats) -> Ints:
        """A number for each row, which tells its branch from the others at the same pose."""
        return np.zeros(len(joints), np.int64)

    def branch_name(self, joints: Floats, usual_joints: Floats) -> str:
        return ""

    def geometry_keys(self, start_pose: Floats, start_joints: Floats, *, varies: bool) -> dict[str, Any]:
        """Those by which a summary records a choice. `varies` says that a spare freedom changes along the path."""
        return {}


class Configurable(Kinematics):
    """A family with several branches, or with spare freedoms."""

    is_settled = False
    """The robot's file, or a summary, fixes its start joints and all its spare freedoms."""
    limits_need_no_poses = False
    """Its `singularity` and `margins`, and those of its solvers, read only the joints."""

    @abstractmethod
    def solvers(self, directions: Floats | None = None) -> list[Solver]:
        """The first is the rule of `inverse`. `directions` (n, 3) are those that the tool's own Z will take."""


def usual_solver(kinematics: Kinematics) -> Solver:
    return kinematics.solvers()[0] if isinstance(kinematics, Configurable) else Solver(kinematics)
