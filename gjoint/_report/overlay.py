"""Lays the log of a streamed run over the table that was planned."""

from __future__ import annotations

from typing import Any

import numpy as np

from gjoint._errors import Diagnostic, RefusedError
from gjoint._report.charts import Axes, Trace, by_unit, chart, joint_traces
from gjoint._report.decimate import Envelope
from gjoint._report.page import Numbers
from gjoint._table.log import StreamLog
from gjoint._table.model import Table
from gjoint._verify import Observation

_PATH_POINTS = 20_000
_BUCKETS = 3000


class Overlay:
    """Each entry is placed by its time in the table, so pauses and the speed override do not shift it."""

    def __init__(self, log: StreamLog, file: str, table: Table) -> None:
        robot, self._file, self._table = table.robot, file, table
        if log.joint_units != tuple(robot.kinematics.joint_units) or log.robot != robot.name:
            raise self._mismatch(f"it is of {log.robot}, with {len(log.joint_units)} joints, and not of {robot.name}")
        order = np.flatnonzero(np.isfinite(log.table_time_s))
        order = order[np.argsort(log.table_time_s[order], kind="stable")]
        if not len(order):
            raise RefusedError(Diagnostic("the log ends before the job began", file, remedy="leave out --log"))
        self._at_row = log.table_time_s[order] / table.dt_s
        if not -1 < self._at_row[0] <= self._at_row[-1] < table.row_count:
            raise self._mismatch(f"it runs to {log.table_time_s[order[-1]]:g} s, and the job to {table.duration_s:g} s")
        self._rows = np.clip(np.round(self._at_row), 0, table.row_count - 1).astype(np.int64)
        self._commanded, self._reported = log.commanded[order], log.reported[order]
        self._planned_poses = np.zeros((len(order), 6))
        # A command lies between rows, and may be rounded to a count.
        drive = robot.device.drive
        self._leeway = robot.joint_speed * table.dt_s + (drive.resolution if drive else 0)

    def _mismatch(self, how: str) -> RefusedError:
        remedy = "give the program, robot and options that were streamed"
        return RefusedError(Diagnostic(f"the log is of another job: {how}", self._file, remedy=remedy))

    def add(self, seen: Observation) -> None:
        part = slice(*np.searchsorted(self._rows, [seen.first_row, seen.first_row + len(seen.line)]))
        at = self._rows[part] - seen.first_row
        self._planned_poses[part] = seen.poses[at]
        apart = np.abs(self._commanded[part] - seen.joints[at]) > self._leeway
        if apart.any():
            entry, joint = np.argwhere(apart)[0]
            raise self._mismatch(
                f"at {self._rows[part][entry] * self._table.dt_s:g} s it commands j{joint + 1} to "
                f"{self._commanded[part][entry, joint]:g}, and the plan has {seen.joints[at[entry], joint]:g}"
            )

    def page_data(self) -> tuple[dict[str, Any], list[Trace], list[dict[str, Any]]]:
        """Its figures and path, the traces of the reported joints, and charts of their errors."""
        robot, axes = self._table.robot, Axes.of(self._table.robot)
        with np.errstate(all="ignore"):
            commanded_mm, reported_mm = (
                robot.kinematics.forward(joints, self._planned_poses)[:, :3]
                for joints in (self._commanded, self._reported)
            )
        error_mm = np.linalg.norm(reported_mm - commanded_mm, axis=1)
        envelopes = []
        for values in (self._reported, self._reported - self._commanded, error_mm[:, None]):
            envelopes.append(Envelope(self._table.row_count, values.shape[1], _BUCKETS))
            envelopes[-1].add(self._rows, values)
        positions, lags, errors = envelopes
        count = robot.joint_count
        charts = [
            *(
                chart(name, "Logged run: reported less commanded", unit, own)
                for name, unit, own in by_unit("joint-lag", axes.units, _logged(joint_traces(axes, lags, count)))
            ),
            chart("tool-lag", "Logged run: tool error", "mm", _logged([Trace("error", *errors.series(0), "logged")])),
        ]
        figures = {
            "errorMm": np.fmax.reduce(error_mm),
            "samples": len(error_mm),
            "path": Numbers(reported_mm[:: -(-len(error_mm) // _PATH_POINTS)], 0.002),
        }
        return figures, _logged(joint_traces(axes, positions, count, " reported")), charts


def _logged(traces: list[Trace]) -> list[Trace]:
    """Without the gaps of rows that have no entry."""
    return [
        trace._replace(rows=trace.rows[known], values=trace.values[known])
        for trace in traces
        for known in [np.isfinite(trace.values)]
    ]
