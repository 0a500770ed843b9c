"""The configurations in which every spare freedom keeps one value, best first."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from gjoint._jointpath.configuration import Configuration
from gjoint._jointpath.rating import Rater, Rating
from gjoint._jointpath.spares import SpareGrid
from gjoint._jointpath.stations import Stations
from gjoint._kinematics.configurable import Solver
from gjoint._model import Floats
from gjoint._robot.model import Robot

_MOST_CELLS = 24
"""Every 15° of one freedom."""
_FEW_STATIONS = 120
"""Candidates are first ranked on this many, and without collisions. Only the best are then rated in full."""


class Candidate(NamedTuple):
    configuration: Configuration
    branch: str
    """In the user's words."""
    room: float
    cost_s: float


def candidate(robot: Robot, solver: Solver, rating: Rating) -> Candidate:
    branch = solver.branch_name(rating.start_joints, robot.start_joints)
    return Candidate(Configuration.starting(solver, rating.start_joints), branch, rating.room, rating.cost_s)


def steady_rating(rater: Rater, stations: Stations, start_joints: Floats) -> Rating:
    spare = np.tile(rater.solver.spare_values(start_joints), (len(stations), 1))
    return rater.rate(stations, spare, start_joints, in_full=False)


class SteadyCandidates:
    """The most room comes first.

    Among equals it is the usual branch, and the quickest or, with no spares, the nearest.
    """

    def __init__(self, robot: Robot, solvers: list[Solver], stations: Stations) -> None:
        self._robot, self._stations, self._order = robot, stations, count()
        self._heap: list[tuple[tuple[float, bool, float], int, Rater, Rating, bool]] = []
        self._few = stations[np.unique(np.linspace(0, len(stations) - 1, _FEW_STATIONS).round().astype(np.int64))]
        self._unranked: dict[bool, list[tuple[Solver, Floats]]] = {True: [], False: []}
        """Start joints, by whether they are on the usual branch. The others are often not needed at all."""
        for solver in solvers:
            grid = SpareGrid(robot, solver, _MOST_CELLS)
            starts = robot.start_joints[None]
            if robot.kinematics.serial and robot.kinematics.start_joints is None:
                starts = solver.every(robot.start_pose, grid.values(grid.start_cells()), robot.start_joints)[1]
            is_usual = solver.branches(starts) == solver.branches(robot.start_joints[None])
            for usual, unranked in self._unranked.items():
                unranked.append((solver, starts[is_usual == usual]))

    def _rank(self, *, usual: bool) -> None:
        is_final = len(self._few) == len(self._stations) and self._robot.collisions is None
        for solver, starts in self._unranked.pop(usual, []):
            rough, full = Rater(self._robot, solver, bodies=False), Rater(self._robot, solver, bodies=True)
            for joints in starts:
                self._push(full, steady_rating(rough, self._few, joints), is_final)

    def _push(self, rater: Rater, rating: Rating, is_final: bool) -> None:
        usual, own = rater.solver.branches(np.array([self._robot.start_joints, rating.start_joints]))
        rank = (bool(own != usual), rating.cost_s)
        if not rater.solver.spares:
            rank = (False, float(np.abs(rating.start_joints - self._robot.start_joints).sum()))
        room = round(max(rating.room, -1.0), 2) - 0.01 * (rating.room < 0)
        heapq.heappush(self._heap, ((-room, *rank), next(self._order), rater, rating, is_final))

    def take(self, least_room: float, *, usual_branch: bool = False) -> Iterator[Candidate]:
        """Those not yet taken that have this much room."""
        self._rank(usual=True)
        if not usual_branch:
            self._rank(usual=False)
        while self._heap and -self._heap[0][0][0] >= least_room and not (usual_branch and self._heap[0][0][1]):
            _, _, rater, rating, is_final = heapq.heappop(self._heap)
            if is_final or rating.room < 0:
                yield candidate(self._robot, rater.solver, rating)
            else:
                self._push(rater, steady_rating(rater, self._stations, rating.start_joints), True)
