"""Simulates material removal from a box of stock."""

from __future__ import annotations

import numpy as np

from gjoint._model import Bools, Floats, Ints, Tool, split_evenly
from gjoint._report.stock_kernels import BLOCK, sweep
from gjoint._workspace.surface import Mesh, surface

USUAL_CELLS = 2_000_000
MOST_CELLS = 12_000_000
CELLS_PER_RADIUS = 6
"""What a cutter needs for the removed volume to be good to about 1%."""


def cell_size_mm(size_mm: Floats, smallest_radius_mm: float) -> float:
    """Fine enough for the smallest cutter, as far as memory allows."""
    wanted_mm = min(_cell_for(size_mm, USUAL_CELLS), smallest_radius_mm / CELLS_PER_RADIUS, size_mm.min() / 8)
    return float(max(wanted_mm, _cell_for(size_mm, MOST_CELLS)))


def _cell_for(size_mm: Floats, cells: int) -> float:
    """A sheet or a rod may be thinner than one cell, so its other sides alone must keep to the count too."""
    sides = np.sort(size_mm)[::-1]
    return max(float(sides[:count].prod() / cells) ** (1 / count) for count in (1, 2, 3))


class Stock:
    """An axis-aligned box that is cut step by step. Memory depends on the grid alone."""

    def __init__(self, low_mm: Floats, high_mm: Floats, cell_mm: float, graze_mm: float = 0.0) -> None:
        """A rapid that takes no more than `graze_mm` only brushes a wall that was cut within the path tolerance."""
        self.low_mm, self.high_mm = low_mm, high_mm
        shape = np.maximum(np.round((high_mm - low_mm) / cell_mm), 1).astype(np.int64)
        self._step_mm = (high_mm - low_mm) / shape
        self.cell_mm = float(self._step_mm.mean())
        self._band_mm = float(self._step_mm.max())
        self._bite_mm = graze_mm + 0.15 * self.cell_mm
        self._field = np.full(tuple(shape), self._band_mm)
        self._block_peak = np.full(tuple(-(-shape // BLOCK)), self._band_mm)
        self.rapid_cuts_mm3: dict[int, float] = {}
        """By source line."""

    def cut(self, tips_mm: Floats, shanks_mm: Floats, tool: Tool, rapid_line: Ints) -> None:
        """Move a cutter through consecutive positions of its two ends.

        `rapid_line` has one value for each step between them: the source line of a rapid, else -1.
        """
        if len(tips_mm) < 2:
            return
        ends = np.hstack([tips_mm - self.low_mm, shanks_mm - self.low_mm])
        corners = np.flatnonzero(_corners(ends, np.r_[True, np.diff(rapid_line) != 0, True], self.cell_mm / 40))
        ends, rapid_line = ends[corners], rapid_line[corners[:-1]]

        # Short pieces keep each one's box of cells small.
        longest_mm = max(tool.radius_mm, 4 * self.cell_mm)
        counts = np.where(self.touches(ends, tool), np.maximum(np.ceil(_travel_mm(ends) / longest_mm), 1), 1)
        owner, part = split_evenly(counts.astype(np.int64))
        ends = np.vstack([ends[owner] + (part / counts[owner])[:, None] * np.diff(ends, axis=0)[owner], ends[-1:]])
        rapid_line = rapid_line[owner]

        # As the cutter tilts, its rim moves further than its axis.
        tilt_mm = np.linalg.norm(np.diff(ends[:, 3:] - ends[:, :3], axis=0), axis=1) * tool.radius_mm / tool.length_mm
        bites = np.zeros(len(owner))
        pieces = np.flatnonzero(self.touches(ends, tool))
        grid = (self._field, self._block_peak, self._step_mm, self._band_mm)
        cutter = (float(tool.radius_mm), int(tool.shape == "ball"))
        sweep(*grid, ends, pieces, _travel_mm(ends) + tilt_mm, *cutter, self._bite_mm, bites)
        for piece in np.flatnonzero((bites > 0) & (rapid_line >= 0)):
            line = int(rapid_line[piece])
            self.rapid_cuts_mm3[line] = self.rapid_cuts_mm3.get(line, 0.0) + float(bites[piece] * self._step_mm.prod())

    def touches(self, ends: Floats, tool: Tool) -> Bools:
        """Which steps come near the box. `ends` has the cutter's tip and shank, measured from `low_mm`."""
        points = np.hstack([ends[:-1], ends[1:]]).reshape(-1, 4, 3)
        reach_mm = tool.radius_mm + self._band_mm
        return ((points.max(1) > -reach_mm) & (points.min(1) < self.high_mm - self.low_mm + reach_mm)).all(1)

    @property
    def volume_mm3(self) -> float:
        """Before any cut."""
        return float((self.high_mm - self.low_mm).prod())

    def removed_mm3(self) -> float:
        """A cell that a wall passes through counts in part, by its centre's distance from that wall."""
        cells = sum(np.clip(0.5 - layer / self.cell_mm, 0, 1).sum() for layer in self._field)
        return float(cells * self._step_mm.prod())

    def is_cut(self, surface_mm: Floats) -> Bools:
        """Which points of the part's surface a cutter made."""
        cells = np.clip((surface_mm - self.low_mm) // self._step_mm, 0, np.array(self._field.shape) - 1).astype(
            np.int64
        )
        depth_mm = np.minimum(surface_mm - self.low_mm, self.high_mm - surface_mm).min(1)
        return (depth_mm > 0.02 * self.cell_mm) & (self._field[tuple(cells.T)] < self._band_mm)

    def part(self) -> Mesh:
        """What is left."""
        field = np.pad(self._field.astype(np.float32), 1, mode="edge")
        for axis, count in enumerate(self._field.shape):
            centres = np.arange(count + 2) - 0.5
            inside_mm = (np.minimum(centres, count - centres) * self._step_mm[axis]).astype(np.float32)
            np.minimum(field, inside_mm.reshape([-1 if a == axis else 1 for a in range(3)]), out=field)
        return surface(field, self.low_mm - self._step_mm / 2, self._step_mm)


def _travel_mm(ends: Floats) -> Floats:
    return np.linalg.norm(np.diff(ends, axis=0).reshape(-1, 2, 3), axis=2).max(1)


def _corners(points: Floats, keep: Bools, within_mm: float) -> Bools:
    """Douglas and Peucker's simplification, on all stretches between kept points at once."""
    keep = keep.copy()
    keep[::256] = True  # Bounds the number of rounds, which a long spiral would else make large.
    loose = np.flatnonzero(~keep)
    while len(loose):
        kept = np.flatnonzero(keep)
        stretch = np.searchsorted(kept, loose)
        start = points[kept[stretch - 1]]
        chord, offset = points[kept[stretch]] - start, points[loose] - start
        share = np.clip((offset * chord).sum(1) / np.maximum((chord * chord).sum(1), 1e-30), 0, 1)
        gap_mm = np.linalg.norm(offset - share[:, None] * chord, axis=1)
        worst_mm = np.zeros(len(kept))
        np.maximum.at(worst_mm, stretch, gap_mm)
        bent = worst_mm[stretch] > within_mm
        farthest = bent & (gap_mm == worst_mm[stretch])
        keep[loose[farthest]] = True
        loose = loose[bent & ~farthest]
    return keep
