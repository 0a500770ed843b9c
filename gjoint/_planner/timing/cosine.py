"""The `cosine` profile: each move on its own, with raised-cosine ramps over a tenth of its time at either end."""

from __future__ import annotations

import numpy as np

from gjoint._model import Floats, Ints, split_evenly
from gjoint._planner.timing.constraints import Constraints

_RAMP = 0.1
_HALF_PEAK = 1 / (2 * (1 - _RAMP))
_RAMP_SAMPLES = 13
_MARGIN = 1.002  # For peaks between the samples.
_RUNS_A_BATCH = 2000  # Bounds the memory of the samples.


def _travel(time: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The share travelled at a share of the time, and its three derivatives."""
    late = time > 0.5
    near = np.where(late, 1 - time, time)
    phase, rate = np.pi * np.minimum(near / _RAMP, 1), np.pi / _RAMP
    share = _HALF_PEAK * np.where(near < _RAMP, near - np.sin(phase) / rate, 2 * near - _RAMP)
    accel = _HALF_PEAK * rate * np.sin(phase)
    jerk = np.where(near <= _RAMP * (1 + 1e-9), _HALF_PEAK * rate**2 * np.cos(phase), 0)
    return np.where(late, 1 - share, share), _HALF_PEAK * (1 - np.cos(phase)), np.where(late, -accel, accel), jerk


class CosineLaw:
    """Every run is one programmed move."""

    def __init__(self, constraints: Constraints) -> None:
        path = constraints.curve.path
        self._length_mm, self._names = path.run_length_mm, constraints.names
        self.unconverged_segments = np.zeros(0, np.int64)
        batches = np.array_split(np.arange(path.run_count), 1 + path.run_count // _RUNS_A_BATCH)
        needs = [self._least_seconds(constraints, runs) for runs in batches]
        least_s, self._binding = (np.concatenate(column) for column in zip(*needs, strict=True))
        programmed_s = np.add.reduceat(path.length_mm / path.rate_mm_s, path.first[:-1])
        self.run_seconds = np.maximum(least_s * _MARGIN, programmed_s)

    def _least_seconds(self, constraints: Constraints, runs: Ints) -> tuple[Floats, Ints]:
        nodes = constraints.curve.nodes
        ramp_counts = _RAMP_SAMPLES + 2 * (np.diff(nodes.first)[runs] // 6)
        middle_counts = 3 * np.diff(nodes.first)[runs]
        counts = 2 * ramp_counts + middle_counts
        owner, number = split_evenly(counts)
        ramp, middle = ramp_counts[owner] - 1, middle_counts[owner] + 1
        time = (
            _RAMP * np.minimum(number / ramp, 1)
            + (1 - 2 * _RAMP) * np.clip((number - ramp) / middle, 0, 1)
            + _RAMP * np.maximum((number - ramp - middle) / ramp, 0)
        )
        run = runs[owner]
        motion = np.column_stack(_travel(time)) * self._length_mm[run, None]  # As if the move took one second.
        node = np.minimum(nodes.locate(run, np.ascontiguousarray(motion[:, 0])), nodes.first[run + 1] - 2)
        motion[:, 0] -= nodes.at[node]
        factor, binding = constraints.slowdowns(node, motion)
        least_s = np.maximum.reduceat(factor, np.cumsum(counts) - counts)
        worst = np.zeros(len(runs), np.int64)
        at_worst = factor == least_s[owner]
        worst[owner[at_worst]] = binding[at_worst]
        return least_s, worst

    def s_at(self, run: Ints, time_s: Floats) -> Floats:
        return self._length_mm[run] * _travel(time_s / self.run_seconds[run])[0]

    def time_at(self, run: Ints, s_mm: Floats) -> Floats:
        time = np.linspace(0, 1, 2001)
        return self.run_seconds[run] * np.interp(s_mm / self._length_mm[run], _travel(time)[0], time)

    def binding(self, run: int, from_mm: float, to_mm: float) -> str:
        return self._names[self._binding[run]]
