"""Decides which bodies are held against which, from the keys of a robot file."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

from gjoint._errors import Diagnostic
from gjoint._kinematics.base import Kinematics
from gjoint._kinematics.keys import NOT_NEGATIVE, BadKeyError, OneOrEach, nearest, under
from gjoint._model import Floats
from gjoint._robot.bodies import gap_kernels as kernels
from gjoint._robot.bodies.inventory import END_EFFECTOR, Inventory, plane, take_inventory
from gjoint._robot.bodies.keys import COLLISIONS
from gjoint._robot.bodies.pairs import Body, Pair, PairSet, plain_name
from gjoint._robot.bodies.shapes import embed_mesh, shape_of
from gjoint._robot.collisions import NOTHING_CHECKED, Collisions
from gjoint._robot.device.build import Keys
from gjoint._robot.model import Robot

MOST_OBSTACLES = 200
_FLOOR = "the floor"
_MOST_LISTED = 6


def embed_meshes(keys: Keys, folder: Path) -> None:
    """Read the mesh files of the obstacles and the end effector into their keys."""
    for section, name in (("collisions", "obstacles"), ("end_effector", "shapes")):
        for at, shape in enumerate((keys[section] or {}).get(name) or ()):
            with under(section, name, at):
                embed_mesh(shape, folder)


def build_collisions(keys: Keys, bare: Kinematics, bare_home: Floats, robot: Robot) -> Collisions | None:
    """None if there is nothing to check. `bare` is the robot without its tool offset, and `bare_home` its home pose."""
    own = keys["collisions"] or COLLISIONS.check({})
    if not (
        keys["collisions"] or keys["end_effector"] or keys["family"] == "urdf" or getattr(bare, "table_cylinder", None)
    ):
        return None
    with under("collisions", "link_radius_mm"):
        radii_mm = _radii_mm(own["link_radius_mm"], bare)
    inventory = take_inventory(keys, bare, radii_mm, (bare_home, robot.home_joints))
    with under("collisions"):
        choice = _Pairing(own, inventory, robot, keys["geometry"].get("may_touch") or [])
        choice.add_obstacles()
        choice.add_floor()
        choice.add_own_pairs(has_radii=radii_mm is not None)
    if not (choice.required or choice.advised or choice.warnings or choice.obstacles):
        return None
    solids = tuple(body for body in (*inventory.bodies, inventory.table) if body and body.kind == kernels.SOLID)
    return Collisions(
        inventory.placer,
        PairSet(choice.required),
        PairSet(choice.advised),
        solids,
        tuple(choice.obstacles),
        radii_mm,
        choice.not_checked,
        tuple(choice.warnings),
    )


def _radii_mm(given: object, kinematics: Kinematics) -> Floats | None:
    names = kinematics.link_names
    if given is None:
        return None
    if not names:
        raise BadKeyError(f"has no use: the {kinematics.family} family does not know where its links lie")
    try:
        return np.array(OneOrEach(NOT_NEGATIVE, len(names)).check(given))
    except BadKeyError as error:
        raise BadKeyError(error.message, remedy=f"the links are {', '.join(names)}") from None


def _listed(items: list[str]) -> tuple[str, ...]:
    more = [f"and {len(items) - _MOST_LISTED} more"] if len(items) > _MOST_LISTED else []
    return (*items[:_MOST_LISTED], *more)


class _Pairing:
    def __init__(self, keys: Keys, inventory: Inventory, robot: Robot, from_srdf: list[list[str]]) -> None:
        self._keys, self._inventory, self._robot = keys, inventory, robot
        self._moving = [body for body in inventory.bodies if body.source >= 0]
        self._allowed = [*(keys["allow"] or ()), *from_srdf]
        self.required: list[Pair] = []
        self.advised: list[Pair] = []
        self.obstacles: list[Body] = []
        self.not_checked = dict(NOTHING_CHECKED)
        self.warnings: list[Diagnostic] = []
        others = [_FLOOR, *(obstacle["name"] for obstacle in keys["obstacles"])]
        for at, pair in enumerate(keys["allow"] or ()):
            with under("allow", at):
                self._require_known(pair, others)
        if inventory.unread:
            remedy = "put the files where the URDF says, or give their package's folder under geometry.packages"
            message = "some collision shapes of the URDF cannot be read, so those links are not checked in full"
            self._warn(message, inventory.unread, remedy)

    def add_obstacles(self) -> None:
        listed, pairs = self._keys["obstacles"], []
        if len(listed) > MOST_OBSTACLES:
            raise BadKeyError(f"lists more than {MOST_OBSTACLES}", "obstacles")
        for at, keys in enumerate(listed):
            with under("obstacles", at):
                self.obstacles.append(obstacle := Body(keys["name"], kernels.SOLID, -1, (shape_of(keys),)))
                with under("ignore"):
                    self._require_known(keys["ignore"], [])
            pairs += [
                self._pair(body, obstacle) for body in self._moving if not any(map(body.is_called, keys["ignore"]))
            ]
        pairs = self._not_allowed(pairs)
        # A file that was written for rods may have an obstacle, such as a pedestal, that the real shapes touch.
        self.required += [pair for pair in pairs if not self._is_link(pair.one)]
        apart, touching = self._at_home([pair for pair in pairs if self._is_link(pair.one)])
        rods = [(rod, pair.other) for pair in touching if (rod := self._inventory.stand_ins.get(pair.one))]
        self.required += [*apart, *(self._pair(*bodies) for bodies in rods)]
        self._warn_of(touching)
        if listed:
            self._settle("obstacles", self._unread_reason())

    def add_floor(self) -> None:
        links = [body for body in self._moving if body.kind != kernels.TOOL]
        if (z_mm := self._keys["floor_z_mm"]) is not None:
            floor = plane(_FLOOR, np.array([0, 0, z_mm]), np.array([0, 0, 1]))
            label = f"the clearance between {{}} and the floor at Z {z_mm:g}"
            self.required += self._not_allowed([Pair(body, floor, label.replace("{}", body.name)) for body in links])
            self._settle("floor", self._unread_reason() or ("" if links else "give end_effector.shapes"))
        elif base := self._inventory.base_plane:
            self.advised += self._at_home([self._pair(body, base)._replace(clearance_mm=0.0) for body in links])[0]

    def add_own_pairs(self, *, has_radii: bool) -> None:
        inventory, wanted = self._inventory, self._keys["self"]
        if table := inventory.table:
            self.required += self._not_allowed([self._pair(body, table) for body in self._moving])
        if wanted is False:
            self.not_checked["self_collision"] = "collisions.self is false"
            return
        named = [(inventory.bodies[a], inventory.bodies[b]) for a, b in self._robot.kinematics.link_pairs if has_radii]
        self.required += self._not_allowed([self._pair(*bodies) for bodies in named])
        apart, touching = self._at_home(self._not_allowed(list(self._own_pairs(named, has_radii=has_radii))))
        for pair in apart:
            is_rough = kernels.ROD in (pair.one.kind, pair.other.kind) or pair.other.name == "the base"
            (self.advised if is_rough and not wanted else self.required).append(pair)
        self._warn_of(touching)
        reason = self._unread_reason()
        if inventory.shapeless or not (named or apart or table):
            reason = reason or NOTHING_CHECKED["self_collision"]
            if wanted and inventory.shapeless and not inventory.unread:
                remedy = "give link_radius_mm too"
                raise BadKeyError(f"cannot be checked, as {inventory.shapeless[0]} has no size", "self", remedy=remedy)
        self._settle("self_collision", reason)

    def _own_pairs(self, named: list[tuple[Body, Body]], *, has_radii: bool) -> Iterator[Pair]:
        """A family that names the links that can meet is believed, unless the file asks for more."""
        sized = [body for body in self._inventory.bodies if has_radii or body.kind != kernels.ROD]
        done = self._inventory.neighbours | set(map(frozenset, named))
        for inner, outer in combinations(sized, 2):
            is_asked = not named or self._keys["self"] or END_EFFECTOR in (inner.name, outer.name)
            if is_asked and frozenset((inner, outer)) not in done:
                yield self._pair(inner, outer)._replace(one=outer, other=inner)

    def _is_link(self, body: Body) -> bool:
        return body.kind == kernels.SOLID and body.name != END_EFFECTOR

    def _pair(self, one: Body, other: Body) -> Pair:
        return Pair(one, other, f"the clearance between {one.name} and {other.name}", self._keys["clearance_mm"])

    def _not_allowed(self, pairs: list[Pair]) -> list[Pair]:
        def is_allowed(one: Body, other: Body) -> bool:
            return any(one.is_called(first) and other.is_called(second) for first, second in self._allowed)

        return [pair for pair in pairs if not is_allowed(pair.one, pair.other) and not is_allowed(pair.other, pair.one)]

    def _at_home(self, pairs: list[Pair]) -> tuple[list[Pair], list[Pair]]:
        """Those that are apart at home, with each tool, and those that touch. The clearance holds if home keeps it."""
        if not pairs:
            return [], []
        robot, pair_set = self._robot, PairSet(pairs, one_slot_each=True)
        tools = np.unique(robot.tool_sizes(np.array([-1, *robot.tools])), axis=0)
        poses, joints = np.tile(robot.home_pose, (len(tools), 1)), np.tile(robot.home_joints, (len(tools), 1))
        placed = self._inventory.placer.place(robot.kinematics, poses, joints, tools[:, 1])
        rooms_mm = pair_set.measure(placed, tools, 0.0, natively=False).values_mm.min(1)
        apart, touching = [], []
        for pair, room_mm in zip(pairs, rooms_mm, strict=True):
            if room_mm + pair.clearance_mm < -1e-6:
                touching.append(pair)
            else:
                apart.append(pair if room_mm >= 0 else pair._replace(clearance_mm=0.0))
        return apart, touching

    def _require_known(self, words: list[str], others: list[str]) -> None:
        inventory = self._inventory
        bodies = [*inventory.bodies, *inventory.stand_ins.values(), *filter(None, [inventory.table])]
        names = [*(name for body in bodies for name in (body.name, *body.other_names)), *inventory.names, *others]
        for at, word in enumerate(words):
            if plain_name(word) not in map(plain_name, names):
                shown = list(dict.fromkeys(name.removeprefix("the ") for name in names))
                hint = f"did you mean {close}? " if (close := nearest(word, shown)) else ""
                raise BadKeyError(
                    f"names no body: {word!r}", at, remedy=f"{hint}the bodies are {', '.join(shown[:40])}"
                )

    def _unread_reason(self) -> str:
        return "some collision shapes of the URDF cannot be read" if self._inventory.unread else ""

    def _settle(self, check: str, reason: str) -> None:
        if reason:
            self.not_checked[check] = reason
        else:
            del self.not_checked[check]

    def _warn_of(self, touching: list[Pair]) -> None:
        if touching:
            names = list(dict.fromkeys(pair.label.removeprefix("the clearance between ") for pair in touching))
            remedy = "if that is how the robot is built, list them under collisions.allow; else choose another home"
            self._warn("these bodies touch at home, so they are not held against each other", names, remedy)

    def _warn(self, message: str, items: list[str], remedy: str) -> None:
        self.warnings.append(Diagnostic(message, details=_listed(items), remedy=remedy, severity="warning"))
