"""Coupled joints: the limits hold on the motors, and links and exports drive the motors."""

import re

import numpy as np
import pytest

import gjoint
from gjoint._errors import RefusedError
from tests.avr.board import LiveBoard, needs_avr
from tests.families.judge import compile_and_judge, robot_file
from tests.families.test_programs import random_program
from tests.judge.kinematics import FORWARD
from tests.stream import rig
from tests.stream.support import PATIENT, play, saved, swings, table_of, variant
from tests.support import run_cli

# A SCARA whose belts run from the base, so each motor holds its link's angle in the room; and a differential wrist.
BELTS = [[1, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0], [1, 1, 0, 1]]
WRIST = [*np.eye(6)[:4].tolist(), [0, 0, 0, 0, 1, 1], [0, 0, 0, 0, 1, -1]]
LIMITS = {"speed": 60, "accel": 500, "jerk": 8000}
FAST = "G21 G90\nG0 X0 Y0 Z40\nX90 Y140 C30\nG2 X90 Y100 J-20 F30000\nG0 X20 C0\n"


def belted(**keys):
    return variant("scara", motors={"mix": BELTS} | LIMITS, **keys)


def motor_loads(joints, mix, dt_s):
    motors = np.pad(joints @ np.transpose(mix), ((3, 3), (0, 0)), "edge")
    return np.array(
        [abs(np.diff(motors, n, axis=0)).max() / dt_s**n / limit for n, limit in enumerate(LIMITS.values(), 1)]
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("name", "mix"), [("scara", BELTS), ("six-axis", WRIST)])
def test_random_programs_keep_the_motors_limits_and_use_them(folder, name, mix, seed):
    (folder / "p.nc").write_text(random_program(name, seed), encoding="utf-8")
    table = compile_and_judge("p.nc", robot_file(folder, name, motors={"mix": mix} | LIMITS), folder, FORWARD[name])
    loads = motor_loads(table[:, 1 : 1 + len(mix)], mix, 0.004)
    assert loads.max() <= 1.001 and loads[1:].min() > 0.9


def test_the_cosine_profile_and_the_override_keep_them_too():
    assert 0.95 < motor_loads(gjoint.compile_text(FAST, belted(), profile="cosine").joints, BELTS, 0.004).max() <= 1.001
    table = gjoint.compile_text(FAST, belted())
    assert any("motor" in slowdown["limit"] for slowdown in table.summary["slowdowns"])
    link = play(table, [(90, {"paused": True}), (300, {"percent": 50}), (500, {"percent": 100})])
    assert motor_loads(link.rows, BELTS, 0.004).max() <= 1.001 and len(link.runs) == 2


def test_verify_finds_a_motor_that_is_too_fast_while_no_joint_is():
    robot = belted()
    assert table_of(robot, swings(robot, [15, -15, 0, 0], 0.7)).is_verified
    with pytest.raises(RefusedError, match=r"m2.*speed|speed.*m2"):
        table_of(robot, swings(robot, [15, 15, 0, 0], 0.7))


def test_a_motors_range_limits_the_reach():
    robot = variant("scara", motors={"mix": BELTS, "max": [130, 70, 150, 400]} | LIMITS)
    with pytest.raises(RefusedError, match="motor 2's upper limit of 70°"):
        gjoint.compile_text(FAST, robot)
    with pytest.raises(RefusedError, match="does not fix the joints"):
        variant("scara", motors={"mix": [BELTS[0], *BELTS[:3]]} | LIMITS)


def test_formats_for_controllers_have_the_motors_and_those_for_models_the_joints(folder):
    table = gjoint.compile_text(FAST, belted())
    text = gjoint.export(table, "joint-gcode", folder / "p.ngc").path.read_text(encoding="ascii")
    last = re.findall(r"G1 X(\S+) Y(\S+) Z(\S+) A(\S+)", text)[-1]
    assert np.array(last, float) == pytest.approx(BELTS @ table.joints[-1], abs=1e-4)
    mint = gjoint.export(table, "mint", folder / "p.mnt").path.read_text(encoding="ascii")
    assert float(re.search(r"j2_pos=([-\d.]+)", mint)[1]) == pytest.approx(table.joints[0, :2].sum(), abs=1e-3)
    with np.load(gjoint.export(table, "npz", folder / "p.npz").path) as arrays:
        assert np.array_equal(arrays["joints"], table.joints)


@needs_avr
def test_a_board_steps_the_motors(folder):
    robot = belted(device={"board": "ramps", "stepper": {"steps_per_unit": 40}})
    table = table_of(robot, swings(robot, [8, -3, -5, 2], 0.5, count=3))
    steps, dirs = [54, 60, 46, 26], [55, 61, 48, 28]
    with LiveBoard(rig.firmware(robot).elf, "mega", watch=steps + dirs) as board:
        run_cli("stream", saved(table, folder), "--port", board.port, *PATIENT).ok()
        trace = board.trace()
    assert [trace.steps(*pins)[1][-1] for pins in zip(steps, dirs, strict=True)] == [320, 200, -200, 280]
    gjoint.export(table, "arduino", folder / "job")
    first = re.search(r"FIRST_COUNTS\[\] = {(.*)}", (folder / "job/job.h").read_text(encoding="ascii"))[1]
    assert np.array(first.split(","), int).tolist() == np.rint(BELTS @ robot.home_joints * 40).tolist()
