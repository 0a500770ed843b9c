"""Joints of a chain that mimic another. They have no motor and no column in a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gjoint._kinematics.keys import BadKeyError
from gjoint._model import Floats


class Mimicry:
    """All moving joints of a chain are `gains` @ the driven ones + `offsets`, in degrees or mm."""

    def __init__(self, chain: Sequence[Mapping[str, Any]]) -> None:
        moving = [joint for joint in chain if joint["type"] != "fixed"]
        self.driven = [at for at, joint in enumerate(moving) if not joint.get("mimic")]
        """Their places among the moving joints."""
        self.gains, self.offsets = np.eye(len(moving))[:, self.driven], np.zeros(len(moving))
        self.leaders: dict[int, int] = {}
        """For the place of each mimic joint, the number of the driven joint that it follows in the end."""
        places = {joint["name"]: at for at, joint in enumerate(moving)}
        for at, joint in enumerate(moving):
            gain, leader, passed = 1.0, at, set()
            while mimic := moving[leader].get("mimic"):
                if mimic["joint"] not in places or leader in passed:
                    whom = "itself" if leader in passed else f"{mimic['joint']}, which is no moving joint of the chain"
                    remedy = "let it mimic a joint between the base and the tip, or take <mimic> out and give `motors`"
                    raise BadKeyError(f"has a joint {joint['name']} that mimics {whom}", remedy=remedy)
                passed.add(leader)
                self.offsets[at] += gain * mimic["offset"]
                gain, leader = gain * mimic["multiplier"], places[mimic["joint"]]
            if passed:
                self.leaders[at] = self.driven.index(leader)
                self.gains[at, self.leaders[at]] = gain
        self._moving = moving

    def all_joints(self, joints: Floats) -> Floats:
        """From the driven ones, which are the first columns."""
        return joints[:, : len(self.driven)] @ self.gains.T + self.offsets if self.leaders else joints

    def driven_joints(self) -> list[dict[str, Any]]:
        """Each with no more range and speed than those that mimic it allow."""
        joints = [dict(self._moving[at]) for at in self.driven]
        for at, leader in self.leaders.items():
            follower, gain, own = self._moving[at], self.gains[at, leader], joints[leader]
            if gain and follower["speed"] and own["speed"]:
                own["speed"] = min(own["speed"], float(follower["speed"] / abs(gain)))
            if gain and None not in (follower["min"], follower["max"]):
                low, high = sorted(float((follower[end] - self.offsets[at]) / gain) for end in ("min", "max"))
                own["min"] = low if own["min"] is None else max(own["min"], low)
                own["max"] = high if own["max"] is None else min(own["max"], high)
        return joints
