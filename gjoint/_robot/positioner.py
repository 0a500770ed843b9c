"""The robot file's `positioner`: builds the robot without it, and then puts its work on the axes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gjoint._kinematics.base import Kinematics
from gjoint._kinematics.keys import NUMBER, BadKeyError, ListOf, under
from gjoint._kinematics.positioner import OnPositioner, RotaryAxis
from gjoint._model import Floats
from gjoint._robot.bodies.pairs import Body, PairSet
from gjoint._robot.bodies.placing import Placed, Placer
from gjoint._robot.bodies.shapes import embed_mesh
from gjoint._robot.collisions import NOTHING_CHECKED, Collisions
from gjoint._robot.device.build import Keys, build_device, check_distinct
from gjoint._robot.device.keys import device_section
from gjoint._robot.file_keys import POSITIONER, without_blanks
from gjoint._robot.loads.dynamics import Dynamics, Rates
from gjoint._robot.loads.model import Loads
from gjoint._robot.model import Robot

_LIMITS = ("min", "max", "speed", "accel", "jerk")


def on_positioner(data: Keys, build: Callable[[Keys], Robot], folder: Path) -> Robot:
    """`build` makes the robot of a file that has no positioner. Raises `BadKeyError`."""
    if data.get("motors") is not None:
        raise BadKeyError("cannot stand beside positioner", "motors")
    with under("positioner"):
        axes = POSITIONER.check(data["positioner"])
        obstacles = _as_obstacles(axes, folder)
    arm, home_deg = _without_positioner(data, build, axes, obstacles)
    with under("positioner"):
        kinematics = OnPositioner(arm.kinematics, _rotary_axes(axes, arm.kinematics), home_deg)
    joints = {name: [*getattr(arm, f"joint_{name}").tolist(), *(axis[name] for axis in axes)] for name in _LIMITS}
    joints["names"] = [*arm.joint_names, *(axis["name"] or f"positioner{at + 1}" for at, axis in enumerate(axes))]
    with under("positioner"):
        check_distinct(joints["names"], "name")
    with under("device"):
        device_keys = device_section((len(joints["names"]),)).check(data.get("device") or {})
        device = build_device(device_keys, joints, kinematics.joint_units)
        if device.extruder and not arm.extruder:
            raise BadKeyError("has no axis to drive", "extruder", remedy="add the top-level section extruder")
    definition = {**arm.definition, "positioner": axes, "device": device_keys}
    if obstacles:
        listed = definition["collisions"]["obstacles"]
        definition["collisions"] = {**definition["collisions"], "obstacles": listed[: -len(obstacles)]}
    if "home_joints" in definition:
        definition["home_joints"] = [*definition["home_joints"], *home_deg.tolist()]
    home_pose, start_pose = kinematics.on_work(np.array([arm.home_pose, arm.start_pose]), np.array([home_deg] * 2))
    return replace(
        arm,
        kinematics=kinematics,
        **{f"joint_{name}": np.array(joints[name], float) for name in _LIMITS},  # type: ignore[arg-type]
        home_joints=np.r_[arm.home_joints, home_deg],
        home_pose=home_pose,
        start_pose=start_pose,
        collisions=arm.collisions
        and _with_moving_bodies(arm, kinematics, [len(axis["shapes"] or ()) for axis in axes]),
        loads=arm.loads and _padded(arm.loads, kinematics),
        device=device,
        definition=without_blanks(definition),
    )


def _as_obstacles(axes: list[Keys], folder: Path) -> list[Keys]:
    """The shapes get their pairs as obstacles do, and are set moving afterward."""
    obstacles: list[Keys] = []
    for at, axis in enumerate(axes):
        for number, shape in enumerate(axis["shapes"] or ()):
            with under(at, "shapes", number):
                embed_mesh(shape, folder)
            obstacles.append(
                {**without_blanks(shape), "name": "the positioner" if at == len(axes) - 1 else "the cradle"}
            )
    return obstacles


def _without_positioner(
    data: Keys, build: Callable[[Keys], Robot], axes: list[Keys], obstacles: list[Keys]
) -> tuple[Robot, Floats]:
    """And the positioner's home."""
    own, home_deg = (
        {name: value for name, value in data.items() if name not in ("positioner", "device")},
        np.zeros(len(axes)),
    )
    if obstacles and isinstance(collisions := own.get("collisions") or {}, dict):
        listed = collisions.get("obstacles") or []
        own["collisions"] = {**collisions, "obstacles": [*listed, *obstacles] if isinstance(listed, list) else listed}
    if own.get("home_joints") is not None:
        with under("home_joints"):
            home = ListOf(NUMBER).check(own["home_joints"])
        own["home_joints"], home_deg = home[: -len(axes)], np.array(home[-len(axes) :], float)
    try:
        arm = build(own)
    except BadKeyError as error:
        if error.path[:1] == ("home_joints",) and "list" in error.message:
            raise BadKeyError(
                "must have a value for each joint of the robot, and then for each axis of the positioner", "home_joints"
            ) from None
        raise
    for at, (axis, angle_deg) in enumerate(zip(axes, home_deg, strict=True)):
        if not axis["min"] < axis["max"]:
            raise BadKeyError("must be above min", "positioner", at, "max")
        if not axis["min"] <= angle_deg <= axis["max"]:
            raise BadKeyError(f"has its home at {angle_deg:g}°, outside its range", "positioner", at)
    return arm, home_deg


