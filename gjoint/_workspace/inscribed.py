"""The largest upright cylinder and axis-aligned box in a region.

The best one on the grid is found by trying all. It is then fitted to the region itself, by points on its skin.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Generic, TypeVar

import numpy as np

from gjoint._model import Bools, Floats
from gjoint._workspace.region import VoxelGrid
from gjoint._workspace.surface import Inside

_COARSE, _FINE = 11, 61
"""Points along an edge of a shape's skin."""


@dataclass(frozen=True)
class Box:
    low_mm: Floats
    high_mm: Floats

    @property
    def volume_mm3(self) -> float:
        return float(np.maximum(self.high_mm - self.low_mm, 0).prod())

    def skin_mm(self, count: int) -> Floats:
        """Points on its faces, `count` along each edge."""
        u, v = np.indices((count, count)).reshape(2, -1) / (count - 1)
        faces = [np.roll([u, v, np.full_like(u, side)], axis, axis=0).T for axis in range(3) for side in (0, 1)]
        return self.low_mm + np.vstack(faces) * (self.high_mm - self.low_mm)


@dataclass(frozen=True)
class Cylinder:
    x_mm: float
    y_mm: float
    radius_mm: float
    bottom_mm: float
    top_mm: float

    @property
    def volume_mm3(self) -> float:
        return float(np.pi * max(self.radius_mm, 0) ** 2 * max(self.top_mm - self.bottom_mm, 0))

    def holds(self, points_mm: Floats) -> Bools:
        x_mm, y_mm, z_mm = points_mm.T
        off_axis_mm = np.hypot(x_mm - self.x_mm, y_mm - self.y_mm)
        return np.max([off_axis_mm - self.radius_mm, self.bottom_mm - z_mm, z_mm - self.top_mm], axis=0) < 1e-6

    def skin_mm(self, count: int) -> Floats:
        """Points on its wall and ends: `count` up the wall, and six times as many round it."""
        ramp = np.linspace(0, 1, count // 2 + 1)
        radius_mm = self.radius_mm * np.r_[ramp, np.ones(count), ramp]
        z_mm = self.bottom_mm + (self.top_mm - self.bottom_mm) * np.r_[0 * ramp, np.linspace(0, 1, count), 0 * ramp + 1]
        angle = np.linspace(0, 2 * np.pi, 6 * count, endpoint=False)[:, None]
        x_mm, y_mm = self.x_mm + radius_mm * np.cos(angle), self.y_mm + radius_mm * np.sin(angle)
        return np.stack(np.broadcast_arrays(x_mm, y_mm, z_mm), axis=2).reshape(-1, 3)


Shape = TypeVar("Shape", Box, Cylinder)


def largest_box(grid: VoxelGrid, inside: Inside) -> Box:
    # How many reached cells follow each one along X, and then the least such run in each block of Y and Z.
    runs = grid.reached.astype(np.int16)
    for x in range(len(runs) - 2, -1, -1):
        runs[x] *= 1 + runs[x + 1]
    best, first, counts = 0, np.zeros(3), np.ones(3)
    for tall in range(1, runs.shape[2] + 1):
        block = runs
        for wide in range(1, runs.shape[1] + 1):
            long = int(block.max(initial=0))
            if long * runs.shape[1] * tall <= best:
                break
            if long * wide * tall > best:
                best, counts = long * wide * tall, np.array([long, wide, tall])
                first = np.array(np.unravel_index(block.argmax(), block.shape))
            block = np.minimum(block[:, 1:], block[:, :-1])
        runs = np.minimum(runs[:, :, 1:], runs[:, :, :-1])

    sizes = np.r_[-grid.centres_mm(first), grid.centres_mm(first + counts - 1)]
    return _LargestShape(_box, np.ones(6), inside).largest(sizes, float(grid.step_mm.max()))


def largest_cylinder(grid: VoxelGrid, inside: Inside) -> Cylinder:
    # The squared distance within its layer from each cell to one that is not reached, one axis at a time.
    room = np.where(np.pad(grid.reached, ((1, 1), (1, 1), (0, 0))), np.inf, 0.0)
    for axis in (0, 1):
        along = np.moveaxis(room, axis, 0)
        at_mm = np.arange(len(along)) * grid.step_mm[axis]
        nearest = [(along + ((at_mm - here) ** 2)[:, None, None]).min(0) for here in at_mm]
        room = np.moveaxis(np.stack(nearest), 0, axis)
    room = room[1:-1, 1:-1]
    best, sizes = 0.0, np.zeros(5)
    for tall in range(1, room.shape[2] + 1):
        if room.max() * tall > best:
            best = room.max() * tall
            x_mm, y_mm, z_mm = grid.centres_mm(np.array(np.unravel_index(room.argmax(), room.shape)))
            radius_mm = room.max() ** 0.5 - grid.step_mm[:2].min() / 2
            sizes = np.array([x_mm, y_mm, radius_mm, -z_mm, z_mm + (tall - 1) * grid.step_mm[2]])
        room = np.minimum(room[:, :, 1:], room[:, :, :-1])
    return _LargestShape(_cylinder, np.array([0, 0, 1, 1, 1.0]), inside).largest(sizes, float(grid.step_mm.max()))


def _box(sizes: Floats) -> Box:
    return Box(-sizes[:3], sizes[3:])


def _cylinder(sizes: Floats) -> Cylinder:
    x_mm, y_mm, radius_mm, down_mm, top_mm = map(float, sizes)
    return Cylinder(x_mm, y_mm, radius_mm, -down_mm, top_mm)


class _LargestShape(Generic[Shape]):
    """Pattern search for the greatest volume. `outward` is 1 for the sizes that widen the shape, 0 for its place."""

    def __init__(self, shape: Callable[[Floats], Shape], outward: Floats, inside: Inside) -> None:
        self._shape: Callable[[Floats], Shape] = shape
        self._outward, self._inside = outward, inside
        self._moves = np.array([move for move in product((0, 1, -1, 2), repeat=len(outward)) if _is_tried(move)])
        # Each point of a skin is linear in the sizes.
        self._coarse, self._fine = (
            np.stack([shape(unit).skin_mm(count) for unit in np.eye(len(outward))], axis=2)
            for count in (_COARSE, _FINE)
        )
        self._watched: list[Floats] = []
        """Groups of points that have stuck out, the latest first. They rule out most trials at little cost."""

    def largest(self, sizes: Floats, cell_mm: float) -> Shape:
        for first_step_mm in cell_mm / np.array([2, 8, 16, 32]):
            sizes, step_mm = self._shrunk(sizes, self._coarse, first_step_mm / 4), first_step_mm
            while step_mm > cell_mm / 300:
                better = self._improved(sizes, step_mm)
                sizes, step_mm = (sizes, step_mm / 2) if better is None else (better, step_mm)
            outside = self._fine[~self._inside(self._fine @ sizes)]
            if not len(outside):
                return self._shape(sizes)
            self._coarse = np.concatenate([self._coarse, outside[:: -(-len(outside) // 200)]])
        return self._shape(self._shrunk(sizes, self._fine, cell_mm / 300))

    def _shrunk(self, sizes: Floats, skin: Floats, step_mm: float) -> Floats:
        while self._shape(sizes).volume_mm3 > 0 and not self._inside(skin @ sizes).all():
            sizes, step_mm = sizes - step_mm * self._outward, 1.5 * step_mm
        return sizes

    def _improved(self, sizes: Floats, step_mm: float) -> Floats | None:
        """The largest neighbour that fits, if any is larger."""
        trials = sizes + step_mm * self._moves
        volumes_mm3 = np.array([self._shape(trial).volume_mm3 for trial in trials])
        order = np.argsort(-volumes_mm3, kind="stable")
        trials = trials[order[volumes_mm3[order] > self._shape(sizes).volume_mm3 * (1 + 1e-5)]]
        for points in self._watched[:8]:
            trials = self._passing(trials, points)
        while len(trials):
            outside = self._coarse[~self._inside(self._coarse @ trials[0])]
            if not len(outside):
                return trials[0]
            self._watched.insert(0, outside[:: -(-len(outside) // 4)])
            trials = self._passing(trials[1:], self._watched[0])
        return None

    def _passing(self, trials: Floats, points: Floats) -> Floats:
        reached = self._inside((points @ trials.T).transpose(0, 2, 1).reshape(-1, 3))
        return trials[reached.reshape(len(points), -1).all(0)] if len(trials) else trials


def _is_tried(move: tuple[int, ...]) -> bool:
    """Up to three sizes change at once, since growing often takes a shift of the centre too."""
    changed = [step for step in move if step]
    return sorted(changed) == [-1, 2] or (0 < len(changed) <= 3 and 2 not in changed)
