"""Piecewise cubics over the runs of a path."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gjoint._model import Floats, Ints
from gjoint._planner.geometry import spline_kernels


@dataclass
class Nodes:
    """Rising values, of `s` or of time, from end to end of each run.

    Interval i lies between nodes i and i + 1 of one run.
    """

    first: Ints
    at: Floats

    @cached_property
    def run(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @cached_property
    def span(self) -> Floats:
        """Zero at each run's last node."""
        return np.maximum(np.diff(self.at, append=0.0), 0.0)

    @property
    def middle(self) -> Floats:
        return self.at + self.span / 2

    def locate(self, run: Ints, values: Floats) -> Ints:
        node = np.empty(len(run), np.int64)
        spline_kernels.locate(self.first, self.at, run, values, node)
        return node

    def split(self, intervals: Ints, values: Floats) -> Nodes:
        """With a further node in each of the intervals, which are in order."""
        return Nodes(self.first + np.searchsorted(intervals, self.first), np.insert(self.at, intervals + 1, values))

    def with_points(self, run: Ints, values: Floats, gap: Floats) -> Nodes:
        """With a node at each of the points, which are in order, unless there is one within its `gap`."""
        interval = self.locate(run, values)
        into = values - self.at[interval]
        apart = np.minimum(into, self.span[interval] - into) > gap
        return self.split(interval[apart], values[apart])


@dataclass
class Spline:
    nodes: Nodes
    cubics: Floats

    @classmethod
    def through(cls, nodes: Nodes, values: Floats) -> Spline:
        cubics = np.zeros((*values.shape, 4))
        spline_kernels.interpolate(nodes.first, nodes.at, values, cubics, np.zeros(len(values)))
        return cls(nodes, cubics)

    def at(self, run: Ints, s_mm: Floats, channels: int | None = None) -> Floats:
        points = np.empty((len(run), channels or self.cubics.shape[1]))
        spline_kernels.evaluate(self.nodes.at, self.cubics, self.nodes.locate(run, s_mm), s_mm, points)
        return points
