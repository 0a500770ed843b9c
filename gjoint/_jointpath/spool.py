"""Keeps moves in a temporary file, so that a program is read once however often the search goes over it."""

from __future__ import annotations

import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator

from gjoint._errors import RefusedError
from gjoint._model import Moves

_IN_MEMORY_BYTES = 8 << 20


class MoveSpool:
    """Iterates the chunks that it was made from, any number of times."""

    def __init__(self, chunks: Iterable[Moves]) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES, prefix="gjoint-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock, self._offsets = threading.Lock(), []
        self.refusal: RefusedError | None = None
        """What ended the reading early. Iterating does not raise it."""
        try:
            for chunk in filter(len, chunks):
                self._offsets.append(self._file.tell())
                pickle.dump(chunk, self._file, pickle.HIGHEST_PROTOCOL)
        except RefusedError as error:
            self.refusal = error

    def __iter__(self) -> Iterator[Moves]:
        for offset in self._offsets:
            with self._lock:
                self._file.seek(offset)
                chunk = pickle.load(self._file)  # Only this object has ever written to the file.
            yield chunk
