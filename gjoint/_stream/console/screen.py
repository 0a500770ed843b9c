"""What `stream` and `jog` share on the terminal: a few live lines, the question before moving, and Ctrl-C."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from gjoint._model import Floats
from gjoint._robot.model import Robot
from gjoint._stream.console.keyboard import Keys
from gjoint._stream.playback.player import Controls

_REFRESH_S = 0.1


def text(words: str, style: str = "") -> Text:
    """One line. Users' text within it is neither markup nor a terminal's command."""
    return Text("".join(c if c.isprintable() else " " for c in words), style, no_wrap=True, overflow="ellipsis")


def joints_line(robot: Robot, joints: Floats) -> str:
    units = ["°" if unit == "deg" else "" for unit in robot.kinematics.joint_units]
    return "  ".join(
        f"J{j} {value + 0:8.3f}{unit}" for j, (value, unit) in enumerate(zip(joints.round(3), units, strict=True), 1)
    )


def pose_line(robot: Robot, pose: Floats) -> str:
    axes = "XYZ" + robot.kinematics.rotary_axes
    return "  ".join(f"{axis} {round(pose['XYZABC'.index(axis)], 3) + 0:9.3f}" for axis in axes)


def clock(seconds: float) -> str:
    minutes, whole_s = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole_s:02}" if minutes >= 60 else f"{minutes}:{whole_s:02}"


class Screen:
    def __init__(self) -> None:
        self._live = Live(
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._drawn_s = 0.0

    def __enter__(self) -> Screen:
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._live.stop()

    def draw(self, lines: Callable[[], list[RenderableType]], now: bool = False) -> None:
        if now or time.monotonic() - self._drawn_s > _REFRESH_S:
            self._drawn_s = time.monotonic()
            with suppress(OSError):  # With the terminal gone, the robot must still be brought to rest.
                self._live.update(Group(*lines()), refresh=True)

    def say(self, words: str) -> None:
        for line in words.splitlines():
            with suppress(OSError):
                self._live.console.print(text(line), soft_wrap=True)


def confirm(question: str, keys: Keys) -> bool:
    console = Console(stderr=True)
    console.print(text(f"{question} [y/N] ", "bold"), end="")
    typed = ""
    while True:
        for key in keys():
            if key in ("enter", "escape", "hang up", "\x04"):
                console.print()
                return key == "enter" and typed.strip().lower() in ("y", "yes")
            if key == "backspace" and typed:
                typed = typed[:-1]
                console.file.write("\b \b")
            elif len(key) == 1 and key.isprintable():
                typed += key
                console.file.write(key)
            console.file.flush()
        time.sleep(0.02)


@contextmanager
def gentle_interrupts(controls: Controls) -> Iterator[None]:
    """Ctrl-C, a polite kill and a closed terminal become requests, so that the robot can slow down first."""

    def count(*_: object) -> None:
        controls.interrupts += 1

    def once(*_: object) -> None:
        controls.interrupts = max(controls.interrupts, 1)

    handlers = {"SIGINT": count, "SIGBREAK": count, "SIGTERM": once, "SIGHUP": once}
    usual = {}
    if threading.current_thread() is threading.main_thread():
        for name, handler in handlers.items():
            number = getattr(signal, name, None)
            if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # as under nohup
                usual[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, earlier in usual.items():
            signal.signal(number, earlier)
