"""A solve that fails ends with a status, and the job is refused or the user is told."""

from dataclasses import replace

import numpy as np
import pytest

import gjoint
from gjoint._kinematics.base import Kinematics
from gjoint._planner.timing import solver_kernels
from tests.core.motions import robot_named
from tests.support import run_cli


class Slides(Kinematics):
    family, joint_units = "slides", ("mm",) * 3

    def inverse(self, poses, seed_joints):
        return poses[:, : len(self.joint_units)].copy()

    def forward(self, joints, seed_poses):
        return np.pad(joints, ((0, 0), (0, 6 - joints.shape[1])))


def with_kinematics(kinematics):
    robot, count = robot_named("table-upb"), len(kinematics.joint_units)
    arrays = ("joint_min", "joint_max", "joint_speed", "joint_accel", "joint_jerk", "home_joints")
    return replace(robot, kinematics=kinematics, **{name: getattr(robot, name)[:count] for name in arrays})


def test_a_hole_in_the_inverse_kinematics_is_refused_with_its_line():
    class Holed(Slides):
        def inverse(self, poses, seed_joints):
            return np.where(np.abs(poses[:, :1] - 0.5) < 0.3, np.nan, poses[:, :3])

    with pytest.raises(gjoint.RefusedError, match=r":2: error: the joints have no solution"):
        gjoint.compile_text("G1 Y1 F600\nG1 X1", with_kinematics(Holed()), origin="machine")


def test_an_inverse_that_disagrees_with_forward_is_refused_in_bounded_memory():
    class Skewed(Slides):
        def inverse(self, poses, seed_joints):
            return poses[:, :3] * [1, 1, 0.5]

    with pytest.raises(gjoint.RefusedError, match=r":2: error: the joints that the kinematics give miss this move"):
        gjoint.compile_text("G0 X5\nG0 X10 Z5", with_kinematics(Skewed()), origin="machine")


def test_two_joints_cannot_leave_their_plane():
    class Plotter(Slides):
        joint_units = ("mm",) * 2

    robot, pose = with_kinematics(Plotter()), np.array([[10.0, 0, 5, 0, 0, 0]])
    (margin,) = robot.margins(pose, pose[:, :2], within=0)
    assert (margin.values[0], "surface" in margin.limit) == (-5, True)
    result = run_cli("ik", "--robot", "five-bar", 0, 230, 5)
    assert (result.status, "5 mm beyond" in result.stderr) == (1, True)


def test_a_time_law_that_did_not_converge_is_made_safe_and_reported(monkeypatch):
    solve = solver_kernels.solve

    def giving_up(*arguments):
        solve(*arguments)
        arguments[-2][:] *= 1.5
        arguments[-1][:] = solver_kernels.OUT_OF_ITERATIONS

    assert not gjoint.compile_text("G0 X100", "table-upb", origin="machine").warnings
    monkeypatch.setattr(solver_kernels, "solve", giving_up)
    table = gjoint.compile_text("G0 X100", "table-upb", origin="machine")
    assert [(warning.line, "did not converge" in warning.message) for warning in table.warnings] == [(1, True)]
    assert gjoint.verify(table).ok
