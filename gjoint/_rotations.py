"""Rotations of the tool, and the angles A, B and C by which programs and poses name them.

Angles turn into a rotation smoothly everywhere. The way back is not unique at B ±90°, so orientations are always
compared and interpolated as rotations.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_LOCKED = 1e-9
"""Under this cosine of B, only the sum or the difference of A and C has a meaning."""
_FEW = 64


def rotation(abc_deg: Floats) -> Floats:
    """(n, 3, 3) matrices Rx(A)·Ry(B)·Rz(C) for (n, 3) angles."""
    if len(abc_deg) > _FEW and (abc_deg[0] == abc_deg[-1]).all() and (abc_deg == abc_deg[0]).all():
        return np.repeat(rotation(abc_deg[:1]), len(abc_deg), axis=0)  # Three-axis work, which is most.
    angles = np.radians(abc_deg).T
    (sa, sb, sc), (ca, cb, cc) = np.sin(angles), np.cos(angles)
    rows = (
        *(cb * cc, -cb * sc, sb),
        *(ca * sc + sa * sb * cc, ca * cc - sa * sb * sc, -sa * cb),
        *(sa * sc - ca * sb * cc, sa * cc + ca * sb * sc, ca * cb),
    )
    return np.stack(rows, axis=1).reshape(-1, 3, 3)


def direction_angles(directions: Floats) -> Floats:
    """(n, 3): A and B, with C at zero, that turn Z into each of these (n, 3) directions. B lies within ±90°."""
    x, y, z = directions.T
    across = np.sqrt(y * y + z * z)
    angles = np.zeros((len(directions), 3))
    angles[:, 0], angles[:, 1] = np.where(across < _LOCKED, 0.0, np.arctan2(-y, z)), np.arctan2(x, across)
    return np.degrees(angles)


def angles_of(rotations: Floats) -> Floats:
    """(n, 3) angles, with B within ±90°, that give these rotations back exactly, also where B is ±90°."""
    angles = direction_angles(rotations[:, :, 2])
    a = np.radians(angles[:, 0])
    # With A taken off, the second row is (sin C, cos C, 0) whatever B is.
    row = np.cos(a)[:, None] * rotations[:, 1] + np.sin(a)[:, None] * rotations[:, 2]
    angles[:, 2] = np.degrees(np.arctan2(row[:, 0], row[:, 1]))
    return angles


def nearest_angles(rotations: Floats, near_deg: Floats) -> Floats:
    """Of all the angles that give each rotation, those nearest to a guess."""
    first = angles_of(rotations)
    both = np.stack([first, first * [1, -1, 1] + 180])
    both += 360 * np.round((near_deg - both) / 360)
    return both[np.abs(both - near_deg).sum(2).argmin(0), np.arange(len(first))]


def from_vectors(turns_rad: Floats) -> Floats:
    """(n, 3, 3) rotations about (n, 3) vectors, each by its length (Rodrigues' formula)."""
    angle = np.sqrt(np.einsum("ni,ni->n", turns_rad, turns_rad))[:, None, None]
    x, y, z = turns_rad.T
    cross = np.stack([0 * x, -z, y, z, 0 * x, -x, -y, x, 0 * x], axis=1).reshape(-1, 3, 3)
    return np.eye(3) + np.sinc(angle / np.pi) * cross + np.sinc(angle / (2 * np.pi)) ** 2 / 2 * (cross @ cross)


def swing_vectors(first: Floats, last: Floats) -> Floats:
    """(n, 3), in radians: the shortest turns that take directions of length 1 from `first` to `last`."""
    axis = np.cross(first, last)
    sine, cosine = np.linalg.norm(axis, axis=1), (first * last).sum(1)
    opposed = (sine < 1e-12) & (cosine < 0)
    if opposed.any():  # Any axis across them will do.
        across = np.broadcast_to(first, axis.shape)[opposed]
        axis[opposed] = np.cross(across, np.eye(3)[np.abs(across).argmin(1)])
    return axis * (np.arctan2(sine, cosine) / np.maximum(np.linalg.norm(axis, axis=1), 1e-300))[:, None]


def swing_and_twist(first: Floats, last: Floats) -> tuple[Floats, Floats]:
    """The shortest turn of the Z axis between two rotations, and the turn about Z that is then left, in radians."""
    swing_rad = swing_vectors(first[:, :, 2], last[:, :, 2])
    x, y, _ = (from_vectors(swing_rad) @ first).transpose(2, 0, 1)
    return swing_rad, np.arctan2((y * last[:, :, 0]).sum(1), (x * last[:, :, 0]).sum(1))


def twisted(rotations: Floats, twist_rad: Floats) -> Floats:
    """Each rotation, turned further about its own Z."""
    cos, sin = np.cos(twist_rad)[:, None], np.sin(twist_rad)[:, None]
    x, y, z = rotations.transpose(2, 0, 1)
    return np.stack([cos * x + sin * y, cos * y - sin * x, z], axis=2)


def quaternions(abc_deg: Floats) -> Floats:
    """(n, 4): w, x, y and z for (n, 3) angles. They change smoothly with the angles, and so keep their sign."""
    halves = np.radians(abc_deg).T / 2
    (sa, sb, sc), (ca, cb, cc) = np.sin(halves), np.cos(halves)
    w, x = ca * cb * cc - sa * sb * sc, sa * cb * cc + ca * sb * sc
    return np.stack([w, x, ca * sb * cc - sa * cb * sc, ca * cb * sc + sa * sb * cc], axis=1)


def from_quaternions(values: Floats) -> Floats:
    """(n, 3, 3) rotations for (n, 4) quaternions of any length."""
    w, x, y, z = (values * np.sqrt(2 / np.einsum("ni,ni->n", values, values))[:, None]).T
    rows = (
        *(1 - y * y - z * z, x * y - w * z, x * z + w * y),
        *(x * y + w * z, 1 - x * x - z * z, y * z - w * x),
        *(x * z - w * y, y * z + w * x, 1 - x * x - y * y),
    )
    return np.stack(rows, axis=1).reshape(-1, 3, 3)


def roll_pitch_yaw(turned: Floats) -> Floats:
    """In degrees, of Rz(yaw)·Ry(pitch)·Rx(roll). At a pitch of ±90° the yaw is zero."""
    across = np.hypot(turned[0, 0], turned[1, 0])
    yaw = np.arctan2(turned[1, 0], turned[0, 0]) if across > 1e-9 else 0.0
    row = np.cos(yaw) * turned[1] - np.sin(yaw) * turned[0]
    return np.degrees([np.arctan2(-row[2], row[1]), np.arctan2(-turned[2, 0], across), yaw])


def quaternions_of(turned: Floats) -> Floats:
    """(n, 4): w, x, y and z of (n, 3, 3) rotations, each with the sign that is nearest to the one before it."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = turned.transpose(1, 2, 0)
    # Each row is the quaternion times one of its own parts. The largest part is the safest to divide by.
    rows = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    found = rows[rows[range(4), range(4)].argmax(0), :, np.arange(len(turned))]
    found /= np.linalg.norm(found, axis=1, keepdims=True)
    flips = np.r_[found[0, 0] < 0, (found[1:] * found[:-1]).sum(1) < 0]
    return found * np.where(np.cumsum(flips) % 2, -1.0, 1.0)[:, None]
