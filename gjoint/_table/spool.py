"""Rows of numbers in a temporary file, so that memory does not grow with the job."""

from __future__ import annotations

import numpy as np

from gjoint._model import Floats
from gjoint._scratch import ScratchFile

_IN_MEMORY_BYTES = 8 << 20


class Spool:
    """Several threads may read it at once."""

    def __init__(self, width: int, in_memory_bytes: int = _IN_MEMORY_BYTES) -> None:
        self.width = width
        self.count = 0
        self._file = ScratchFile(in_memory_bytes)

    def append(self, block: Floats) -> None:
        data = np.ascontiguousarray(block, np.float64).reshape(-1).view(np.uint8).data
        self._file.write(self.count * self.width * 8, data)
        self.count += len(block)

    def read(self, first: int, count: int) -> Floats:
        count = max(min(count, self.count - first), 0)
        data = self._file.read(first * self.width * 8, count * self.width * 8)
        return np.frombuffer(data).reshape(count, self.width)
