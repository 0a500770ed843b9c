"""The rules that hold a table against its moves."""

import numpy as np
import pytest

from gjoint._model import Kind, Moves
from gjoint._verify import verifier, verify_table
from tests.core.motions import (
    PEAK_SPEED,
    ease,
    from_home,
    lines_through,
    robot_named,
    rules,
    stopping_at,
    table_of_poses,
    varied,
)

CORNERS = [[20, 0, 0], [20, 20, 0], [0, 20, 0]]


@pytest.fixture
def robot():
    """Its joints are its axes, so the motion between rows is exactly straight."""
    return robot_named("table-upb")


def judge(robot, poses, moves, **options):
    return verify_table(table_of_poses(robot, poses), [moves], **options)


def bulged(robot, height, column=1):
    poses = stopping_at(robot, CORNERS[:1])
    poses[:, column] += height * np.sin(np.pi * poses[:, 0] / 20) ** 2
    return poses


@pytest.mark.parametrize(("height_mm", "expected"), [(0.01, set()), (0.05, set()), (0.0502, {"path"}), (3, {"path"})])
def test_the_path_error_is_the_true_distance(robot, height_mm, expected):
    verdict = judge(robot, bulged(robot, height_mm), lines_through(robot, CORNERS[:1]))
    assert rules(verdict) == expected
    assert verdict.figures["max_path_error_mm"] == pytest.approx(height_mm, abs=1e-6)


def test_the_error_stays_true_on_moves_far_shorter_than_the_tolerance(robot):
    moves = lines_through(robot, np.linspace([0, 0, 0], CORNERS[0], 40_001)[1:])
    chunks = [moves[at : at + 999] for at in range(0, len(moves), 999)]
    verdict = verify_table(table_of_poses(robot, bulged(robot, 0.004)), chunks)
    assert verdict.ok
    assert verdict.figures["max_path_error_mm"] == pytest.approx(0.004, abs=1e-6)


@pytest.mark.parametrize(("steps", "is_safe"), [(80, True), (60, False)])
def test_the_chord_between_rows_counts(steps, is_safe):
    robot = varied("table-upb", joints={"speed": 1e6, "accel": 1e9, "jerk": 1e12})
    arc = lines_through(robot, [[0, 0, 0]])
    arc.kind[:], arc.center[:], arc.normal[:], arc.sweep_rad[:] = Kind.ARC, [-50, 0, 0], [0, 0, 1], 2 * np.pi
    angle = np.linspace(0, 2 * np.pi, steps + 1)
    verdict = judge(robot, from_home(robot, np.c_[50 * np.cos(angle) - 50, 50 * np.sin(angle)]), arc)
    assert verdict.ok == is_safe
    assert verdict.figures["max_path_error_mm"] == pytest.approx(50 * (1 - np.cos(np.pi / steps)), abs=1.1e-4)


def test_a_move_has_its_own_tolerance_unless_one_is_given(robot):
    poses, moves = bulged(robot, 0.1), lines_through(robot, CORNERS[:1])
    moves.tolerance_mm[:] = 0.2
    assert judge(robot, poses, moves).ok
    assert rules(judge(robot, poses, moves, tolerance_mm=0.05)) == {"path"}
    moves.tolerance_mm[:] = 0.01
    assert rules(judge(robot, bulged(robot, 0.02), moves)) == {"path"}
    assert judge(robot, poses, moves, tolerance_mm=0.2).ok


@pytest.mark.parametrize("tolerances_mm", [(1, 0.001, 1), (0.001, 1, 0.001)])
@pytest.mark.parametrize("feeds", [(100, 10, 100), (10, 100, 10)])
def test_an_exact_table_passes_where_tolerance_and_feed_change(robot, tolerances_mm, feeds):
    moves = lines_through(robot, CORNERS, feeds)
    moves.tolerance_mm[:] = tolerances_mm
    assert judge(robot, stopping_at(robot, CORNERS, [round(4000 / feed) for feed in feeds]), moves).ok


@pytest.mark.parametrize(("off_mm", "off_deg", "is_safe"), [(0.35, 0.07, True), (0.36, 0.072, False), (0, 0.11, False)])
def test_distance_and_angle_share_the_tolerance(off_mm, off_deg, is_safe):
    robot = robot_named("hexapod-6ups")
    poses = bulged(robot, off_mm)
    poses[:, 5] = bulged(robot, off_deg, column=5)[:, 5]
    assert judge(robot, poses, lines_through(robot, CORNERS[:1])).ok == is_safe


