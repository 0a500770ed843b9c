"""Runs a table's tools through the stock, in the program's own coordinates."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gjoint._errors import Diagnostic, UsageError
from gjoint._model import Floats, Kind, Tool
from gjoint._report.figure import lightened, mesh_data, tool_numbered
from gjoint._report.options import StockOptions
from gjoint._report.page import Numbers
from gjoint._report.stock import Stock, cell_size_mm
from gjoint._robot.model import Robot
from gjoint._rotations import rotation
from gjoint._verify import Observation
from gjoint._workspace.surface import Mesh
from gjoint._workspace.words import volume_text

_COARSE_CELLS_PER_RADIUS = 3
_LEAST_SHARE_IN_STOCK = 0.05
"""Of the path that is fed. Even drilling from a high plane of retraction has more in its stock."""


def with_cutter(robot: Robot, options: StockOptions | None) -> Robot:
    """The robot with `--cutter` in place of every tool. One whose tip is not the programmed point keeps its length."""
    if options is None or options.cutter is None:
        if options and not robot.tools:
            remedy = "give one with --cutter DIAMETER, or list them under `tools` in the robot file"
            raise UsageError(Diagnostic(f"--stock needs a tool, and {robot.name} has none", remedy=remedy))
        return robot
    radius_mm, shape = options.cutter
    if not robot.kinematics.tool_tip_is_pose and robot.tools:
        return replace(robot, tools={n: Tool(radius_mm, tool.length_mm, shape) for n, tool in robot.tools.items()})
    length_mm = max(1.5 * (options.high_mm[2] - options.low_mm[2]), 8 * radius_mm)
    return replace(robot, tools={-1: Tool(radius_mm, length_mm, shape)}, default_tool=-1)


class Cutting:
    def __init__(
        self, robot: Robot, options: StockOptions, origin: Floats, tolerance_mm: float, tool_numbers: Collection[int]
    ) -> None:
        """`tool_numbers` are those that the program feeds with."""
        self._robot, self._origin_mm, self._axes = robot, origin[:3], rotation(origin[None, 3:])[0]
        tools = [tool for number in tool_numbers or [-1] if (tool := tool_numbered(robot, number))]
        self._unlisted = sorted(n for n in tool_numbers if options.cutter is None and n >= 0 and n not in robot.tools)
        if len(tools) < len(tool_numbers or [-1]):
            what = f"tool {self._unlisted[0]}, which {robot.name} lacks" if self._unlisted else "no tool chosen"
            remedy = "list it under `tools` or name a `default_tool` in the robot file, or give --cutter DIAMETER"
            raise UsageError(Diagnostic(f"--stock cannot be simulated: the program cuts with {what}", remedy=remedy))
        self._radius_mm = min(tool.radius_mm for tool in tools)
        low_mm, high_mm = np.array(options.low_mm), np.array(options.high_mm)
        self.stock = Stock(low_mm, high_mm, cell_size_mm(high_mm - low_mm, self._radius_mm), 2 * tolerance_mm)
        self._before: tuple[Floats, Floats, bool] | None = None
        self._fed_mm, self._fed_in_stock_mm = 0.0, 0.0

    def add(self, seen: Observation) -> None:
        is_rapid = np.isin(seen.kind, (Kind.RAPID, Kind.JOINT))
        pose, joints, was_rapid = self._before or (seen.poses[0], seen.joints[0], False)
        self._before = seen.poses[-1], seen.joints[-1], bool(is_rapid[-1])
        poses, all_joints = np.vstack([pose, seen.poses]), np.vstack([joints, seen.joints])
        # A step from a feed into a rapid may still be cutting on purpose.
        rapid_line = np.where(is_rapid & np.r_[was_rapid, is_rapid[:-1]], seen.line, -1)
        starts = np.flatnonzero(np.diff(seen.tool, prepend=-2))
        for start, stop in zip(starts, [*starts[1:], len(seen.tool)], strict=True):
            if tool := tool_numbered(self._robot, int(seen.tool[start])):
                span = slice(start, stop + 1)
                ends_mm = self._robot.kinematics.tool_segment(poses[span], all_joints[span], tool.length_mm)
                ends_mm = (ends_mm - self._origin_mm) @ self._axes
                self.stock.cut(ends_mm[:, 1], ends_mm[:, 0], tool, rapid_line[start:stop])
                fed_mm = np.linalg.norm(np.diff(ends_mm[:, 1], axis=0), axis=1) * ~is_rapid[start:stop]
                self._fed_mm += fed_mm.sum()
                self._fed_in_stock_mm += fed_mm @ self.stock.touches((ends_mm - self.stock.low_mm).reshape(-1, 6), tool)

    @cached_property
    def part(self) -> Mesh:
        """In the program's coordinates; for use after the last row."""
        return self.stock.part()

    def warnings(self) -> list[Diagnostic]:
        stock = self.stock
        found = [
            Diagnostic(
                f"{'this rapid' if line else 'the move from home'} cuts about {volume_text(volume_mm3)} of the stock",
                line=line,
                remedy="retract above the stock first, or use G1; check that --stock is in the program's coordinates",
            )
            for line, volume_mm3 in stock.rapid_cuts_mm3.items()
        ]
        found += self._misplaced()
        if self._radius_mm < _COARSE_CELLS_PER_RADIUS * stock.cell_mm:
            message = (
                f"the stock's cells of {stock.cell_mm:.2g} mm are coarse for a tool of radius {self._radius_mm:g} mm"
            )
            found.append(Diagnostic(f"{message}, so the volume is rough", remedy="give a smaller --stock"))
        if self._unlisted:
            names = ", ".join(f"T{number}" for number in self._unlisted)
            message = f"the robot file does not list {names}, so the stock is cut with the default tool"
            found.append(Diagnostic(message, remedy="list every tool under `tools`"))
        return [replace(warning, severity="warning") for warning in found]

    def _misplaced(self) -> list[Diagnostic]:
        size_mm = self.stock.high_mm - self.stock.low_mm
        box = f"the stock of {' by '.join(f'{side:.4g}' for side in size_mm)} mm"
        if not self.stock.removed_mm3():
            message = f"no tool touches {box}"
        elif size_mm.max() < self._radius_mm:
            message = f"the tool hardly meets {box}, which is smaller than the tool"
        elif self._fed_in_stock_mm < _LEAST_SHARE_IN_STOCK * self._fed_mm:
            message = (
                f"the tool hardly meets {box}: along {self._fed_in_stock_mm / self._fed_mm:.1%} of the path it feeds"
            )
        else:
            return []
        return [Diagnostic(message, remedy="give --stock in the program's coordinates, in mm and not in metres")]

    def figures(self) -> dict[str, Any]:
        """For the summary."""
        stock = self.stock
        return {
            "volume_mm3": stock.volume_mm3,
            "removed_mm3": round(stock.removed_mm3(), 3),
            "cell_mm": round(stock.cell_mm, 6),
            "rapid_cuts": [{"line": line, "removed_mm3": round(mm3, 3)} for line, mm3 in stock.rapid_cuts_mm3.items()],
        }

    def page_data(self) -> dict[str, Any]:
        stock, part = self.stock, lightened(self.part, self.stock.cell_mm)
        placed = Mesh(part.vertices_mm @ self._axes.T + self._origin_mm, part.triangles)
        return {
            "part": mesh_data(placed, stock.cell_mm) | {"tints": Numbers(stock.is_cut(part.vertices_mm))},
            "removedMm3": stock.removed_mm3(),
            "volumeMm3": stock.volume_mm3,
            "rapidCuts": len(stock.rapid_cuts_mm3),
        }
