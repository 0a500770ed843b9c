"""The rules that hold the track against the program. Runs the kernel over a window of the polyline that moves on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gjoint._errors import RefusedError
from gjoint._model import Floats, Moves, Rows, rate_limits
from gjoint._replay import Replay, forked
from gjoint._table.layout import Layout
from gjoint._verify import kernels
from gjoint._verify.events import EventPairing
from gjoint._verify.faults import Findings, Violation
from gjoint._verify.places import rounding_noise_mm
from gjoint._verify.polyline import PolylinePiece, polyline
from gjoint._verify.rule import Resumable
from gjoint._verify.track import Coordinates, with_midpoints

_PATH_RULES = {
    kernels.OFF_PATH: "path",
    kernels.MISSED_POINT: "point",
    kernels.MISSED_DWELL: "dwell",
    kernels.OVER_FEED: "feed",
    kernels.MISSED_STOP: "stop",
    kernels.MISTIMED_EVENT: "event",
}
_EXTRA_RULES = {kernels.OFF_PATH: "extruder", kernels.MISSED_POINT: "extruder"}
_EXTRA_WIDENING = 1.5
"""The path and an extra axis may each use all of their own tolerance at once, which takes a factor of √2 or more."""
_MISTIMED = "an event does not happen as the tool passes its point"
_END_MM = 0.99e-3
_PIECES_IN_MEMORY = 8
_MOST_PENDING = 256
_MOST_FAULTS_A_CALL = 4096


class Match(NamedTuple):
    info: Floats
    """For each row, its segment's row of the kernel's `info`."""
    errors_mm: Floats
    """The distance from the path, half-way to each row and at it."""


class _TrackMatcher(Resumable):
    """One run of the kernel along the polyline. `rules` names the faults that count."""

    def __init__(
        self,
        findings: Findings,
        pieces: Replay[PolylinePiece],
        scales: Floats,
        rules: Mapping[int, str],
        events: EventPairing | None = None,
    ) -> None:
        self._findings, self._pieces, self._scales, self._rules, self._events = findings, pieces, scales, rules, events
        self.state = np.zeros(kernels.STATE_SIZE)
        self.state[[kernels.TARGET, kernels.AWAITED, kernels.MORE_PATH, kernels.CLOSEST]] = 1, 1, 1, math.inf
        self.state[[kernels.LAG, kernels.NOISE_MM]] = kernels.SEARCH_SEGMENTS, math.inf
        self._pending = np.zeros((_MOST_PENDING, kernels.PENDING_WIDTH))
        self._faults = np.zeros((_MOST_FAULTS_A_CALL, kernels.FAULT_WIDTH))
        if (start := next(pieces, None)) is None:
            raise RefusedError("the program has no motion")
        self.points, self.info = start.points, start.info
        self._read_on()

    @property
    def events(self) -> EventPairing | None:
        return self._events

    def _read_on(self) -> None:
        dropped = max(
            int(min(self.state[kernels.TARGET] - kernels.SEARCH_SEGMENTS, self.state[kernels.AWAITED])) - 1, 0
        )
        points, info = [self.points[dropped:]], [self.info[dropped:]]
        self.state[[kernels.TARGET, kernels.AWAITED]] -= dropped
        wanted = self.state[kernels.TARGET] + 2 * kernels.SEARCH_SEGMENTS - len(points[0])
        while wanted > 0:
            if (piece := next(self._pieces, None)) is None:
                self.state[kernels.MORE_PATH] = 0
                break
            points.append(piece.points)
            info.append(piece.info)
            wanted -= len(piece.points)
            if self._events:
                self._events.add_programmed(piece.events)
        self.points, self.info = np.concatenate(points), np.concatenate(info)

    def _event_times_s(self, row: int) -> Floats:
        if self._events is None:
            return np.zeros(0)
        self._events.compare(row, program_ended=not self.state[kernels.MORE_PATH])
        self._events.forget_before(int(self.state[kernels.LAST_EVENT]))
        self.state[kernels.FIRST_EVENT] = 0 if self._events.has_failed else self._events.first_number
        return self._events.times_s

    def feed(self, first_row: int, track: Floats, axes: Floats, rest_steps: Floats) -> Match:
        """`track` starts with the point at `first_row`, which has been judged. `axes` starts two rows before that."""
        on, errors_mm = np.zeros(len(track) // 2 + 1, np.int64), np.zeros(len(track))
        matched, at = [], 1
        self.state[kernels.FIRST_ROW] = first_row
        while True:
            window = self.points, self.info, self._scales
            demands = axes, rest_steps, self._event_times_s(first_row)
            end = kernels.follow_track(
                track, at, *window, *demands, self._pending, self._faults, self.state, on, errors_mm
            )
            matched.append(self.info.take(on[(at + 1) // 2 : (end + 1) // 2], axis=0))
            self._collect_faults()
            if (at := end) == len(track):
                return Match(matched[0] if len(matched) == 1 else np.concatenate(matched), errors_mm[1:])
            self._read_on()

    def finish(self, last_row: int, point: Floats, axes: Floats, rest_steps: Floats) -> float:
        """How far the last point of the track is from that of the path; zero if points were missed on the way."""
        self.state[kernels.LAST_CALL] = 1
        self.feed(last_row, np.tile(point, (3, 1)), np.vstack([axes, axes[-1:]]), rest_steps)
        if self.state[kernels.TARGET] < len(self.points):
            return 0.0
        weights = np.r_[1.0, 1.0, 1.0, self._scales[3:] * self.info[-1, kernels.TOLERANCE]]
        return float(np.linalg.norm((point[: len(weights)] - self.points[-1, : len(weights)]) * weights))

    def _collect_faults(self) -> None:
        for rule, *places, value, bound in self._faults[: int(self.state[kernels.FAULTS])].tolist():
            if rule in self._rules:
                first_row, last_row, row, first_line, last_line, line = map(int, places)
                subject = _MISTIMED if rule == kernels.MISTIMED_EVENT else ""
                rows, lines = (first_row, last_row, row), (first_line, last_line, line)
                self._findings.add(Violation(self._rules[rule], *rows, *lines, value, bound, subject))
        self.state[kernels.FAULTS] = 0


class PathCheck(Resumable):
    """The tool follows the moves in order, and the extra axes keep step with it."""

    def __init__(
        self,
        layout: Layout,
        findings: Findings,
        moves: Iterable[Moves],
        *,
        tolerance_mm: float | None,
        feed: bool,
        events: bool,
        every_error: bool,
    ) -> None:
        """With `every_error`, the error of each row is exact, and not only the largest."""
        self._layout, self._findings, self._coordinates = layout, findings, Coordinates(layout.robot)
        pieces, twin = forked(polyline(moves, layout, tolerance_mm, events), _PIECES_IN_MEMORY)
        scales = self._coordinates.scales
        rules = {code: rule for code, rule in _PATH_RULES.items() if feed or rule != "feed"}
        self._tool = _TrackMatcher(
            findings, pieces, scales, rules, EventPairing(findings, layout.dt_s) if events else None
        )
        noise_mm = rounding_noise_mm(layout) if feed else math.inf
        self._tool.state[[kernels.DT, kernels.NOISE_MM, kernels.EVERY_ERROR]] = layout.dt_s, noise_mm, every_error
        self._first_info = self._tool.info[1].copy()
        self._extra: _TrackMatcher | None = None
        if layout.extra_count:
            unused = np.zeros(self._tool.points.shape[1] - layout.extra_count - len(scales))
            wide = np.r_[scales, unused, [1 / axis.tolerance for axis in layout.extra_axes]] / _EXTRA_WIDENING
            self._extra = _TrackMatcher(findings, Replay(map(_widened, twin), _PIECES_IN_MEMORY), wide, _EXTRA_RULES)
            self._extra.state[kernels.DT] = layout.dt_s
        _, accel, jerk = rate_limits(layout.axes)
        steps = np.array([np.minimum(accel, jerk * layout.dt_s), jerk * layout.dt_s]) * layout.dt_s**2
        self._rest_steps = steps * kernels.SLACK + 8 * layout.rounding_error
        self._last_axes: Floats | None = None
        """Of the last three rows."""

    @property
    def events(self) -> EventPairing | None:
        return self._tool.events

    def match(self, rows: Rows, poses: Floats, strict: bool) -> Match:
        """`poses` are those of the track, from the row before `rows` on."""
        is_first = self._last_axes is None
        before = np.tile(rows.axes[0], (3, 1)) if self._last_axes is None else self._last_axes
        axes = np.vstack([before, rows.axes])
        self._last_axes, self._tool.state[kernels.STRICT] = axes[-3:].copy(), strict
        # The first row has no row before it, and its repeat must not count as rest.
        first_row, points = rows.first_row - 1 + is_first, self._coordinates.of(poses)[2 * is_first :]
        if self._extra:
            travel = with_midpoints(before[-1, rows.joints.shape[1] :], rows.extra)[2 * is_first :]
            self._extra.feed(first_row, np.hstack([points, travel]), axes[is_first:], self._rest_steps)
        info, errors_mm = self._tool.feed(first_row, points, axes[is_first:], self._rest_steps)
        if is_first:
            return Match(np.vstack([self._first_info, info]), np.r_[0.0, 0.0, errors_mm])
        return Match(info, errors_mm)

    def finish(self, last: Rows, pose: Floats, figures: dict[str, Any]) -> None:
        assert self._last_axes is not None
        point, row = self._coordinates.of(pose[None])[0], last.first_row
        if self.events:
            self.events.is_complete = True
        if (off_mm := self._tool.finish(row, point, self._last_axes, self._rest_steps)) > _END_MM:
            self._findings.add_row("end", row, int(self._tool.info[-1, kernels.LINE]), off_mm, 0.0)
        figures["max_path_error_mm"] = round(float(self._tool.state[kernels.MAX_ERROR]), 6)
        if self._extra:
            self._extra.finish(row, np.r_[point, last.extra[0]], self._last_axes, self._rest_steps)
            wanted = self._extra.points[-1, len(point) :]
            for axis, end, programmed in zip(self._layout.extra_axes, last.extra[0], wanted, strict=True):
                if abs(end - programmed) > axis.tolerance:
                    self._findings.add_row("extruder", row, int(last.line[0]), end, programmed)


def _widened(piece: PolylinePiece) -> PolylinePiece:
    """For the extra axes, which are only held to the path."""
    info = piece.info.copy()
    info[:, kernels.TOLERANCE] *= _EXTRA_WIDENING
    info[:, kernels.FEED], info[:, [kernels.REST, kernels.STOP, kernels.EVENT]] = np.inf, 0
    return PolylinePiece(piece.points, info, [])
