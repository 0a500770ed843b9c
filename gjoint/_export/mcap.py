"""Puts a long message into an MCAP file part by part. The libraries that write the format hold several copies of it.

The records' layouts are those of the MCAP specification, version 0.
"""

from __future__ import annotations

import os
import struct
from collections.abc import Iterable
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO

import numpy as np

_MAGIC_BYTES = 8
_RECORD = struct.Struct("<BQ")
"""What comes before a record's content: its kind, and the content's length."""
_CHUNK = struct.Struct("<QQQIIQ")
"""Of one that is not compressed: two times, the size, a checksum, an empty name, and the size again."""
_MESSAGE_HEAD_BYTES = 22


class _Kind(IntEnum):
    FOOTER = 0x02
    MESSAGE = 0x05
    CHUNK = 0x06
    MESSAGE_INDEX = 0x07
    CHUNK_INDEX = 0x08
    METADATA_INDEX = 0x0D
    SUMMARY_OFFSET = 0x0E
    DATA_END = 0x0F


_PLACES: dict[int, list[int]] = {_Kind.FOOTER: [0, 8], _Kind.METADATA_INDEX: [0], _Kind.SUMMARY_OFFSET: [1]}
"""Where in its content a record names a place in the file."""


def replace_first_message(path: Path, size: int, parts: Iterable[bytes]) -> None:
    """Give it `size` bytes of data, no fewer than it has. It must be in the first chunk, and that not compressed."""
    grown = path.with_suffix(".grown")
    with path.open("rb") as old, grown.open("xb") as new:
        new.write(old.read(_MAGIC_BYTES))
        while (record := _read(old))[0] != _Kind.CHUNK:
            _write(new, *record)
        chunk_at = new.tell()
        message_at, growth = _write_grown_chunk(new, record[1], size, parts)
        while (record := _read(old))[0] == _Kind.MESSAGE_INDEX:
            offsets = np.frombuffer(record[1], "<u8", offset=6)[1::2]
            offsets[offsets > message_at] += np.uint64(growth)
            _write(new, *record)
        while True:
            _mend_places(*record, chunk_at, growth)
            _write(new, *record)
            if record[0] == _Kind.FOOTER:
                break
            record = _read(old)
        new.write(old.read())
    os.replace(grown, path)


def _read(file: BinaryIO) -> tuple[int, bytearray]:
    kind, length = _RECORD.unpack(file.read(_RECORD.size))
    return kind, bytearray(file.read(length))


def _write(file: BinaryIO, kind: int, content: bytearray) -> None:
    file.write(_RECORD.pack(kind, len(content)) + content)


def _write_grown_chunk(file: BinaryIO, chunk: bytearray, size: int, parts: Iterable[bytes]) -> tuple[int, int]:
    """Gives the message's place among the chunk's records, and by how many bytes it has grown."""
    first_ns, last_ns, *_ = _CHUNK.unpack_from(chunk)
    records, at = chunk[_CHUNK.size :], 0
    while (head := _RECORD.unpack_from(records, at))[0] != _Kind.MESSAGE:
        at += _RECORD.size + head[1]
    content_at, growth = at + _RECORD.size, _MESSAGE_HEAD_BYTES + size - head[1]
    file.write(_RECORD.pack(_Kind.CHUNK, len(chunk) + growth))
    file.write(_CHUNK.pack(first_ns, last_ns, len(records) + growth, 0, 0, len(records) + growth) + records[:at])
    file.write(_RECORD.pack(_Kind.MESSAGE, head[1] + growth) + records[content_at : content_at + _MESSAGE_HEAD_BYTES])
    file.writelines(parts)
    file.write(records[content_at + head[1] :])
    return at, growth


def _mend_places(kind: int, content: bytearray, chunk_at: int, growth: int) -> None:
    """In a record after the grown chunk: move what points past that chunk's start, and drop checksums of the file."""

    def number(at: int) -> int:
        return int.from_bytes(content[at : at + 8], "little")

    places, sizes = _PLACES.get(kind, []), []
    if kind == _Kind.CHUNK_INDEX:
        (table_bytes,) = struct.unpack_from("<I", content, 32)
        places = [16, *range(38, 36 + table_bytes, 10)]
        sizes = [24, len(content) - 16, len(content) - 8] if number(16) == chunk_at else []
    for at in [*sizes, *(at for at in places if number(at) > chunk_at)]:
        struct.pack_into("<Q", content, at, number(at) + growth)
    if kind in (_Kind.DATA_END, _Kind.FOOTER):
        content[-4:] = bytes(4)
