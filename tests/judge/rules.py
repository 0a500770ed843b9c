"""A judge of joint tables that shares no code with gjoint. It is slow and plain, and meant for short jobs.

The path is judged as a walk: the programmed path is cut into marks far closer than the tolerance, and the tool must
come by each mark in turn while it stays near those that it is passing.
"""

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import yaml
from scipy.spatial.transform import Rotation

CONFIGS = Path(__file__).resolve().parents[2] / "configs"
_MARKS_A_TOLERANCE = 8


@dataclass
class Limits:
    low: np.ndarray
    high: np.ndarray
    rates: np.ndarray
    """(3, joints): speed, acceleration and jerk."""
    tolerance_mm: float
    angle_tolerance_deg: float = 0.1
    followed_axes: str = "xz"
    """Those of the tool's own axes whose direction counts."""


def limits_of(name):
    """From a built-in robot's file, and its URDF."""
    keys = yaml.safe_load((CONFIGS / f"{name}.yaml").read_text(encoding="utf-8"))
    joints, geometry, positioner = dict(keys["joints"]), keys.get("geometry", {}), keys.get("positioner", [])
    if keys["family"] == "urdf":
        ends = ElementTree.parse(CONFIGS / geometry["file"].partition(":")[2]).findall("joint/limit")
        for key, word in (("min", "lower"), ("max", "upper"), ("speed", "velocity")):
            rail = [geometry["rail"][key]] if "rail" in geometry else []
            joints[key] = rail + [np.degrees(float(limit.get(word))) for limit in ends]
    names = ("min", "max", "speed", "accel", "jerk")
    low, high, *rates = (np.r_[joints[key], [axis[key] for axis in positioner]] for key in names)
    rates, followed = np.array(np.broadcast_arrays(*rates)), "z" if geometry.get("spindle") else "xz"
    return Limits(low, high, rates, keys["motion"]["tolerance_mm"], followed_axes=followed)


def broken_rules(joints, dt_s, limits, forward, moves, events):
    """Their names, as gjoint's verdicts have them. `moves` and `events` are the objects of `moves` and of a summary."""
    broken = set()
    if (joints < limits.low - 1e-6).any() or (joints > limits.high + 1e-6).any():
        broken.add("range")
    differences = np.pad(joints, ((3, 3), (0, 0)), "edge")
    for order, rule in enumerate(("speed", "accel", "jerk"), 1):
        differences = np.diff(differences, axis=0)
        if (np.abs(differences) > 1.001 * limits.rates[order - 1] * dt_s**order + 4e-6).any():
            broken.add(rule)
    halves = np.repeat(joints, 2, axis=0)
    track = _in_tolerances(forward((halves[1:] + halves[:-1]) / 2), limits)
    motions = [move for move in moves if "end" in move]
    if np.linalg.norm(track[0] - _in_tolerances([motions[0]["start"]], limits)) > 0.01:
        broken.add("home")
    if np.linalg.norm(track[-1] - _in_tolerances([motions[-1]["end"]], limits)) * limits.tolerance_mm > 1e-3:
        broken.add("end")
    return broken | _Walk(track, joints, dt_s, limits, events).along(moves)


def _in_tolerances(poses, limits):
    poses = np.array(poses, float)
    turn = Rotation.from_euler("XYZ", poses[:, 3:], degrees=True)
    axes = [turn.apply(np.eye(3)["xyz".index(axis)]) for axis in limits.followed_axes]
    # A turn moves each of the axes by no more than its angle.
    scale = np.degrees(1) / limits.angle_tolerance_deg / np.sqrt(len(axes))
    return np.hstack([poses[:, :3] / limits.tolerance_mm, *(scale * axis for axis in axes)])


