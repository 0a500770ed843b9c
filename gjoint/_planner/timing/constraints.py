"""The bounds of every limit on one curve, packed into the tables that the kernels take."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from gjoint._model import Floats, Ints
from gjoint._planner.geometry.curve import Curve
from gjoint._planner.limits import LIMITS, DerivativeBound, LinearBound
from gjoint._planner.settings import PlanSettings
from gjoint._planner.timing import columns, constraint_kernels


class Constraints:
    def __init__(self, curve: Curve, settings: PlanSettings, slowness: Floats) -> None:
        """`slowness` is for each segment a factor on time, beyond what the limits ask for."""
        self.curve, self.dt_s = curve, settings.dt_s
        self._slowness = None if (slowness == 1).all() else -curve.least(-slowness)
        self._cubics = curve.spline.cubics
        if coupling := settings.robot.coupling:
            motors = coupling.mix @ self._cubics[:, : len(coupling.mix)]
            self._cubics = np.concatenate([self._cubics, motors], axis=1)
        self._limits = [limit(curve, settings) for limit in LIMITS]
        bounds = [list(limit.bounds()) for limit in self._limits]
        self._linear = [[bound for bound in own if isinstance(bound, LinearBound)] for own in bounds]
        self._pack_derivatives(bound for own in bounds for bound in own if isinstance(bound, DerivativeBound))
        self._pack_linear()
        self.caps = np.zeros((len(curve.nodes.at), columns.CAP_COLUMNS))
        self.caps[:, columns.SPAN_MM], self.caps[:, columns.TANGENT_CHANGE] = curve.nodes.span, curve.tangent_change
        constraint_kernels.fill_caps(*self.tables)

    @property
    def tables(self) -> tuple[Floats, Ints, Floats, Floats, Floats, Floats]:
        return self._cubics, self._kinds, self._scales, self._terms, self._aims, self.caps

    def _pack_derivatives(self, bounds: Iterable[DerivativeBound]) -> None:
        self._derivatives = [bound for bound in bounds if np.isfinite(bound.bound).any()]
        self._derivatives.sort(
            key=lambda bound: (True,) if bound.is_feed else (False, bound.channels.start, bound.channels.stop)
        )
        self._kinds = np.zeros((len(self._derivatives), 3), np.int64)
        self._scales = np.empty((len(self.curve.nodes.at), len(self._derivatives)))
        self._scales[:] = [1 / bound.bound if np.ndim(bound.bound) == 0 else 0 for bound in self._derivatives]
        for at, bound in enumerate(self._derivatives):
            if bound.order == 3 and len(bound.channels) != 1:
                raise ValueError(f"{bound.name}: a bound on jerk takes one channel")
            self._kinds[at] = (
                columns.FEED_ORDER if bound.is_feed else bound.order,
                bound.channels.start,
                bound.channels.stop,
            )
            if np.ndim(bound.bound):
                self._scales[:, at] = 1 / bound.bound
            if self._slowness is not None:
                self._scales[:, at] *= self._slowness**bound.order

    def _pack_linear(self) -> None:
        bounds = [bound for own in self._linear for bound in own]
        is_plain = not any(np.any(bound.constant) or np.any(bound.on_speed) for bound in bounds)
        self._terms = np.zeros(
            (len(self.curve.nodes.at), len(bounds), columns.CONSTANT if is_plain else columns.TERM_COLUMNS)
        )
        self._aims = np.array([(bound.aim, bound.steady_aim) for bound in bounds], float).reshape(-1, 2)
        self.names = [bound.name for bound in self._derivatives] + [bound.name for bound in bounds]
        """Of each bound, by the number that the kernels give for the one that binds."""
        for at, bound in enumerate(bounds):
            for column, term, order in (
                (columns.ON_ACCEL, bound.on_accel, 2),
                (columns.ON_SPEED_SQUARED, bound.on_speed_squared, 2),
                (columns.CONSTANT, bound.constant, 0),
                (columns.ON_SPEED, bound.on_speed, 1),
            ):
                if column < self._terms.shape[2]:
                    slowed = term if self._slowness is None else term * self._slowness[:, None] ** order
                    self._terms[:, at, column : column + 3] = slowed

    def revise(self, interval_s: Floats) -> None:
        """Let each limit take account of about how long each interval of the curve lasts."""
        for at, limit in enumerate(self._limits):
            if (revised := limit.revised_bounds(interval_s)) is not None:
                self._linear[at] = list(revised)
        self._pack_linear()

    def slowdowns(self, node: Ints, motion: Floats) -> tuple[Floats, Ints]:
        """By what factor time must stretch for each sample to keep every limit but the feed, and which bound asks for
        it.

        `motion` has the distance from the node, and the speed, acceleration and jerk of `s`.
        """
        factor, binding = np.empty(len(node)), np.empty(len(node), np.int64)
        constraint_kernels.slowdowns(*self.tables, node, motion, factor, binding)
        return factor, binding

    def seconds_at_feed(self) -> Floats:
        """For each segment: how long the feed alone makes it last."""
        curve, path = self.curve, self.curve.path
        clock_s = np.r_[0, np.cumsum(self.caps[:, columns.SPAN_MM] / self.caps[:, columns.FEED])]
        node = curve.nodes.locate(path.run, path.start_mm)
        starts_s = clock_s[node] + (path.start_mm - curve.nodes.at[node]) / self.caps[node, columns.FEED]
        return np.diff(starts_s, append=clock_s[-1])

    def feed_cut(self) -> tuple[Floats, str]:
        """The share of the feed that a further bound on it takes on each interval, and that bound's name."""
        feeds = [at for at, bound in enumerate(self._derivatives) if bound.is_feed]
        first = self._derivatives[feeds[0]]
        for at in feeds:
            if self.names[at] != first.name and self._derivatives[at].channels == first.channels:
                own, feed = self._scales[:, at], self._scales[:, feeds[0]]
                return 1 - feed / np.maximum(own, feed), self.names[at]
        return np.zeros(len(self.caps)), ""
