"""Holds rows, as they come and in constant memory, against every rule that a safe table keeps."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gjoint._errors import Diagnostic, RefusedError
from gjoint._model import Event, Floats, Ints, Kind, Moves, Rows
from gjoint._table.layout import ROUNDING_SHARE_OF_JERK, Layout, rounding_share
from gjoint._table.model import Table
from gjoint._table.summary import build_summary
from gjoint._verify import kernels
from gjoint._verify.faults import Fault, Findings, Stretch, describe
from gjoint._verify.fork import forked
from gjoint._verify.path import EXTRUDER_RULES, PATH_RULES, PathCheck
from gjoint._verify.places import Places, lever_mm, with_midpoints
from gjoint._verify.polyline import polyline
from gjoint._verify.rates import AxisRates, ToolRates

MOST_FAULTS_LISTED = 100
_BLOCK_ROWS = 8192
_HOME_SLACK = 0.99e-5
_EXTRUDER_WIDENING = 1.5
"""The path and the extruder may each use all of their own tolerance at once."""


class Observation(NamedTuple):
    """What the verifier saw at consecutive rows. The last three tell of the move that each row is on."""

    first_row: int
    joints: Floats
    line: Ints
    poses: Floats
    error_mm: Floats
    """The larger of the row's and of the half-way point's before it; 0 on moves in joint space, or without moves."""
    kind: NDArray[np.uint8]
    feed_mm_s: Floats
    tool: Ints


@dataclass(frozen=True)
class Verdict:
    """Whether a table is safe, and its measured figures."""

    faults: tuple[Fault, ...]
    """In order of time; the first hundred."""
    figures: Mapping[str, Any]
    _stretches: tuple[Stretch, ...]

    @property
    def ok(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok

    def raise_if_unsafe(self) -> None:
        if self.faults:
            unlisted = len(self._stretches) - len(self.faults)
            more = [Diagnostic(f"and {unlisted:,} more faults", self.faults[0].file)] if unlisted else []
            raise RefusedError(*self.faults, *more)


class Verifier:
    """Takes a table's rounded rows in order.

    `tolerance_mm` overrides that of the moves, which overrides the robot's. With moves, faults are given the line of
    the move that the tool is found on, unless `trust_lines` takes the rows' own word for it. `strict` gives
    no credit, as a simpler checker would not, for rounding in the limits or for a path that wiggles
    within the tolerance.
    """

    def __init__(
        self,
        layout: Layout,
        moves: Iterable[Moves] | None = None,
        *,
        tolerance_mm: float | None = None,
        feed: bool = True,
        from_home: bool = True,
        trust_lines: bool = False,
        strict: bool = False,
        events: Sequence[Event] = (),
        observe: Callable[[Observation], None] | None = None,
    ) -> None:
        robot, dt_s, noise = layout.robot, layout.dt_s, 0.5 * 10.0**-layout.decimals
        self._layout, self._from_home, self._trust_lines, self._observe = layout, from_home, trust_lines, observe
        self._findings = findings = Findings()
        self._noise_mm = noise * lever_mm(robot)
        self._places = Places(findings, robot)
        names = [f"j{number + 1}" for number in range(robot.joint_count)]
        limits = np.array([robot.joint_speed, robot.joint_accel, robot.joint_jerk])
        self._joints = AxisRates(findings, names, robot.kinematics.joint_units, limits, dt_s, 0.0 if strict else noise)
        self._tool = ToolRates(
            findings, (robot.tool_speed_mm_s, robot.tool_accel_mm_s2), dt_s, 0.0 if strict else self._noise_mm
        )
        self._extruder: AxisRates | None = None
        if layout.extra_count and (extruder := robot.extruder):
            limits = np.array([[extruder.speed], [extruder.accel], [extruder.jerk]])
            self._extruder = AxisRates(findings, ["the extruder"], ["mm"], limits, dt_s, noise)
        changes = [(e.time_s, e.value) for e in events if e.name == "tool" and isinstance(e.value, int | float)]
        self._tool_changes = np.array([(-np.inf, -1), *sorted(changes)], float).T
        self._path: PathCheck | None = None
        self._extruder_path: PathCheck | None = None
        self._fed_mm = 0.0
        if moves is not None:
            self._follow(moves, tolerance_mm, feed, strict)
        self._last: Rows | None = None

    def _follow(self, moves: Iterable[Moves], tolerance_mm: float | None, feed: bool, strict: bool) -> None:
        robot, dt_s = self._layout.robot, self._layout.dt_s
        axes, with_extruder = robot.kinematics.rotary_axes, self._extruder is not None
        scales = np.array([1.0] * 3 + [(axis in axes) / robot.angle_tolerance_deg for axis in "ABC"])
        pieces = polyline(moves, tolerance_mm or robot.tolerance_mm, tolerance_mm is None, dt_s, with_extruder)
        if with_extruder and robot.extruder:
            pieces, twin = forked(pieces)
            wide = np.append(scales, 1 / robot.extruder.tolerance) / _EXTRUDER_WIDENING
            self._extruder_path = PathCheck(self._findings, map(self._widened, twin), wide, EXTRUDER_RULES, dt_s, 0.0)
        rules = {code: rule for code, rule in PATH_RULES.items() if feed or rule != "feed"}
        exact = self._observe is not None
        self._path = PathCheck(
            self._findings, pieces, scales if axes else scales[:3], rules, dt_s, self._noise_mm, exact, strict
        )

    def _widened(self, piece: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        points, info = piece[0], piece[1].copy()
        info[:, kernels.TOLERANCE] *= _EXTRUDER_WIDENING
        info[:, kernels.FEED], info[:, kernels.REST] = np.inf, 0
        self._fed_mm = float(points[-1, 6])
        return points, info

    def feed(self, rows: Rows) -> None:
        for at in range(0, len(rows), _BLOCK_ROWS):
            self._feed_block(_part(rows, at, at + _BLOCK_ROWS))

    def _feed_block(self, rows: Rows) -> None:
        is_first, before = self._last is None, self._last or _part(rows, 0, 1)
        track, missing = self._places.track(with_midpoints(before.joints[0], rows.joints))
        info, errors_mm = self._match(rows, before, track, is_first)
        lines = rows.line if self._trust_lines or self._path is None else info[:, kernels.LINE].astype(np.int64)
        poses, tools = np.ascontiguousarray(track[2::2]), info[:, kernels.TOOL].astype(np.int64)
        if is_first:
            self._judge_start(rows)
        self._joints.feed(rows.first_row, rows.joints, lines)
        self._places.judge_ranges(rows.first_row, rows.joints, lines, self._joints.low, self._joints.high)
        if self._extruder and rows.extruder_mm is not None:
            self._extruder.feed(rows.first_row, rows.extruder_mm[:, None], lines)
        self._tool.feed(rows.first_row, poses[:, :3], lines)
        if missing is None:
            self._places.judge(rows.first_row, poses, rows.joints, lines, tools)
        else:
            missing = np.maximum(missing[1::2], missing[2::2])
            self._findings.add_where("pose", rows.first_row, lines, missing, missing, 0.0, "", "")
        if self._observe:
            error_mm, kind = np.maximum(errors_mm[::2], errors_mm[1::2]), info[:, kernels.KIND].astype(np.uint8)
            feed_mm_s = info[:, kernels.FEED].copy()
            self._observe(Observation(rows.first_row, rows.joints, rows.line, poses, error_mm, kind, feed_mm_s, tools))
        self._last = _part(rows, len(rows) - 1, len(rows))

    def _match(self, rows: Rows, before: Rows, track: Floats, is_first: bool) -> tuple[Floats, Floats]:
        """The kernel's `info` for each row, and the error at each row and half-way to it."""
        if self._path is None:
            info, (times_s, tools) = np.zeros((len(rows), kernels.INFO_WIDTH)), self._tool_changes
            time_s = np.arange(rows.first_row, rows.first_row + len(rows)) * self._layout.dt_s
            info[:, kernels.TOOL] = tools[np.searchsorted(times_s, time_s + 1e-9) - 1]
            info[:, kernels.KIND], info[:, kernels.FEED] = Kind.JOINT, np.inf
            return info, np.zeros(2 * len(rows))
        skipped = 2 * is_first  # The first row has no row before it, and the repeat must not count as rest.
        if self._extruder_path and rows.extruder_mm is not None and before.extruder_mm is not None:
            fed_mm = with_midpoints(before.extruder_mm, rows.extruder_mm[:, None])
            self._extruder_path.feed(before.first_row, np.hstack([track, fed_mm])[skipped:])
        info, errors_mm = self._path.feed(before.first_row, track[skipped:])
        if is_first:
            return np.vstack([self._path.first_info, info]), np.r_[0.0, 0.0, errors_mm]
        return info, errors_mm

    def _judge_start(self, rows: Rows) -> None:
        layout, home = self._layout, self._layout.robot.home_joints
        share = rounding_share(layout.decimals, layout.dt_s, float(layout.robot.joint_jerk.min()))
        if share > ROUNDING_SHARE_OF_JERK:
            subject = f"{layout.decimals} decimals"
            self._findings.add_row("rounding", 0, 0, 100 * share, 100 * ROUNDING_SHARE_OF_JERK, subject)
        joint = int(np.argmax(np.abs(rows.joints[0] - home)))
        if self._from_home and abs(rows.joints[0, joint] - home[joint]) > _HOME_SLACK:
            self._findings.add_row("home", 0, 0, rows.joints[0, joint], home[joint], f"j{joint + 1}")

    def finish(self) -> Verdict:
        """The faults name no file."""
        if self._last is None:
            raise RefusedError("the table has no rows")
        last_row, dt_s = self._last.first_row, self._layout.dt_s
        for rates in filter(None, (self._joints, self._tool, self._extruder)):
            rates.finish()
        figures: dict[str, Any] = {"rows": last_row + 1, "duration_s": round(last_row * dt_s, 9)}
        if self._path:
            self._path.finish(last_row, self._places.pose)
            figures["max_path_error_mm"] = round(self._path.max_error_mm, 6)
        figures |= {"joints": self._joints.figures(), "tool": self._tool.figures()}
        if self._extruder and self._last.extruder_mm is not None:
            end_mm = float(self._last.extruder_mm[0])
            figures["extruder"] = self._extruder.figures()[0] | {"name": "extruder", "end": end_mm}
            self._judge_extruder_end(self._last, end_mm)
        return _verdict(self._findings.in_order(), figures, dt_s)

    def _judge_extruder_end(self, last: Rows, end_mm: float) -> None:
        if self._extruder_path and (extruder := self._layout.robot.extruder):
            self._extruder_path.finish(last.first_row, np.append(self._places.pose, end_mm))
            if abs(end_mm - self._fed_mm) > extruder.tolerance:
                self._findings.add_row("extruder", last.first_row, int(last.line[0]), end_mm, self._fed_mm)


