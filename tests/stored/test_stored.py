"""What users stored with a release must open in every later one. The files of a version never change."""

import json
from pathlib import Path

import pytest

import gjoint
from gjoint._table.log import read_log
from tests.support import run_cli

V1 = Path(__file__).with_name("v1")


def test_robot_file():
    robot = gjoint.load_robot(V1 / "robot.yaml")
    assert robot.home_pose[:3] == pytest.approx([61.9, 0, 204.35])
    assert list(robot.joint_jerk) == [10000] * 3


def test_table_with_its_summary():
    table = gjoint.open_table(V1 / "table.csv")
    assert (len(table), table.robot.name, table.warnings) == (46, "arm-mra1", ())
    assert [(event.name, event.value) for event in table.events] == [("gripper", 30), ("pause", "M0")]
    assert gjoint.verify(table, V1 / "job.nc").ok


def test_taught_points():
    listing = run_cli("moves", V1 / "taught.nc", "--robot", V1 / "robot.yaml").ok().stdout
    ends = [move["end"][:3] for move in map(json.loads, listing.splitlines()) if move["line"] and "end" in move]
    assert ends == [pytest.approx([114.064282, 0, 330.285718]), pytest.approx([200, -60, 80])]


def test_stream_log():
    log = read_log(V1 / "run.csv")
    assert (log.robot, log.link, log.commanded.shape) == ("arm-mra1", "sim", (8, 3))
