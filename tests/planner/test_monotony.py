"""More freedom never makes a job slower."""

import pytest

import gjoint
from tests.planner.monotony import excess

HARD_SEEDS = [3, 12, 18, 83, 84, 111, 211, 279, 349, 537]


@pytest.mark.parametrize("seed", [*HARD_SEEDS, *range(1000, 1030)])
def test_a_wider_tolerance_or_a_higher_limit_costs_at_most_2_percent_and_three_rows(seed):
    assert excess(seed) is None


@pytest.mark.parametrize("tolerance_mm", [0.05, 3])
def test_a_blend_does_not_use_up_the_feed_of_a_move_that_mostly_turns(tolerance_mm):
    """The middle move takes 1.2 s, and each rapid under half a second."""
    text = "G0 X70 Y80 Z30\nG1 X70.02 C-20 F1\nG0 X50 Y0 C40"
    assert gjoint.compile_text(text, "scara", tolerance_mm=tolerance_mm).duration_s < 2.2


@pytest.mark.parametrize(
    ("robot", "origin", "turned", "turn"),
    [("scara", (180, -80, 20), (0, 0, 1), "C90"), ("six-axis", (400, -80, 200), (0, 5, 1), "A20 C60")],
)
def test_cosine_does_not_stop_within_a_turn_that_a_turned_origin_cuts_into_pieces(robot, origin, turned, turn):
    text = f"G0 X100 Y0 Z0\nG1 {turn} F6000"
    straight, tilted = (
        gjoint.compile_text(text, robot, profile="cosine", origin=origin + each) for each in ((0, 0, 0), turned)
    )
    assert (tilted.line == 2).sum() == pytest.approx((straight.line == 2).sum(), rel=0.1)
