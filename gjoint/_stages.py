"""What each stage of a compile took, gave and spent, for `--verbose`. It goes to the logger `gjoint`, at level INFO."""

from __future__ import annotations

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import TypeVar

LOGGER = logging.getLogger("gjoint")
Chunk = TypeVar("Chunk", bound=Sized)


class StageLog:
    """Stages run at once and call each other, so each is charged only the processor time of its own work."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._seconds: dict[str, float] = {}
        self._lock, self._thread = threading.Lock(), threading.local()

    @contextmanager
    def working(self, stage: str) -> Iterator[None]:
        outer_s, self._thread.inner_s = getattr(self._thread, "inner_s", 0.0), 0.0
        began_s = time.thread_time()
        try:
            yield
        finally:
            spent_s = time.thread_time() - began_s
            with self._lock:
                self._seconds[stage] = self._seconds.get(stage, 0.0) + spent_s - self._thread.inner_s
            self._thread.inner_s = outer_s + spent_s

    def giving(self, stage: str, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """The same chunks. Making them is this stage's work, and their items are counted under its name."""
        items = iter(chunks)
        while True:
            with self.working(stage):
                chunk = next(items, None)
            if chunk is None:
                return
            self.counts[stage] += len(chunk)
            yield chunk

    def tell(self, stage: str, taken: str, given: str) -> None:
        LOGGER.info("%-10s %7.3f s  %s -> %s", stage, self._seconds.get(stage, 0.0), taken, given)
