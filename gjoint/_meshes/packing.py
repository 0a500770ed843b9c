"""A mesh as one line of text, so that a table's summary holds all that its checks need.

The text is Base64 of zlib of, all little-endian: the counts of vertices and triangles (2 × uint32); the lowest corner
of the box round them and the size of a step along each axis, in mm (6 × float64); the vertices in steps from that
corner (uint16, all X, then all Y, then all Z); and the triangles' corners (int32, each less the one before).
"""

from __future__ import annotations

import base64
import struct
import zlib

import numpy as np

from gjoint._meshes.files import MOST_TRIANGLES, MeshError
from gjoint._model import Floats

_HEAD = struct.Struct("<2I6d")
_STEPS = 65535
_MOST_BYTES = _HEAD.size + 30 * MOST_TRIANGLES


def pack(triangles_mm: Floats) -> str:
    corners = triangles_mm.reshape(-1, 3)
    low = corners.min(0)
    step = np.maximum(corners.max(0) - low, 1e-6) / _STEPS
    counts = np.rint((corners - low) / step).astype(np.int64)
    codes, index = np.unique(counts @ np.array([1 << 32, 1 << 16, 1]), return_inverse=True)
    vertices = np.array([codes >> 32, (codes >> 16) & _STEPS, codes & _STEPS], "<u2")
    head = _HEAD.pack(len(codes), len(triangles_mm), *low, *step)
    content = head + vertices.tobytes() + np.diff(index, prepend=0).astype("<i4").tobytes()
    return base64.b64encode(zlib.compress(content, 4)).decode("ascii")


def unpack(text: str) -> tuple[Floats, Floats, float]:
    """The vertices, the triangles, and the most that packing has moved a vertex, in mm."""
    try:
        inflater = zlib.decompressobj()
        content = inflater.decompress(base64.b64decode(text), _MOST_BYTES)
        vertex_count, count, *box = _HEAD.unpack_from(content)
        vertices = np.frombuffer(content, "<u2", 3 * vertex_count, _HEAD.size).reshape(3, -1).T
        index = np.cumsum(np.frombuffer(content, "<i4", 3 * count, _HEAD.size + 6 * vertex_count))
        if not inflater.eof or index.min() < 0 or count > MOST_TRIANGLES or not (np.abs(box) < 1e12).all():
            raise ValueError
        vertices_mm = vertices * box[3:] + box[:3]
        return vertices_mm, vertices_mm[index].reshape(-1, 3, 3), float(np.linalg.norm(box[3:])) / 2
    except (ValueError, IndexError, zlib.error, struct.error):
        raise MeshError("is damaged") from None
