"""A few points that stand for a program of any length."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from gjoint._errors import RefusedError
from gjoint._jointpath.courses import coarse_steps, poses_at, step_counts
from gjoint._jointpath.pose_limits import PoseLimits
from gjoint._model import Bools, Floats, Ints, Kind, Moves

_FAR_MM = np.array([40_000.0, 40_000.0, -40_000.0, 0, 0, 0])
"""Read at an origin this far off, a program shows which of its coordinates go with the origin."""
_DIRECTIONS = np.array([d for d in product(range(-2, 3), repeat=3) if math.gcd(*d) == 1], float)
_MOST_POINTS = 600


@dataclass
class Outline:
    poses: Floats
    """From the origin in the coordinates that go with it, and in machine coordinates in the others."""
    moved: Bools
    """(n, 3): which coordinates go with the origin. The others stay, as Z does in the opening rapids."""
    tool: Ints
    _hull: Outline | None = field(default=None, repr=False)

    def take(self, which: Ints) -> Outline:
        return Outline(self.poses[which], self.moved[which], self.tool[which])

    def join(self, other: Outline) -> Outline:
        return Outline(np.r_[self.poses, other.poses], np.r_[self.moved, other.moved], np.r_[self.tool, other.tool])

    def with_point(self, pose: Floats, origin: Floats) -> Outline:
        """With one more pose, seen under `origin`, which is taken to move as the nearest one does."""
        added = self.take(np.argsort(np.linalg.norm(self.placed(origin[None, :3])[0] - pose, axis=1))[:1])
        added.poses[0] = pose - np.r_[origin[:3] * added.moved[0], 0, 0, 0]
        joined = self.join(added)
        joined._hull = self.hull().join(added)
        return joined

    def placed(self, origins: Floats) -> Floats:
        """(origins, n, 6)."""
        poses = np.tile(self.poses, (len(origins), 1, 1))
        poses[:, :, :3] += origins[:, None] * self.moved
        return poses

    def moved_axes(self) -> Bools:
        return np.asarray(self.moved.any(0))

    def middle(self) -> Floats:
        columns = [self.poses[self.moved[:, axis], axis] for axis in range(3)]
        return np.array([(column.min() + column.max()) / 2 if len(column) else 0.0 for column in columns])

    def hull(self) -> Outline:
        if self._hull is None:
            self._hull = self.take(self.extremes())
        return self._hull

    def extremes(self) -> Ints:
        groups = self.moved @ np.array([1, 2, 4])
        found = [np.zeros(0, np.int64)]
        for group in np.unique(groups):
            members = np.flatnonzero(groups == group)
            poses = self.poses[members]
            found += [members[(_DIRECTIONS @ poses[:, :3].T).argmax(1)]]
            found += [members[poses[:, 3:].argmax(0)], members[poses[:, 3:].argmin(0)]]
        return np.unique(np.concatenate(found))

    def thinned(self, cell_mm: float, lever_mm: float) -> Outline:
        """The extreme points, and one point in each cell of a grid that is as fine as their number allows."""
        weights = np.random.default_rng(0).uniform(size=10)
        scaled, kept = self.poses * np.repeat([1.0, lever_mm], 3), np.arange(len(self.poses))
        while len(kept) > _MOST_POINTS and cell_mm < 1e12:
            cells = np.c_[np.floor(scaled[kept] / cell_mm), self.moved[kept], self.tool[kept] % 16] @ weights
            kept, cell_mm = kept[np.unique(cells, return_index=True)[1]], cell_mm * 2
        return self.take(np.union1d(kept, self.extremes()))


def outline_of(read: Callable[[Floats], Iterable[Moves]], limits: PoseLimits) -> Outline:
    origin = limits.robot.origin
    try:
        return _gather(read(origin + _FAR_MM), limits, origin + _FAR_MM, is_far=True)
    except RefusedError:  # As when an arc starts at a coordinate that the program has not named.
        return _gather(read(origin), limits, origin, is_far=False)


def _gather(chunks: Iterable[Moves], limits: PoseLimits, origin: Floats, is_far: bool) -> Outline:
    def moved(poses: Floats) -> Bools:
        return (np.abs(poses[:, :3] - origin[:3]) < np.abs(poses[:, :3])) | (not is_far)

    outline = Outline(np.zeros((0, 6)), np.zeros((0, 3), np.bool_), np.zeros(0, np.int64))
    for moves in filter(len, chunks):
        end_moved = moved(moves.end)
        is_whole = (moved(moves.start) == end_moved).all(1) & (moves.kind != Kind.JOINT)
        for move, share in coarse_steps(np.where(is_whole, step_counts(limits, moves), 1)):
            keep = (share > 0) & end_moved[move].any(1) & (is_far | (moves.line[move] > 0))
            move, share = move[keep], share[keep]
            poses = poses_at(moves, move, share)
            poses[:, :3] -= origin[:3] * end_moved[move]
            outline = outline.join(Outline(poses, end_moved[move], moves.tool[move]))
            outline = outline.thinned(limits.step_mm, limits.lever_mm)
    return outline
