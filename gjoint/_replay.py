"""An iterator that can be copied, so that several readers share one source and any of them can go back."""

from __future__ import annotations

import copy
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import Generic, TypeVar

from gjoint._scratch import ScratchList

Item = TypeVar("Item")

_ITEMS_A_FILE = 32
"""A file goes once no reader can reach any of its items."""


class _Link(Generic[Item]):
    """One item of a chain that grows at its end. Items that no copy can reach any more are freed."""

    def __init__(self) -> None:
        self.rest: tuple[Callable[[], Item], _Link[Item]] | None = None
        """What gives the item, and the next link."""
        self.ending: Exception | None = None


class _Overflow(Generic[Item]):
    """Moves to temporary files the items that are still needed when so many newer ones have come."""

    def __init__(self, most_in_memory: int) -> None:
        self._most_in_memory = most_in_memory
        self._newest: deque[weakref.ref[_Link[Item]]] = deque()
        self._file: ScratchList[Item] | None = None

    def make_room_for(self, link: _Link[Item]) -> None:
        self._newest.append(weakref.ref(link))
        if len(self._newest) > self._most_in_memory and (old := self._newest.popleft()()) and old.rest:
            if self._file is None or len(self._file) == _ITEMS_A_FILE:
                self._file = ScratchList(in_memory_bytes=1)
            give, following = old.rest
            self._file.append(give())
            old.rest = partial(self._file.read, len(self._file) - 1), following


class Replay(Generic[Item]):
    """`copy.copy` gives a reader that goes on from the same place. Unlike `itertools.tee`, it is safe for threads.

    Whichever reader is ahead draws on the source. If that raises, every reader gets the exception when it comes there.
    A reader that is more than `most_in_memory` items behind gets copies of them from disk.
    """

    def __init__(self, source: Iterable[Item], most_in_memory: int | None = None) -> None:
        self._source, self._lock = iter(source), threading.Lock()
        self._link: _Link[Item] = _Link()
        self._overflow = _Overflow[Item](most_in_memory) if most_in_memory else None

    def __iter__(self) -> Replay[Item]:
        return self

    def __next__(self) -> Item:
        link = self._link
        if link.rest is None:
            with self._lock:
                if link.rest is None and link.ending is None:
                    try:
                        if self._overflow:
                            self._overflow.make_room_for(link)
                        item = next(self._source)
                        link.rest = (lambda: item), _Link()
                    except Exception as error:
                        link.ending = error
        if link.rest is None:
            assert link.ending
            raise link.ending
        give, self._link = link.rest
        return give()


def forked(source: Iterable[Item], most_in_memory: int | None = None) -> tuple[Replay[Item], Replay[Item]]:
    first = Replay(source, most_in_memory)
    return first, copy.copy(first)
