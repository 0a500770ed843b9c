"""Decodes text files as people save them: packed or not, in any usual encoding, with any line ends.

A file that cannot be opened raises `UsageError`; one that is not text, or is past a limit, raises `RefusedError`.
"""

from __future__ import annotations

import codecs
import io
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from os import PathLike
from os.path import isfile
from pathlib import Path
from typing import IO

from gjoint._errors import Diagnostic, RefusedError, UsageError
from gjoint._resources import data_dir

MAX_LINE_BYTES = 200_000
MAX_WHOLE_BYTES = 16 << 20
"""For a file that is read into one string."""
MAX_UNPACKED_BYTES = 100 << 20
MAX_PACKING_RATIO = 50
"""A packed file may unpack to this many times its size, or to `MAX_UNPACKED_BYTES` if that is more."""

_BLOCK_BYTES = 1 << 17
_PADDING = b"\0\x1a"
_CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])
_LINE_END = re.compile(rb"\r\r?\n|\r")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FORMATS = {
    b"GCDE": "binary G-code, which gjoint reads only as a program, and not packed again",
    b"PK\3\4": "a zip archive or a workbook: take the text file out of it, or save it as text",
    b"%PDF": "a PDF document",
}


def display_name(path: str | PathLike[str]) -> str:
    return "<stdin>" if str(path) == "-" else str(path)


