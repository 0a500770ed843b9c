"""Whole jobs: the real command drives the real firmware in simavr, and the pins are the judge."""

import json

import numpy as np
import pytest

from gjoint._robot.load import load_robot
from gjoint._table import open_table
from gjoint._table.log import read_log
from tests.avr.board import HZ, LiveBoard, needs_avr
from tests.stream import rig
from tests.stream.support import PATIENT, robot_file, saved, swings, table_of, variant
from tests.support import run_cli, run_process

pytestmark = needs_avr
SERVO_PINS = (9, 10, 11)


def table_steps(joints):
    return np.rint(joints * rig.STEPS_PER_DEG).astype(int)


@pytest.mark.parametrize("name", ["delta-usta", "arm-mra1", "delta-etitc"])
def test_the_sketch_builds_without_warnings_and_leaves_room_for_the_stack(name):
    robot = load_robot(name)
    build = rig.firmware(robot)
    assert build.warnings == []
    assert build.ram_bytes < {"uno": 2048, "mega": 8192}[robot.device.board] - 400


def test_after_homing_the_mega_makes_exactly_the_steps_of_the_table_at_full_speed(folder):
    (folder / "part.nc").write_text("G21 G90\nG0 Z-600\nZ-850\nX200 Y-150 Z-700\nG1 X190 F3000\n", encoding="utf-8")
    run_cli("compile", "part.nc", "--robot", "delta-usta", "--origin", "machine").ok()
    table = open_table("part.joints.csv")
    assert (abs(np.diff(table.joints, axis=0)).min(1) / table.dt_s).max() > 0.97 * 180, "all three at full speed"
    with rig.mega(table.robot, boot_s=2.0) as board:
        result = run_process("stream", "--port", board.port, "--log", "run.csv", "--summary", "-", *PATIENT).ok()
        trace = board.trace()

    assert "end stops" in result.stderr
    wanted, on_time = table_steps(table.joints), json.loads(result.stdout)["stream"]["underruns"] == 0
    offsets_s = []
    for j in range(3):
        time_s, counts = rig.joint_steps(trace, j, switch_deg=-90)
        expected = rig.single_steps(wanted[:, j])
        assert counts[-len(expected) - 1 :].tolist() == [0, *expected]
        # Each step falls when the table crosses the middle between two counts.
        rows = np.repeat(np.arange(len(wanted) - 1), abs(np.diff(wanted[:, j])))
        exact = table.joints[:, j] * rig.STEPS_PER_DEG
        speed = np.diff(exact)[rows]
        due_s = (rows + (expected - np.sign(speed) / 2 - exact[rows]) / speed) * table.dt_s
        offsets_s.append((time_s[-len(expected) :] - due_s)[abs(speed) > 2])
        assert trace.pulses(rig.STEP_PINS[j])[1].min() >= 1.9, "the DRV8825's shortest pulse"
        turns, steps = trace.edges(rig.DIR_PINS[j])[0], trace.edges(rig.STEP_PINS[j])[0]
        assert (steps[np.searchsorted(steps, turns)] - turns).min() > 5e-6 * HZ
    # A computer too busy to keep the buffer filled makes the board wait, which moves the times but not the counts.
    assert not on_time or np.ptp(np.concatenate(offsets_s)) < 150e-6
    log = read_log("run.csv")
    assert np.isnan(log.table_time_s[0]) and log.table_time_s[-1] == pytest.approx(table.duration_s)
    assert log.reported[-1] * rig.STEPS_PER_DEG == pytest.approx(wanted[-1], abs=1e-3)


# Rows of 21 ticks begin at every phase of the servos' frame, so each edge meets the firmware at its busiest.
@pytest.mark.parametrize("dt_s", [0.01, 0.00525])
def test_the_uno_pulse_widths_follow_the_table_within_two_microseconds(folder, dt_s):
    robot = load_robot("delta-etitc")
    table = table_of(robot, swings(robot, [62, 50, 57], 0.5, count=9, dt_s=dt_s), dt_s=dt_s)
    with LiveBoard(rig.firmware(robot).elf, "uno", watch=SERVO_PINS, speed=0.5) as board:
        result = run_cli("stream", saved(table, folder), "--port", board.port, *PATIENT).ok()
        board.run_for(0.1)
        trace = board.trace()

    assert "put it at home" in result.stderr and "0 underruns" in result.stderr
    # The robot file: 544 to 2400 µs over 180°, centred on 30°.
    wanted_us = 1472 + (table.joints - 30) * (2400 - 544) / 180
    pulses = [trace.pulses(pin) for pin in SERVO_PINS]
    count = min(len(rises) for rises, _ in pulses)
    frames_s, widths_us = pulses[0][0][:count] / HZ, np.array([widths[:count] for _, widths in pulses])
    assert np.diff(frames_s) == pytest.approx(0.02, abs=50e-6)
    moved_s = frames_s[np.argmax(widths_us[0] > wanted_us[0, 0] + 50)]
    errors_us = [
        abs(np.array([np.interp(frames_s - began_s, table.time_s, column) for column in wanted_us.T]) - widths_us).max()
        for began_s in moved_s - np.arange(0, 0.3, 1e-4)
    ]
    print(f"largest error {min(errors_us):.2f} µs over {widths_us.size} pulses")
    assert min(errors_us) < 2


