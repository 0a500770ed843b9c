"""Two fixed motors that share the belts of a gantry, and a Z slide."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from gjoint._kinematics.cartesian import SKEW, Cartesian
from gjoint._kinematics.keys import POSITIVE, Key, OneOrEach
from gjoint._model import Floats


class CoreXY(Cartesian):
    """A belt gantry whose motors feed X + Y and X - Y of belt, and a Z slide."""

    family = "corexy"
    geometry = (
        Key(
            "mm_per_turn",
            "belt or travel for one motor turn, which makes the joints motor degrees; without it they are mm",
            None,
            OneOrEach(POSITIVE, 3),
            default=None,
        ),
        SKEW,
    )
    example: ClassVar[Mapping[str, Any]] = {
        "joints": {
            "min": [-20, -310, 0],
            "max": [600, 310, 250],
            "speed": [400, 400, 20],
            "accel": [5000, 5000, 400],
            "jerk": [300000, 300000, 30000],
        },
        "home_pose": [0, 0, 20],
        "origin": [20, 20, 10],
        "volume": {"x_min_mm": 0, "x_max_mm": 300, "y_min_mm": 0, "y_max_mm": 300},
    }
    mixing: ClassVar[Floats] = np.array([[0.5, 0.5, 0], [0.5, -0.5, 0], [0, 0, 1]])
