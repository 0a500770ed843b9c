"""The limits on the speed, acceleration and jerk of each axis, and of the tool's point."""

from __future__ import annotations

from collections.abc import Iterator

from gjoint._model import rate_limits
from gjoint._planner.limits.base import DerivativeBound, Limit

_MOST_FOR_ROUNDING = 0.01
"""Of a limit. A table has enough decimals for rounding to take no more of its jerk limit."""


class _AxisRate(Limit):
    order: int
    word: str

    def bounds(self) -> Iterator[DerivativeBound]:
        axes = self.robot.axes
        # A difference of order n gathers up to 2^n roundings, each of half the last decimal place.
        rounding = 2 ** (self.order - 1) * self.settings.resolution / self.settings.dt_s**self.order
        for at, (axis, limit) in enumerate(zip(axes, rate_limits(axes)[self.order - 1], strict=True)):
            bound = limit - min(rounding, _MOST_FOR_ROUNDING * limit)
            yield DerivativeBound(f"{axis.label} {self.word}", self.order, range(at, at + 1), bound)


class Speed(_AxisRate):
    order, word = 1, "speed"

    def bounds(self) -> Iterator[DerivativeBound]:
        yield DerivativeBound("tool speed", 1, self.curve.point_channels, self.robot.tool_speed_mm_s)
        yield from super().bounds()


class Acceleration(_AxisRate):
    order, word = 2, "acceleration"

    def bounds(self) -> Iterator[DerivativeBound]:
        yield DerivativeBound("tool acceleration", 2, self.curve.point_channels, self.robot.tool_accel_mm_s2)
        yield from super().bounds()


class Jerk(_AxisRate):
    order, word = 3, "jerk"
