"""What a table's events make the tools do, row by row, also when the table is played at another rate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gjoint._errors import Diagnostic, RefusedError
from gjoint._model import Event, Floats

if TYPE_CHECKING:
    from gjoint._robot.device import Spindle
    from gjoint._table import Table

_WIDEST_OPENING_DEG = 90.0
_JUST_AFTER_ROWS = 1e-3
"""Events this near after a row are taken to be on it."""


class Tools(NamedTuple):
    """What the tools do during a row."""

    spindle: float = 0.0
    """S as the row begins, negative for M4; 0 for off."""
    gripper_deg: float | None = None
    """None leaves it as it is."""
    outputs: frozenset[str] = frozenset()
    """Those that are on, of `flood`, `mist`, `fan` and `digital_out_N`."""
    changes: tuple[tuple[float, float], ...] = ()
    """Within the row: how far through it, from 0 to 1, and the new S. Only a single row can have these."""


class InputWait(NamedTuple):
    """What M66 waits for."""

    name: str
    until: str
    """`high`, `low`, `rise` or `fall`."""
    timeout_s: float

    @classmethod
    def of(cls, event: Event, file: str = "") -> InputWait | None:
        if not event.name.startswith("digital_in_"):
            return None
        until, _, seconds = str(event.value).partition(" ")
        if until not in ("high", "low", "rise", "fall") or not seconds.replace(".", "", 1).isdecimal():
            message = f"the wait for an input is damaged: {str(event.value)[:40]!r}"
            raise RefusedError(Diagnostic(message, file, event.line, remedy="compile the program again"))
        return cls(event.name, until, float(seconds))


def spindle_speed(spindle: Spindle, event: Event) -> tuple[float, bool]:
    """The S in force, and whether the spindle runs in reverse. M3 before any S is S0 where S sets the power."""
    if isinstance(event.value, str):
        return (0.0 if spindle.max_s else 1.0), event.value == "ccw"
    speed = float(event.value or 0)
    return abs(speed), speed < 0


def gripper_opening_deg(table: Table, event: Event) -> float | None:
    """The opening that an event asks of the gripper, through M280 or a mapped spindle; None for any other event."""
    gripper, spindle = table.robot.device.gripper, table.robot.device.spindle
    if event.name == "spindle" and spindle and spindle.output == "gripper":
        return spindle.angle_deg(spindle_speed(spindle, event)[0])
    if event.name != "gripper":
        return None
    opening_deg = event.value if isinstance(event.value, int | float) else math.nan
    widest_deg = gripper.max_opening_deg if gripper else _WIDEST_OPENING_DEG
    if not 0 <= opening_deg <= widest_deg:
        message = f"line {event.line} opens the gripper to {event.value}, and it opens from 0 to {widest_deg:g} degrees"
        raise RefusedError(Diagnostic(message, table.name, remedy="correct the S of that M280"))
    return opening_deg


def output_of(event: Event) -> str | None:
    """The name of the output that an event switches on, or that it switches off if it is not `coolant`."""
    if event.name == "coolant":
        return None if event.value == "off" else str(event.value)
    return event.name if event.name == "fan" or event.name.startswith("digital_out_") else None


def switched_outputs(outputs: frozenset[str], event: Event) -> frozenset[str]:
    if name := output_of(event):
        return outputs | {name} if event.value else outputs - {name}
    return outputs - {"flood", "mist"} if event.name == "coolant" else outputs


def _states(table: Table) -> Iterator[tuple[Tools, float]]:
    """Before the first event, and after each: the tools, and the feed at which a laser has its whole S, or 0."""
    device, tools, feed_mm_s = table.robot.device, Tools(), 0.0
    dims = bool(device.spindle and device.spindle.output == "pin" and device.spindle.max_s)
    yield tools, 0.0
    for event in table.events:
        if device.gripper and (opening_deg := gripper_opening_deg(table, event)) is not None:
            tools = tools._replace(gripper_deg=opening_deg)
        elif event.name == "spindle" and device.spindle and device.spindle.output != "pen":
            speed, reverse = spindle_speed(device.spindle, event)
            tools = tools._replace(spindle=-speed if reverse else speed)
        elif event.name == "laser_feed" and dims and isinstance(event.value, int | float):
            feed_mm_s = event.value
        elif (outputs := switched_outputs(tools.outputs, event)) != tools.outputs:
            tools = tools._replace(outputs=outputs)
        yield tools, feed_mm_s if tools.spindle < 0 else 0.0


class ToolTimeline:
    def __init__(self, table: Table) -> None:
        self.exact_rows = np.clip([event.time_s / table.dt_s for event in table.events], 0, len(table) - 1)
        self.rows = np.rint(self.exact_rows).astype(np.int64)
        """The nearest to each event."""
        self.states, feeds_mm_s = zip(*_states(table), strict=True)
        self._feeds_mm_s = np.array(feeds_mm_s)
        self.follows_speed = bool(self._feeds_mm_s.any())
        """Whether a laser's power ever depends on the tool's speed, as under M4."""

    def at_rest(self, events_done: int) -> float:
        """The S while the robot stands still."""
        return 0.0 if self._feeds_mm_s[events_done] else self.states[events_done].spindle

    def slices(
        self, places: Floats, speeds_mm_s: Floats | None, events: range, within_rows: bool
    ) -> Iterator[tuple[int, int, Tools]]:
        """Runs of commanded rows that share their tools.

        Commanded row k goes from `places[k]` to `places[k + 1]` in the table, with the tool at `speeds_mm_s[k]`. Only
        `events` can come on the way. Without `within_rows` each one takes effect at the table's nearest row.
        """
        after = places + _JUST_AFTER_ROWS
        if within_rows:
            done = np.clip(np.searchsorted(self.exact_rows, after), events.start, events.stop)
            before, by_end = done[:-1], done[1:]
        else:
            ends = np.maximum(places[1:], after[0])
            before = by_end = np.clip(np.searchsorted(self.rows, ends), events.start, events.stop)
        alone = (by_end > before) | (self._feeds_mm_s[before] > 0)
        starts = np.flatnonzero((np.diff(before) != 0) | alone[1:] | alone[:-1]) + 1
        for first, last in pairwise([0, *starts.tolist(), len(before)]):
            speed_mm_s = math.inf if speeds_mm_s is None else float(speeds_mm_s[first])
            way = float(places[first]), float(places[first + 1])
            yield first, last, self._during(way, int(before[first]), int(by_end[first]), speed_mm_s)

    def _during(self, way: tuple[float, float], before: int, by_end: int, speed_mm_s: float) -> Tools:
        def power(state: int) -> float:
            feed_mm_s = float(self._feeds_mm_s[state])
            return self.states[state].spindle * (min(speed_mm_s / feed_mm_s, 1.0) if feed_mm_s else 1.0)

        # Of events at one instant the last holds. One at the row's very end is the next row's to begin with.
        by_share = {(self.exact_rows[n] - way[0]) / (way[1] - way[0]): power(n + 1) for n in range(before, by_end)}
        changes, now = [], power(before)
        for share, new in by_share.items():
            if new != now and share < 1:
                changes.append((float(share), now := new))
        return self.states[before]._replace(spindle=power(before), changes=tuple(changes))


def used_outputs(events: Sequence[Event]) -> set[str]:
    """The outputs that a job switches on, and the inputs that it waits for."""
    names = {output_of(event) for event in events if event.value}
    return {name for name in names if name} | {event.name for event in events if event.name.startswith("digital_in_")}
