"""The two packings of binary G-code that work a byte at a time."""

from __future__ import annotations

from gjoint._native import U1, helper, kernel

TEXT_BYTES_A_BYTE = 4
"""The most that one byte of MeatPack can stand for: two Es, each after a blank."""

_LENGTH_BITS = 4
_SIGNAL, _PACKING_ON, _PACKING_OFF, _RESET, _NO_BLANKS_ON, _NO_BLANKS_OFF = 255, 251, 250, 249, 247, 246
_BLANK_OR_E, _LINE_FEED, _WHOLE_BYTE = 11, 12, 15


@helper
def _bits(data: U1, at: int, count: int) -> int:
    """From bit `at` on, the highest first."""
    value = 0
    for bit in range(at, at + count):
        value = value << 1 | int(data[bit >> 3]) >> (7 - (bit & 7)) & 1
    return value


@kernel
def unpack_heatshrink(data: U1, window_bits: int, out: U1) -> int:
    """Fills `out` as far as the data goes, and gives the bytes made.

    Heatshrink is LZSS: a 1 bit and a byte, or a 0 bit and the distance and length of an earlier run, each less one.
    """
    at, made, end = 0, 0, 8 * len(data)
    while made < len(out) and at + 9 <= end:
        if _bits(data, at, 1) == 1:
            out[made] = _bits(data, at + 1, 8)
            at, made = at + 9, made + 1
        elif at + 1 + window_bits + _LENGTH_BITS <= end:
            back = 1 + _bits(data, at + 1, window_bits)
            for _ in range(min(1 + _bits(data, at + 1 + window_bits, _LENGTH_BITS), len(out) - made)):
                out[made] = out[made - back] if back <= made else 0
                made += 1
            at += 1 + window_bits + _LENGTH_BITS
        else:
            break
    return made


@helper
def _put(out: U1, made: int, character: int) -> int:
    """The packer pads with line feeds, which must not count as lines."""
    if character == 10 and (made == 0 or out[made - 1] == 10):
        return made
    out[made] = character
    return made + 1


@helper
def _put_packed(out: U1, made: int, code: int, has_blanks: bool) -> int:
    if code == _BLANK_OR_E:
        # In a move, a blank keeps E-.8 from looking like an exponent.
        if has_blanks or (made > 0 and 46 <= out[made - 1] <= 57):
            made = _put(out, made, 32)
        return made if has_blanks else _put(out, made, 69)
    return _put(
        out, made, 48 + code if code < 10 else 46 if code == 10 else 10 if code == 12 else 71 if code == 13 else 88
    )


@kernel
def unpack_meatpack(data: U1, out: U1) -> int:
    """Gives the bytes made. A byte holds two characters, the first in its low half; a rare one follows it whole."""
    at, made, is_packed, has_blanks = 0, 0, False, True
    while at < len(data):
        byte = int(data[at])
        at += 1
        if byte == _SIGNAL and at + 1 < len(data) and data[at] == _SIGNAL:
            command = int(data[at + 1])
            at += 2
            is_packed = command == _PACKING_ON or (is_packed and command != _PACKING_OFF and command != _RESET)
            has_blanks = command == _NO_BLANKS_OFF or (has_blanks and command != _NO_BLANKS_ON)
        elif not is_packed:
            made = _put(out, made, byte)
        else:
            for half in range(2):
                code = byte >> 4 * half & 15
                if code != _WHOLE_BYTE:
                    made = _put_packed(out, made, code, has_blanks)
                elif at < len(data):
                    made = _put(out, made, int(data[at]))
                    at += 1
                if code == _LINE_FEED:
                    break
    return made
