"""A program's text, which can be read many times and from any line."""

from __future__ import annotations

import hashlib
import io
import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import IO, Any

from gjoint import _text
from gjoint._errors import Diagnostic, UsageError

_IN_MEMORY_BYTES = 4 << 20


class Program:
    """Holds a decoded copy of the text, on disk if it is long, so every pass reads the same lines.

    The text is kept in *pages* of whole lines.
    """

    def __init__(self, stream: IO[bytes], name: str, path: Path | None = None) -> None:
        self.name = name
        self.path = path
        """None for standard input and for a string."""
        self.surveys: dict[bool, Any] = {}
        """The reader's first pass, kept for the next reading."""
        self._digest = hashlib.sha256()
        self._lock = threading.Lock()
        self._copy = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._copy.close)
        self._offsets = [0]
        self._first_lines = [1]
        try:
            for page in _text.clean_blocks(self._hashed(stream), name):
                self._copy.write(page)
                self._offsets.append(self._offsets[-1] + len(page))
                self._first_lines.append(self._first_lines[-1] + page.count(b"\n"))
            self._copy.flush()
        except OSError as error:
            message = f"cannot keep a working copy of the program: {error.strerror}"
            raise UsageError(Diagnostic(message, name, remedy="make room in the temporary folder")) from None

    @classmethod
    def open(cls, path: str | PathLike[str]) -> Program:
        """A file, or standard input for `-`."""
        with _text.open_bytes(path) as stream:
            return cls(stream, _text.display_name(path), None if str(path) == "-" else Path(path))

    @classmethod
    def from_text(cls, text: str, name: str = "<string>") -> Program:
        return cls(io.BytesIO(text.encode("utf-8", "replace")), name)

    def _hashed(self, stream: IO[bytes]) -> Iterator[bytes]:
        for block in _text.raw_blocks(stream, self.name):
            self._digest.update(block)
            yield block

    @property
    def sha256(self) -> str:
        """Of the file's bytes as they are stored."""
        return self._digest.hexdigest()

    @property
    def line_count(self) -> int:
        return self._first_lines[-1] - 1

    @property
    def size_bytes(self) -> int:
        return self._offsets[-1]

    @property
    def page_count(self) -> int:
        return len(self._offsets) - 1

    def page_of(self, line: int) -> int:
        return bisect_right(self._first_lines, line) - 1

    def page(self, number: int) -> tuple[int, bytes]:
        """The number of a page's first line, and its text."""
        with self._lock:
            self._copy.seek(self._offsets[number])
            return self._first_lines[number], self._copy.read(self._offsets[number + 1] - self._offsets[number])

    def source_line(self, line: int) -> str:
        """The text of a 1-based line; empty if there is none."""
        if not 1 <= line <= self.line_count:
            return ""
        first, text = self.page(self.page_of(line))
        return text.split(b"\n", line - first + 1)[line - first].decode("utf-8")

    def lines(self) -> Iterator[str]:
        for number in range(self.page_count):
            yield from self.page(number)[1][:-1].decode("utf-8").split("\n")
