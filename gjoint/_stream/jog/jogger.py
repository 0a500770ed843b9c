"""The commands of `gjoint jog`. Keys and typed lines both come down to these."""

from __future__ import annotations

import math
import re

import numpy as np

from gjoint._devices.tools import Tools
from gjoint._errors import Diagnostic, RefusedError, UsageError
from gjoint._model import Floats
from gjoint._stream.console.screen import joints_line, pose_line
from gjoint._stream.jog.recorded import Recorder
from gjoint._stream.jog.taught import TaughtPoints
from gjoint._stream.playback.moves import BlockedError, Mover
from gjoint._stream.playback.player import Player

COMMANDS = (
    "x 10, j2 -5, go X Y Z, joints J1 J2 ..., home, grip DEG, spindle S SECONDS, teach, "
    "record [PLATE], zero, where, quit"
)
_POSE_AXES = "xyzabc"
_LONGEST_TEST_S = 60.0


class Jogger:
    def __init__(self, player: Player, points: TaughtPoints, recorder: Recorder | None = None) -> None:
        self._recorder = recorder
        self._player, self._points, self._robot = player, points, player.link.robot
        self._mover = Mover(self._robot, self._robot.dt_s, player.locator)
        self.axes = "xyz" + self._robot.kinematics.rotary_axes.lower()
        self.joints = player.start_up()
        """As commanded, so that steps smaller than a count still add up."""
        self.gripper_deg: float | None = None
        self._last_taught: Floats | None = None

    @property
    def pose(self) -> Floats:
        return self._mover.pose_of(self.joints)

    def obey(self, line: str) -> str:
        """Returns what to tell the operator. A command that is refused moves nothing."""
        word, *rest = line.lower().replace(",", " ").split() or ["where"]
        try:
            if word in tuple(self.axes):
                self._straight(self.pose + np.eye(6)[_POSE_AXES.index(word)] * _numbers(word, rest, 1)[0])
            elif re.fullmatch("j[1-9]", word) and int(word[1]) <= len(self.joints):
                end = self.joints + np.eye(len(self.joints))[int(word[1]) - 1] * _numbers(word, rest, 1)[0]
                self._in_joints(end)
            elif word == "go":
                self._go(_numbers(word, rest, min(len(self.joints), 3), len(self.axes)))
            elif word == "joints":
                self._in_joints(_numbers(word, rest, len(self.joints)))
            elif word == "home" and not rest:
                self._play(*self._mover.approach(self.joints, self._robot.home_joints))
            elif word == "grip":
                self._grip(float(_numbers(word, rest, 1)[0]))
            elif word == "spindle":
                self._test_spindle(*_numbers(word, rest, 2).tolist())
            elif word == "teach" and not rest:
                return self._teach()
            elif word == "record" and self._recorder:
                return self._recorder.record(self.joints, " ".join(rest))
            elif word == "zero" and not rest and self._recorder:
                origin = np.r_[self.pose[:3], self._robot.origin[3:]]
                is_saved, answer = self._recorder.set_zero(origin)
                self._points.origin = origin if is_saved else self._points.origin
                return answer
            elif word != "where":
                raise UsageError(Diagnostic(f"{line.strip()!r} is no command", remedy=f"use one of: {COMMANDS}"))
        except BlockedError as error:
            raise RefusedError(
                Diagnostic(f"not moved: {error.reason}", remedy="take a smaller step, or go round")
            ) from None
        return " ".join(f"{pose_line(self._robot, self.pose)} | {joints_line(self._robot, self.joints)}".split())

    def _play(self, *moves: Floats) -> None:
        controls = self._player.controls
        for joints in moves:
            if not controls.cancelled and np.ptp(joints, axis=0).max() > 1e-9:
                self.joints = self._player.move(joints, self._robot.dt_s, "moving")
        controls.cancelled = False

    def _straight(self, pose: Floats) -> None:
        self._play(self._mover.straight(self.joints, pose, self._robot.device.jog_speed_mm_s))

    def _in_joints(self, end: Floats) -> None:
        robot = self._robot
        for j in np.flatnonzero(((end < robot.joint_min) | (end > robot.joint_max)) & (end != self.joints)):
            if abs(end[j] - robot.home_joints[j]) > abs(self.joints[j] - robot.home_joints[j]):
                raise BlockedError(f"joint {j + 1}'s range is {robot.joint_min[j]:g} to {robot.joint_max[j]:g}")
        self._play(self._mover.in_joints(self.joints, end))

    def _go(self, values: Floats) -> None:
        pose = self.pose.copy()
        pose[[_POSE_AXES.index(axis) for axis in self.axes[: len(values)]]] = values
        self._straight(pose)

    def _grip(self, opening_deg: float) -> None:
        gripper = self._robot.device.gripper
        if gripper is None or not self._player.link.works_tools:
            raise RefusedError(f"{self._player.link.name if gripper else self._robot.name} has no gripper")
        if not 0 <= opening_deg <= gripper.max_opening_deg:
            raise RefusedError(f"the gripper opens from 0 to {gripper.max_opening_deg:g}, not to {opening_deg:g}")
        self._player.move(np.array([self.joints] * 2), self._robot.dt_s, "moving", Tools(gripper_deg=opening_deg))
        self.gripper_deg, self._player.controls.cancelled = opening_deg, False

    def _test_spindle(self, speed: float, seconds: float) -> None:
        """For a set time, so that nothing is left burning. A negative S is M4."""
        robot, spindle, link = self._robot, self._robot.device.spindle, self._player.link
        if spindle is None or spindle.output not in ("pin", "servo") or not link.works_tools:
            raise RefusedError(f"{link.name if spindle else robot.name} has no spindle or laser on a pin or a servo")
        if not robot.dt_s <= seconds <= _LONGEST_TEST_S:
            raise RefusedError(f"a test of the spindle lasts {robot.dt_s:g} to {_LONGEST_TEST_S:g} s, not {seconds:g}")
        self._player.hold(self.joints, round(seconds / robot.dt_s), Tools(spindle=speed))
        self._player.controls.cancelled = False

    def _teach(self) -> str:
        pose = self.pose
        for margin in self._robot.margins(pose[None], self.joints[None], within=0):
            if not margin.values[0] >= -margin.slack:
                raise RefusedError(f"not taught: the robot stands beyond {margin.limit}, where no program may go")
        self._points.add(pose, self._is_straight_from_last(pose), self.gripper_deg)
        self._last_taught = self.joints
        return f"point {self._points.count} saved in {self._points.path}"

    def _is_straight_from_last(self, pose: Floats) -> bool:
        try:
            return self._last_taught is not None and len(self._mover.straight(self._last_taught, pose)) > 0
        except BlockedError:
            return False


def _numbers(word: str, texts: list[str], *counts: int) -> Floats:
    try:
        values = [float(text) for text in texts]
    except ValueError:
        values = []
    if len(values) not in counts or not all(math.isfinite(value) and abs(value) < 1e6 for value in values):
        wanted = " or ".join(map(str, sorted(set(counts))))
        raise UsageError(f"`{word}` takes {wanted} number{'s' * (wanted != '1')}, below a million")
    return np.array(values)
