"""The limits on the motors of coupled joints."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gjoint._model import rate_limits
from gjoint._planner.limits.base import DerivativeBound, Limit


class CoupledMotors(Limit):
    def bounds(self) -> Iterator[DerivativeBound]:
        coupling, settings = self.robot.coupling, self.settings
        if coupling is None:
            return
        first, gains = self.curve.spline.cubics.shape[1], np.abs(coupling.mix).sum(1)
        for order, (word, limits) in enumerate(
            zip(("speed", "acceleration", "jerk"), rate_limits(coupling.motors), strict=True), 1
        ):
            # A motor gathers the rounding of every joint in its mix.
            roundings = gains * 2 ** (order - 1) * settings.resolution / settings.dt_s**order
            for at, (motor, bound) in enumerate(
                zip(coupling.motors, np.maximum(limits - roundings, limits / 2), strict=True)
            ):
                yield DerivativeBound(f"{motor.label} {word}", order, range(first + at, first + at + 1), float(bound))
