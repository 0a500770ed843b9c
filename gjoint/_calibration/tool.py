"""The tool's tip and direction, from touches of one fixed point (pivot calibration)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gjoint._calibration.frame import NOTABLE_MISS_MM
from gjoint._calibration.points import Points
from gjoint._calibration.robot_file import RobotFile
from gjoint._errors import Diagnostic
from gjoint._kinematics.urdf.chain import placement
from gjoint._model import Floats
from gjoint._rotations import angles_of, from_vectors, swing_vectors

_LEAST_TOUCHES = 4
_LEAST_SWING = 0.05
"""How far, in radians RMS, the touches must swing each direction of the offset. Errors grow by its inverse."""
_LEAST_SHANK_MM = 5.0
_TOWARD_WORK = {"shank": -1, "beyond": 1}
"""For the column `touch`: another point of the tool's axis, and on which side of the tip it lies."""


class ToolFit(NamedTuple):
    offset_mm: Floats
    misses_mm: Floats
    undetermined: Floats
    """As rows, the directions in which the offset stays as it was."""
    direction: Floats | None
    """Toward the work, in the axes of the offset."""
    rpy_deg: Floats | None
    """The `tool_rpy_deg` of a URDF arm for that direction."""
    warnings: tuple[Diagnostic, ...]


def fit_tool(points: Points, file: RobotFile) -> ToolFit:
    kinds = [text.lower() or "tip" for text in points.columns.texts("touch")]
    for kind, line in zip(kinds, points.lines, strict=True):
        if kind != "tip" and kind not in _TOWARD_WORK:
            raise points.columns.sheet.error(f"touch is {kind[:40]!r}", line, remedy="write tip, shank or beyond")
    tips = np.flatnonzero([kind == "tip" for kind in kinds])
    if len(tips) < _LEAST_TOUCHES:
        raise points.refusal(f"a tool needs {_LEAST_TOUCHES} or more touches of its tip, not {len(tips)}")
    # The tip moves linearly with the offset, so a step along each axis gives the flange's axes, for any family.
    now_mm, places_mm = np.array(file.sizes["tool_offset_mm"]), points.poses[:, :3]
    stepped = [file.kinematics({**file.sizes, "tool_offset_mm": now_mm + step}) for step in np.eye(3)]
    axes = np.stack([each.forward(points.joints, points.poses)[:, :3] - places_mm for each in stepped], axis=2)
    left, gains, right = np.linalg.svd((axes[tips] - axes[tips].mean(0)).reshape(-1, 3), full_matrices=False)
    known = gains >= _LEAST_SWING * np.sqrt(len(tips))
    if not known.any() or (not known.all() and len(set(file.robot.kinematics.rotary_axes)) > 1):
        can_turn = bool(file.robot.kinematics.rotary_axes)
        remedy = (
            "tilt the tool by 30° or more, in different directions"
            if can_turn
            else "use `gjoint calibrate robot`, or measure the offset"
        )
        raise points.refusal(
            "the tool's direction differs too little between the touches to tell its offset", remedy=remedy
        )
    change_mm = -(left.T @ (places_mm[tips] - places_mm[tips].mean(0)).ravel())[known] / gains[known] @ right[known]
    places_mm = places_mm + axes @ change_mm
    point_mm = places_mm[tips].mean(0)
    misses_mm, warnings = np.linalg.norm(places_mm[tips] - point_mm, axis=1), []
    if misses_mm.max() > NOTABLE_MISS_MM:
        at, remedy = int(tips[misses_mm.argmax()]), "touch again; if all rows miss, calibrate the robot first"
        warnings.append(points.warning(f"row {at + 1} misses the common point by {misses_mm.max():.3f} mm", at, remedy))
    if not known.all():
        along = ", ".join(f"{value:z.2f}" for value in right[~known][0])
        warnings.append(
            points.warning(f"the touches cannot tell the offset along ({along}); that part is left as it was")
        )
    ways = [
        _TOWARD_WORK[kind] * (point_mm - places_mm[at]) @ axes[at] for at, kind in enumerate(kinds) if kind != "tip"
    ]
    direction = rpy_deg = None
    if ways:
        if np.linalg.norm(ways, axis=1).min() < _LEAST_SHANK_MM:
            raise points.refusal(f"a touch for the direction is under {_LEAST_SHANK_MM:g} mm from the tip")
        direction = np.sum(ways, axis=0) / np.linalg.norm(np.sum(ways, axis=0))
        if file.is_urdf:
            turn = placement([0, 0, 0], file.sizes["geometry"]["tool_rpy_deg"])[:3, :3]
            turn = from_vectors(swing_vectors(turn[None, :, 2], direction[None]))[0] @ turn
            rpy_deg = -angles_of(turn.T[None])[0]
    return ToolFit(now_mm + change_mm, misses_mm, right[~known], direction, rpy_deg, tuple(warnings))
