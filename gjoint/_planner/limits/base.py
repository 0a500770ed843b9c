"""The one interface behind which every limit stands.

Along a curve q(s), every limit is an inequality in the path speed ṡ and its derivatives: speed is q'ṡ, acceleration
q's̈ + q''ṡ², and torque a·s̈ + b·ṡ² + c (Pham and Pham, "A new approach to time-optimal path parameterization based on
reachability analysis", 2018). A limit states its inequalities in one of the two forms below, and the solver's rows are
made from those.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from gjoint._model import Floats
from gjoint._planner.geometry.curve import Curve
from gjoint._planner.settings import PlanSettings


@dataclass(frozen=True)
class DerivativeBound:
    """The speed (`order` 1), acceleration (2) or jerk (3) of some channels of the curve is at most `bound`.

    Several channels count as one vector, but for jerk, which takes only one. With none, the speed is ṡ itself.
    The motors of coupled joints follow the curve's own channels.
    """

    name: str
    """What the summary's `slowdowns` calls it."""
    order: int
    channels: range
    bound: float | Floats
    """One value, or one for each interval of the curve. Where it is infinite there is no limit."""
    is_feed: bool = False
    """A programmed speed: the motion may run right at it, loses no time to it, and under `cosine` peaks above it."""


@dataclass(frozen=True)
class LinearBound:
    """|on_accel·s̈ + on_speed_squared·ṡ² + constant| + on_speed·ṡ ≤ 1.

    Each term is a number, or (intervals, 3): its value at the start, middle and end of each interval of the curve. The
    constant must stay within ±1, or else not even standing still keeps the limit.
    """

    name: str
    on_accel: float | Floats
    on_speed_squared: float | Floats
    constant: float | Floats = 0.0
    on_speed: float | Floats = 0.0
    aim: float = 0.99
    """The share of the limit that the solver uses. The rest is for what happens between its check points."""
    steady_aim: float = 0.99
    """The share that steady motion may use. Where s̈ cannot add more than the difference, the solver needs no row."""


Bound = DerivativeBound | LinearBound


class Limit:
    """One kind of limit, on one curve."""

    def __init__(self, curve: Curve, settings: PlanSettings) -> None:
        self.curve, self.robot, self.settings = curve, settings.robot, settings

    def bounds(self) -> Iterable[Bound]:
        raise NotImplementedError

    def revised_bounds(self, interval_s: Floats) -> Iterable[LinearBound] | None:
        """Bounds to replace the first, once it is known about how long each interval takes at the least."""
        return None
