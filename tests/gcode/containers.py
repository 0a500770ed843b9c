"""Packs programs as the slicers do. Heatshrink comes from its own library."""

import io
import struct
import zipfile
import zlib

import heatshrink2

_MEATPACK = b"0123456789.E\nGX"


def meatpacked(text):
    """Comment lines are kept, with packing off; blanks are taken out of moves."""
    out = bytearray(b"\xff\xff\xfb\xff\xff\xf7")
    for line in text.splitlines():
        if line.startswith(b";"):
            out += b"\xff\xff\xfa" + line + b"\n\xff\xff\xfb"
            continue
        line = line.partition(b";")[0].strip()
        line = (line.replace(b" ", b"") if line.startswith(b"G") else line) + b"\n"
        line += b"\n" * (len(line) % 2)
        for pair in zip(line[::2], line[1::2], strict=True):
            low, high = (_MEATPACK.find(character) % 16 for character in pair)
            out += bytes([high << 4 | low, *(character for character in pair if character not in _MEATPACK)])
    return bytes(out)


def block(kind, data, compression=0, encoding=0, checksum=True):
    packed = zlib.compress(data) if compression == 1 else data
    if compression > 1:
        packed = heatshrink2.compress(data, window_sz2=9 + compression, lookahead_sz2=4)
    head = struct.pack("<HHI", kind, compression, len(data)) + struct.pack("<I", len(packed)) * bool(compression)
    whole = head + struct.pack("<H", encoding) + bytes(4) * (kind == 5) + packed
    return whole + struct.pack("<I", zlib.crc32(whole)) * checksum


def bgcode(text, compression=3, encoding=2, checksum=True, lines_a_block=40):
    lines = text.splitlines(keepends=True)
    parts = [b"".join(lines[at : at + lines_a_block]) for at in range(0, len(lines), lines_a_block)]
    blocks = [(0, b"Producer=PrusaSlicer 2.9.0\n"), (3, b"a=b\n"), (5, b"\x89PNG\0"), (2, b"layer_height=0.2\n", 1)]
    blocks += [(1, meatpacked(part) if encoding else part, compression, encoding) for part in parts]
    return b"GCDE" + struct.pack("<IH", 1, checksum) + b"".join(block(*each, checksum=checksum) for each in blocks)


def three_mf(plates):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("3D/3dmodel.model"), "<model/>")
        for number, text in plates.items():
            archive.writestr(zipfile.ZipInfo(f"Metadata/plate_{number}.gcode"), text, zipfile.ZIP_DEFLATED)
    return file.getvalue()