@contextmanager
def open_bytes(path: str | PathLike[str]) -> Iterator[IO[bytes]]:
    """A file, or standard input for `-`."""
    if str(path) == "-":
        yield sys.stdin.buffer
        return
    try:
        file = open(path, "rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise _unreadable(str(path), error) from None
    with file:
        yield file


def raw_blocks(stream: IO[bytes], name: str) -> Iterator[bytes]:
    try:
        while block := stream.read(_BLOCK_BYTES):
            yield block
    except OSError as error:
        raise _unreadable(name, error) from None


def clean_blocks(raw: Iterable[bytes], name: str, max_line_bytes: int = MAX_LINE_BYTES) -> Iterator[bytes]:
    """The text in blocks of whole lines, as UTF-8, each line ending in LF. The first raw block tells the encoding."""
    rest, line = b"", 1
    for block in chain(_unpadded(_narrowed(_unpacked(raw, name), name)), [b""]):
        text, held = rest + block, b""
        if block and text.endswith(b"\r"):  # Its LF may be in the next block.
            size = 2 if text.endswith(b"\r\r") else 1
            text, held = text[:-size], text[-size:]
        if b"\r" in text:
            text = _LINE_END.sub(b"\n", text) if b"\r\r\n" in text else text.replace(b"\r\n", b"\n")
            text = text.replace(b"\r", b"\n")
        if not block and text and not text.endswith(b"\n"):
            text += b"\n"
        _refuse_binary(text, name, line)
        if len(text) > max_line_bytes and not 0 <= text.find(b"\n") <= max_line_bytes:
            raise RefusedError(Diagnostic(f"the line is longer than the limit of {max_line_bytes:,} bytes", name, line))
        cut = text.rfind(b"\n") + 1
        rest = text[cut:] + held
        if cut:
            yield _as_utf8(text[:cut])
            line += text.count(b"\n")


def read_blocks(path: str | PathLike[str]) -> Iterator[bytes]:
    """`clean_blocks` of a file, or of standard input for `-`."""
    with open_bytes(path) as stream:
        yield from clean_blocks(raw_blocks(stream, display_name(path)), display_name(path))


def read_lines(path: str | PathLike[str]) -> Iterator[str]:
    """A file's lines without their ends, in constant memory."""
    for block in read_blocks(path):
        yield from block[:-1].decode("utf-8").split("\n")


def read_text(path: str | PathLike[str], max_bytes: int = MAX_WHOLE_BYTES) -> str:
    """A whole small file, with LF after every line. An empty file gives an empty string."""
    with open_bytes(path) as stream:
        return _whole(stream, display_name(path), max_bytes)


def decode(data: bytes, name: str = "", max_bytes: int = MAX_WHOLE_BYTES) -> str:
    """As `read_text`, for the bytes of a file."""
    return _whole(io.BytesIO(data), name, max_bytes)


def _whole(stream: IO[bytes], name: str, max_bytes: int) -> str:
    text = bytearray()
    for block in clean_blocks(raw_blocks(stream, name), name, max_bytes):
        text += block
        if len(text) > max_bytes:
            raise RefusedError(Diagnostic(f"the file is larger than the limit of {max_bytes:,} bytes", name))
    return text.decode("utf-8")


def _unreadable(name: str, error: Exception) -> UsageError:
    if isinstance(error, FileNotFoundError):
        return UsageError(Diagnostic("no such file", name, remedy=_sample_hint(name)))
    reason = getattr(error, "strerror", None) or str(error)
    return UsageError(Diagnostic(f"cannot read the file: {reason.lower()}", name))


def _sample_hint(name: str) -> str:
    """The manual's commands name samples as a clone has them, which a user of the wheel does not."""
    samples, parts = data_dir("samples"), Path(name).parts
    if parts[:1] == ("samples",) and isfile(samples.joinpath(*parts[1:])):
        return f"gjoint comes with this sample: copy the folder {samples} to here"
    return ""


def peek(blocks: Iterable[bytes]) -> tuple[bytes, Iterator[bytes]]:
    blocks = iter(blocks)
    first = next(blocks, b"")
    return first, chain([first], blocks)


def check_unpacked_size(size: int, packed: int, name: str) -> None:
    """Both are in bytes, so far."""
    if size > max(MAX_UNPACKED_BYTES, MAX_PACKING_RATIO * packed):
        limit = f"{MAX_UNPACKED_BYTES >> 20} MB and {MAX_PACKING_RATIO} times its own size"
        message = f"the file unpacks to more than the limit of {limit}"
        raise RefusedError(Diagnostic(message, name, remedy="if that is right, unpack it first"))


def _unpacked(raw: Iterable[bytes], name: str) -> Iterator[bytes]:
    first, blocks = peek(raw)
    if not first.startswith(b"\x1f\x8b"):
        yield from blocks
        return
    damaged = RefusedError(Diagnostic("the gzip file is damaged or cut short", name, remedy="copy or pack it again"))
    unpacker, packed, size = zlib.decompressobj(wbits=31), 0, 0
    for block in blocks:
        packed += len(block)
        while True:
            if unpacker.eof:
                if not (block := block.lstrip(b"\0")):
                    break
                unpacker = zlib.decompressobj(wbits=31)
            try:
                text = unpacker.decompress(block, _BLOCK_BYTES)
            except zlib.error:
                raise damaged from None
            block = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
            size += len(text)
            check_unpacked_size(size, packed, name)
            if text:
                yield text
            elif not block:
                break
    if not unpacker.eof:
        raise damaged


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    head = head[:512].rstrip(_PADDING)
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high and high.count(0) > 0.6 * len(high) and low.count(0) <= 0.05 * len(low):
            return encoding
    return None


def _narrowed(blocks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """UTF-16 and UTF-32 become UTF-8."""
    first, blocks = peek(blocks)
    for magic, what in _FORMATS.items():
        if first.startswith(magic):
            raise RefusedError(Diagnostic(f"this is not a text file, but {what}", name))
    encoding = _wide_encoding(first)
    if encoding is None:
        yield from blocks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for block in blocks:
            yield decoder.decode(block).encode("utf-8")
        if decoder.getstate()[0].strip(_PADDING):
            decoder.decode(b"", final=True)
    except UnicodeError:
        raise RefusedError(Diagnostic(f"this is a binary file, or damaged {encoding.upper()} text", name)) from None


def _unpadded(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Drops NULs and Ctrl-Z at both ends, with the line ends among the last of them. Gives no empty block."""
    started, held = False, b""
    for block in blocks:
        block = held + block if started else block.lstrip(b"\0")
        started = started or bool(block)
        end = len(block.rstrip(_PADDING + b"\r\n"))
        end = len(block) - len(block[end:].lstrip(b"\r\n"))
        held = block[end : end + _BLOCK_BYTES]
        if end:
            yield block[:end]


def _refuse_binary(text: bytes, name: str, line: int) -> None:
    head = text[:4096] if line == 1 else b""
    if len(head) - len(head.translate(None, _CONTROLS)) > 2 + len(head) // 25 or b"\0" in head.partition(b"\n")[0]:
        raise RefusedError(Diagnostic("this is a binary file, not text", name))
    if (at := text.find(b"\0")) >= 0:
        message = "a NUL byte: this is a binary or damaged file, not text"
        raise RefusedError(Diagnostic(message, name, line + text.count(b"\n", 0, at)))


def _as_utf8(text: bytes) -> bytes:
    """Lines that are not UTF-8 are taken as Latin-1. Files that were joined have byte order marks inside them."""
    if text.isascii():
        return text
    text = text.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
    return text if _is_utf8(text) else b"\n".join(map(_line_as_utf8, text.split(b"\n")))


def _line_as_utf8(line: bytes) -> bytes:
    return line if _is_utf8(line) else line.decode("latin-1").encode("utf-8")


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True
