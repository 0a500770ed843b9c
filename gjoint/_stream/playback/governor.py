"""Plays a span of a table at a changing rate, along its path and inside the limits.

At full rate the commanded rows are the table's own. At a steady rate r below that they are samples of the cubic
B-spline whose control points are the rows. Its derivatives are averages of the table's differences, so speed,
acceleration and jerk stay under r, r² and r³ times the table's. A change of rate adds to all three, by an amount that
depends on what the table does meanwhile. So ramps are tried, soonest finished first, and one is taken only when the
very rows that it would command are seen to keep every limit.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from gjoint._model import Floats
from gjoint._stream.playback.limits import RateLimits
from gjoint._stream.playback.track import Track

_RAMP_S = 0.05 * 1.3 ** np.arange(17)
_DELAYS_S = (0.0, 0.03, 0.07, 0.15)
_SHAPES = ((2, 3), (6, 30), (6, 1000))
"""How gently a ramp leaves the higher rate, and how fast the pull fades as the samples fall out of step."""
_PATIENCE_S = 3.0
"""How long to wait for a ramp that fits, before taking the one that comes nearest."""
_HAIR = 5e-4
_MARGIN_ROWS = 2
"""How far beyond a row its pull on the spline reaches."""


class RowSpan(NamedTuple):
    """Rows between two places where the robot rests. Playing may begin in the middle, at `start`."""

    first: int
    last: int
    start: int


class _Plan(NamedTuple):
    places: Floats
    """Row numbers in the table, with fractions."""
    pulls: Floats
    """How far each sample is drawn from the spline towards the curve through the rows: 1 is all the way."""


def _steady_pull(rate: float) -> float:
    """A quarter brings the spline as near the path as the chords between rows are; it costs up to 17% of a limit."""
    return 1.0 if rate == 1 else 0.25 if rate <= 0.9 else 0.0


@functools.lru_cache(maxsize=256)
def _ease(count: int, sharpness: int) -> Floats:
    """From 0 to 1 over count + 1 values. The sharper, the more gently it sets out."""
    share = np.arange(count + 1) / count
    return share**sharpness / (share**sharpness + (1 - share) ** 2 / sharpness * 2)


class Governor:
    def __init__(self, track: Track, span: RowSpan, limits: RateLimits, rate: float) -> None:
        self.wanted_rate = rate
        self.worst_load = 0.0
        """Above 1 only if no ramp inside the limits could be found."""
        self._track, self._span, self._limits = track, span, limits
        self._plan = _Plan(np.empty(0), np.empty(0))
        self._waited_s, self._retry_in_rows = 0.0, 0
        if span.start > span.first:
            self._rate, self._place, self._pull = 0.0, float(span.start), 1.0
        else:
            self._rate, self._pull = rate, _steady_pull(rate)
            self._place = float(span.first - (1 if rate == 1 else _MARGIN_ROWS))
        self._recent = self._sample(_Plan(np.full(3, self._place), np.full(3, self._pull)))

    @property
    def finished(self) -> bool:
        return self._place >= self._span.last + (0 if self._is_exact else _MARGIN_ROWS)

    @property
    def _is_exact(self) -> bool:
        return self._rate == 1 and not len(self._plan.places)

    @property
    def resting(self) -> bool:
        return self._rate == 0 and not len(self._plan.places)

    @property
    def position(self) -> Floats:
        return self._recent[-1]

    def take(self, most: int) -> tuple[Floats, Floats]:
        """The next rows to command, at least one, and their places in the table."""
        if self._rate != self.wanted_rate and self._retry_in_rows <= 0:
            self._change_rate()
        plan = self._ahead(most)
        end = self._span.last + (0 if self._is_exact else _MARGIN_ROWS)
        count = min(most, int(np.searchsorted(plan.places, end)) + 1)
        now = _Plan(plan.places[:count], plan.pulls[:count])
        self._plan = _Plan(self._plan.places[count:], self._plan.pulls[count:])
        self._retry_in_rows -= count
        axes = self._sample(now)
        self._place, self._pull = float(now.places[-1]), float(now.pulls[-1])
        self._recent = np.concatenate([self._recent, axes])[-3:]
        self._track.forget_before(min(int(now.places[0]), self._span.last) - 4)
        return axes, np.clip(now.places, self._span.first, self._span.last)

    def _ahead(self, count: int) -> _Plan:
        """What is left of the last ramp, and then the steady rate."""
        places, pulls = self._plan.places[:count], self._plan.pulls[:count]
        place, pull = (places[-1], pulls[-1]) if len(places) else (self._place, self._pull)
        steady = np.arange(1, count - len(places) + 1)
        return _Plan(np.append(places, place + self._rate * steady), np.append(pulls, np.full(len(steady), pull)))

    def _rows(self, low: int, high: int) -> Floats:
        return self._track.axes(np.clip(np.arange(low, high + 1), self._span.first, self._span.last))

    def _sample(self, plan: _Plan) -> Floats:
        below = np.floor(plan.places).astype(np.int64)
        rows = self._rows(int(below[0]) - 1, int(below[-1]) + 2)
        bend = np.diff(rows, 2, axis=0) / 6
        index, after = below - below[0], (plan.places - below)[:, None]
        before, pull = 1 - after, plan.pulls[:, None]
        chord = rows[index + 1] + after * (rows[index + 2] - rows[index + 1])
        return chord + before * (before**2 - pull) * bend[index] + after * (after**2 - pull) * bend[index + 1]

    def _change_rate(self) -> None:
        dt_s = self._limits.dt_s
        # Where the table is exactly at a limit, no change at all is possible without a hair's breadth of room.
        ahead = self._rows(int(self._place) - 3, int(self._place) + round((_RAMP_S[-1] + _DELAYS_S[-1]) / dt_s))
        allowed = np.maximum(self._limits.axis_loads(ahead) + _HAIR, 1)
        tool_allowed = max(self._limits.tool_load(ahead) + _HAIR, 1)
        delays = (0.0,) if self.resting else _DELAYS_S
        best_load, best = np.inf, self._plan
        for _, delay_s, ramp_s in sorted((delay + ramp, delay, ramp) for delay in delays for ramp in _RAMP_S):
            for shape in _SHAPES:
                plan = self._ramp(round(delay_s / dt_s), max(round(ramp_s / dt_s), 4), *shape)
                axes = np.concatenate([self._recent, self._sample(plan)])
                load = float((self._limits.axis_loads(axes) / allowed).max())
                if load <= 1:
                    load = max(load, self._limits.tool_load(axes) / tool_allowed)
                if load < best_load:
                    best_load, best = load, plan
                if load <= 1:
                    return self._adopt(plan, load)
        if self._waited_s >= _PATIENCE_S or self.resting:
            return self._adopt(best, best_load)
        self._waited_s += 2 * _DELAYS_S[-1]
        self._retry_in_rows = round(2 * _DELAYS_S[-1] / dt_s)

    def _adopt(self, plan: _Plan, load: float) -> None:
        self._plan, self._rate, self._waited_s = plan, self.wanted_rate, 0.0
        self.worst_load = max(self.worst_load, load)

    def _ramp(self, delay: int, count: int, sharpness: int, fading: float) -> _Plan:
        """Wait, change the rate, and go on for three rows, so that all differences across the seam are covered."""
        new, base = self.wanted_rate, self._ahead(delay + count + 3)
        old = np.diff(base.places, prepend=self._place)
        # The gentle end of the ramp lies at the higher rate, where the table leaves least to spare.
        ease = _ease(count, sharpness)[1:] if new < old[0] else 1 - _ease(count, sharpness)[-2::-1]
        ease = np.concatenate([np.zeros(delay), ease, np.ones(3)])
        rates, fade = old + (new - old) * ease, ease
        # The curve through the rows has kinks, which only the rows themselves miss. So the pull goes as soon as the
        # samples fall out of step.
        if new == 1:
            dip = rates * ease * (1 - ease)  # loses just enough to come out on a whole row
            rates = rates - dip * ((self._place + rates.sum()) % 1) / dip.sum()
            fade = ease * np.exp(-fading * np.cumsum(np.abs(1 - rates)[::-1])[::-1])
        elif self._rate == 1:
            fade = 1 - (1 - ease) * np.exp(-fading * np.cumsum(np.abs(old - rates)))
        places = self._place + np.cumsum(rates)
        pulls = base.pulls + (_steady_pull(new) - base.pulls) * fade
        if new == 1:
            places[-4:], pulls[-4:] = np.round(places[-4:]), 1
        return _Plan(np.maximum.accumulate(places), pulls)