def test_angles_that_the_tool_does_not_follow_do_not_count(robot):
    assert judge(robot, bulged(robot, 0), lines_through(robot, [[20, 0, 0, 0, 0, 45]])).ok


def test_turning_back_early_misses_the_point_though_it_never_leaves_the_path(robot):
    program = [[20, 0, 0], [10, 0, 0], [10, 20, 0], [0, 20, 0]]
    (fault,) = judge(robot, stopping_at(robot, [[19.9, 0, 0], *program[1:]]), lines_through(robot, program)).faults
    assert (fault.rule, fault.program_line) == ("point", 1)
    assert "by 0.1 mm" in fault.message


def test_points_are_passed_in_order(robot):
    square = [*CORNERS, [0, 0, 0]]
    assert "path" in rules(judge(robot, stopping_at(robot, [*CORNERS[::-1], [0, 0, 0]]), lines_through(robot, square)))


def test_a_lap_may_not_be_left_out(robot):
    square = [*CORNERS, [0, 0, 0]]
    (fault,) = judge(robot, stopping_at(robot, square), lines_through(robot, square * 2)).faults
    assert (fault.rule, fault.program_line) == ("point", 5)


@pytest.mark.parametrize("block_rows", [8192, 5])
def test_it_goes_on_after_a_fault_and_names_each_line_itself(robot, monkeypatch, block_rows):
    monkeypatch.setattr(verifier, "_BLOCK_ROWS", block_rows)
    program = np.array([[10 * k, 10 * (k % 2), 0] for k in range(1, 13)], float)
    actual = program.copy()
    actual[[2, 8], 1] -= 0.2
    verdict = judge(robot, stopping_at(robot, actual, 50), lines_through(robot, program))
    assert [fault.program_line for fault in verdict.faults if fault.rule == "point"] == [3, 9]
    assert {line for s in verdict._violations for line in (s.first_line, s.last_line)} == {3, 9}


def test_the_table_ends_on_the_last_point(robot):
    moves = lines_through(robot, CORNERS[:1])
    assert judge(robot, stopping_at(robot, [[19.9995, 0, 0]]), moves).ok
    assert rules(judge(robot, stopping_at(robot, [[19.998, 0, 0]]), moves)) == {"end"}


@pytest.mark.parametrize("dwell_at", [0, 1, 2])
@pytest.mark.parametrize(("rest_rows", "expected"), [(50, set()), (47, {"dwell"})])
def test_dwells(robot, dwell_at, rest_rows, expected):
    stops = CORNERS[:2]
    stops.insert(dwell_at, [[0, 0, 0], *CORNERS][dwell_at])
    moves = lines_through(robot, stops)
    moves.kind[dwell_at], moves.seconds[dwell_at] = Kind.DWELL, 0.5
    steps = np.where(np.arange(3) == dwell_at, rest_rows, 60)
    verdict = judge(robot, stopping_at(robot, stops, steps), moves)
    assert rules(verdict) == expected
    assert all(fault.program_line == dwell_at + 1 for fault in verdict.faults)


@pytest.mark.parametrize(("share", "expected"), [(1.004, set()), (1.007, {"feed"})])
def test_the_feed_is_an_upper_bound(robot, share, expected):
    peak_mm_s = 20 / 2 * PEAK_SPEED
    poses, moves = stopping_at(robot, CORNERS), lines_through(robot, CORNERS, [100, peak_mm_s / share, 100])
    verdict = judge(robot, poses, moves)
    assert rules(verdict) == expected
    assert all(fault.program_line == 2 for fault in verdict.faults)
    assert judge(robot, poses, moves, feed=False).ok


@pytest.mark.parametrize(("slow_mm", "is_safe"), [(0.5, True), (1.5, False)])
def test_the_faster_feed_holds_for_eight_tolerances_around_a_change(robot, slow_mm, is_safe):
    moves = lines_through(robot, [[10, 0, 0], [10 + slow_mm, 0, 0], [20, 0, 0]], [100, 1, 100])
    assert judge(robot, stopping_at(robot, CORNERS[:1], 1000), moves).ok == is_safe


