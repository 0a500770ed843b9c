"""One line, parsed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from gjoint._gcode.language.expressions import Expression

Value = float | Expression
Word = tuple[str, float | None]
"""An upper-case letter (or I1, J1, K1, CIP, @, ^, or a dialect's own name) and its number. A flag has None."""
FURTHER_POWER = ":"
"""The name of each power after the first in a laser's `S200:400:800`."""


@dataclass(slots=True)
class Statement:
    words: list[tuple[str, Value | None]] = field(default_factory=list)
    assignments: list[tuple[Value | str, Value]] = field(default_factory=list)
    label: Value | str | None = None
    """Of an O word."""
    keyword: str = ""
    arguments: list[Value] = field(default_factory=list)
    command: str = ""
    """A named command, a code that takes free text, `$` or `%`."""
    text: str | None = None
    """What follows the command, or a message."""
    deleted: bool = False
    has_checksum: bool = False
    has_spaced_number: bool = False
    cost: int = 1
    """The work of running it, in steps of about one short assignment."""
    condition: Value | None = None
    """The line runs only if this is not zero."""
    numbers: Sequence[float] = ()
    """Its expressions are shared with other lines, and take these from `Parameters.numbers`."""

    def with_numbers(self, numbers: Sequence[float]) -> Statement:
        """Another line of the same shape. It shares every list, and so is many times quicker than `replace`."""
        head = self.words, self.assignments, self.label, self.keyword, self.arguments, self.command, self.text
        return Statement(
            *head, self.deleted, self.has_checksum, self.has_spaced_number, self.cost, self.condition, numbers
        )


def parse_line(text: str) -> Statement:
    """By the shared grammar, which is loaded only now. Raises `LineError`. The result must not be changed."""
    from gjoint._gcode.language.parser import parse

    return parse(text)
