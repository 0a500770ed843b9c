"""What a profile gives: for each run of a curve, `s` as a function of time."""

from __future__ import annotations

from typing import Protocol

from gjoint._model import Floats, Ints


class TimeLaw(Protocol):
    run_seconds: Floats
    unconverged_segments: Ints
    """Where the search for the fastest law gave up. The law keeps every limit there too, but may be slow."""

    def s_at(self, run: Ints, time_s: Floats) -> Floats:
        """For times within each run."""

    def time_at(self, run: Ints, s_mm: Floats) -> Floats:
        """The inverse."""

    def binding(self, run: int, from_mm: float, to_mm: float) -> str:
        """The name of the limit that costs a stretch the most time."""
