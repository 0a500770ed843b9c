"""The programmed feed."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gjoint._model import Floats
from gjoint._planner.limits.base import DerivativeBound, Limit

_HARMLESS_NOISE = 0.004  # The share of the feed that rounding may add: checkers allow half a percent.
_MOST_LOST = 0.045  # The largest share of the feed that is given up for the rest.
_LEAST_ROWS_A_RUN = 0.1  # No run needs to be quicker, and the bound keeps every figure finite.
_MOST_CATCHING_UP = 2**0.5
"""A blend is shorter than its corner, so `s` runs faster there than the tool; but in a reversal, not without end."""


class Feed(Limit):
    def bounds(self) -> Iterator[DerivativeBound]:
        curve, path, nodes, dt_s = self.curve, self.curve.path, self.curve.nodes, self.settings.dt_s
        programmed_mm_s = curve.least(path.rate_mm_s)
        rate_mm_s = np.minimum(programmed_mm_s, path.run_length_mm[nodes.run] / (_LEAST_ROWS_A_RUN * dt_s))
        landing = (path.run_length_mm - path.landing_mm)[nodes.run] < nodes.middle
        rate_mm_s[landing] = np.minimum(rate_mm_s[landing], path.landing_mm[nodes.run[landing]] / dt_s)
        yield from self._on_path("feed", rate_mm_s)
        yield DerivativeBound("feed", 1, curve.point_channels, curve.least(path.feed_mm_s), is_feed=True)
        lost = self._lost_to_rounding(programmed_mm_s)
        if lost.any():
            name = "the table's decimals at so slow a feed"
            yield from self._on_path(name, np.where(lost > 0, programmed_mm_s * (1 - lost), np.inf))

    def _on_path(self, name: str, rate_mm_s: Floats) -> Iterator[DerivativeBound]:
        if self.curve.path.channels.in_joint_space:
            yield DerivativeBound(name, 1, range(0), rate_mm_s, is_feed=True)
        else:
            yield DerivativeBound(name, 1, self.curve.pose_channels, rate_mm_s, is_feed=True)
            yield DerivativeBound(name, 1, range(0), self._catching_up * rate_mm_s, is_feed=True)

    @cached_property
    def _catching_up(self) -> Floats:
        """A move of the extra axes alone has no blend, and the tool's speed says nothing of it."""
        return self.curve.least(np.where(self.curve.path.is_dwell, 1.0, _MOST_CATCHING_UP))

    def _lost_to_rounding(self, rate_mm_s: Floats) -> Floats:
        """At a very slow feed, rounding the joints would make single rows exceed it."""
        per_mm = np.abs(self.curve.spline.cubics[:, : self.curve.axis_count, 1]).max(1)
        noise_share = 2 * self.settings.resolution / self.settings.dt_s / np.maximum(per_mm, 1e-3) / rate_mm_s
        return np.clip(noise_share - _HARMLESS_NOISE, 0, _MOST_LOST)
