"""Seeded jobs for a right-angle spindle, a brute-force search for their joints, and gjoint's answer to each.

    uv run python -m tests.jointpath.brute_force 200 [FIRST_SEED]

The search has its own closed-form inverse kinematics of the example arm. It tries the spindle's turn every 5° in all
eight configurations and every whole turn of the joints, at every 20 mm of the path.
"""

import sys
import tempfile
import warnings
from itertools import count, pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import gjoint
from tests.families.judge import robot_file
from tests.judge.kinematics import about
from tests.judge.rules import limits_of

TOOL_MM, START_MM = np.array([100, 0, 50]), np.array([550, 0, 450])
_STEP_MM, _MOST_JOINT_STEP_DEG = 20, 25
_ROOM_DEG, _LEAST_SINE = 2, 0.1
"""A node keeps this far from the joints' limits, and from a stretched elbow or wrist."""


def robot_in(folder):
    geometry = {"tool_rpy_deg": [0, 90, 0], "spindle": True, "joint_floor_mm": None}
    changes = {"start_pose": START_MM.tolist(), "tool_offset_mm": TOOL_MM.tolist(), "collisions": {"self": False}}
    return robot_file(folder, "six-axis", geometry=geometry, **changes)


def _solutions(point_mm):
    """(72 turns, 8 configurations, 6 joints), NaN where there are none."""
    tip_link = about("z", np.arange(0, 360, 5)) * about("y", [180]) * about("y", [-90])
    flange = tip_link * about("y", [-90])
    wrist = point_mm - tip_link.apply(TOOL_MM) - flange.apply([80, 0, 0])
    found = []
    for front, elbow, flip in product((1, -1), repeat=3):
        waist = np.arctan2(front * wrist[:, 1], front * wrist[:, 0])
        out, up, forearm = front * np.hypot(wrist[:, 0], wrist[:, 1]) - 50, wrist[:, 2] - 350, np.hypot(380, 40)
        bend = elbow * np.arccos((out**2 + up**2 - 360**2 - forearm**2) / (2 * 360 * forearm))
        shoulder = np.arctan2(out, up) - np.arctan2(forearm * np.sin(bend), 360 + forearm * np.cos(bend))
        arm = np.degrees(np.c_[waist, shoulder, bend - np.arctan2(380, 40)])
        before = Rotation.from_euler("ZY", np.nan_to_num(np.c_[arm[:, 0], arm[:, 1] + arm[:, 2]]), degrees=True)
        with warnings.catch_warnings(action="ignore"):  # Of a stretched wrist, which is left out below.
            hand = (before.inv() * flange).as_euler("XYX", degrees=True)
        joints = np.c_[arm, hand if flip > 0 else hand * [1, -1, 1] + [180, 0, 180]]
        is_clear = (np.abs(np.sin(bend)) > _LEAST_SINE) & (np.abs(np.sin(np.radians(hand[:, 1]))) > _LEAST_SINE)
        found.append(np.where((is_clear & (np.abs(out + 50) > 80))[:, None], joints, np.nan))
    return np.stack(found, axis=1)


def search(corners_mm):
    """Whether there is a way, and whether there is one with a fixed turn."""
    limits = limits_of("six-axis")
    legs = [np.linspace(a, b, 2 + int(np.linalg.norm(b - a) / _STEP_MM))[1:] for a, b in pairwise(corners_mm)]
    windings = np.array(
        [(0, 0, elbow, roll, 0, last) for elbow, roll, last in product((0, -360), (0, -360, 360), (0, -360, 360))]
    )
    before = reached = None
    for point_mm in np.vstack([corners_mm[:1], *legs]):
        with np.errstate(invalid="ignore"):
            joints = ((_solutions(point_mm) + 180) % 360 - 180)[:, :, None] + windings
        fits = ((joints > limits.low + _ROOM_DEG) & (joints < limits.high - _ROOM_DEG)).all(3)
        ways = np.array([fits, fits])
        if before is not None:
            came = np.zeros_like(ways)
            for shift in (0, -1, 1):
                steps = np.abs(joints[:, :, :, None] - np.roll(before, shift, 0)[:, :, None]).max(4)
                came[: 1 + (not shift)] |= (
                    (steps < _MOST_JOINT_STEP_DEG) & np.roll(reached, shift, 1)[: 1 + (not shift), :, :, None]
                ).any(4)
            ways &= came
        before, reached = joints, ways
        if not reached.any():
            break
    return tuple(reached.any((1, 2, 3)))


def job(seed):
    """The first of this seed's jobs that the search solves; for an even seed, one that no fixed turn does."""
    random = np.random.default_rng(seed)
    for _ in count():
        radius_mm, angle = random.uniform(350, 900, 3), np.cumsum(random.uniform(-1.3, 1.3, 3))
        corners_mm = np.round(np.c_[radius_mm * np.cos(angle), radius_mm * np.sin(angle), random.uniform(20, 600, 3)])
        is_solved, is_easy = search(np.vstack([START_MM, corners_mm]))
        if is_solved and not (is_easy and seed % 2 == 0):
            return "\n".join("G1 X{} Y{} Z{} F12000".format(*corner) for corner in corners_mm)


class Outcome(NamedTuple):
    solved: bool
    duration_s: float


def trial(seed, folder):
    try:
        return Outcome(True, gjoint.compile_text(job(seed), robot_in(folder), origin="machine").duration_s)
    except gjoint.RefusedError as error:
        print(f"seed {seed}: {error}", flush=True)
        return Outcome(False, 0.0)


def main(total, first_seed=0):
    with tempfile.TemporaryDirectory() as folder:
        solved = sum(trial(seed, Path(folder)).solved for seed in range(first_seed, first_seed + total))
    print(f"{solved} passed, {total - solved} failed")
    return int(solved < 0.98 * total)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
