"""Single keys from the terminal, without waiting, even while standard input carries a table."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

Keys = Callable[[], list[str]]
"""Gives the keys pressed since the last call: characters, and names such as "up" or "enter"."""

_NAMES = {"\r": "enter", "\n": "enter", "\x1b": "escape", "\x7f": "backspace", "\x08": "backspace"}
_ANSI = {"A": "up", "B": "down", "C": "right", "D": "left", "5~": "page up", "6~": "page down"}
_SCAN_CODES = {"H": "up", "P": "down", "M": "right", "K": "left", "I": "page up", "Q": "page down"}


def has_terminal(stdin_is_taken: bool = False) -> bool:
    if not sys.stderr.isatty():
        return False
    if sys.stdin is not None and sys.stdin.isatty():
        return True
    if not stdin_is_taken or sys.platform == "win32":
        return stdin_is_taken
    with suppress(OSError):
        os.close(os.open(os.ctermid(), os.O_RDONLY))
        return True
    return False


def decode_keys(text: str) -> list[str]:
    found = re.findall(r"\x1b[\[O]([0-9;]*[A-Za-z~])|(.)", text, re.DOTALL)
    return [_ANSI.get(code, "unknown") if code else _NAMES.get(char, char) for code, char in found]


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def keyboard() -> Iterator[Keys]:
        def keys() -> list[str]:
            found = []
            while msvcrt.kbhit():
                char = msvcrt.getwch()
                special = char in "\0\xe0"
                found.append(_SCAN_CODES.get(msvcrt.getwch(), "unknown") if special else _NAMES.get(char, char))
            return found

        keys()  # What was typed ahead must not start or move a robot.
        yield keys

else:
    import select
    import termios

    @contextmanager
    def keyboard() -> Iterator[Keys]:
        terminal = (
            os.dup(sys.stdin.fileno()) if sys.stdin and sys.stdin.isatty() else os.open(os.ctermid(), os.O_RDONLY)
        )
        usual, mode = termios.tcgetattr(terminal), termios.tcgetattr(terminal)
        # Ctrl-S and Ctrl-Z would freeze us in mid-move.
        mode[0] &= ~termios.IXON
        mode[3] &= ~(termios.ICANON | termios.ECHO)
        mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
        mode[6][termios.VSUSP] = os.fpathconf(terminal, "PC_VDISABLE")

        def keys() -> list[str]:
            if not select.select([terminal], [], [], 0)[0]:
                return []
            with suppress(OSError):
                if data := os.read(terminal, 1024):
                    return decode_keys(data.decode("utf-8", "replace"))
            return ["hang up"]

        try:
            termios.tcsetattr(terminal, termios.TCSAFLUSH, mode)  # What was typed ahead must not start or move a robot.
            yield keys
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSAFLUSH, usual)
            os.close(terminal)
