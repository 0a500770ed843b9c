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

TOOL_MM, START_MM = np.array([100, 0, 50]), np.array([550, 0, 450])
_STEP_MM, _MOST_JOINT_STEP_DEG = 20, 25
_ROOM_DEG, _LEAST_SINE = 2, 0.1
"""A node keeps this far from the joints' limits, and from a stretched elbow or wrist."""
_WINDINGS = np.array(list(product((-1, 0, 1), repeat=2)))
"""Whole turns of joints 3 and 6."""
_WINDINGS_DEG = 360 * _WINDINGS @ np.eye(6)[[2, 5]]
_ATTEMPTS_FOR_HARD = 5
_LOW_DEG, _HIGH_DEG = np.array([-170, -110, -200, -75, -75, -360]), np.array([170, 130, 70, 75, 75, 360])
"""A narrow wrist, since with the example's own nearly every job has a fixed turn that carries it."""


def robot_in(folder):
    geometry = {"tool_rpy_deg": [0, 90, 0], "spindle": True, "joint_floor_mm": -1000}
    changes = {"start_pose": START_MM.tolist(), "tool_offset_mm": TOOL_MM.tolist(), "collisions": {"self": False}}
    return robot_file(
        folder, "six-axis", geometry=geometry, joints={"min": _LOW_DEG.tolist(), "max": _HIGH_DEG.tolist()}, **changes
    )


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
    legs = [np.linspace(a, b, 2 + int(np.linalg.norm(b - a) / _STEP_MM))[1:] for a, b in pairwise(corners_mm)]
    before = reached = None
    for point_mm in np.vstack([corners_mm[:1], *legs]):
        with np.errstate(invalid="ignore"):
            joints = np.nan_to_num((_solutions(point_mm) + 180) % 360 - 180, nan=1e4)
        wound = joints[:, :, None] + _WINDINGS_DEG
        fits = ((wound > _LOW_DEG + _ROOM_DEG) & (wound < _HIGH_DEG - _ROOM_DEG)).all(3)
        ways = np.array([fits, fits])
        if before is not None:
            came = np.zeros_like(ways)
            for shift in (0, -1, 1):
                steps = joints - np.roll(before, shift, 0)
                wraps = np.round(steps / 360).astype(int)
                is_near = (np.abs(steps - 360 * wraps).max(2) < _MOST_JOINT_STEP_DEG) & ~wraps[..., [0, 1, 3, 4]].any(2)
                earlier = _WINDINGS + wraps[:, :, None, [2, 5]]
                is_near = is_near[..., None] & (np.abs(earlier) <= 1).all(3)
                number = (np.clip(earlier, -1, 1) + 1) @ [3, 1]
                rules = 1 + (not shift)
                came[:rules] |= is_near & np.take_along_axis(np.roll(reached[:rules], shift, 1), number[None], 3)
            ways &= came
        before, reached = joints, ways
        if not reached.any():
            break
    return tuple(map(bool, reached.any((1, 2, 3))))


def job(seed):
    """One that the search solves, and whether no fixed turn does. An even seed looks a while for such a one."""
    random = np.random.default_rng(seed)
    for attempt in count():
        radius_mm, angle = random.uniform(400, 950, 3), np.cumsum(random.uniform(-1.5, 1.5, 3))
        corners_mm = np.round(np.c_[radius_mm * np.cos(angle), radius_mm * np.sin(angle), random.uniform(20, 600, 3)])
        is_solved, is_easy = search(np.vstack([START_MM, corners_mm]))
        if is_solved and (not is_easy or seed % 2 or attempt >= _ATTEMPTS_FOR_HARD):
            return "\n".join("G1 X{} Y{} Z{} F12000".format(*corner) for corner in corners_mm), not is_easy


class Outcome(NamedTuple):
    solved: bool
    is_hard: bool


def trial(seed, folder):
    text, is_hard = job(seed)
    try:
        gjoint.compile_text(text, robot_in(folder), origin="machine")
    except gjoint.RefusedError as error:
        print(f"seed {seed}: {error}", flush=True)
        return Outcome(False, is_hard)
    return Outcome(True, is_hard)


def main(total, first_seed=0):
    with tempfile.TemporaryDirectory() as folder:
        solved, hard = np.sum([trial(seed, Path(folder)) for seed in range(first_seed, first_seed + total)], axis=0)
    print(f"{solved} passed, {total - solved} failed; {hard} of the jobs need a turn that varies")
    return int(solved < 0.98 * total)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
