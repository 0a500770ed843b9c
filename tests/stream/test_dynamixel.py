"""The maker's SDK drives emulated servos."""

import sys

import numpy as np
import pytest

from tests.stream.servos import Servos
from tests.stream.support import PATIENT, robot_file, saved, swings, table_of, variant
from tests.support import run_cli

pytest.importorskip("dynamixel_sdk")
pytest.importorskip("pty")
# The model, its protocol, its centre, and its degrees a count.
MODELS = [("AX-12", 1, 512, 300 / 1024), ("MX-28", 1, 2048, 360 / 4096), ("EX-106+", 1, 2048, 250.92 / 4096)]
MODELS += [("XM430", 2, 2048, 360 / 4096)]


def job(folder, model="MX-28", protocol=1, baud=1_000_000, dt_s=0.02):
    robot = variant("delta-etitc-dynamixel", device={"dynamixel": {"model": model, "protocol": protocol, "baud": baud}})
    table = table_of(robot, swings(robot, [20, 15, 12], 0.5, dt_s=dt_s), dt_s=dt_s, rows_per_line=5)
    return table, saved(table, folder)


@pytest.mark.parametrize(("model", "protocol", "centre", "deg_per_count"), MODELS)
def test_each_row_is_one_sync_write_after_a_slow_approach(folder, model, protocol, centre, deg_per_count):
    table, path = job(folder, model, protocol, baud=250_000)
    start = [centre + round(deg / deg_per_count) for deg in (3, 1, -2)]
    with Servos(protocol, start) as servos:
        run_cli("stream", path, "--port", servos.port, *PATIENT).ok()
    goals = np.array(servos.goals)
    assert np.array_equal(goals[-len(table) :], centre + np.rint(table.joints / deg_per_count))
    assert list(servos.goal_at_torque_on.values()) == start == goals[0].tolist()
    approach = goals[: -len(table) + 1]
    assert abs(np.diff(approach, axis=0)).max() <= table.robot.device.jog_speed[0] * table.dt_s / deg_per_count + 1
    rpm = servos.value(1, "speed") * {1: 0.112, 2: 0.229}[protocol]
    assert 50 < rpm < 70, "300°/s is 50 rpm, and 0 would mean no limit"
    assert servos.value(1, "torque") == 1


@pytest.mark.parametrize(
    ("protocol", "error", "words"),
    [(1, 0x24, "overheating, overload"), (2, 0x80, "hardware alert"), (2, 6, "data limit")],
)
def test_an_error_status_stops_the_job(folder, protocol, error, words):
    _, path = job(folder, protocol=protocol)
    with Servos(protocol, [2048] * 3, fail_after=22, error=error) as servos:
        result = run_cli("stream", path, "--port", servos.port, *PATIENT)
    assert result.status == 3 and f"servo 2 reports an error: {words}" in result.stderr
    assert "the last confirmed line is" in result.stderr
    assert 22 <= len(servos.goals) < 35


def test_a_servo_that_falls_silent_stops_the_job(folder):
    table, path = job(folder)
    with Servos(1, [2048] * 3, fail_after=5) as servos:
        result = run_cli("stream", path, "--port", servos.port, "--yes", "--timeout", "0.8")
    assert result.status == 3 and "does not answer" in result.stderr
    assert len(servos.goals) < len(table)


@pytest.mark.parametrize("protocol", [1, 2])
def test_a_servo_in_wheel_mode_gets_no_torque(folder, protocol):
    with Servos(protocol, [2048] * 3, wheel_mode=True) as servos:
        result = run_cli("stream", job(folder, protocol=protocol)[1], "--port", servos.port, *PATIENT)
    assert result.status == 3 and "not in position mode" in result.stderr
    assert servos.goal_at_torque_on == {}


def test_a_bus_too_slow_for_the_rows_is_refused_before_the_port_is_opened(folder):
    result = run_cli("stream", job(folder, baud=57_600, dt_s=0.005)[1], "--port", "absent", "--yes")
    assert result.status == 1 and "larger --dt" in result.stderr


def test_without_the_sdk_the_extra_is_named(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "dynamixel_sdk", None)
    result = run_cli("stream", job(folder)[1], "--port", "absent", "--yes")
    assert result.status == 2 and "gjoint[dynamixel]" in result.stderr


def test_a_servo_with_a_time_based_profile_gets_no_torque(folder):
    with Servos(2, [2048] * 3) as servos:
        servos.tables[2][10] = 4
        result = run_cli("stream", job(folder, "XM430", 2)[1], "--port", servos.port, *PATIENT)
    assert result.status == 3 and "servo 2 has a time-based profile" in result.stderr
    assert servos.goal_at_torque_on == {}


@pytest.mark.parametrize("protocol", [1, 2])
def test_a_job_beyond_a_servos_own_limits_moves_nothing(folder, protocol):
    path = job(folder, protocol=protocol)[1]
    with Servos(protocol, [2048] * 3, limits=(2000, 2250)) as servos:
        result = run_cli("stream", path, "--port", servos.port, *PATIENT)
    assert result.status == 3 and "servo 1's own position limits are 2000 to 2250" in result.stderr
    assert servos.goal_at_torque_on == {}
    with Servos(protocol, [2048] * 3, limits=(2000, 2300)) as servos:
        run_cli("stream", path, "--port", servos.port, *PATIENT).ok()


def test_a_jog_beyond_a_servos_own_limits_is_refused(folder):
    robot = robot_file(job(folder)[0].robot, folder)
    with Servos(1, [2048] * 3, limits=(2000, 2100)) as servos:
        result = run_cli("jog", "--robot", robot, "--port", servos.port, *PATIENT, stdin="j1 10\n")
    assert result.status == 1 and "position limits" in result.stderr and servos.goals == []
