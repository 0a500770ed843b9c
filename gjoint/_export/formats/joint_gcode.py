"""G-code whose axes are the joints, for a robot whose controller knows no kinematics."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gjoint._export.base import Exporter, ExportJob
from gjoint._export.events import EventsByRow, Upcoming
from gjoint._export.flavors import find_flavor
from gjoint._export.flavors.base import PLACES, Flavor
from gjoint._export.options import GCODE_FLAVOR, THIN
from gjoint._export.thinning import Grid, KeptPoints, thin
from gjoint._model import Event

if TYPE_CHECKING:
    from gjoint._robot.model import Robot


class JointGcode(Exporter):
    suffix = ".joints.ngc"
    options = (THIN, GCODE_FLAVOR)
    _flavor: type[Flavor]

    def check(self, robot: Robot, options: Mapping[str, Any]) -> None:
        self._flavor = find_flavor(options[GCODE_FLAVOR.name])
        self._flavor.check(robot)

    def carries(self, robot: Robot, event_name: str) -> bool:
        return self._flavor.carries(event_name)

    def write(self, job: ExportJob) -> None:
        table, flavor = job.table, self._flavor(job)
        # What the controller cannot act on still helps the operator as a comment.
        by_row = EventsByRow(table, lambda name: name in ("gripper", "message") or flavor.carries(name))
        upcoming = Upcoming(by_row)
        with job.path.open("w", encoding="ascii", newline="\n") as file:
            for points in thin(job, Grid.decimal(table, PLACES), (row for row, _ in by_row), refine=flavor.refine):
                events = upcoming.up_to(int(points.row[-1]))
                if points.row[0] == 0:
                    file.writelines(flavor.opening((points.counts[0] / 10**PLACES).tolist()))
                    file.writelines(map(flavor.event, events.get(0, ())))
                file.writelines(_blocks(flavor, points, events))
            file.write(flavor.closing())


def _blocks(flavor: Flavor, points: KeptPoints, events: Mapping[int, list[Event]]) -> Iterator[str]:
    seconds = (np.diff(points.row) * flavor.table.dt_s).tolist()
    values = (points.counts / 10**PLACES).tolist()
    for row, start, end, time_s in zip(points.row[1:].tolist(), values, values[1:], seconds, strict=False):
        yield flavor.move(start, end, time_s)
        if row in events:
            yield from map(flavor.event, events[row])