def test_after_a_reset_the_servos_start_where_they_stopped_and_go_home_slowly(folder):
    robot = load_robot("delta-etitc")
    path = saved(table_of(robot, swings(robot, [10, 10, 10], 0.3, count=1)), folder)
    with LiveBoard(rig.firmware(robot).elf, "uno", watch=SERVO_PINS) as board:
        run_cli("stream", path, "--port", board.port, *PATIENT).ok()
        board.run_for(0.2)
        reset_at = board.reset()
        result = run_cli("stream", path, "--port", board.port, *PATIENT).ok()
        rises, widths_us = board.trace().pulses(SERVO_PINS[0])
    assert "where they last stopped" in result.stderr
    after = widths_us[rises > reset_at]
    assert after[0] == pytest.approx(1472 - 20 * 1856 / 180, abs=2)
    lowest = np.argmin(after)
    assert after[lowest] == pytest.approx(1472 - 30 * 1856 / 180, abs=2)
    assert abs(np.diff(after[:lowest])).max() < 1.1 * robot.device.jog_speed[0] * 0.02 * 1856 / 180 + 1


def test_with_one_byte_in_a_hundred_spoilt_the_job_makes_the_same_steps(folder):
    robot = rig.quick_delta()
    table = table_of(robot, swings(robot, [22, 12, 8], 0.36, count=9))
    with rig.mega(robot, noise=0.01) as board:
        result = run_cli("stream", saved(table, folder), "--port", board.port, *PATIENT).ok()
        trace = board.trace()
    print(result.stderr)
    for j in range(3):
        expected = rig.single_steps(table_steps(table.joints)[:, j])
        assert rig.joint_steps(trace, j)[1][-len(expected) - 1 :].tolist() == [0, *expected]


def test_the_arm_homes_in_both_directions_and_jogs_and_grips(folder):
    homing = {"switch_at": [-5, -90, 180], "speed": 60, "back_off": 3, "slow_speed": 20}
    robot, switches = variant("arm-mra1", device={"jog_speed": 30, "stepper": {"homing": homing}}), (-150, -40, 260)
    with rig.mega(robot, switches) as board:
        commands = "joints 3 -81 171\ngrip 30\n"
        run_cli("jog", "--robot", robot_file(robot, folder), "--port", board.port, *PATIENT, stdin=commands).ok()
        board.run_for(0.1)
        trace = board.trace()
    ends = [rig.joint_steps(trace, j, at, switches)[1][-1] for j, at in enumerate(homing["switch_at"])]
    assert ends == [160, -4320, 9120]
    # An opening of 30° is 168° - 30° on a servo of 544 to 2400 µs.
    assert trace.pulses(rig.GRIPPER_PIN)[1] == pytest.approx(544 + 138 * 1856 / 180, abs=2)


def test_six_joints_and_an_extruder_get_their_steps(folder):
    robot, steps, dirs = rig.seven_motors()
    joints = swings(robot, [9, -8, 7, -6, 5, 10], 0.6, count=3)
    fed_mm = np.concatenate([[0], abs(np.diff(joints[:, 0])).cumsum()]) * 0.777
    table = table_of(robot, joints, [(round(0.6 / robot.dt_s), "pause", "M0")], extruder_mm=fed_mm)
    with LiveBoard(rig.firmware(robot).elf, "mega", watch=steps + dirs) as board:
        run_cli("stream", saved(table, folder), "--port", board.port, *PATIENT, "--no-heat", stdin="\n").ok()
        trace = board.trace()
    wanted = np.column_stack([table_steps(table.joints), np.rint(table.extruder_mm * 100).astype(int)])
    for j in range(7):
        assert trace.steps(steps[j], dirs[j])[1].tolist() == rig.single_steps(wanted[:, j] - wanted[0, j]).tolist()


def run_with_spindle(folder, spindle, pins):
    robot = variant("delta-etitc", device={"spindle": spindle})
    events = [(0, "spindle", 250.0), (40, "pause", "M0"), (40, "spindle", -750.0)]
    table = table_of(robot, swings(robot, [10, 10, 10], 0.4), events)
    with LiveBoard(rig.firmware(robot).elf, "uno", watch=pins) as board:
        run_cli("stream", saved(table, folder), "--port", board.port, *PATIENT, stdin="\n").ok()
        board.run_for(0.1)
        return board.trace()


def test_s_sets_the_duty_of_a_laser_and_m4_its_direction_pin(folder):
    trace = run_with_spindle(folder, {"pin": {"pin": 6, "direction_pin": 7, "max_s": 1000}}, [6, 7])
    rises, widths_us = trace.pulses(6)
    reverse = trace.level(7, rises) == 1
    duties = [np.median(widths_us[which]) / 1024 for which in (~reverse, reverse)]
    assert duties == pytest.approx([0.25, 0.75], abs=0.01)
    assert trace.edges(6)[1][-1] == 0 and trace.end_cycle - rises[-1] > 0.1 * HZ


def test_a_spindle_on_a_servo_signal_is_off_whenever_no_row_plays(folder):
    trace = run_with_spindle(folder, {"servo": {"pin": 6, "on_deg": 180, "off_deg": 0, "max_s": 1000}}, [6])
    shares = np.round((trace.pulses(6)[1] - 544) / 1856, 2)
    changes = shares[np.diff(shares, prepend=-1) != 0].tolist()
    assert [share for share in changes if share] == [0.25, 0.75] and changes[-1] == 0
