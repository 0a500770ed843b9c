"""The keys of a shape, which are the same for an obstacle, an end effector and a link."""

from __future__ import annotations

from gjoint._kinematics.keys import POINT, POSITIVE, Key, ListOf, OneOrEach, Section, Text

_ZERO = [0, 0, 0]
_ROUND = Section(
    Key("from_mm", "the centre of one end", value=POINT),
    Key("to_mm", "the centre of the other end", value=POINT),
    Key("radius_mm", "its radius"),
)
_BOX = Section(
    Key("from_mm", "one corner", value=POINT),
    Key("to_mm", "the opposite corner", value=POINT),
    Key("turn_deg", "A, B and C of a turn about its centre", value=POINT, default=_ZERO),
)
_MESH = Section(
    Key("file", "an STL, OBJ or DAE file, relative to this file", value=Text(), default=None),
    Key("scale", "mm for one unit of the file; one value or three", value=OneOrEach(POSITIVE, 3), default=1),
    Key("at_mm", "where the file's origin lies", value=POINT, default=_ZERO),
    Key("turn_deg", "A, B and C of a turn about that origin", value=POINT, default=_ZERO),
    Key("packed", "the triangles themselves, in place of a file; a summary has them", value=Text(), default=None),
)
SHAPE_KEYS = (
    Key("box", "a box", value=_BOX, default=None),
    Key("cylinder", "a cylinder", value=_ROUND, default=None),
    Key("capsule", "a rod with round ends, or a ball if its ends are the same", value=_ROUND, default=None),
    Key("mesh", "a surface of triangles", value=_MESH, default=None),
)
SHAPES = ListOf(Section(*SHAPE_KEYS))
