"""Finds the files that a URDF names, and expands xacro, with no ROS installed."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

_PREFIX_VARIABLES = ("AMENT_PREFIX_PATH", "COLCON_PREFIX_PATH", "CMAKE_PREFIX_PATH")


class PackageError(ValueError):
    """The message is for the user."""


class Packages:
    def __init__(self, urdf: Path, named: Mapping[str, Path]) -> None:
        self._folder, self.named = Path(os.path.abspath(urdf)).parent, named

    def file(self, address: str) -> Path:
        """The path of `package://name/...`, of `file://...`, or of a path from the URDF's folder."""
        found = re.fullmatch(r"(?:package|model)://([^/]+)/+(.*)", address)
        if not found:
            return self._folder / (unquote(address[7:]) if address.startswith("file://") else address)
        name, rest = found.groups()
        if name.lower() in self.named:  # A robot file's keys are read in lower case.
            return self.named[name.lower()] / rest
        # A package's folder is often renamed, as by a download, so the URDF's own parents are tried last.
        folders = [*self._folders(name), *(self._folder, *self._folder.parents)[:3]]
        if path := next((folder / rest for folder in folders if os.path.exists(folder / rest)), None):
            return path
        return self.folder(name) / rest

    def folder(self, name: str) -> Path:
        if folder := self.named.get(name.lower()) or next(self._folders(name), None):
            return folder
        raise PackageError(f"the package {name} is not found; give its folder under geometry.packages")

    def _folders(self, name: str) -> Iterator[Path]:
        for parent in (self._folder, *self._folder.parents):
            if parent.name == name or _package_name(parent) == name:
                yield parent
        places = [self._folder, *self._folder.parents, *_listed("ROS_PACKAGE_PATH")]
        for prefix in (prefix for variable in _PREFIX_VARIABLES for prefix in _listed(variable)):
            places += [prefix / "share", prefix / name / "share"]
        yield from (place / name for place in places if os.path.isdir(place / name))
        yield from (place for place in _listed("ROS_PACKAGE_PATH") if place.name == name)


def _listed(variable: str) -> list[Path]:
    return [Path(path) for path in os.environ.get(variable, "").split(os.pathsep) if path]


def _package_name(folder: Path) -> str | None:
    with suppress(OSError):
        found = re.search(rb"<name>\s*([\w-]+)\s*</name>", (folder / "package.xml").read_bytes())
        return found[1].decode() if found else None
    return None


def expand_xacro(path: Path, packages: Packages, arguments: Mapping[str, str]) -> str:
    """The URDF that a file of macros stands for."""
    try:
        from xacrodoc import XacroDoc
        from xacrodoc import packages as known
    except ImportError:
        remedy = "install `gjoint[xacro]`, or expand them first, with `xacro FILE > robot.urdf`"
        raise PackageError(f"it holds xacro macros; {remedy}") from None
    known.reset()  # It remembers packages from one file to the next.
    known.update_package_cache(packages.named)
    tried: set[str] = set()
    while True:
        try:
            document = XacroDoc.from_file(path, subargs=dict(arguments), resolve_packages=False, walk_up=False)
            return str(document.dom.toxml())
        except Exception as error:  # The library passes on whatever a macro's expression raises.
            wanted = re.search(r"Package not found: ([\w-]+)", str(error))
            if wanted is None or wanted[1] in tried:
                reason = " ".join(str(error).split())[:300]
                raise PackageError(f"its xacro macros cannot be expanded: {reason}") from None
            tried.add(wanted[1])
            known.update_package_cache({wanted[1]: packages.folder(wanted[1])})
