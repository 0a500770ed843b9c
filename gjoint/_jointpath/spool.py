"""Keeps moves in a temporary file, so that a program is read once however often the search goes over it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from gjoint._errors import RefusedError
from gjoint._model import Moves
from gjoint._scratch import ScratchList

_IN_MEMORY_BYTES = 8 << 20


class MoveSpool:
    """Iterates the chunks that it was made from, any number of times."""

    def __init__(self, chunks: Iterable[Moves]) -> None:
        self._chunks: ScratchList[Moves] = ScratchList(_IN_MEMORY_BYTES)
        self.refusal: RefusedError | None = None
        """What ended the reading early. Iterating does not raise it."""
        try:
            for chunk in filter(len, chunks):
                self._chunks.append(chunk)
        except RefusedError as error:
            self.refusal = error

    def __iter__(self) -> Iterator[Moves]:
        return map(self._chunks.read, range(len(self._chunks)))
