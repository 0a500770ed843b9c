"""A robot of two joints has no Z. Its pen is down while the program's Z is 0 or less, unless M5 holds it up."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gjoint._gcode.faults import LineError
from gjoint._gcode.path.conversion import last_true
from gjoint._gcode.setup import Setup
from gjoint._model import Floats, Kind, Moves

_ABOVE_MM = 1e-3
"""The program starts this far above its Z0: with the pen up, yet so near that any relative move down lowers it."""
_LEVEL = 1e-9


def with_pen_up(setup: Setup) -> Setup:
    """What the interpreter is told: wherever it asks for the robot's pose, the pen is up."""
    up_mm = _ABOVE_MM + (0.0 if setup.origin is None else setup.origin[2])

    def raised(pose: Floats) -> Floats:
        return np.r_[pose[:2], up_mm, pose[3:]]

    to_pose = setup.joints_to_pose
    return replace(
        setup,
        start_pose=raised(np.array(setup.start_pose)),
        home_pose=None if setup.home_pose is None else raised(np.array(setup.home_pose)),
        joints_to_pose=to_pose and (lambda joints: raised(to_pose(joints))),
        can_reach=None,
    )


class PenSwitch:
    """Lays moves into the robot's plane, and gives a spindle event and a dwell wherever the pen rises or falls."""

    def __init__(self, setup: Setup, uses_m3: bool) -> None:
        """`setup` is the robot's own. In a program that `uses_m3`, the pen stays up until the first."""
        assert setup.pen_by_z is not None
        self._pen, self._plane_mm = setup.pen_by_z, float(setup.start_pose[2])
        self._paper_mm = _ABOVE_MM / 2 + (0.0 if setup.origin is None else setup.origin[2])
        self._asked: object = 0.0 if uses_m3 else self._pen.down_value
        self._value: object = 0.0

    def switched(self, moves: Moves) -> Moves:
        """The pen rises before a move that ends above the paper, and falls after one that ends on it."""
        if len(upright := np.flatnonzero((moves.kind == Kind.ARC) & (np.abs(moves.normal[:, :2]) > _LEVEL).any(1))):
            message = "this arc is not level, and the robot moves in X and Y alone"
            raise LineError(message, "use G17, and straight moves for Z", line=int(moves.line[upright[0]]))
        is_spindle = (moves.kind == Kind.EVENT) & (moves.event_name == "spindle")
        asked = np.append(np.array([self._asked], object), moves.event_value)[last_true(is_spindle) + 1]
        values = np.append(np.array([self._value], object), np.where(moves.end[:, 2] < self._paper_mm, asked, 0.0))
        self._asked, self._value = asked[-1], values[-1]
        changes, is_up = values[1:] != values[:-1], values[1:] == 0
        flat, has_way = self._flattened(moves)
        # Each row gives an event and a dwell, itself, and an event and a dwell, as far as it needs them.
        rises, falls, settles = changes & is_up, changes & ~is_up, self._pen.settle_s > 0
        parts = [
            rises,
            rises & settles,
            ~is_spindle & (has_way | moves.stop | ~moves.is_motion),
            falls,
            falls & settles,
        ]
        owner, part = np.nonzero(np.column_stack(parts))
        result, added = flat[owner], np.flatnonzero(part != 2)
        source, is_event = owner[added], part[added] % 3 == 0
        rests = Moves.blank(len(added), moves.joints.shape[1], moves.extra.shape[1])
        rests.kind[:], rests.stop[:] = np.where(is_event, Kind.EVENT, Kind.DWELL), True
        rests.line, rests.tool, rests.seconds = moves.line[source], moves.tool[source], ~is_event * self._pen.settle_s
        rests.start = rests.end = np.where(part[added, None] < 2, flat.start[source], flat.end[source])
        rests.event_name[is_event], rests.event_value[is_event] = "spindle", values[source + 1][is_event]
        for name, column in vars(rests).items():
            getattr(result, name)[added] = column
        return result

    def _flattened(self, moves: Moves) -> tuple[Moves, np.ndarray]:
        """And which of them still go anywhere. A move keeps its feed, so it takes less time."""
        flat = replace(moves, start=moves.start.copy(), end=moves.end.copy(), center=moves.center.copy())
        flat.start[:, 2] = flat.end[:, 2] = flat.center[:, 2] = self._plane_mm
        length_mm, flat_mm = moves.length_mm(), flat.length_mm()
        flat.seconds = moves.seconds * np.divide(flat_mm, length_mm, out=np.ones(len(moves)), where=length_mm > 0)
        return flat, (flat_mm > 0) | moves.extra.any(1)
