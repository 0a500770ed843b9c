"""Finds a family by name, among ours or those that other packages install, and only then imports it."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from gjoint._kinematics.base import Kinematics
from gjoint._kinematics.keys import BadKeyError, nearest

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

ENTRY_POINT_GROUP = "gjoint.families"
BUILT_IN = {
    "rotary-delta": "rotary_delta:RotaryDelta",
    "arm": "arm:Arm",
    "cartesian": "cartesian:Cartesian",
    "hexapod": "hexapod:Hexapod",
    "linear-delta": "linear_delta:LinearDelta",
    "scara": "scara:Scara",
    "corexy": "corexy:CoreXY",
    "five-axis": "five_axis:FiveAxis",
    "urdf": "urdf:Urdf",
    "five-bar": "linkages.five_bar:FiveBar",
    "polargraph": "linkages.polargraph:Polargraph",
    "parallel-link": "linkages.parallel_link:ParallelLink",
}


def _plugins() -> dict[str, EntryPoint]:
    from importlib.metadata import entry_points

    return {point.name.lower(): point for point in entry_points(group=ENTRY_POINT_GROUP)}


def family_names() -> list[str]:
    return [*BUILT_IN, *sorted(_plugins().keys() - BUILT_IN.keys())]


def family_class(name: str) -> type[Kinematics]:
    name = name.lower()
    if name in BUILT_IN:
        module, _, attribute = BUILT_IN[name].partition(":")
        return getattr(importlib.import_module(f"gjoint._kinematics.{module}"), attribute)
    point = _plugins().get(name)
    if point is None:
        close = nearest(name, family_names())
        having = [known for known in family_names() if name in known.split("-")]
        close = " or ".join(having) or close
        hint = f"did you mean {close}?" if close else "install its plug-in, or choose another"
        raise BadKeyError(f"{name[:60]!r} is not known", remedy=f"{hint} (families: {', '.join(family_names())})")
    remedy = f"mend or reinstall the package that provides {point.value}"
    try:
        found = point.load()
    except Exception as error:
        raise BadKeyError(f"{name!r} failed to load: {type(error).__name__}: {error}", remedy=remedy) from error
    if not (isinstance(found, type) and issubclass(found, Kinematics)):
        raise BadKeyError(f"{name!r} is not a subclass of gjoint.plugin.Kinematics", remedy=remedy)
    if lacking := sorted(found.__abstractmethods__ | ({"family"} - set(dir(found)))):
        raise BadKeyError(f"{name!r} lacks {' and '.join(lacking)}", remedy=remedy)
    return found
