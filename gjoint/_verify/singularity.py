"""The rule that a robot stays on one side of its singularities.

A serial arm may change sides in joint space, where no singularity hurts: in its opening move from home, and in a
stretch that the summary marks as a change of configuration.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from gjoint._model import Floats, Ints
from gjoint._table.layout import Layout
from gjoint._verify.faults import Findings
from gjoint._verify.places import HOME_SLACK
from gjoint._verify.rule import RowBlock, Rule

_PARKED = 1e-9
"""Under this measure the arm stands on a singularity, as it may at home, and is on neither side yet."""
_REBOUND = 2.5
"""Of the two rows beside a crossing at even speed, the nearer has a neighbour with at least 3 times its measure."""


class Singularity(Rule):
    def __init__(self, layout: Layout, findings: Findings) -> None:
        super().__init__(layout, findings)
        self._side, self._recent = 0.0, np.zeros(2)
        self._is_opening = self.robot.kinematics.serial and not self._starts_at(self.robot.home_joints[None]).any()
        self._held_back = Findings()
        """Crossings in the leading rows, which count after all unless those rows prove to be an opening move."""

    def _starts_at(self, joints: Floats) -> Floats:
        """Which rows are the start joints that the robot's file or the summary fixes."""
        start = self.robot.kinematics.start_joints
        return np.zeros(len(joints)) if start is None else 1.0 * (np.abs(joints - start).max(1) <= HOME_SLACK)

    def judge(self, block: RowBlock) -> None:
        if not block.has_poses:
            return
        rows, lines = block.rows, block.lines
        with np.errstate(all="ignore"):
            measure = self.robot.kinematics.singularity(block.poses, rows.joints)
        if not self.robot.kinematics.serial:
            self._find_rebounds(rows.first_row, measure, lines)
        at = 0
        if self._is_opening:
            ends = np.flatnonzero(self._starts_at(rows.joints) + lines)
            if not len(ends):
                self._hold_side(self._held_back, rows.first_row, measure, lines)
                return
            at, self._is_opening, self._side = int(ends[0]), False, 0.0
        for first, last in block.may_reconfigure:
            first, last = first - rows.first_row, last - rows.first_row
            if last >= at and first < len(rows):
                self._hold_side(self.findings, rows.first_row + at, measure[at : max(first, at)], lines[at:])
                at, self._side = min(last, len(rows)), 0.0
        self._hold_side(self.findings, rows.first_row + at, measure[at:], lines[at:])

    def _find_rebounds(self, first_row: int, measure: Floats, lines: Ints) -> None:
        """The same legs hold a platform on either side of its singularity, and forward kinematics may stay on this one.

        A crossing then shows as a measure that runs down to within a step of zero, and straight back up.
        """
        size = np.abs(np.r_[measure[[0, 0]] if first_row == 0 else self._recent, measure])
        self._recent = size[-2:]
        if size.min() < size.max() / 2:
            before, here, after = size[:-2], size[1:-1], size[2:]
            rebounds = (here <= np.minimum(before, after)) & (_REBOUND * here < np.maximum(before, after))
            self.findings.add_where("singularity", first_row, lines, 1.0 * rebounds, 1.0 * rebounds, 0.0, "", "")

    def _hold_side(self, findings: Findings, first_row: int, measure: Floats, lines: Ints) -> None:
        if not self._side:
            unparked = np.flatnonzero(~(np.abs(measure) <= _PARKED))
            if not len(unparked):
                return
            at = int(unparked[0])
            first_row, measure, lines = first_row + at, measure[at:], lines[at:]
            self._side = -1.0 if measure[0] < 0 else 1.0
        beyond = measure * -self._side
        if not beyond.max(initial=-1.0) < 0:
            is_past = np.where(beyond < 0, 0.0, 1.0)
            findings.add_where("singularity", first_row, lines, is_past, is_past, 0.0, "", "")

    def finish(self, figures: dict[str, Any]) -> None:
        for violation in self._held_back.in_order() if self._is_opening else ():
            self.findings.add(violation)
