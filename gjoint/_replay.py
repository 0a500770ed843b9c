"""An iterator that can be copied, so that several readers share one source and any of them can go back."""

from __future__ import annotations

import copy
import threading
from collections.abc import Iterable
from typing import Generic, TypeVar

Item = TypeVar("Item")


class _Link(Generic[Item]):
    """One item of a chain that grows at its end. Items that no copy can reach any more are freed."""

    def __init__(self) -> None:
        self.rest: tuple[Item, _Link[Item]] | None = None
        self.ending: Exception | None = None


class Replay(Generic[Item]):
    """`copy.copy` gives a reader that goes on from the same place. Unlike `itertools.tee`, it is safe for threads.

    Whichever reader is ahead draws on the source. If that raises, every reader gets the exception when it comes there.
    """

    def __init__(self, source: Iterable[Item]) -> None:
        self._source, self._lock = iter(source), threading.Lock()
        self._link: _Link[Item] = _Link()

    def __iter__(self) -> Replay[Item]:
        return self

    def __next__(self) -> Item:
        link = self._link
        if link.rest is None:
            with self._lock:
                if link.rest is None and link.ending is None:
                    try:
                        link.rest = next(self._source), _Link()
                    except Exception as error:
                        link.ending = error
        if link.rest is None:
            assert link.ending
            raise link.ending
        item, self._link = link.rest
        return item


def forked(source: Iterable[Item]) -> tuple[Replay[Item], Replay[Item]]:
    first = Replay(source)
    return first, copy.copy(first)
