"""Taught points, kept as a G-code program that `gjoint compile` takes as it is."""

from __future__ import annotations

import re
from pathlib import Path

from gjoint._errors import Diagnostic, RefusedError, UsageError
from gjoint._files import whole_file
from gjoint._model import Floats
from gjoint._robot.model import Robot
from gjoint._text import read_text

FORMAT_VERSION = 1
_HEADER = re.compile(r"\(taught points, format ([0-9]{1,9}), for ([^,()]*),")
_END = re.compile(r"^\s*M(?:0?2|30)\s*\Z", re.IGNORECASE | re.MULTILINE)


class TaughtPoints:
    """Each point is saved as it is taught, at the end of what the file holds by then."""

    def __init__(self, path: Path, robot: Robot) -> None:
        self.path, self._robot = path, robot
        self.origin = robot.origin
        self._name = re.sub(r"[^A-Za-z0-9_.-]", "_", robot.name)
        self._gripper_deg: float | None = None
        if not path.resolve().parent.is_dir():
            raise UsageError(Diagnostic("there is no such folder", str(path.parent), remedy="create it first"))
        self.count = len(re.findall(r"\(point [0-9]+\)", self._so_far()))

    def _so_far(self) -> str:
        if not self.path.exists():
            feed_mm_min = 60 * self._robot.device.jog_speed_mm_s
            return (
                f"(taught points, format {FORMAT_VERSION}, for {self._name}, from its work origin)\n"
                f"(gjoint dialect=linuxcnc)\nG21 G90 G94 F{feed_mm_min:g}\n"
            )
        text, file, remedy = read_text(self.path), str(self.path), "give --teach another file"
        found = _HEADER.search(text)
        if not found:
            raise UsageError(Diagnostic("this file holds something other than taught points", file, remedy=remedy))
        if int(found[1]) > FORMAT_VERSION:
            message = f"these points have format version {found[1]}; this gjoint knows {FORMAT_VERSION}"
            raise RefusedError(Diagnostic(message, file, remedy="upgrade gjoint"))
        if found[2] != self._name:
            raise UsageError(Diagnostic(f"these points were taught on {found[2]}", file, remedy=remedy))
        return _END.sub("", text).rstrip() + "\n"

    def add(self, pose: Floats, straight: bool, gripper_deg: float | None) -> None:
        """`straight` says that a straight line leads here from the point before."""
        place = pose - self.origin
        axes = "XYZ" + self._robot.kinematics.rotary_axes
        words = " ".join(f"{axis}{round(place['XYZABC'.index(axis)], 6) + 0:.6f}".rstrip("0") for axis in axes)
        lines = f"{'G1' if straight else 'G100'} {words} (point {self.count + 1})\n"
        if gripper_deg is not None and gripper_deg != self._gripper_deg:
            lines += f"M280 P0 S{gripper_deg:g}\nG4 P0.5\n"
        text = self._so_far()
        with whole_file(self.path.resolve()) as file:
            file.write(f"{text}{lines}M2\n".encode())
        self.count, self._gripper_deg = self.count + 1, gripper_deg
