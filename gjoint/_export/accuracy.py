"""How much error an export may add, how much it did add at the tool, and what the user is told of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gjoint._errors import Diagnostic, RefusedError
from gjoint._export.base import ExportJob
from gjoint._model import Floats, Rows

if TYPE_CHECKING:
    from gjoint._table import Table


def axes_of(rows: Rows) -> Floats:
    """The joints, and after them the extruder if there is one."""
    return rows.joints if rows.extruder_mm is None else np.column_stack([rows.joints, rows.extruder_mm])


def axis_names(table: Table) -> list[str]:
    return [f"j{number + 1}" for number in range(table.robot.joint_count)] + ["extruder"] * table.has_extruder


def axis_units(table: Table) -> list[str]:
    return [*table.robot.kinematics.joint_units, *["mm"] * table.has_extruder]


def axis_limits(table: Table) -> tuple[Floats, Floats]:
    """Of speed and of acceleration."""
    robot, extruder = table.robot, table.robot.extruder
    if not table.has_extruder or extruder is None:
        return robot.joint_speed, robot.joint_accel
    return np.r_[robot.joint_speed, extruder.speed], np.r_[robot.joint_accel, extruder.accel]


@dataclass
class Accuracy:
    """Errors are distances between the exported tool and the table's at the same instant, in mm.

    Angles are converted to mm by the ratio of the two tolerances.
    """

    job: ExportJob
    added_mm: float = 0.0
    rounding_mm: float = 0.0
    """What rounding alone would add, with every row kept."""
    count_mm: float = 0.0
    """The farthest that one count of one joint moves the tool."""
    extruder_mm: float = 0.0

    def __post_init__(self) -> None:
        table, robot = self.job.table, self.job.table.robot
        self.tolerance_mm = float(table.summary.get("tolerance_mm") or robot.tolerance_mm)
        self.own_mm: float | None = table.summary.get("max_path_error_mm")
        self.asked_mm: float | None = self.job.options.get("thin")
        self._columns = robot.kinematics.pose_columns
        self.weights = np.where(np.array(self._columns) < 3, 1.0, self.tolerance_mm / robot.angle_tolerance_deg)
        self.extruder_budget_mm = robot.extruder.tolerance if robot.extruder else 0.0

    @property
    def budget_mm(self) -> float:
        """What the table leaves of the tolerance; half of it, where the table's own error is not known."""
        if self.asked_mm is not None:
            return self.asked_mm
        return self.tolerance_mm / 2 if self.own_mm is None else max(self.tolerance_mm - self.own_mm, 0.0)

    def error_mm(self, played: Floats, poses: Floats) -> float:
        """The worst distance, by forward kinematics, between the exported axes and the table's `poses`."""
        robot = self.job.table.robot
        reached = robot.kinematics.forward(np.ascontiguousarray(played[:, : robot.joint_count]), poses)
        misses = (reached - poses)[:, self._columns] * self.weights
        worst = float(np.sqrt(np.einsum("ij,ij->i", misses, misses).max()))
        return worst if np.isfinite(worst) else np.inf

    def report(self) -> None:
        if not np.isfinite(self.added_mm):
            message = "rounded to the device's counts, the joints leave the robot's reach"
            remedy = "move the job away from the border of the workspace"
            raise RefusedError(Diagnostic(message, self.job.table.name, remedy=remedy))
        total_mm = self.added_mm + (self.own_mm or 0.0)
        figures = self.job.figures
        figures["added_error_mm"] = _up(self.added_mm)
        if self.own_mm is not None:
            figures["total_error_mm"] = _up(total_mm)
        figures |= {"rounding_error_mm": _up(self.rounding_mm), "resolution_mm": _up(self.count_mm)}
        if self.job.table.has_extruder:
            figures["extruder_error_mm"] = _up(self.extruder_mm)
        self._warn(total_mm)

    def _warn(self, total_mm: float) -> None:
        own = "" if self.own_mm is None else f" to the table's own {self.own_mm:.4f} mm"
        sums = f"the export adds up to {self.added_mm:.4f} mm{own}"
        tolerance = f"the tolerance of {self.tolerance_mm:g} mm"
        if total_mm <= (usual_mm := self.job.table.robot.tolerance_mm) and usual_mm > self.tolerance_mm:
            sums += f", which together keep the robot file's tolerance of {usual_mm:g} mm"
        if self.count_mm > self.tolerance_mm:
            self.job.warn(
                f"the device's resolution is coarser than {tolerance}",
                f"one count of one joint moves the tool up to {self.count_mm:.4f} mm",
                sums,
                remedy="use finer drives (more microsteps, or gearing), or a --tolerance that the device can hold",
            )
        elif total_mm > self.tolerance_mm * (1 + 1e-9):
            left_mm = self.tolerance_mm - self.rounding_mm
            if self.asked_mm is not None and self.asked_mm > self.rounding_mm:
                remedy = "give a smaller --thin, or leave it out"
            elif left_mm > 0:
                remedy = f"a table compiled with --tolerance {left_mm * 0.95:.2g} leaves room for the device's rounding"
            else:
                remedy = "use finer drives, or a --tolerance that the device can hold"
            rounding = f"rounding to the device's resolution alone adds {self.rounding_mm:.4f} mm"
            self.job.warn(f"the error may reach {total_mm:.4f} mm, over {tolerance}", sums, rounding, remedy=remedy)


def _up(value_mm: float) -> float:
    return float(np.ceil(value_mm * 1e6) / 1e6)
