"""A tree of oriented boxes round a mesh's triangles (Gottschalk, Lin and Manocha, "OBBTree", 1996)."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from gjoint._meshes.packing import unpack
from gjoint._model import Floats


class BoxTree(NamedTuple):
    """The tree is complete: the children of box k are 2k + 1 and 2k + 2, and each leaf has as many triangles."""

    boxes_mm: Floats
    """(boxes, 4, 3): the centre and three half edges, the longest first."""
    triangles_mm: Floats
    """(n, 3, 3), leaf by leaf. Some come twice, to fill the leaves."""
    vertices_mm: Floats
    rounding_mm: float
    """How far the triangles may be from those of the file."""


@functools.lru_cache(maxsize=256)
def box_tree(packed: str) -> BoxTree:
    vertices, triangles, rounding_mm = unpack(packed)
    depth = max(len(triangles).bit_length() - 2, 0)  # Two to four triangles a leaf.
    count = -(-len(triangles) // 2**depth) * 2**depth
    triangles = triangles[np.arange(count) * len(triangles) // count]
    levels = []
    for level in range(depth + 1):
        # Coordinates come before corners, as NumPy is quick only along a long last axis.
        points = np.ascontiguousarray(triangles.reshape(2**level, -1, 3).transpose(0, 2, 1))
        spread = points - points.mean(2, keepdims=True)
        axes = np.linalg.eigh(spread @ spread.transpose(0, 2, 1))[1].transpose(0, 2, 1)[:, ::-1]
        along = axes @ points
        low, high = along.min(2)[:, :, None], along.max(2)[:, :, None]
        levels.append(np.concatenate([(axes * (low + high) / 2).sum(1)[:, None], axes * (high - low) / 2], axis=1))
        order = np.argsort(along[:, 0, 0::3] + along[:, 0, 1::3] + along[:, 0, 2::3], axis=1, kind="stable")
        triangles = triangles[(order + np.arange(2**level)[:, None] * order.shape[1]).ravel()]
    return BoxTree(np.concatenate(levels), triangles, vertices, rounding_mm)
