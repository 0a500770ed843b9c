"""The columns of a table, their decimals, and the limits on its size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gjoint._errors import Diagnostic, RefusedError, UsageError
from gjoint._model import Axis, Floats, Rows
from gjoint._robot.model import Robot

MAX_ROWS = 200_000_000
ROUNDING_SHARE_OF_JERK = 0.01
_USUAL_DECIMALS = 6
_MOST_DECIMALS = 12
_LARGEST_COUNT = 2.0**53
"""In units of the last decimal: beyond it, a double no longer holds the number that is printed."""


def joint_columns(robot: Robot) -> list[str]:
    return [f"j{number}_{unit}" for number, unit in enumerate(robot.kinematics.joint_units, 1)]


def rounding_share(decimals: int, dt_s: float, jerk: float) -> float:
    """The share of a jerk limit that rounding alone can take, in a third difference."""
    return 8 * 0.5 * 10.0**-decimals / dt_s**3 / jerk


def decimals_needed(robot: Robot, dt_s: float) -> int:
    jerk = min(axis.jerk for axis in robot.axes)
    for decimals in range(_USUAL_DECIMALS, _MOST_DECIMALS + 1):
        if rounding_share(decimals, dt_s, jerk) < ROUNDING_SHARE_OF_JERK * (1 - 1e-9):
            return decimals
    raise UsageError(
        Diagnostic(
            f"a row step of {dt_s:g} s is too short for a jerk limit of {jerk:g}",
            details=(f"even {_MOST_DECIMALS} decimals would not tell jerk from rounding",),
            remedy="use a larger --dt",
        )
    )


@dataclass(frozen=True)
class Layout:
    """All that is needed, beside the rows, to write or to judge a table."""

    robot: Robot
    dt_s: float
    decimals: int
    extra_count: int
    """How many of the robot's extra axes have a column. A table from elsewhere may have none."""

    @classmethod
    def fitting(cls, robot: Robot, dt_s: float, extra_count: int) -> Layout:
        return cls(robot, dt_s, decimals_needed(robot, dt_s), extra_count)

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.robot.axes[: self.robot.joint_count + self.extra_count]

    @property
    def extra_axes(self) -> tuple[Axis, ...]:
        return self.robot.extra_axes[: self.extra_count]

    @property
    def rounding_error(self) -> float:
        """The most that rounding changes a value: half of the last decimal place."""
        return 0.5 * 10.0**-self.decimals

    @property
    def header(self) -> str:
        return ",".join(["time_s", *joint_columns(self.robot), "line", *(axis.column for axis in self.extra_axes)])

    @property
    def time_decimals(self) -> int:
        return _USUAL_DECIMALS if round(self.dt_s, _USUAL_DECIMALS) == self.dt_s else 9

    def rounded(self, rows: Rows) -> Rows:
        """The rows with exactly the values that a reader of the CSV gets."""
        extra = self._round(rows.extra) if rows.extra.shape[1] else np.zeros((len(rows), self.extra_count))
        joints, line = self._round(rows.joints), np.ascontiguousarray(rows.line, np.int64)
        return Rows.of(rows.first_row, joints, line, extra[:, : self.extra_count])

    def _round(self, values: Floats) -> Floats:
        scale = 10.0**self.decimals
        counts = np.multiply(values, scale, dtype=np.float64, order="C")
        if counts.size and not max(counts.max(), -counts.min()) < _LARGEST_COUNT:
            raise RefusedError(f"a row holds a value that cannot be written with {self.decimals} decimals")
        np.rint(counts, out=counts)
        counts /= scale
        counts += 0.0  # No negative zeros.
        return counts
