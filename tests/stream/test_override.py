"""Pause, override and Ctrl-C, judged on the rows that are commanded."""

import numpy as np
import pytest

from gjoint._compile import CompileOptions, compile_program
from gjoint._gcode import Program
from gjoint._model import Rows
from gjoint._robot.load import load_robot
from gjoint._stream.playback.governor import Governor, RowSpan
from gjoint._stream.playback.limits import Locator, RateLimits
from gjoint._stream.playback.track import Track
from tests.stream.support import distance_to_polyline, loads, play, variant

FLAT_OUT = """G21 G90
G0 X400 Y300 Z-650
X-400 Y-300 Z-840
X100 Y0 Z-750
G2 I-100 J0 F60000
G2 I-100 J0
G1 X110 Y10
X120 Y0
X130 Y10
G0 Z-600
Z-850
X0 Y0 Z-700
"""


@pytest.fixture(scope="module")
def table():
    table = compile_program(Program.from_text(FLAT_OUT), load_robot("delta-usta"), CompileOptions(origin="machine"))
    assert loads(table.robot, table.joints, table.dt_s).min() > 0.95, "the table itself is at every limit"
    return table


def tool(table, joints):
    return table.robot.kinematics.forward(joints, table.robot.home_pose)[:, :3]


def assert_safe(table, rows):
    assert loads(table.robot, rows, table.dt_s).max() <= 1.001
    assert np.linalg.norm(np.diff(tool(table, rows), 2, axis=0), axis=1).max() / table.dt_s**2 <= 12500 * 1.001
    # No farther from the rows' polyline than the chords between rows may be from the path: a·dt²/8.
    assert distance_to_polyline(tool(table, rows[::5]), tool(table, table.joints)).max() <= 12500 * table.dt_s**2 / 8


def test_at_full_speed_the_commanded_rows_are_the_table(table):
    assert np.array_equal(play(table).rows, table.joints)


@pytest.mark.parametrize("seed", range(4))
def test_any_run_of_keys_keeps_the_limits_and_the_path(table, seed):
    dice = np.random.default_rng(seed)
    wishes = [{"paused": True}, *({"percent": percent} for percent in (30, 50, 80, 90, 97, 100, 100))]
    link = play(table, [(at, dice.choice(wishes)) for at in np.cumsum(dice.integers(10, 300, 16))])
    assert_safe(table, link.rows)
    assert np.array_equal(link.rows[-1], table.joints[-1])
    assert len(link.rows) > 1.1 * len(table) and not link.operator.warnings


def test_ctrl_c_at_any_moment_stops_within_the_limits_and_soon(table):
    for at in range(15, len(table) - 400, 83):
        link = play(table, [(at, {"interrupts": 1})])
        assert link.interrupted
        assert_safe(table, link.rows)
        assert (len(link.rows) - at) * table.dt_s < 1.6


def test_after_a_pause_the_rows_are_the_table_again(table):
    link = play(table, [(300, {"paused": True})])
    assert len(link.runs) == 2
    assert np.array_equal(link.rows[-200:], table.joints[-200:])


@pytest.mark.parametrize("percent", [10, 50])
def test_an_override_stretches_the_time_in_proportion(table, percent):
    link = play(table, percent=percent)
    assert len(link.rows) == pytest.approx(len(table) * 100 / percent, rel=0.003)
    assert_safe(table, link.rows)


def bang_bang(dice, rows, most_accel_rows):
    """The jerk is at its limit, one way or the other, nearly all the time; so, often, is the acceleration."""
    jerks = []
    while len(jerks) < rows:
        rise = most_accel_rows if dice.random() < 0.5 else dice.integers(1, most_accel_rows)
        up = np.array([1] * rise + [0] * dice.integers(0, most_accel_rows) + [-1] * rise) * dice.choice([-1, 1])
        jerks += [*up, *-up]
    return np.pad(jerks, (1, 2 * rows - len(jerks))).cumsum().cumsum().cumsum()


@pytest.mark.parametrize("dt_s", [0.0025, 0.01])
def test_a_table_that_is_exactly_at_its_limits_throughout_can_still_be_slowed(dt_s):
    robot, dice = variant("table-upb"), np.random.default_rng(3)
    joints = (
        np.column_stack([bang_bang(dice, round(15 / dt_s), round(0.05 / dt_s)) for _ in range(3)]) * 120_000 * dt_s**3
    )
    assert loads(robot, joints, dt_s)[1:] == pytest.approx(1)
    track = Track([Rows(0, joints, np.ones(len(joints), int))])
    governor = Governor(track, RowSpan(0, len(joints) - 1, 0), RateLimits(robot, dt_s, Locator(robot)), 1.0)
    rows = [governor.take(round(0.4 / dt_s))[0]]
    for governor.wanted_rate in (0.5, 1.0, 0.0):
        rows += [governor.take(round(0.1 / dt_s))[0] for _ in range(40)]
    assert governor.resting and governor.worst_load <= 1
    assert loads(robot, np.concatenate(rows), dt_s).max() <= 1.001
