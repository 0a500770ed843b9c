"""Everything that bounds the motion along a curve, laid out for the kernels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gjoint._model import Floats, Ints
from gjoint._planner import limit_kernels
from gjoint._planner.columns import BEND, CELL_COLUMNS, RATE, SLOW, TOOL_FEED
from gjoint._planner.curve import Curve
from gjoint._planner.settings import PlanSettings
from gjoint._robot.model import Robot

TOLERANCE_SHARE = 0.9  # Smoothing and the chords between rows together; exports thin within the rest.
ROUNDING = -1  # Beside the limits that the kernels name.
_HARMLESS_NOISE, _MOST_FEED_LOST = 0.004, 0.045  # Shares of the feed.


@dataclass
class Limits:
    curve: Curve
    bounds: Floats
    """Rows of speed, acceleration and jerk; a column for each axis, and the last for the tool."""
    cells: Floats
    """For each interval of the curve: see `columns`."""
    dt_s: float
    has_extruder: bool
    feed_lost: Floats
    """For each interval, the share of the feed that is given up to rounding."""

    @property
    def arrays(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.curve.spline.cubics, self.curve.bow, self.bounds, self.cells

    def stretch(self, node: Ints, motion: Floats) -> tuple[Floats, Ints]:
        """By what factor time must stretch for each sample to keep every limit, and which limit asks for it.

        `motion` has the distance from the node, and the speed, acceleration and jerk of `s`.
        """
        factor, binding = np.empty(len(node)), np.empty(len(node), np.int64)
        limit_kernels.stretches(*self.arrays, node, motion, factor, binding)
        return factor, binding

    def name(self, binding: int) -> str:
        if binding == ROUNDING:
            return "the table's decimals at so slow a feed"
        axis, order = divmod(binding, 3)
        if axis > self.curve.axis_count:
            return "path tolerance between rows"
        body = f"joint {axis + 1}"
        if axis == self.curve.axis_count:
            body = "tool"
        elif self.has_extruder and axis == self.curve.axis_count - 1:
            body = "extruder"
        return f"{body} {('speed', 'acceleration', 'jerk')[order]}"


def _lost_to_rounding(curve: Curve, rate_mm_s: Floats, settings: PlanSettings) -> Floats:
    """At a very slow feed, rounding the joints would make single rows exceed it."""
    per_mm = np.abs(curve.spline.cubics[:, : curve.axis_count, 1]).max(1)
    noise_share = 2 * settings.joint_resolution / settings.dt_s / np.maximum(per_mm, 1e-3) / rate_mm_s
    return np.clip(noise_share - _HARMLESS_NOISE, 0, _MOST_FEED_LOST)


def build_limits(curve: Curve, robot: Robot, settings: PlanSettings, slowness: Floats) -> Limits:
    """`slowness` is for each segment a factor on time, beyond what the limits ask for."""
    path, nodes, dt_s = curve.path, curve.spline.nodes, settings.dt_s
    columns = [np.array([robot.joint_speed, robot.joint_accel, robot.joint_jerk], float)]
    if extruder := robot.extruder:
        columns.append(np.array([extruder.speed, extruder.accel, extruder.jerk]))
    columns.append(np.array([robot.tool_speed_mm_s, robot.tool_accel_mm_s2, np.inf]))

    bounds = np.ascontiguousarray(np.column_stack(columns))
    # A difference of order n gathers up to 2^n roundings, each of half the last decimal place.
    bounds[:, :-1] -= (np.array([[1.0], [2.0], [4.0]]) * settings.joint_resolution / dt_s ** np.c_[1:4]).clip(
        max=0.01 * bounds[:, :-1]
    )

    rate_mm_s = curve.least(path.rate_mm_s)
    feed_lost = _lost_to_rounding(curve, rate_mm_s, settings)
    cells = np.zeros((len(nodes.s_mm), CELL_COLUMNS))
    cells[:, SLOW] = -curve.least(-slowness)
    tolerance_mm = curve.least(path.tolerance_mm)
    room_mm = np.maximum(TOLERANCE_SHARE * tolerance_mm - curve.error_mm, 0.02 * tolerance_mm)
    cells[:, BEND] = np.inf if path.in_joint_space else 8 * room_mm / dt_s**2
    # A run shorter than a row needs no more speed than this, and the bound keeps every figure finite.
    cells[:, RATE] = np.minimum(rate_mm_s * (1 - feed_lost), 10 * path.run_length_mm[nodes.run] / dt_s)
    landing = (path.run_length_mm - path.landing_mm)[nodes.run] < nodes.middle_mm
    cells[landing, RATE] = np.minimum(cells[landing, RATE], path.landing_mm[nodes.run[landing]] / dt_s)
    cells[:, TOOL_FEED] = curve.least(path.feed_mm_s)
    limits = Limits(curve, bounds, cells, dt_s, extruder is not None, feed_lost)
    limit_kernels.survey(*limits.arrays, nodes.span_mm)
    return limits
