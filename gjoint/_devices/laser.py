"""Whether a device can switch its spindle's pin as fast as a job asks. One that cannot would drop pixels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gjoint._devices.tools import spindle_speed
from gjoint._errors import Diagnostic, RefusedError
from gjoint._model import Event
from gjoint._robot.model import Robot

_SAME_INSTANT_S = 1e-6


class PowerChanges:
    """The moments at which the pin's level really changes."""

    def __init__(self, robot: Robot, events: Sequence[Event]) -> None:
        spindle = robot.device.spindle
        self._spindle = spindle = spindle if spindle and spindle.output == "pin" else None
        own = [event for event in events if event.name == "spindle"]
        found = [(e.time_s, e.line, spindle.level(spindle_speed(spindle, e)[0])) for e in own] if spindle else []
        columns = np.array(found, float).reshape(-1, 3)
        columns = columns[np.diff(columns[:, 0], append=np.inf) > _SAME_INSTANT_S]
        self._time_s, self._line, _ = columns[np.diff(columns[:, 2], prepend=0) != 0].T
        self._follows_speed = any(event.name == "laser_feed" for event in events)
        self._is_laser = robot.device.laser or any(event.name == "laser" for event in events)

    def _quickest(self, count: int) -> tuple[float, int]:
        """The least time from a change to the one `count` later, and the line where that begins."""
        spans_s = self._time_s[count:] - self._time_s[:-count]
        return (float(spans_s.min()), int(self._line[spans_s.argmin()])) if len(spans_s) else (np.inf, 0)

    def most_in_a_row(self, dt_s: float) -> int:
        """Wherever the row begins, since a pause shifts the rows. Under M4 each row begins with one more."""
        counts = np.searchsorted(self._time_s, self._time_s + dt_s) - np.arange(len(self._time_s))
        return int(counts.max(initial=0)) + self._follows_speed

    def require_spacing(self, least_s: float, who: str, count: int = 1, other_way: str = "") -> None:
        """Refuse a job in which `count` levels in turn last less than `least_s`."""
        span_s, line = self._quickest(count)
        if span_s < least_s - _SAME_INSTANT_S:
            levels = "one level of power lasts" if count == 1 else f"{count} levels of power in turn last"
            message = f"{levels} {span_s * 1e3:.3g} ms, and {who} needs {least_s * 1e3:.3g} ms"
            remedy = f"{other_way}, or " if other_way else ""
            remedy += f"slow the job down: try --feed-scale {0.95 * span_s / least_s:.2g}, with less power"
            raise RefusedError(Diagnostic(message, line=line, details=("pixels would be lost",), remedy=remedy))

    def warnings(self, who: str, step_s: float, remedy: str) -> list[Diagnostic]:
        """For a device that switches at whole multiples of `step_s`, or at any time with 0."""
        found = []
        shifts_s = np.abs(self._time_s - np.rint(self._time_s / step_s) * step_s) if step_s else np.zeros(0)
        if self._is_laser and shifts_s.max(initial=0) > _SAME_INSTANT_S:
            message = f"{who} switches the laser only between rows, up to {shifts_s.max() * 1e3:.2g} ms from its time"
            line = int(self._line[shifts_s.argmax()])
            found.append(Diagnostic(message, line=line, remedy=remedy, severity="warning"))
        if self._follows_speed and self._spindle and not self._spindle.max_s:
            message = f"{who} cannot dim the laser under M4, so corners will burn darker"
            found.append(Diagnostic(message, remedy="give `device.spindle.pin.max_s`", severity="warning"))
        return found
