"""Stops, tolerances, events, slowdowns and the joins between windows."""

import numpy as np
import pytest

import gjoint
from gjoint._compile import replanning
from gjoint._model import Kind, Moves
from gjoint._planner import splice, window_plan, windows
from tests.planner.motion import circle, compiled, points, polyline, seconds, speeds
from tests.support import compile_and_judge

START = (0, 0, -800)
GENTLE_CORNER = "G1 X50 F3000\n{}\nG1 X100 Y1"


def nearest_mm(table, point):
    return np.linalg.norm(points(table) - point, axis=1).min()


def test_a_gentle_corner_is_taken_at_the_feed():
    assert speeds(compiled(START, GENTLE_CORNER.format("M8")))[40:-40].min() > 49.7


@pytest.mark.parametrize(
    "body",
    [
        *map(GENTLE_CORNER.format, ["G4 P0", "T1 M6", "M0"]),
        *(f"{g} {GENTLE_CORNER.format('')}" for g in ("G61", "G61.1", "G09")),
    ],
)
def test_what_needs_rest_stops_on_the_corner(body):
    table = compiled(START, body)
    assert nearest_mm(table, (50, 0, -800)) < 1e-4
    assert speeds(table)[40:-40].min() < 0.5


def test_g64_sets_the_tolerance_unless_the_option_does():
    body = "G64 P1\nG1 X50 F6000\nY50"
    assert 0.3 < nearest_mm(compiled(START, body), (50, 0, -800)) <= 1
    assert nearest_mm(compiled(START, body, tolerance_mm=0.05), (50, 0, -800)) <= 0.06


def test_a_tolerance_finer_than_the_table_is_refused_plainly():
    with pytest.raises(gjoint.RefusedError, match=r":5: error: G64 P asks for a tolerance of 1e-06 mm"):
        compiled(START, "G64 P0.000001\nG1 X50 F6000")


def test_lines_stay_straight_up_to_the_blend():
    x, y, _ = points(compiled(START, "G1 X50 F6000\nY50")).T
    assert np.abs(y[x < 49.5]).max() < 0.002


def test_an_event_in_motion_has_the_time_of_its_point():
    table = compiled(START, "G1 X30.03 F3000\nM3 S100\nG1 X100")
    (event,) = (event for event in table.events if event.name == "spindle" and event.line == 5)
    x_mm = points(table)[:, 0]
    assert np.interp(event.time_s, table.time_s[-len(x_mm) :], x_mm) == pytest.approx(30.03, abs=1e-3)


def test_a_sharp_corner_slows_only_its_surroundings():
    table = compiled(START, "G1 X200 F6000\nX0 Y5")
    x_mm = points(table)[1:, 0]
    assert speeds(table)[(x_mm > 10) & (x_mm < 190)] == pytest.approx(100, rel=0.005)


def test_slowdowns_name_the_line_and_the_limit():
    # 300 mm/s is the table's top speed, so the second move takes 500/300 s and its ramps rather than 500/1000 s.
    table = compiled((-290, 0, 0), "G1 X-250 F6000\nG1 X250 F60000\nG1 X290 F6000", "table-upb")
    worst = table.summary["slowdowns"][0]
    assert (worst["line"], worst["limit"]) == (5, "joint 1 speed")
    assert 500 / 300 - 0.5 < worst["lost_s"] < 500 / 300 - 0.5 + 0.25


def test_a_path_on_the_joint_limits_keeps_them():
    table = compiled((300, 0, 100), "G1 Y300 F60000\nX280\nG3 I0 J-20\nG1 X300 Y290", "table-upb")
    assert table.joints.max(0) == pytest.approx([1800, 1800, 600], abs=1e-6)


def wavy(count):
    angle = np.arange(count) * 0.02
    return circle(count - 1, turns=angle[-1] / 2 / np.pi) * np.column_stack(
        [1 + 0.1 * np.sin(7 * angle)] * 2 + [angle**0]
    )


@pytest.mark.parametrize("feed", [3000, 60000])
@pytest.mark.parametrize("shape", ["wavy", "zigzag"])
def test_windows_join_without_slowing_down(monkeypatch, shape, feed):
    path = wavy(3000)
    if shape == "zigzag":
        path += np.random.default_rng(3).normal(size=path.shape) * 0.5
    whole = compiled(path[0], polyline(path, feed))
    monkeypatch.setattr(windows, "WINDOW_COST", 300)
    joined = compiled(path[0], polyline(path, feed))
    assert seconds(joined) == pytest.approx(seconds(whole), rel=0.002)
    assert speeds(joined)[100:-100].min() > 0.8 * speeds(whole)[100:-100].min()


