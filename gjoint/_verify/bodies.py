"""The rule that bodies stay apart, at the rows and between them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from gjoint._errors import Diagnostic
from gjoint._kinematics.base import Margin
from gjoint._model import Floats, Ints
from gjoint._robot.bodies.sweep import Sweep
from gjoint._robot.model import Robot
from gjoint._table.layout import Layout
from gjoint._verify.faults import Findings
from gjoint._verify.rule import RowBlock, Rule

_MOST_WARNINGS = 5


class Bodies(Rule):
    """A collision is a fault of `workspace`. Pairs that only warn go into the summary's `contacts`."""

    def __init__(self, layout: Layout, findings: Findings) -> None:
        super().__init__(layout, findings)
        self._least_mm = np.full(1, np.inf)
        self._before: tuple[Floats, Floats, Ints] | None = None
        self._contacts: dict[str, tuple[int, float]] = {}

    def judge(self, block: RowBlock) -> None:
        if self.robot.collisions is None or not block.has_poses:
            self._before = None
            return
        now = block.poses, block.rows.joints, block.tools
        before = self._before or (now[0][:1], now[1][:1], now[2][:1])
        motion = [np.concatenate(parts) for parts in zip(before, now, strict=True)]
        self._before = now[0][-1:].copy(), now[1][-1:].copy(), now[2][-1:].copy()
        pairs = self.robot.collisions
        if not Sweep(self.robot, pairs.both, self._least_mm).collisions(*motion):
            return
        for margin in Sweep(self.robot, pairs.required, self._least_mm).collisions(*motion):
            depth_mm, first_row = _depths_mm(margin), block.rows.first_row
            self.findings.add_where("workspace", first_row, block.lines, depth_mm, depth_mm, 0.0, margin.limit, "mm")
        for margin in Sweep(self.robot, pairs.advised, self._least_mm).collisions(*motion):
            depth_mm = _depths_mm(margin)
            line, deepest_mm = self._contacts.get(margin.limit, (int(block.lines[np.argmax(depth_mm > 0)]), 0.0))
            self._contacts[margin.limit] = line, max(deepest_mm, float(depth_mm.max()))

    def finish(self, figures: dict[str, Any]) -> None:
        if np.isfinite(self._least_mm[0]):
            figures["least_gap_mm"] = float(np.floor(self._least_mm[0] * 1000) / 1000)
        if self._contacts:
            figures["contacts"] = [
                {"bodies": label.removeprefix("the clearance between "), "line": line, "depth_mm": round(depth_mm, 3)}
                for label, (line, depth_mm) in self._contacts.items()
            ]


def _depths_mm(margin: Margin) -> Floats:
    """At each row of the block. The row before it was judged with its own block, unless it is the first of all."""
    return -margin.values[1:]


def body_warnings(robot: Robot, figures: Mapping[str, Any]) -> list[Diagnostic]:
    """Of shapes and loads that could not be checked, and of the pairs that only warn."""
    warnings = list(robot.collisions.warnings if robot.collisions else ())
    warnings += robot.loads.warnings if robot.loads else ()
    for contact in sorted(figures.get("contacts", ()), key=lambda each: -each["depth_mm"])[:_MOST_WARNINGS]:
        body, _, other = contact["bodies"].rpartition(" and ")
        if other == "the base's plane":
            message = f"{body} goes as much as {contact['depth_mm']:.3g} mm below the plane of the arm's base"
            remedy = "give collisions.floor_z_mm: the height of the table that the arm stands on, or of the real floor"
        else:
            message = f"{contact['bodies']} meet, as rods of link_radius_mm, by up to {contact['depth_mm']:.3g} mm"
            remedy = "set collisions.self to true to have this avoided or refused, or list them under collisions.allow"
        warnings.append(Diagnostic(message, line=contact["line"], remedy=remedy, severity="warning"))
    return warnings
