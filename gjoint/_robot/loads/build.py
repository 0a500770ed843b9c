"""Builds a robot's loads from the keys of its file."""

from __future__ import annotations

import numpy as np

from gjoint._errors import Diagnostic
from gjoint._kinematics.base import Kinematics
from gjoint._kinematics.keys import BadKeyError, under
from gjoint._kinematics.urdf.mimic import Mimicry
from gjoint._model import Floats
from gjoint._robot.bodies.pairs import plain_name
from gjoint._robot.bodies.placing import ChainPlacer
from gjoint._robot.device.build import Keys
from gjoint._robot.loads.dynamics import ChainDynamics, Dynamics, RigidMass, VirtualWork, mass_points
from gjoint._robot.loads.keys import FROM_URDF
from gjoint._robot.loads.model import Loads
from gjoint._robot.model import Robot

_PLACEHOLDER_EFFORT = 50_000.0
"""Above what the largest industrial arms have. URDFs give such a figure to mean that there is none."""
_PLACEHOLDER_KG = 0.002
"""Exporters and simulators give a gram or less to a link whose mass is not known."""
_SHORTEST_MM = 30.0
"""A shorter link may well have no mass of its own, as in a wrist whose axes meet."""


def build_loads(keys: Keys, bare: Kinematics, bare_home: Floats, robot: Robot) -> Loads | None:
    """None unless the file asks for torque to be checked. `bare` is the robot without its tool offset."""
    joints, carried, is_urdf = keys["joints"], keys["end_effector"] or {}, keys["family"] == "urdf"
    with under("end_effector"):
        payload = _payload(carried)
    if joints["torque"] is None and carried.get("mass_kg") is None:
        if joints["torque_at_top_speed"] is not None:
            raise BadKeyError("needs joints.torque too", "joints", "torque_at_top_speed")
        return None
    offset_mm, gaps, notes = np.array(keys["tool_offset_mm"] or [0, 0, 0], float), [], []
    with under("joints"):
        limit = _limits(joints["torque"], keys["geometry"] if is_urdf else None, robot.joint_count)
        fall = _fall(joints["torque_at_top_speed"], limit, robot.joint_speed)
    if unknown := [str(at + 1) for at in np.flatnonzero(np.isinf(limit))]:
        cause = f"the URDF's effort is a placeholder for joint {', '.join(unknown)}" if is_urdf else "no limit is given"
        gaps.append((cause, "give joints.torque, with a value for each joint"))
    motor_inertia = np.array(joints["motor_inertia"] or np.zeros(robot.joint_count), float)
    dynamics: Dynamics
    if is_urdf:
        if keys["link_mass_kg"]:
            raise BadKeyError("has no use: a URDF gives its links' masses itself", "link_mass_kg")
        dynamics, bare_links = _chain_dynamics(keys["geometry"], offset_mm, payload)
        if bare_links:
            gaps.append((f"the URDF gives no mass to {', '.join(bare_links)}", "give each link an <inertial>"))
    else:
        bare = getattr(bare, "in_machine_axes", lambda: bare)()
        names = list(mass_points(bare, bare_home[None], robot.home_joints[None]))
        with under("link_mass_kg"):
            parts_kg = _parts_kg(keys["link_mass_kg"] or {}, names)
        dynamics = VirtualWork(bare, offset_mm, parts_kg, payload)
        remedy = f"give link_mass_kg, for {', '.join(map(plain_name, names))}"
        if not (parts_kg or payload.mass_kg or motor_inertia.any()):
            gaps.append(("nothing has a mass", "give end_effector.mass_kg and link_mass_kg"))
        elif names and keys["link_mass_kg"] is None and not gaps:
            notes.append(Diagnostic("torque is checked as if the links had no mass", remedy=remedy, severity="warning"))
    notes += [Diagnostic(f"torque is not checked in full: {gap}", remedy=way, severity="warning") for gap, way in gaps]
    unchecked = f"{gaps[0][0]}; {gaps[0][1]}" if gaps else ""
    return Loads(dynamics, robot.kinematics.joint_units, limit, fall, motor_inertia, unchecked, tuple(notes))


