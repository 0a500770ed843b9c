"""The controllers for which `joint-gcode` is written. A flavour is one module here, and one line of `FLAVORS`."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gjoint._export.flavors.base import Flavor

FLAVORS = {
    "linuxcnc": "LinuxCnc",
    "grbl": "Grbl",
    "marlin": "MarlinFlavor",
    "klipper": "Klipper",
}
"""The name of each module, which is the value of `--gcode-flavor`, and its class."""


def find_flavor(name: str) -> type[Flavor]:
    return getattr(importlib.import_module(f"{__name__}.{name}"), FLAVORS[name])
