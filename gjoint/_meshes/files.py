"""Reads the triangles of STL, OBJ and COLLADA files."""

from __future__ import annotations

import io
import re
import stat
from pathlib import Path

import numpy as np

from gjoint._model import Floats

MOST_TRIANGLES = 300_000
"""A mesh of this size takes a second or two to prepare, and adds 3 MB to a summary."""
_MOST_BYTES = 60_000_000
_LARGEST_COORDINATE = 1e9
_STL_HEADER_BYTES = 84
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])
_SIMPLIFY = "simplify it in a mesh editor, or use its convex hull"


class MeshError(ValueError):
    """The message is for the user, and follows the file's name."""


def is_in_metres(path: Path) -> bool:
    """Whether the format states its unit, so that `read_triangles` gives metres."""
    return path.suffix.lower() == ".dae"


def read_triangles(path: Path) -> Floats:
    """(n, 3 corners, 3), in the file's own unit."""
    reader = {".stl": _stl, ".obj": _obj, ".dae": _collada}.get(path.suffix.lower())
    if reader is None:
        raise MeshError("is not an STL, OBJ or DAE file")
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise MeshError("is not a file")
        if status.st_size > _MOST_BYTES:
            raise MeshError(f"has {status.st_size / 1e6:,.0f} MB, where {_MOST_BYTES / 1e6:g} is the most; {_SIMPLIFY}")
        content = path.read_bytes()
        if content.startswith(b"version https://git-lfs"):
            raise MeshError("is only a pointer of Git LFS; fetch the mesh with `git lfs pull`")
        with np.errstate(all="ignore"):
            triangles = reader(content)
    except FileNotFoundError:
        raise MeshError("is not there") from None
    except OSError as error:
        raise MeshError(f"cannot be read: {error.strerror}") from None
    except MeshError:
        raise
    except (ValueError, IndexError, OverflowError):
        raise MeshError("is damaged: a vertex or a face cannot be read") from None
    _require_few(len(triangles))
    if not len(triangles):
        raise MeshError("holds no triangles")
    if not (np.abs(triangles) < _LARGEST_COORDINATE).all():
        raise MeshError("is damaged: a vertex is not a finite number")
    return triangles


def _require_few(count: int) -> None:
    if count > MOST_TRIANGLES:
        raise MeshError(f"has {count:,} triangles, where {MOST_TRIANGLES:,} is the most; {_SIMPLIFY}")


def _stl(content: bytes) -> Floats:
    """Binary files may begin with `solid` too, so their length tells them from text."""
    count = int.from_bytes(content[_STL_HEADER_BYTES - 4 : _STL_HEADER_BYTES], "little")
    if 0 <= len(content) - _STL_HEADER_BYTES - count * _STL_FACET.itemsize < _STL_FACET.itemsize:
        _require_few(count)
        return np.frombuffer(content, _STL_FACET, count, _STL_HEADER_BYTES)["corners"].astype(float)
    text = content.lower()
    if b"solid" not in text[:200] or b"\0" in text[:1000] or b"endsolid" not in text[-1000:]:
        raise MeshError("is damaged or cut short: it is neither a whole binary STL nor a whole text one")
    _require_few(text.count(b"endfacet"))
    corners = re.findall(rb"^\s*vertex\s+(\S+)\s+(\S+)\s+(\S+)", text.replace(b"\r", b"\n"), re.MULTILINE)
    return np.array(corners, dtype=float).reshape(text.count(b"endfacet"), 3, 3)


def _obj(content: bytes) -> Floats:
    _require_few(content.count(b"\nf "))
    vertices: list[list[bytes]] = []
    faces: list[tuple[int, int, int]] = []
    for line in re.sub(rb"\\\r?\n", b" ", content.removeprefix(b"\xef\xbb\xbf")).splitlines():
        kind, *words = line.partition(b"#")[0].split() or [b""]
        if kind == b"v":
            vertices.append(words[:3])
        elif kind == b"f":
            numbers = [int(word.partition(b"/")[0]) for word in words]
            if len(numbers) < 3 or 0 in numbers or min(numbers) < -len(vertices):
                raise ValueError
            corners = [number - 1 if number > 0 else len(vertices) + number for number in numbers]
            # A fan covers any polygon, and more than that if it is not convex.
            faces += [(corners[0], corners[at], corners[at + 1]) for at in range(1, len(corners) - 1)]
    return np.array(vertices, dtype=float).reshape(len(vertices), 3)[np.array(faces, np.int64).reshape(-1, 3)]


def _collada(content: bytes) -> Floats:
    """The file's up axis is not applied, as in ROS."""
    try:
        import collada
    except ImportError:
        raise MeshError("is a COLLADA file, which needs `pip install 'gjoint[meshes]'`") from None
    found = [np.zeros((0, 3, 3))]
    try:
        document = collada.Collada(io.BytesIO(content), ignore=[collada.common.DaeUnsupportedError])
        for geometry in document.scene.objects("geometry"):
            for part in geometry.primitives():
                faces = part.triangleset() if hasattr(part, "triangleset") else part
                if isinstance(faces, collada.triangleset.BoundTriangleSet) and len(faces):
                    found.append(faces.vertex[faces.vertex_index])
                    _require_few(sum(map(len, found)))
    except MeshError:
        raise
    except Exception as error:  # The library lets many kinds through for a damaged file.
        raise MeshError(f"is damaged: {str(error)[:100]}") from None
    return np.concatenate(found) * (document.assetInfo.unitmeter or 1.0)