def _payload(keys: Keys) -> RigidMass:
    moments = np.array(keys.get("inertia_kg_m2") or [0, 0, 0], float)
    for name in ("center_mm", "inertia_kg_m2"):
        if any(keys.get(name) or ()) and not keys["mass_kg"]:
            raise BadKeyError("needs mass_kg too", name)
    return RigidMass(keys.get("mass_kg") or 0.0, np.array(keys.get("center_mm") or [0, 0, 0], float), np.diag(moments))


def _limits(given: list[float] | str | None, urdf: Keys | None, count: int) -> Floats:
    if isinstance(given, list):
        return np.array(given, float)
    if urdf is None and given == FROM_URDF:
        raise BadKeyError("is `urdf`, but this robot has none", "torque", remedy="give a value for each joint")
    efforts = [joint["effort"] or np.inf for joint in (Mimicry(urdf["chain"]).driven_joints() if urdf else ())]
    limit = np.r_[efforts, np.full(count - len(efforts), np.inf)]
    return np.where(limit < _PLACEHOLDER_EFFORT, limit, np.inf)


def _fall(at_top_speed: list[float] | None, limit: Floats, speed: Floats) -> Floats:
    if at_top_speed is None:
        return np.zeros(len(limit))
    if (at_top_speed > limit).any():
        raise BadKeyError("must not be above the joint's torque", "torque_at_top_speed")
    return np.where(np.isfinite(limit), limit - at_top_speed, 0) / speed


def _chain_dynamics(geometry: Keys, offset_mm: Floats, payload: RigidMass) -> tuple[Dynamics, list[str]]:
    """And the links that lack a mass."""
    placer, masses = ChainPlacer(geometry, offset_mm), []
    for link in geometry["links"] or ():
        if link["mass_kg"]:
            frame, mount = placer.mounts[link["after"]]
            tensor = np.array(link["inertia_kg_m2"] or np.zeros(6))[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
            masses.append(
                (frame, RigidMass(link["mass_kg"], np.array(link["center_mm"] or np.zeros(3)), tensor).moved(mount))
            )
    weighed = {frame for frame, mass in masses if mass.mass_kg > _PLACEHOLDER_KG}
    lengths_mm = np.linalg.norm(placer.origins[1:, :, 3], axis=1)
    # The mass of a link that only turns the next about their common axis is often given to that one.
    is_coaxial = np.linalg.norm(np.cross(placer.origins[1:, :, 3], placer.origins[1:, :, 2]), axis=1) < 1e-6
    lacking = [
        f"link {frame + 1}"
        for frame, length_mm in enumerate(lengths_mm)
        if frame not in weighed
        and (length_mm > _SHORTEST_MM or not weighed)
        and not (is_coaxial[frame] and frame + 1 in weighed)
    ]
    return ChainDynamics(placer, [*masses, (placer.mounts[-1][0], payload.moved(placer.mounts[-1][1]))]), lacking


def _parts_kg(given: dict[str, float], names: list[str]) -> dict[str, float]:
    """`arm` stands for each of `arm 1`, `arm 2` and so on that has no mass of its own."""
    masses_kg = {plain_name(word): mass_kg for word, mass_kg in given.items()}
    words = {name: (plain_name(name), plain_name(name).rstrip("0123456789 ")) for name in names}
    for word in given:
        if not any(plain_name(word) in pair for pair in words.values()):
            raise BadKeyError(
                "names no link", word, remedy=f"the links are {', '.join(map(plain_name, names)) or 'none'}"
            )
    found = {name: masses_kg.get(own, masses_kg.get(kind, 0.0)) for name, (own, kind) in words.items()}
    return {name: mass_kg for name, mass_kg in found.items() if mass_kg}
