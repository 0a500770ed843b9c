"""Two links in a plane, from a shoulder at zero."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gjoint._model import Floats

Points = NDArray[np.complex128]
_ROUNDING_MM = 1e-9


def direction(angles_deg: Floats) -> Points:
    return np.exp(1j * np.radians(angles_deg))


def turn_deg(first: Points, second: Points) -> Floats:
    """From one vector to the other, anticlockwise: from -90 to 270, so that both ends of 0 to 180 lie within."""
    return (np.degrees(np.angle(second * first.conj())) + 90) % 360 - 90


def reach_mm(target: Points, upper_mm: float, fore_mm: float) -> Floats:
    """Negative for a target that is too far or too near."""
    span_mm = np.abs(target)
    return np.minimum(upper_mm + fore_mm - span_mm, span_mm - abs(upper_mm - fore_mm)) + _ROUNDING_MM


def upper_link(target: Points, upper_mm: float, fore_mm: float, side: int) -> Points:
    """From the shoulder to the elbow, where the forearm turns to the left if `side` is 1. Never NaN."""
    cos = np.clip((np.abs(target) ** 2 - upper_mm**2 - fore_mm**2) / (2 * upper_mm * fore_mm), -1, 1)
    lag_rad = np.arctan2(side * fore_mm * np.sqrt(1 - cos**2), upper_mm + fore_mm * cos)
    return upper_mm * np.exp(1j * (np.angle(target) - lag_rad))


def in_space(points: Points, z_mm: float = 0.0) -> Floats:
    """(..., 3)."""
    return np.stack([points.real, points.imag, np.full(points.shape, z_mm)], axis=-1)


def nearest_to_zero(*sines: Floats) -> Floats:
    """How near any of several singularities is, with a sign that changes as each is passed."""
    return np.copysign(np.abs(sines).min(0), np.prod(sines, axis=0))