def test_a_stretch_that_fails_is_slowed_and_planned_again(monkeypatch):
    """The planner is made to overrun the limits on one line; the table must still pass, and be slower only there."""
    text = "G21 G90\nG61 G0 X0 Y0 Z-800\n" + "G1 X20 F60000\nX40\n" * 4
    honest = gjoint.compile_text(text, "delta-usta", origin="machine")
    constraints = window_plan.Constraints

    def reckless(curve, settings, slowness):
        return constraints(curve, settings, np.r_[slowness[:-1], slowness[-1] * 0.8])

    monkeypatch.setattr(window_plan, "Constraints", reckless)
    table = gjoint.compile_text(text, "delta-usta", origin="machine")
    assert 0 < table.summary["replans"] < replanning.MOST_REPLANS
    assert gjoint.verify(table).ok
    assert (table.line == 2).sum() == (honest.line == 2).sum()


def test_windows_that_disagree_meet_at_a_stop(monkeypatch):
    path = wavy(1500)
    monkeypatch.setattr(windows, "WINDOW_COST", 300)
    monkeypatch.setattr(splice, "_MOST_MISMATCH", 0)
    table = compiled(path[0], polyline(path, 3000))
    assert speeds(table)[100:-100].min() < 0.5
    assert points(table)[-1] == pytest.approx(path[-1], abs=1e-3)


def test_a_window_holds_no_more_of_whole_circles_than_of_lines():
    robot, circles = gjoint.load_robot("delta-usta"), Moves.blank(1000, 3)
    circles.kind[:], circles.sweep_rad[:] = Kind.ARC, 2 * np.pi
    circles.center[:], circles.normal[:] = [300, 0, 0], [0, 0, 1]
    lines = Moves.blank(1000, 3)
    lines.end[:, 0] = circles.length_mm()
    counts = []
    for moves in (circles, lines):
        moves.joints[:], moves.seconds[:] = 0, 1
        counts.append(len(next(windows.windows([moves], robot)).moves))
    assert counts[0] <= counts[1] < 1000


def test_look_ahead_reaches_through_micron_moves():
    path = np.linspace((0, 0, -800), (60, 40, -800), 70_000)
    whole_s = seconds(compiled(START, polyline(path[[0, -1]], 60000)))
    assert seconds(compiled(START, polyline(path, 60000, decimals=4))) <= 1.02 * whole_s


def test_a_helix_of_many_turns_holds_its_feed():
    table = compiled((10, 0, -800), "G2 I-10 Z-790 P30 F6000")
    assert speeds(table)[40:-40] == pytest.approx(100, rel=0.005)


def test_a_long_run_of_sharp_corners_never_crawls():
    """It takes several of the optimiser's blocks. No corner may cost more than a stop: 0.1 s for these lengths."""
    path = np.random.default_rng(0).normal(size=(2500, 3)) * 2 + START
    assert compiled(path[0], polyline(path, 6000)).summary["slowdowns"][0]["lost_s"] < 0.1


WIGGLES = {
    "star": polyline(circle(40, radius=0.03, z=-800, turns=16) - (0.03, 0, 0), 3000, decimals=4),
    "exact zigzag": "G61 G1 F3000\n" + "X0.04\nM3 S5\nX0\n" * 15,
    "exact helix": "G61 G2 I-0.03 P8 F3000",
}


@pytest.mark.parametrize("then", ["", "G4 P0.1", "G1 X0.5 F30"])
@pytest.mark.parametrize("name", WIGGLES)
def test_a_wiggle_within_the_tolerance_passes_the_independent_judge(name, then, folder):
    text = f"(gjoint dialect=linuxcnc) G21 G90\nG0 X0 Y0 Z-800\n{WIGGLES[name]}\n{then}\n"
    (folder / "p.nc").write_text(text, encoding="utf-8")
    assert compile_and_judge("p.nc", "delta-usta", folder, reading=("--origin", "machine"))["faults"] == []


def test_a_wiggle_that_is_cut_short_keeps_its_events():
    text = "G21 G90\nG0 X0 Y0 Z-800\nG61 G1 F3000\n" + "".join(f"X0.04 M3 S{k + 1}\nX0\n" for k in range(15))
    table = gjoint.compile_text(text, "delta-usta", origin="machine")
    assert table.summary["replans"] == 1
    assert [event.value for event in table.events if event.name == "spindle"] == list(range(1, 16))
