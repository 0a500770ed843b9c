"""Finds the files beside a program that hold the subprograms which it calls by number."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from gjoint import _text
from gjoint._errors import Diagnostic, RefusedError

_MAX_CALLED = 1000
_CODES = (b"M98", b"m98", b"M198", b"m198", b"G65", b"g65")
_COMMENT = re.compile(rb"\([^)\n]*\)|;.*")
_CALL = re.compile(rb"(?:M1?98|G65)(?![0-9.])[^\nP]*P[ \t]*([0-9]{1,9})", re.I)
_FILE_NAME = re.compile(r"[Oo]?([0-9]{1,9})(\.\w+)?")
_SUFFIXES = ("", ".nc", ".cnc", ".tap", ".txt", ".ngc", ".sub", ".prg", ".eia")


def program_line(number: int) -> re.Pattern[bytes]:
    return re.compile(rb"^[ \t]*[Oo:][ \t]*0*%d(?![0-9])" % number, re.M)


def has_number(path: Path, number: int) -> bool:
    return bool(program_line(number).search(next(_text.read_blocks(path), b"")))


class Calls:
    """Collects the numbers that M98, M198 and G65 name. A number that an expression gives is not seen."""

    def __init__(self, program: Path | None) -> None:
        self._program = program
        self._numbers: list[int] = []

    def add(self, page: bytes) -> None:
        if self._program and any(code in page for code in _CODES):
            for number in dict.fromkeys(map(int, _CALL.findall(_COMMENT.sub(b"", page)))):
                if number not in self._numbers and len(self._numbers) < _MAX_CALLED:
                    self._numbers.append(number)

    def files(self, is_defined: Callable[[int], bool]) -> Iterator[tuple[int, Path]]:
        """The caller adds each file's text before it asks for the next, so that calls within it are followed too."""
        beside = self._numbered_files() if self._numbers else {}
        for called in self._numbers:
            # In M98 P31234 the digits before the last four may be the repeats.
            for number in (called, called % 10_000):
                if (called in beside or called % 10_000 in beside) and is_defined(number):
                    break
                if paths := beside.get(number):
                    if len(paths) > 1:
                        message = f"subprogram O{number} may be any of {', '.join(path.name for path in paths)}"
                        raise RefusedError(Diagnostic(message, str(self._program), remedy="keep only one of them"))
                    yield number, paths[0]
                    break

    def _numbered_files(self) -> dict[int, list[Path]]:
        assert self._program is not None
        found: dict[int, list[Path]] = {}
        with suppress(OSError):  # The call is then refused in its place.
            for path in sorted(self._program.parent.iterdir()):
                named = _FILE_NAME.fullmatch(path.name)
                is_program = path.suffix.lower() in (*_SUFFIXES, self._program.suffix.lower())
                if named and is_program and path.name != self._program.name and path.is_file():
                    found.setdefault(int(named[1]), []).append(path)
        return found
