"""A wider tolerance or a higher limit must not make a job slower, by more than 2% and three rows.

uv run python -m tests.planner.monotony 1000 [FIRST_SEED]
"""

import sys

import numpy as np

import gjoint
from gjoint._robot.load import robot_from_definition
from tests.core.motions import robot_named

MIDDLES = {
    "delta-usta": (0, 0, 30),
    "table-upb": (0, 0, 0),
    "linear-delta": (0, 0, 40),
    "scara": (110, 80, 40),
    "five-axis": (0, 0, 30),
    "six-axis": (50, 80, 60),
    "hexapod-6ups": (0, 0, 60),
}
"""From the work origin: each robot reaches 30 mm round it, at angles of up to 5°."""


def program(random, robot):
    """Moves of every size and feed, with turns and filament that may dwarf their length."""
    middle = np.array(MIDDLES[robot.name], float)
    at, blocks = middle, ["(gjoint dialect=linuxcnc) G21 G90", "G0 X{} Y{} Z{}".format(*middle)]
    for _ in range(random.integers(2, 9)):
        to = np.round(middle + np.clip(at - middle + 10 ** random.uniform(-2, 1.5) * random.normal(size=3), -25, 25), 3)
        words = "X{} Y{} Z{}".format(*to)
        words += "".join(
            f" {axis}{random.uniform(-5, 5):.2f}" for axis in robot.kinematics.rotary_axes if random.random() < 0.3
        )
        feed = max(10 ** random.uniform(0, 4.5), 60 * np.linalg.norm(to - at) / 1.5)
        blocks.append(f"G0 {words}" if random.random() < 0.3 else f"G1 {words} F{feed:.1f}")
        at = to
    return "\n".join(blocks)


def eased(random, robot):
    """What is eased, by which factor, and the robot then."""
    what, factor = random.choice(["tolerance", "tolerance", "speed", "accel", "jerk"]), 10 ** random.uniform(0.1, 1.8)
    if what == "tolerance":
        return what, factor, robot
    limits = {**robot.definition["joints"], what: (getattr(robot, f"joint_{what}") * factor).tolist()}
    return what, factor, robot_from_definition({**robot.definition, "joints": limits})


def excess(seed):
    """Words for how much too slow the eased job is, or None."""
    random = np.random.default_rng(seed)
    robot = robot_named(list(MIDDLES)[seed % len(MIDDLES)])
    text = program(random, robot)
    what, factor, other = eased(random, robot)
    tolerance_mm = robot.tolerance_mm * random.choice([1, 1, 0.3, 2.5])
    before_s = gjoint.compile_text(text, robot, tolerance_mm=tolerance_mm).duration_s
    tolerance_mm *= factor if what == "tolerance" else 1
    after_s = gjoint.compile_text(text, other, tolerance_mm=tolerance_mm).duration_s
    if after_s > 1.02 * before_s + 3 * robot.dt_s + 1e-9:
        return f"{robot.name}, {what} times {factor:.3g}: {before_s:.3f} s became {after_s:.3f} s"
    return None


def main(count, first_seed=0):
    failed = 0
    for seed in range(first_seed, first_seed + count):
        if found := excess(seed):
            failed += 1
            print(f"seed {seed}: {found}", flush=True)
    print(f"{count - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