def test_a_move_in_joint_space_takes_any_way_but_must_arrive(robot):
    moves = lines_through(robot, CORNERS[:2])
    moves.kind[0] = Kind.JOINT
    verdict = judge(robot, stopping_at(robot, [[5, -30, 9], *CORNERS[:2]]), moves)
    assert verdict.ok
    assert verdict.figures["max_path_error_mm"] < 1e-6
    assert "point" in rules(judge(robot, stopping_at(robot, [[5, -30, 9], CORNERS[1]]), moves))


def test_events_are_no_part_of_the_path(robot):
    moves, event = lines_through(robot, CORNERS), Moves.blank(1)
    event.kind[:] = Kind.EVENT
    assert verify_table(table_of_poses(robot, stopping_at(robot, CORNERS)), [event, moves[:1], event, moves[1:]]).ok


@pytest.mark.parametrize(
    ("fed", "is_safe"),
    [(lambda s: 2 * s, True), (lambda s: 2 * s**1.1, False), (lambda s: 1.988 * s, False), (lambda s: None, False)],
)
def test_the_extruder_keeps_step_with_the_path(fed, is_safe):
    robot = varied("table-upb", extruder={"speed_mm_s": 100, "accel_mm_s2": 1000, "jerk_mm_s3": 100_000})
    moves = lines_through(robot, CORNERS[:1])
    moves.extrude_mm[:] = 2
    table = table_of_poses(robot, stopping_at(robot, CORNERS[:1]), extruder_mm=fed(np.r_[0, ease(200)]))
    assert rules(verify_table(table, [moves])) == (set() if is_safe else {"extruder"})


def test_an_observer_gets_every_row_with_its_error_and_feed(robot):
    seen, poses = [], bulged(robot, 0.03)
    judge(robot, poses, lines_through(robot, CORNERS[:1], 25), observe=seen.append)
    (rows,) = seen
    assert rows.poses == pytest.approx(poses, abs=1e-6)
    assert rows.error_mm[:100] == pytest.approx(poses[:100, 1], abs=1e-6)
    assert set(rows.feed_mm_s) == {25}


def strictly(robot, poses, moves):
    table = table_of_poses(robot, poses)
    checker = verifier.Verifier(table._layout, [moves], strict=True)
    for rows in table.chunks():
        checker.feed(rows)
    return checker.finish()


def test_a_path_that_wiggles_within_the_tolerance_may_be_run_in_full(robot):
    wiggles = [[0.03 * (k % 2), 0, 0] for k in range(1, 41)]
    poses, moves = stopping_at(robot, wiggles, 10), lines_through(robot, wiggles, 1)
    assert judge(robot, poses, moves).ok
    assert rules(strictly(robot, poses, moves)) == {"feed"}
    assert rules(judge(robot, poses, lines_through(robot, wiggles, 0.4))) == {"feed"}


def test_a_strict_check_adds_no_rounding_to_the_feeds_slack():
    robot = robot_named("delta-usta")
    peak_mm_s = PEAK_SPEED * 20 / (2000 * robot.dt_s)
    poses, moves = stopping_at(robot, CORNERS[:1], 2000), lines_through(robot, CORNERS[:1], peak_mm_s / 1.0053)
    assert judge(robot, poses, moves).ok
    assert rules(strictly(robot, poses, moves)) == {"feed"}


def test_a_spiral_finer_than_the_tolerance_may_be_run_in_full():
    robot = varied("table-upb", joints={"jerk": 1e7})
    turns = np.linspace(0, 60, 60 * 24 + 1)[1:, None]
    spiral = 0.005 * turns * np.c_[np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns), 0 * turns]
    stops = np.vstack([spiral, [5, 0, 0]])
    poses, moves = stopping_at(robot, stops, [4] * len(spiral) + [100]), lines_through(robot, stops)
    verdict = judge(robot, poses, moves)
    assert verdict.ok
    assert verdict.figures["max_path_error_mm"] < 1e-6
    assert "path" in rules(strictly(robot, poses, moves))


def test_going_back_along_the_path_is_a_fault(robot):
    detour = [*CORNERS[:1], [20, 10, 0], [20, 0, 0], [15, 0, 0], *CORNERS]
    assert rules(judge(robot, stopping_at(robot, detour), lines_through(robot, CORNERS))) == {"path"}
