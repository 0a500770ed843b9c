"""Describes the report's plots for assets/plots.js."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gjoint._model import Axis, Floats, Ints, rate_limits
from gjoint._report.decimate import Envelope
from gjoint._report.page import Numbers
from gjoint._robot.model import Robot
from gjoint._workspace import local

ORDERS = ("position", "speed", "acceleration", "jerk")
PER_TIME = ("", "/s", "/s²", "/s³")


class Trace(NamedTuple):
    name: str
    rows: Ints
    values: Floats
    colour: int | str
    """A joint's index, or a colour of the page's theme."""
    dotted: bool = False


class Axes(NamedTuple):
    """A robot's joints, and then the extra axes of its table."""

    names: list[str]
    units: list[str]
    low: Floats
    """(4, axes): the limits of position, speed, acceleration and jerk."""
    high: Floats

    @classmethod
    def of(cls, robot: Robot, extra_axes: Sequence[Axis] = ()) -> Axes:
        axes, unbounded = [*robot.axes[: robot.joint_count], *extra_axes], np.full(len(extra_axes), np.inf)
        names = [axis.name if axis.is_joint else axis.name[0].upper() for axis in axes]
        high = np.vstack([np.r_[robot.joint_max, unbounded], rate_limits(axes)])
        low = np.vstack([np.r_[robot.joint_min, -unbounded], -high[1:]])
        return cls(names, ["°" if axis.unit == "deg" else axis.unit for axis in axes], low, high)


def chart(
    name: str,
    title: str,
    unit: str,
    traces: Sequence[Trace],
    limits: Sequence[tuple[float, int | None]] = (),
    log_from: float | None = None,
) -> dict[str, Any]:
    """`limits` holds values, each with the joint that it is for, or None if it is for all.

    With `log_from`, the scale is logarithmic and starts there.
    """
    shown = np.concatenate([*(trace.values for trace in traces), [value for value, _ in limits]])
    shown = shown[np.isfinite(shown)] if np.isfinite(shown).any() else np.ones(1)
    low, high, log = min(shown.min(), 0), max(shown.max(), 0), log_from is not None
    if log_from is not None:
        low, high = np.log10([log_from, high])
    elif name == ORDERS[0]:
        low, high = shown.min(), shown.max()
    spare = 0.07 * (high - low) or 1.0
    return {
        "id": name,
        "title": title,
        "unit": unit,
        "log": log,
        "range": [low - spare, high + spare],
        "limits": [{"value": value, "colour": "muted" if joint is None else joint} for value, joint in limits],
        "traces": [
            trace._asdict() | {"rows": Numbers(trace.rows), "values": Numbers.to_bits(trace.values, 22 if log else 17)}
            for trace in traces
        ],
    }


def joint_traces(axes: Axes, envelope: Envelope, count: int, suffix: str = "") -> list[Trace]:
    """For the first `count` axes. With a suffix to their names, they are dotted."""
    return [Trace(axes.names[at] + suffix, *envelope.series(at), at, bool(suffix)) for at in range(count)]


def joint_chart(axes: Axes, order: int, traces: Sequence[Trace]) -> dict[str, Any]:
    """In the joints' own unit where they share one. Rates whose limits differ are drawn as shares of those limits."""
    drawn = sorted({int(trace.colour) for trace in traces})
    units = sorted({axes.units[at] for at in drawn})
    low, high, title = axes.low[order], axes.high[order], f"Joint {ORDERS[order]}"
    if order and (len(units) > 1 or np.ptp(high[drawn]) > 0):
        shares = [trace._replace(values=100 * trace.values / high[int(trace.colour)]) for trace in traces]
        return chart(ORDERS[order], title, "% of each limit", shares, [(-100, None), (100, None)])
    limits: list[tuple[float, int | None]] = []
    for ends in (low[drawn], high[drawn]):
        limits += [(ends[0], None)] if (ends == ends[0]).all() else zip(ends, drawn, strict=True)
    unit = " or ".join("degrees" if unit == "°" and not order else unit + PER_TIME[order] for unit in units)
    return chart(ORDERS[order], title, unit, traces, [limit for limit in limits if np.isfinite(limit[0])])


class JacobianCharts:
    def __init__(self, robot: Robot, row_count: int) -> None:
        self._kinematics, self._lever_mm = robot.kinematics, local.lever_mm(robot)
        self._envelope = Envelope(row_count, 2)

    def add(self, rows: Ints, poses: Floats, joints: Floats) -> None:
        values, known = np.full((len(rows), 2), np.nan), np.isfinite(joints).all(1)
        if known.any():
            jacobian = self._kinematics.jacobian(poses[known], joints[known])
            values[known] = np.stack(local.conditioning(self._kinematics, jacobian, self._lever_mm), axis=1)
        self._envelope.add(rows, values)

    def charts(self) -> list[dict[str, Any]]:
        determinant = Trace("determinant", *self._envelope.series(0), "ink")
        condition = Trace("condition", *self._envelope.series(1), "ink")
        is_wide = bool(np.nanmax(condition.values, initial=1) > 100)
        return [
            chart("determinant", "Determinant of the Jacobian", "0 or unbounded at a singularity", [determinant]),
            chart("condition", "Condition number", "1 is best", [condition], log_from=1 if is_wide else None),
        ]