def _verdict(stretches: Sequence[Stretch], figures: Mapping[str, Any], dt_s: float) -> Verdict:
    return Verdict(tuple(describe(s, dt_s) for s in stretches[:MOST_FAULTS_LISTED]), figures, tuple(stretches))


def _part(rows: Rows, start: int, stop: int) -> Rows:
    extruder_mm = None if rows.extruder_mm is None else rows.extruder_mm[start:stop]
    return Rows(rows.first_row + start, rows.joints[start:stop], rows.line[start:stop], extruder_mm)


def verify_table(
    table: Table,
    moves: Iterable[Moves] | None = None,
    *,
    tolerance_mm: float | None = None,
    feed: bool = True,
    from_home: bool = True,
    progress: Callable[[float], None] | None = None,
    observe: Callable[[Observation], None] | None = None,
) -> Verdict:
    """Judge a table, against the path too if `moves` is given. Faults name their line in the table's file."""
    feeds_nothing = moves is not None and table.robot.extruder is not None and not table.has_extruder
    verifier = Verifier(
        replace(table._layout, extra_count=int(table.has_extruder or feeds_nothing)),
        moves,
        tolerance_mm=tolerance_mm,
        feed=feed,
        from_home=from_home,
        events=table.events,
        observe=observe,
    )
    for rows in table.chunks():
        verifier.feed(replace(rows, extruder_mm=np.zeros(len(rows))) if feeds_nothing else rows)
        if progress:
            progress((rows.first_row + len(rows)) / table.row_count)
    return _in_file(verifier.finish(), table)


def _in_file(verdict: Verdict, table: Table) -> Verdict:
    lines = (table._store.file_line(round(fault.time_s / table.dt_s)) for fault in verdict.faults)
    faults = (replace(fault, file=table.name, line=line) for fault, line in zip(verdict.faults, lines, strict=True))
    return replace(verdict, faults=tuple(faults))


def verified(
    table: Table,
    *,
    from_home: bool = True,
    tolerate: Collection[str] = (),
    progress: Callable[[float], None] | None = None,
) -> Table:
    """The table with its figures measured, or `RefusedError`. A rule in `tolerate` gives one warning instead."""
    verdict = verify_table(table, from_home=from_home, progress=progress)
    _in_file(
        _verdict([s for s in verdict._stretches if s.rule not in tolerate], {}, table.dt_s), table
    ).raise_if_unsafe()
    first_of_each = {fault.rule: replace(fault, severity="warning", remedy="") for fault in reversed(verdict.faults)}
    warnings = (*table.warnings, *first_of_each.values())
    summary = build_summary(table._layout, len(table), table.events, warnings, {**table.summary, **verdict.figures})
    return replace(table, summary=summary, warnings=warnings, is_verified=True)