def _marks(move, limits):
    start, end = np.array(move["start"]), np.array(move["end"])
    size = move["length_mm"] / limits.tolerance_mm + np.abs(end - start)[3:].sum() / limits.angle_tolerance_deg
    share = np.linspace(0, 1, 2 + int(_MARKS_A_TOLERANCE * size))[:, None]
    poses = start + share * (end - start)
    if move["kind"] == "arc":
        normal, centre = np.array(move["normal"]), np.array(move["center"])
        turned = Rotation.from_rotvec(share * move["sweep_deg"] * normal, degrees=True).apply(start[:3] - centre)
        poses[:, :3] = centre + turned + share * (end[:3] - centre - turned[-1])
    return _in_tolerances(poses, limits)


class _Walk:
    def __init__(self, track, joints, dt_s, limits, events):
        self._track, self._dt_s, self._limits, self._events = track, dt_s, limits, list(events)
        steps = np.abs(np.diff(joints, axis=0, prepend=joints[:1]))
        self._rests = np.flatnonzero((steps <= limits.rates[2] * dt_s**3 + 4e-6).all(1))
        self._still = ~steps.any(1)
        self._step, self._broken = 0, set()

    def along(self, moves):
        self._here = self._track[0]
        for move in moves:
            if "end" in move and not self._follow(move):
                return self._broken | {"path"}
            if move["kind"] == "dwell":
                self._dwell(move["seconds"])
            elif move["kind"] == "event":
                self._event(move)
        return self._broken | ({"event"} if self._events else set())

    def _gaps(self, points, step):
        start, way = self._track[step], self._track[min(step + 1, len(self._track) - 1)] - self._track[step]
        share = np.clip((points - start) @ way / max(way @ way, 1e-300), 0, 1)
        return np.linalg.norm(points - start - share[:, None] * way, axis=1)

    def _follow(self, move):
        is_free = move["kind"] == "joint"
        marks = _in_tolerances([move["end"]], self._limits) if is_free else _marks(move, self._limits)
        first_step, passed, self._here = self._step, 0, marks[-1]
        while self._step < len(self._track):
            passed += np.argmin(np.r_[self._gaps(marks[passed : passed + 4000], self._step) <= 1.01, False])
            if passed == len(marks):
                self._hold_feed(move, first_step, marks)
                return True
            self._step += 1
            near = marks[max(passed - 4 * _MARKS_A_TOLERANCE, 0) : passed + 1]
            off = np.linalg.norm(near - self._track[min(self._step, len(self._track) - 1)], axis=1).min()
            if off > 1.02 + (passed <= 2 * _MARKS_A_TOLERANCE) and not is_free:
                return False
        return False

    def _hold_feed(self, move, first_step, marks):
        """Well away from the move's ends, where a faster neighbour may still count."""
        rows = self._track[first_step + first_step % 2 : self._step + 1 : 2, :3]
        inner = np.linalg.norm(rows[:, None] - marks[[0, -1], :3], axis=2).min(1) > 9
        speeds_mm_s = np.linalg.norm(np.diff(rows, axis=0), axis=1) * self._limits.tolerance_mm / self._dt_s
        if (speeds_mm_s[inner[1:] & inner[:-1]] > 1.006 * move.get("feed_mm_s", np.inf)).any():
            self._broken.add("feed")

    def _rows_here(self):
        """From now, for as long as the tool stays at the last point."""
        first = (self._step + 1) // 2
        away = np.linalg.norm(self._track[2 * first :: 2] - self._here, axis=1) > 1.01
        arrival = int(np.argmin(away[:2]))
        return np.arange(first, first + arrival + np.argmax(np.r_[away[arrival:], True]))

    def _dwell(self, seconds):
        if self._still[self._rows_here()].sum() < seconds / self._dt_s - 1:
            self._broken.add("dwell")

    def _event(self, move):
        rows = self._rows_here()
        if move["name"] in ("pause", "tool") and not np.isin(rows, self._rests).any():
            self._broken.add("stop")
        event = self._events.pop(0) if self._events else {}
        is_same = (event.get("name"), event.get("value")) == (move["name"], move["value"])
        if not is_same or not self._step / 2 - 1 <= event["time_s"] / self._dt_s <= max([self._step / 2, *rows]) + 1:
            self._broken.add("event")
