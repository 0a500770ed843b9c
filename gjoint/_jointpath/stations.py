"""A rough copy of a path: the *stations* at which the search looks at it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from gjoint._jointpath import search_kernels
from gjoint._jointpath.courses import coarse_steps, poses_at, progress_at, step_counts
from gjoint._jointpath.pose_limits import PoseLimits
from gjoint._model import Bools, Floats, Ints, Kind, Moves
from gjoint._rotations import rotation

_RAPID_DENSITY = 3.0
"""A rapid counts as this many times its length, so that spare freedoms may change more quickly in it."""
_MOST_STATIONS = 50_000


def with_progress(chunks: Iterable[Moves], limits: PoseLimits) -> Iterator[Moves]:
    """With `progress_mm` filled: the length so far, in which a turn of the tool counts too."""
    done_mm = 0.0
    for moves in filter(len, chunks):
        lengths_mm = (
            np.hypot(moves.length_mm(), moves.turn_deg() * limits.lever_mm) * _density(moves) * (moves.line > 0)
        )
        ends_mm = np.cumsum(np.r_[done_mm, lengths_mm])
        done_mm = float(ends_mm[-1])
        yield replace(moves, progress_mm=np.column_stack([ends_mm[:-1], ends_mm[1:]]))


def _density(moves: Moves) -> Floats:
    return np.where(np.isin(moves.kind, (Kind.RAPID, Kind.JOINT)), _RAPID_DENSITY, 1.0)


@dataclass
class Stations:
    poses: Floats
    progress_mm: Floats
    clock_s: Floats
    """The programmed time so far."""
    tool: Ints
    move: Ints
    """The number, among all moves of the program, of the one that it lies on."""
    is_end: Bools
    """It is that move's end."""

    def __len__(self) -> int:
        return len(self.move)

    def __getitem__(self, which: slice | Ints) -> Stations:
        return Stations(*(getattr(self, column.name)[which] for column in fields(self)))

    @classmethod
    def join(cls, parts: list[Stations]) -> Stations:
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))


def stations_of(
    chunks: Iterable[Moves], limits: PoseLimits, spacing_mm: float, kept_ends: Ints | None = None
) -> Stations:
    """The start pose, a station whenever the tool has gone `spacing_mm` from the last or turns back, and the end.

    The ends of the moves whose numbers are in `kept_ends` are stations too. A very long job gets wider spacing.
    """
    start = np.zeros(1, np.int64)
    parts = [Stations(limits.robot.start_pose[None], np.zeros(1), np.zeros(1), start - 1, start - 1, start == 0)]
    last, count = parts[0], 0
    for fine in _fine_stations(chunks, limits, min(1.0, spacing_mm / limits.step_mm / 2)):
        places, densities, points = fine
        keep = np.zeros(len(places), np.bool_) if kept_ends is None else places.is_end & np.isin(places.move, kept_ends)
        anchor = _points(parts[-1].poses[-1:], limits)[0]
        search_kernels.thin(points, spacing_mm / densities, anchor, keep)
        last = places[-1:]
        if keep.any():
            parts.append(places[np.flatnonzero(keep)])
        count += int(keep.sum())
        if count > _MOST_STATIONS:
            return stations_of(chunks, limits, 2 * spacing_mm, kept_ends)
    return Stations.join(parts if parts[-1].progress_mm[-1] == last.progress_mm[0] else [*parts, last])


def _fine_stations(
    chunks: Iterable[Moves], limits: PoseLimits, step_share: float
) -> Iterator[tuple[Stations, Floats, Floats]]:
    first_number, clock_s = 0, 0.0
    for chunk in chunks:
        at = np.flatnonzero((chunk.line > 0) & chunk.is_motion)
        moves, numbers, first_number = chunk[at], first_number + at, first_number + len(chunk)
        if not len(moves):
            continue
        ends_s, densities = clock_s + np.cumsum(moves.seconds), _density(moves)
        clock_s = float(ends_s[-1])
        counts = np.ceil((step_counts(limits, moves) - 0.9) * densities / step_share).astype(np.int64)
        for move, share in coarse_steps(counts):
            move, share = move[1:], share[1:]
            poses, times_s = poses_at(moves, move, share), ends_s[move] - (1 - share) * moves.seconds[move]
            places = Stations(
                poses, progress_at(moves, move, share), times_s, moves.tool[move], numbers[move], share == 1
            )
            yield places, densities[move], _points(poses, limits)


def _points(poses: Floats, limits: PoseLimits) -> Floats:
    """Between these, distance is about the travel of the tool."""
    axes = rotation(poses[:, 3:])[:, :, ::2].reshape(-1, 6)
    return np.hstack([poses[:, :3], np.degrees(axes) * limits.lever_mm])
