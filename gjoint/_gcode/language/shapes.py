"""Parses lines with expressions once for each *shape*: the text of a line without its numbers.

The grammar takes some hundred microseconds a line, and a generated program repeats a few shapes with other numbers.
"""

from __future__ import annotations

import re
from collections.abc import Callable

from gjoint._gcode.faults import LineError
from gjoint._gcode.language.statement import Statement

_MAX_SHAPES = 4096
_MAX_CHARACTERS = 400
# Codes, labels, parameters' numbers and names stay in the shape. So does a number that may go on, as in `1 2`.
# The pattern begins with the number's first character and only then looks back, which lets the search skip ahead.
_BEFORE_VALUE = r"[-+*/=\[A-FH-LP-Za-fh-lp-z]"
_VALUE = re.compile(
    rf"([0-9.](?:(?<={_BEFORE_VALUE}.)|(?<={_BEFORE_VALUE} .))"
    r"(?<![0-9.][eE][-+].)(?<![0-9.]e.)"  # An exponent is no value.
    r"[0-9.]*+)(?![ \t]*[0-9.,=:eE]|[^<>]*+>)"
)
_LINE_NUMBER = re.compile(r"[Nn][0-9]+ *(?=[A-MP-Za-mp-z#])")


class ShapeParser:
    def __init__(self, parse: Callable[[str], Statement]) -> None:
        self._parse = parse
        self._shapes: dict[str, Statement | None] = {}

    def __call__(self, text: str) -> Statement:
        """Raises `LineError`."""
        if ("[" not in text and "#" not in text) or len(text) > _MAX_CHARACTERS:
            return self._parse(text)
        numbered = _LINE_NUMBER.match(text)
        parts = _VALUE.split(text[numbered.end() :] if numbered else text)
        key = "\0".join(parts[::2])
        try:
            shape = self._shapes[key]
        except KeyError:
            if len(self._shapes) >= _MAX_SHAPES:
                self._shapes.clear()
            shape = self._shapes[key] = self._shape(parts[::2], "N1 " * bool(numbered))
        try:
            numbers = tuple(map(float, parts[1::2]))
        except ValueError:  # Such as 1.2.3.
            shape = None
        if shape is None:
            return self._parse(text)
        return shape.with_numbers(numbers)

    def _shape(self, parts: list[str], start: str) -> Statement | None:
        """None for a line that must be parsed as it is, such as one with an error. NUL marks each number's place."""
        try:
            shape = self._parse(start + "".join(f"{part}\0{at}\0" for at, part in enumerate(parts[:-1])) + parts[-1])
        except LineError:
            return None
        has_more = shape.command or shape.text is not None or shape.label is not None or shape.has_checksum
        has_fixed_codes = all(isinstance(value, float) for letter, value in shape.words if letter in ("G", "M"))
        return shape if has_fixed_codes and not has_more else None
