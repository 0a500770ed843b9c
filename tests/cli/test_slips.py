"""Slips on the command line and in files are understood, or get the remedy that fits."""

import copy
import json
import subprocess
import sys
import time

import pytest

from gjoint._files import scratch_folder, whole_file
from tests.support import run_cli

COMPILE = ("compile", "p.nc", "--robot", "delta-usta")


@pytest.fixture
def table(folder):
    (folder / "p.nc").write_text("G21 G1 X5 F6000\nM3 S100\nG1 Y5\n", encoding="utf-8")
    run_cli(*COMPILE).ok()
    return folder / "p.joints.csv"


@pytest.mark.parametrize(
    "words", ["--origin 0 0 -700", "--origin 0, 0, -700", "--origin=0 0 -700", "--origin 0,0,-700"]
)
def test_an_origin_may_have_spaces(table, words):
    run_cli("compile", *words.split(), *COMPILE[1:]).ok()
    assert json.loads(table.with_suffix(".json").read_text())["origin_mm"][:3] == [0, 0, -700]


def test_a_family_named_in_part_is_told_its_whole_names(folder):
    refusal = run_cli("init", "r.yaml", "--family", "delta")
    assert refusal.status == 2
    assert "did you mean rotary-delta or linear-delta?" in refusal.stderr
    assert "plug-in" not in refusal.stderr


@pytest.mark.parametrize("units", ["s,deg,deg,deg,", "[s],[°],[°],[°],[-]", "(sec),degrees,degrees,degrees"])
def test_a_row_of_units_is_passed_over_and_the_summary_kept(table, units):
    table.write_text(table.read_text().replace("\n", f"\n{units}\n", 1), encoding="utf-8")
    assert "warning" not in run_cli("verify", table).ok().stderr


def test_a_row_of_other_units_is_refused(table):
    table.write_text(table.read_text().replace("\n", "\ns,rad,rad,rad,\n", 1), encoding="utf-8")
    refusal = run_cli("verify", table)
    assert refusal.status == 1
    assert "csv:2: error: j1_deg is said to be in rad" in refusal.stderr


def places(data, path=()):
    """The path of every value, with one item standing for each list."""
    items = data.items() if isinstance(data, dict) else list(enumerate(data))[:1] if isinstance(data, list) else ()
    for key, value in items:
        yield (*path, key)
        yield from places(value, (*path, key))


@pytest.mark.parametrize("wrong", [10**400, -(10**18), 1e308, "x", None, [[]]], ids=lambda value: str(value)[:6])
def test_no_damage_to_a_summary_ends_in_a_traceback(table, wrong):
    summary = json.loads(table.with_suffix(".json").read_text())
    for *parents, last in places(summary):
        if parents[:1] == ["robot_definition"] and wrong not in (10**400, 1e308):
            continue  # The tests of robot files try every other type.
        holder = damaged = copy.deepcopy(summary)
        for key in parents:
            holder = holder[key]
        holder[last] = wrong
        table.with_suffix(".json").write_text(json.dumps(damaged))
        assert run_cli("export", table, "--format", "mint", "-o", "-").status in (0, 1, 2)
        if parents[:1] == ["options"]:
            assert run_cli("verify", table, "--program", "p.nc").status in (0, 1, 2)


@pytest.mark.parametrize("key", ["format_version: 1", "dt_s: 0.004", "spindle: false", "name: six-axis"])
def test_a_huge_number_in_a_robot_file_is_no_traceback(folder, key):
    text = run_cli("robots", "six-axis").ok().stdout
    for digits in (90, 400, 5000):
        (folder / "r.yaml").write_text(text.replace(key, f"{key.split()[0]} {'9' * digits}"), encoding="utf-8")
        assert run_cli("fk", "--robot", "r.yaml", 0, 10, 20, 0, 60, 0).status == (0 if "name" in key else 1)


KILLED = """
import time
from pathlib import Path
from gjoint._files import scratch_folder, whole_file
with whole_file(Path("other.csv")) as file, scratch_folder(Path()) as scratch:
    file.write(b"half")
    file.flush()
    (scratch / "half").touch()
    print(flush=True)
    time.sleep(60)
"""


def test_drafts_stay_while_their_run_lives_and_go_once_it_is_killed(table, folder):
    (folder / ".notes.12345678.tmp").write_text("the user's own")
    with subprocess.Popen([sys.executable, "-c", KILLED], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        run_cli(*COMPILE).ok()
        living = len(list(folder.glob(".*.tmp")))
        process.kill()
    assert living == 3
    run_cli(*COMPILE).ok()
    assert [path.name for path in folder.glob(".*.tmp")] == [".notes.12345678.tmp"]


def test_a_run_keeps_its_own_drafts(folder, monkeypatch):
    later = time.time() + 100
    monkeypatch.setattr(time, "time", lambda: later)
    with whole_file(folder / "a") as first, scratch_folder(folder) as scratch, whole_file(folder / ("b" * 250)):
        first.write(b"kept")
        assert scratch.is_dir()
    assert (folder / "a").read_bytes() == b"kept"
