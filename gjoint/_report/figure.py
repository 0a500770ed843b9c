"""What assets/robot.js needs to draw a robot of any family, and the things that stand round it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from gjoint._model import Floats, Ints, Tool
from gjoint._report.page import Numbers
from gjoint._robot.bodies.shapes import Shape
from gjoint._robot.model import Robot
from gjoint._workspace.surface import Mesh

_MOST_TRIANGLES = 260_000
_MESH_CELLS = 48
"""A mesh is drawn with detail down to its size over this, so that software WebGL keeps up."""
_AXIS_MM = 100.0


def tool_numbered(robot: Robot, number: int) -> Tool | None:
    """A number that the robot file does not list stands for its default tool, as in the collision checks."""
    return robot.tools.get(number) or (None if robot.default_tool is None else robot.tools.get(robot.default_tool))


def point_count(robot: Robot) -> int:
    """About how many points of a frame move: the ends of the links, and of the tool."""
    ends_mm = robot.kinematics.links(robot.home_pose[None], robot.home_joints[None]).reshape(-1, 3)
    on_frames = _solids(robot, robot.home_pose[None], robot.home_joints[None])[1].shape[1]
    return max(len(np.unique(ends_mm.round(3), axis=0)), len(ends_mm) // 2) + on_frames + 2


def robot_figure(robot: Robot, poses: Floats, joints: Floats, tool: Ints) -> dict[str, Any]:
    """One frame for each pose. Where a pose has no joints, the robot stays where it last had some."""
    kinematics = robot.kinematics
    poses, joints, tool = np.vstack([robot.home_pose, poses]), np.vstack([robot.home_joints, joints]), np.r_[-1, tool]
    solved = np.isfinite(joints).all(1) & np.isfinite(poses).all(1)
    held = np.maximum.accumulate(np.where(solved, np.arange(len(poses)), 0))[1:]
    poses, joints = poses[held], joints[held]
    moving, fixed = _links(robot, poses, joints), kinematics.fixed_links()
    ends = np.concatenate([moving, np.broadcast_to(fixed, (len(poses), *fixed.shape))], axis=1).reshape(
        len(poses), -1, 3
    )

    # Links share their ends, and each shared end is stored once.
    known: dict[bytes, int] = {}
    point_of = [known.setdefault((ends[:, at].round(3) + 0.0).tobytes(), len(known)) for at in range(ends.shape[1])]
    distinct = ends[:, [point_of.index(point) for point in range(len(known))]]
    points = np.concatenate([distinct, robot.tool_ends(poses, joints, tool[1:])], axis=1)

    size_mm = max(float(np.linalg.norm(np.ptp(points.reshape(-1, 3), axis=0))), 20.0)
    radii_mm = np.full(moving.shape[1] + len(fixed), size_mm / (170 if moving.shape[1] > 8 else 80))
    if robot.collisions and robot.collisions.link_radius_mm is not None:
        radii_mm[:] = np.median(robot.collisions.link_radius_mm)
        radii_mm[: len(robot.collisions.link_radius_mm)] = robot.collisions.link_radius_mm
    shapes, on_frames = _solids(robot, poses, joints)
    points = np.concatenate([distinct, on_frames, points[:, -2:]], axis=1)
    return {
        "shapes": shapes,
        "framePoints": {"first": len(known), "axisMm": _AXIS_MM},
        "points": Numbers(points, max(robot.tolerance_mm / 5, size_mm / 1e5)),
        "tipPoint": known.get((poses[:, :3].round(3) + 0.0).tobytes()) if kinematics.tool_tip_is_pose else None,
        "pointCount": points.shape[1],
        "links": [
            {
                "ends": point_of[2 * at : 2 * at + 2],
                "radiusMm": max(radius, size_mm / 500),
                "fixed": at >= moving.shape[1],
            }
            for at, radius in enumerate(radii_mm)
        ],
        "tools": _tools(robot, map(int, np.unique(tool))),
    }


def _links(robot: Robot, poses: Floats, joints: Floats) -> Floats:
    """Slides that are drawn by their travel shrink to nothing at zero, so they get a ram to hang the tool from."""
    links = robot.kinematics.links(poses, joints)
    if np.ptp(robot.kinematics.links(np.zeros((1, 6)), robot.home_joints[None]), axis=2).any():
        return links
    lift_mm = np.array([0, 0, max(np.ptp(poses[:, :3], axis=0).max() / 2, 20)])
    ram = np.stack([poses[:, :3] + lift_mm, poses[:, :3]], axis=1)
    return np.concatenate([links + lift_mm, ram[:, None]], axis=1)


def _tools(robot: Robot, numbers: Iterable[int]) -> dict[int, dict[str, Any]]:
    tools = ((number, tool_numbered(robot, number)) for number in numbers)
    return {number: {"radiusMm": tool.radius_mm, "shape": tool.shape} for number, tool in tools if tool}


def obstacles(robot: Robot) -> list[dict[str, Any]]:
    return [_shape_data(shape) for body in robot.obstacles for shape in body.shapes]


def _shape_data(shape: Shape) -> dict[str, Any]:
    centre, *half_edges = shape.boxes_mm[0]
    data = {"centre": centre, "halfEdges": np.array(half_edges), "radiusMm": shape.disc_mm}
    if shape.triangles_mm is None:
        return data | ({"ballMm": shape.ball_mm} if shape.ball_mm else {})
    corners = shape.triangles_mm.reshape(-1, 3)
    cell_mm = max(float(np.ptp(corners, axis=0).max()), 1e-3) / _MESH_CELLS
    mesh = Mesh(corners, np.arange(len(corners)).reshape(-1, 3)).coarsened(cell_mm)
    return data | {"mesh": mesh_data(Mesh(mesh.vertices_mm, np.unique(mesh.triangles, axis=0)), cell_mm)}


def _solids(robot: Robot, poses: Floats, joints: Floats) -> tuple[list[dict[str, Any]], Floats]:
    """The robot's shapes, and four points for each frame that they ride on: the ends of its axes, and its origin."""
    if not (robot.collisions and robot.collisions.solids):
        return [], np.zeros((len(poses), 0, 3))
    frames = robot.collisions.placer.place(robot.kinematics, poses, joints, np.zeros(len(poses))).frames
    columns = frames.reshape(len(poses), -1, 3, 4).transpose(0, 1, 3, 2)
    points = columns[:, :, 3:] + columns * np.array([_AXIS_MM, _AXIS_MM, _AXIS_MM, 0])[:, None]
    shapes = [_shape_data(shape) | {"frame": body.source} for body in robot.collisions.solids for shape in body.shapes]
    return shapes, points.reshape(len(poses), -1, 3)


def lightened(mesh: Mesh, cell_mm: float) -> Mesh:
    """With few enough triangles for a page. `cell_mm` is the size of the grid that it was made on."""
    light, factor = mesh, 1
    while len(light.triangles) > _MOST_TRIANGLES:
        factor += 1
        light = mesh.coarsened(factor * cell_mm)
    return light


def mesh_data(mesh: Mesh, cell_mm: float) -> dict[str, Any]:
    return {"vertices": Numbers(mesh.vertices_mm, cell_mm / 64), "triangles": Numbers(mesh.triangles)}
