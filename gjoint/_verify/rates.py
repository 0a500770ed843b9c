"""Speed, acceleration and jerk, by differences of the rows, which are padded with standstill at both ends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gjoint._model import Axis, Floats, Ints, rate_limits
from gjoint._table.layout import Layout
from gjoint._verify.faults import Findings
from gjoint._verify.kernels import SLACK
from gjoint._verify.places import rounding_noise_mm
from gjoint._verify.rule import RowBlock, Rule

_RULES = ("speed", "accel", "jerk")


class _Differences(Rule):
    """Works on (channels, rows), in which NumPy is quickest. A difference belongs to the last row that it spans."""

    orders: int

    def __init__(self, layout: Layout, findings: Findings) -> None:
        super().__init__(layout, findings)
        self._tail: Floats | None = None
        self._last_line = self._last_row = 0
        self._strict = False

    def _extend(self, values: Floats) -> Floats:
        extended = np.empty((values.shape[1], self.orders + len(values)))
        extended[:, self.orders :] = values.T
        extended[:, : self.orders] = values[:1].T if self._tail is None else self._tail
        self._tail = extended[:, -self.orders :].copy()
        return extended

    def _each_order(self, extended: Floats) -> Iterator[tuple[int, Floats]]:
        for order in range(1, self.orders + 1):
            extended = extended[:, 1:] - extended[:, :-1]
            yield order, extended[:, self.orders - order :]

    def _values(self, block: RowBlock) -> Floats:
        raise NotImplementedError

    def _judge(self, first_row: int, values: Floats, lines: Ints) -> None:
        raise NotImplementedError

    def judge(self, block: RowBlock) -> None:
        self._strict = block.strict
        self._judge(block.rows.first_row, self._values(block), block.lines)
        self._last_row, self._last_line = block.rows.first_row + len(block.rows) - 1, int(block.lines[-1])

    def finish(self, figures: dict[str, Any]) -> None:
        if self._tail is not None:
            rest = np.tile(self._tail[:, -1], (self.orders, 1))
            self._judge(self._last_row, rest, np.full(self.orders, self._last_line))


class AxisRates(_Differences):
    """Each axis keeps its own limits."""

    orders = len(_RULES)

    def __init__(self, layout: Layout, findings: Findings) -> None:
        super().__init__(layout, findings)
        self._watch(layout.axes, 1.0)

    def _watch(self, axes: Sequence[Axis], rounding_gain: float | Floats) -> None:
        self._axes, self._limits, self._rounding_gain = axes, rate_limits(axes), rounding_gain
        self._low, self._high = np.full(len(self._axes), np.inf), np.full(len(self._axes), -np.inf)
        self._peaks = np.zeros(self._limits.shape)

    def _values(self, block: RowBlock) -> Floats:
        return block.rows.axes

    def _judge(self, first_row: int, values: Floats, lines: Ints) -> None:
        extended = self._extend(values)
        self._low, self._high = np.minimum(self._low, extended.min(1)), np.maximum(self._high, extended.max(1))
        noise = 0.0 if self._strict else self.layout.rounding_error * self._rounding_gain
        for order, differences in self._each_order(extended):
            scale, limits = self.layout.dt_s**-order, self._limits[order - 1]
            peaks = np.maximum(differences.max(1), -differences.min(1)) * scale
            self._peaks[order - 1] = np.maximum(self._peaks[order - 1], peaks)
            allowed = limits * SLACK + noise * 2**order * scale
            for at in np.flatnonzero(peaks > allowed).tolist():
                rates, axis = np.abs(differences[at]) * scale, self._axes[at]
                name, rule = axis.name if axis.is_joint else f"the {axis.name}", _RULES[order - 1]
                self.findings.add_where(rule, first_row, lines, rates, rates - allowed[at], limits[at], name, axis.unit)

    def finish(self, figures: dict[str, Any]) -> None:
        super().finish(figures)
        assert self._tail is not None
        figures["joints"] = []
        for at, axis in enumerate(self._axes):
            own = {"name": axis.name, "unit": axis.unit, "min": float(self._low[at]), "max": float(self._high[at])}
            own |= {f"peak_{rule}": round(float(self._peaks[order, at]), 6) + 0.0 for order, rule in enumerate(_RULES)}
            if axis.is_joint:
                figures["joints"].append(own)
            else:
                figures[axis.name] = own | {"end": float(self._tail[at, -1])}


class MotorRates(AxisRates):
    """The motors of coupled joints keep theirs."""

    def __init__(self, layout: Layout, findings: Findings) -> None:
        super().__init__(layout, findings)
        if coupling := self.robot.coupling:
            self._watch(coupling.motors, np.abs(coupling.mix).sum(1))

    def _values(self, block: RowBlock) -> Floats:
        return self.robot.to_motors(block.rows.joints)

    def judge(self, block: RowBlock) -> None:
        if self.robot.coupling:
            super().judge(block)

    def finish(self, figures: dict[str, Any]) -> None:
        if self.robot.coupling:
            own: dict[str, Any] = {}
            super().finish(own)
            figures["motors"] = own["joints"]


class ToolRates(_Differences):
    """The tool's point keeps the robot's limits on its speed and acceleration."""

    orders = 2

    def __init__(self, layout: Layout, findings: Findings) -> None:
        super().__init__(layout, findings)
        self._limits = self.robot.tool_speed_mm_s, self.robot.tool_accel_mm_s2
        self._noise_mm, self._peaks = rounding_noise_mm(layout), [0.0, 0.0]

    def _values(self, block: RowBlock) -> Floats:
        return block.poses[:, :3]

    def _judge(self, first_row: int, values: Floats, lines: Ints) -> None:
        noise_mm = 0.0 if self._strict else self._noise_mm
        for order, differences in self._each_order(self._extend(values)):
            scale, limit = self.layout.dt_s**-order, self._limits[order - 1]
            peak = float(np.sqrt(np.einsum("ij,ij->j", differences, differences).max())) * scale
            self._peaks[order - 1] = max(self._peaks[order - 1], peak)
            if peak > limit * SLACK:
                rates = np.linalg.norm(differences, axis=0) * scale
                sure = np.linalg.norm(np.maximum(np.abs(differences) - noise_mm * 2**order, 0), axis=0) * scale
                excess = sure - limit * SLACK
                self.findings.add_where(_RULES[order - 1], first_row, lines, rates, excess, limit, "the tool", "mm")

    def finish(self, figures: dict[str, Any]) -> None:
        super().finish(figures)
        figures["tool"] = {"peak_speed_mm_s": round(self._peaks[0], 6), "peak_accel_mm_s2": round(self._peaks[1], 6)}
