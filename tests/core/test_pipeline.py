"""Verification is the last word, whatever the planner does."""

import threading

import pytest

import gjoint
from gjoint._compile import replanning
from gjoint._planner import PlannedRows, Retry, plan
from gjoint._replay import forked
from tests.support import run_cli

PROGRAM = "G21\nG0 X0 Y0 Z0\nG1 X20 F1200\nY20\nX0\nY0\n"


def faulty_planner(monkeypatch, faulty_runs):
    """Jolts one row of line 4. Gives the list of each run's retries."""
    runs = []

    def jolting(start, settings, pool):
        runs.append(settings.retries)
        for item in plan(start, settings, pool):
            on_line = (item.rows.line == 4).nonzero()[0] if isinstance(item, PlannedRows) else ()
            if len(on_line) and len(runs) <= faulty_runs:
                item.rows.joints[on_line[len(on_line) // 2], 0] += 0.05
            yield item

    monkeypatch.setattr(replanning, "plan", jolting)
    return runs


def test_a_failed_stretch_is_planned_again_with_one_more_retry(monkeypatch, folder):
    runs = faulty_planner(monkeypatch, 2)
    (folder / "p.nc").write_text(PROGRAM, "utf-8")
    run_cli("compile", "p.nc", "--robot", "delta-usta").ok()
    assert runs == [(), (Retry(4, 4),), (Retry(4, 4),) * 2]
    table = gjoint.open_table("p.joints.csv")
    assert (table.summary["replans"], table.summary["rows"]) == (2, len(table))
    assert gjoint.verify(table, "p.nc").ok


def test_a_table_that_never_passes_is_never_written(monkeypatch, folder):
    runs = faulty_planner(monkeypatch, 99)
    result = run_cli("compile", "-", "--robot", "delta-usta", stdin=PROGRAM)
    assert (result.status, len(runs)) == (1, 7)
    assert result.stderr.startswith("<stdin>:4: error: no safe motion was found here")
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_the_planners_thread_ends_with_a_compile_that_is_cut_short(error):
    def fail(_share):
        raise error

    with pytest.raises(error):
        gjoint.compile_text(PROGRAM.replace("F1200", "F2"), "delta-usta", progress=fail)
    for thread in threading.enumerate():
        if thread.name == "gjoint-planner":
            thread.join(60)
            assert not thread.is_alive()


def test_both_readers_of_a_fork_get_every_item_and_the_exception():
    def source():
        yield from range(5000)
        raise LookupError

    def read(branch, seen):
        try:
            for item in branch:
                seen.append(item)
        except LookupError:
            seen.append("raised")

    results = [], []
    threads = [threading.Thread(target=read, args=pair) for pair in zip(forked(source()), results, strict=True)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results[0] == results[1] == [*range(5000), "raised"]
