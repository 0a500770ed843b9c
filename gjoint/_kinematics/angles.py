"""Angles and outlines that several families need."""

from __future__ import annotations

import numpy as np

from gjoint._model import Floats


def unwrap_deg(angles_deg: Floats, seed_deg: float) -> Floats:
    """Add whole turns so that each angle is nearest to the one before it, and the first to the seed. NaN stays."""
    known = ~np.isnan(angles_deg)
    values = angles_deg[known]
    result = np.array(angles_deg, dtype=float)
    result[known] = values - 360 * np.cumsum(np.round(np.diff(values, prepend=seed_deg) / 360))
    return result


def poses_at(points: Floats) -> Floats:
    """(n, 6) poses with no rotation, at (n, 3) points."""
    poses = np.zeros((len(points), 6))
    poses[:, :3] = points
    return poses


def outline(corners: Floats) -> Floats:
    """(..., k, 2, 3): the sides of polygons with (..., k, 3) corners."""
    return np.stack([corners, np.roll(corners, -1, axis=-2)], axis=-2)
