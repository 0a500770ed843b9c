"""Measures how far a pose is out of reach, for a family with no closed form for that."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from gjoint._model import Bools, Floats

_CORNERS = np.array([(*signs, 0, 0, 0) for signs in product((-1, 0, 1), repeat=3) if any(signs)])
_DIRECTIONS = _CORNERS / np.linalg.norm(_CORNERS, axis=1)[:, None]
_NEARER = 0.8
"""Another direction is taken if it meets reachable space within this share of the distance found so far."""
_MOST_TURNS = 6


def distance_to_reach_mm(lacks_joints: Callable[[Floats], Bools], poses: Floats, home_pose: Floats) -> Floats:
    """Never too short. The way home is tried first, but from a hole in the workspace it can be the long way out."""
    distances = _first_reachable(lacks_joints, poses, home_pose - poses)
    open_ones = np.arange(len(poses))
    for _ in range(_MOST_TURNS):
        if not len(open_ones):
            break
        ways = _NEARER * distances[open_ones, None, None] * _DIRECTIONS
        reached = ~lacks_joints((poses[open_ones, None] + ways).reshape(-1, 6)).reshape(len(ways), -1)
        nearer = np.flatnonzero(reached.any(1))
        open_ones = open_ones[nearer]
        distances[open_ones] = _first_reachable(lacks_joints, poses[open_ones], ways[nearer, reached[nearer].argmax(1)])
    return distances


def _first_reachable(lacks_joints: Callable[[Floats], Bools], poses: Floats, ways: Floats) -> Floats:
    """The distance along ways that end in reachable space, by bisection."""
    outside, inside = np.zeros(len(poses)), np.ones(len(poses))
    for _ in range(32 if len(poses) else 0):
        middle = (outside + inside) / 2
        lacking = lacks_joints(poses + middle[:, None] * ways)
        outside, inside = np.where(lacking, middle, outside), np.where(lacking, inside, middle)
    return inside * np.linalg.norm(ways, axis=1)
