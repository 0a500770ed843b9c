"""What `jog` keeps for calibration: points as rows of joints, and the work's zero."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from gjoint._errors import Diagnostic, GjointError, UsageError
from gjoint._files import whole_file
from gjoint._model import Floats
from gjoint._robot.load import robot_from_text
from gjoint._robot.model import Robot
from gjoint._table.layout import joint_columns
from gjoint._text import read_text

_TOUCHES = ("tip", "shank", "beyond")


class Recorder:
    def __init__(self, path: Path, robot: Robot, robot_file: Path | None) -> None:
        """`robot_file` is None for a built-in robot, which cannot be changed."""
        self._path, self._robot, self._robot_file = path, robot, robot_file
        self._header = ",".join([*joint_columns(robot), "plane", "touch", "to_row", "distance_mm"])

    def record(self, joints: Floats, label: str) -> str:
        """Add a row to the points file. A label names the plate that is touched, or the part of the tool."""
        if not re.fullmatch(r"([a-z]\w{0,30})?", label, re.ASCII):
            raise UsageError("`record` takes at most one word, such as plate")
        text = read_text(self._path) if self._path.exists() else f"{self._header}\n"
        if text.partition("\n")[0].strip() != self._header:
            message, remedy = "not recorded: the file has other columns", "give --points another file"
            raise UsageError(Diagnostic(message, str(self._path), remedy=remedy))
        labels = ["", label] if label in _TOUCHES else [label, ""]
        text = text.rstrip("\n") + "\n" + ",".join([*(f"{value:z.6f}" for value in joints), *labels, "", ""]) + "\n"
        with whole_file(self._path.resolve()) as file:
            file.write(text.encode("utf-8"))
        return f"row {len(text.splitlines()) - 1} recorded in {self._path}"

    def set_zero(self, origin: Floats) -> tuple[bool, str]:
        """Write the origin into the robot file, if that can be done in one line. Gives whether, and what to say."""
        values = [f"{value:.10g}" for value in origin.round(6)[: 6 if origin[3:].any() else 3] + 0.0]
        if self._robot_file is not None:
            old, line = self._robot_file.read_bytes(), f"origin: [{', '.join(values)}]".encode()
            new, found = re.subn(rb"(?im)^origin *: *\[[^]]*\]", line, old)
            new = new if found else old.rstrip(b"\r\n") + b"\n" + line + b"\n"
            if self._has_origin(new, origin):
                mode = self._robot_file.stat().st_mode
                with whole_file(self._robot_file.resolve()) as file:
                    file.write(new)
                self._robot_file.chmod(mode)
                return True, f"the work's zero is here: {line.decode()} is saved in {self._robot_file}"
        return False, f"for the work's zero here, compile with --origin={','.join(values)}"

    def _has_origin(self, content: bytes, origin: Floats) -> bool:
        assert self._robot_file is not None
        try:
            return bool(
                np.allclose(robot_from_text(content.decode("utf-8-sig"), self._robot_file).origin, origin, 0, 1e-5)
            )
        except (GjointError, UnicodeError):
            return False
