"""Reads a JSON file that gjoint wrote, without holding its long list of events."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

from gjoint._files import stored_json

_OPENING, _CLOSING = b'  "events": [', b"  ]"


def json_with_events(path: Path, read_events: Callable[[Iterator[bytes]], object]) -> Any:
    """The file's data, in which `events` is what `read_events` makes of the lines within that list.

    It raises `ValueError` for lines that it does not know. The file is then read whole, as one in any other layout is.
    """
    with path.open("rb") as file:
        opening_lines = takewhile(lambda line: line.rstrip() != _OPENING, file)
        head = b"".join(opening_lines)
        if file.tell() == len(head):
            return stored_json(head)
        ending = bytearray()

        def lines() -> Iterator[bytes]:
            for line in file:
                if line.startswith(_CLOSING):
                    ending.extend(line[len(_CLOSING) :])
                    return
                yield line

        try:
            events, stand_in = read_events(lines()), os.urandom(16).hex()
            data = stored_json(head + f'"events": "{stand_in}"'.encode() + ending + file.read())
            if isinstance(data, dict) and data.get("events") == stand_in:
                return data | {"events": events}
        except ValueError:
            pass
    return stored_json(path.read_bytes())
