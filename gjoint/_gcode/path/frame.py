"""The work frame: where the program's zero lies in the machine, and how its axes are turned."""

from __future__ import annotations

import numpy as np

from gjoint._gcode.setup import Pose
from gjoint._model import Floats, Kind, Moves, split_evenly

_STEP_DEG = 0.5
_MAX_PIECES = 4096


def rotations(angles_deg: Floats) -> Floats:
    """(n, 3, 3): Rx(A)·Ry(B)·Rz(C)."""
    (sa, sb, sc), (ca, cb, cc) = np.sin(np.radians(angles_deg)).T, np.cos(np.radians(angles_deg)).T
    rows = [
        [cb * cc, -cb * sc, sb],
        [ca * sc + sa * sb * cc, ca * cc - sa * sb * sc, -sa * cb],
        [sa * sc - ca * sb * cc, sa * cc + ca * sb * sc, ca * cb],
    ]
    return np.moveaxis(np.array(rows), 2, 0)


def _angles_near(turns: Floats, near_deg: Floats) -> Floats:
    """Of the angles that give each rotation, those nearest to a guess."""
    b = np.degrees(np.arctan2(turns[:, 0, 2], np.hypot(turns[:, 0, 0], turns[:, 0, 1])))
    is_locked = np.abs(b) > 90 - 1e-7
    c = np.where(is_locked, near_deg[:, 2], np.degrees(np.arctan2(-turns[:, 0, 1], turns[:, 0, 0])))
    rest = turns @ rotations(np.column_stack([np.zeros_like(b), b, c])).transpose(0, 2, 1)
    first = np.column_stack([np.degrees(np.arctan2(rest[:, 2, 1], rest[:, 1, 1])), b, c])
    both = np.stack([first, first * [1, -1, 1] + 180])
    both += 360 * np.round((near_deg - both) / 360)
    return np.round(both[np.abs(both - near_deg).sum(2).argmin(0), np.arange(len(b))], 10) + 0.0


class Frame:
    """The tool turns with the frame about those axes that it follows. A table's angles only add to the program's."""

    def __init__(self, origin: Floats, rotary_axes: str, table_deg: Pose | None = None) -> None:
        self._shift = origin[:3]
        self._turn = rotations(origin[None, 3:])[0] if origin[3:].any() else None
        self._tool_deg = origin[3:] * [axis in rotary_axes for axis in "ABC"]
        if table_deg is not None:
            self._tool_deg = np.array(table_deg, float)
        # A turn about X alone comes first in Rx·Ry·Rz, so it too only adds.
        self._mixes_angles = table_deg is None and bool(self._tool_deg[1:].any())
        self._tool_turn = rotations(self._tool_deg[None])[0]
        self.turns_tool = bool(self._tool_deg.any())

    def point_in_work(self, point: Floats) -> Floats:
        return point - self._shift if self._turn is None else (point - self._shift) @ self._turn

    def to_work(self, pose: Floats) -> Floats:
        angles = pose[None, 3:] - self._tool_deg
        if self._mixes_angles:
            angles = _angles_near(self._tool_turn.T @ rotations(pose[None, 3:]), angles)
        return np.concatenate([self.point_in_work(pose[:3]), angles[0]])

    def to_machine(self, poses: Floats) -> Floats:
        poses = poses.copy()
        poses[:, :3] = self._points(poses[:, :3])
        if self._mixes_angles:
            poses[:, 3:] = _angles_near(self._tool_turn @ rotations(poses[:, 3:]), poses[:, 3:] + self._tool_deg)
        elif self.turns_tool:
            poses[:, 3:] += self._tool_deg
        return poses

    def _points(self, points: Floats) -> Floats:
        return (points if self._turn is None else points @ self._turn.T) + self._shift

    def place(self, moves: Moves, start: Floats) -> Moves:
        """The moves in machine coordinates, from `start` there. Changes its argument."""
        if self._mixes_angles:
            moves = _cut_turning_moves(moves)
        moves.end = self.to_machine(moves.end)
        if self._mixes_angles:
            moves.end[:, 3:] = self._continued(moves, start[3:])
        moves.start = np.concatenate([start[None], moves.end[:-1]])
        arcs = np.flatnonzero(moves.kind == Kind.ARC)
        moves.center[arcs] = self._points(moves.center[arcs])
        if self._turn is not None:
            moves.normal = moves.normal @ self._turn.T
        return moves

    def _continued(self, moves: Moves, last_deg: Floats) -> Floats:
        """Angles that never jump to another set for the same orientation."""
        angles = moves.end[:, 3:]
        steps = np.abs(np.diff(angles, axis=0, prepend=last_deg[None])).max(1)
        jumps = np.flatnonzero((steps > 90) & (moves.kind != Kind.JOINT))
        for at in range(jumps[0] if len(jumps) else len(angles), len(angles)):
            near = angles[at - 1] if at else last_deg
            angles[at] = _angles_near(rotations(angles[at : at + 1]), near[None])[0]
        return angles


def _cut_turning_moves(moves: Moves) -> Moves:
    """Angles that change evenly in a turned frame do not in the machine's, so such moves go in small pieces."""
    turned_deg = np.abs(moves.end[:, 3:] - moves.start[:, 3:]).max(1) * (moves.kind < Kind.JOINT)
    counts = np.clip(np.ceil(turned_deg / _STEP_DEG), 1, _MAX_PIECES).astype(np.int64)
    if (counts == 1).all():
        return moves
    owner, number = split_evenly(counts)
    pieces, count = moves[owner], counts[owner]
    inner = np.flatnonzero(number + 1 < count)
    pieces.end[inner] = moves.poses(owner[inner], (number[inner] + 1) / count[inner])
    pieces.stop[inner] = False
    for column in (pieces.seconds, pieces.sweep_rad, pieces.extrude_mm):
        column /= count
    return pieces