def _rotary_axes(axes: list[Keys], kinematics: Kinematics) -> list[RotaryAxis]:
    found, followed = [], kinematics.rotary_axes
    if followed not in ("", "C", "AB", "ABC"):
        raise BadKeyError(f"has no use: the {kinematics.family} family turns its work itself")
    for at, axis in enumerate(axes):
        if not (length := np.linalg.norm(axis["axis"])):
            raise BadKeyError("has no length", at, "axis")
        if "A" not in followed and any(axis["axis"][:2]):
            remedy = "give an upright axis, [0, 0, 1]; for a mill with a tilting table, use the family five-axis"
            raise BadKeyError("tilts the work, but this robot cannot tilt its tool with it", at, "axis", remedy=remedy)
        found.append(RotaryAxis(np.array(axis["at_mm"], float), np.array(axis["axis"]) / length))
    return found


def _with_moving_bodies(arm: Robot, kinematics: OnPositioner, shape_counts: list[int]) -> Collisions:
    assert arm.collisions
    collisions, fixed_count = arm.collisions, len(arm.obstacles) - sum(shape_counts)
    first_frame = collisions.placer.place(
        arm.kinematics, arm.home_pose[None], arm.home_joints[None], np.zeros(1)
    ).frames.shape[1]
    moving: dict[Body, Body] = {}
    for body, at in zip(
        arm.obstacles[fixed_count:], np.repeat(range(len(shape_counts)), shape_counts).tolist(), strict=True
    ):
        from_axis = np.eye(4)
        from_axis[:3, 3] = -kinematics.axes[at].point_mm
        moving[body] = replace(
            body, source=first_frame + at, shapes=tuple(shape.moved(from_axis) for shape in body.shapes)
        )
    not_checked = dict(collisions.not_checked)
    if not shape_counts[-1]:
        not_checked["obstacles"] = "give the positioner's shapes"
    elif not fixed_count:
        not_checked["obstacles"] = NOTHING_CHECKED["obstacles"]
    return replace(
        collisions,
        placer=_PositionerPlacer(collisions.placer, kinematics, with_frames=bool(moving)),
        required=PairSet(
            [pair._replace(other=moving.get(pair.other, pair.other)) for pair in collisions.required.pairs]
        ),
        solids=(*collisions.solids, *moving.values()),
        obstacles=arm.obstacles[:fixed_count],
        not_checked=not_checked,
    )


class _PositionerPlacer(Placer):
    """In machine coordinates. The frames of the axes, each with its origin on its axis, follow the robot's."""

    def __init__(self, inner: Placer, mounted: OnPositioner, *, with_frames: bool) -> None:
        self._inner, self._mounted, self._count = inner, mounted, len(mounted.axes) * with_frames

    def place(self, kinematics: Kinematics, poses: Floats, joints: Floats, tool_mm: Floats) -> Placed:
        mounted = self._mounted
        placed = self._inner.place(mounted.inner, *mounted.of_robot(poses, joints), tool_mm)
        if not self._count:
            return placed
        frames = mounted.frames(joints[:, mounted.arm_count :])
        for at, axis in enumerate(mounted.axes):
            frames[:, at, :, 3] += frames[:, at, :, :3] @ axis.point_mm
        return placed._replace(
            frames=np.concatenate([placed.frames, frames.reshape(len(joints), self._count, 12)], axis=1)
        )

    def bend_mm(
        self, kinematics: Kinematics, poses: Floats, joints: Floats, tool: Floats, ends: Placed, reach_mm: float
    ) -> Floats:
        mounted = self._mounted
        own = ends._replace(frames=np.ascontiguousarray(ends.frames[:, : ends.frames.shape[1] - self._count]))
        bend_mm = self._inner.bend_mm(mounted.inner, *mounted.of_robot(poses, joints), tool, own, reach_mm)
        turn_rad = np.radians(np.abs(np.diff(joints[:, mounted.arm_count :], axis=0)).sum(1)) * bool(self._count)
        lever_mm = reach_mm + np.linalg.norm(mounted.axes[-1].point_mm - mounted.axes[0].point_mm)
        return np.maximum(bend_mm, turn_rad**2 * lever_mm / 8)


def _padded(loads: Loads, kinematics: OnPositioner) -> Loads:
    """The robot's own limits hold. Nothing is known of the work's mass, so torque as a whole is not called checked."""
    added = len(kinematics.axes)
    return replace(
        loads,
        dynamics=_RobotAlone(loads.dynamics, kinematics),
        joint_units=kinematics.joint_units,
        limit=np.r_[loads.limit, [np.inf] * added],
        fall=np.pad(loads.fall, (0, added)),
        motor_inertia=np.pad(loads.motor_inertia, (0, added)),
        unchecked=loads.unchecked or "the robot's is kept, but the positioner's is not known",
    )


class _RobotAlone(Dynamics):
    def __init__(self, inner: Dynamics, mounted: OnPositioner) -> None:
        self._inner, self._mounted = inner, mounted

    def torques(self, poses: Floats, joints: Floats, cases: Sequence[Rates | None]) -> list[Floats]:
        count = self._mounted.arm_count
        own = [case and Rates(case[0][:, :count], case[1][:, :count], case[2]) for case in cases]
        found = self._inner.torques(*self._mounted.of_robot(poses, joints), own)
        return [np.pad(torque, ((0, 0), (0, joints.shape[1] - count))) for torque in found]
