"""The five-bar, the polargraph, the parallel-link arm, and the pen of a robot with two joints."""

import json

import numpy as np
import pytest

import gjoint
from gjoint._errors import RefusedError
from tests.families.judge import compile_and_judge, robot_file
from tests.judge.kinematics import FORWARD, with_angles
from tests.stream.support import play, variant
from tests.support import SAMPLES, run_cli

STROKES = "G21 G90\nG0 Z3\nG0 X10 Y10\nG1 Z-1 F300\nG1 X30 F3000\nG0 Z3\nG0 X30 Y40\nG1 X35 Z0\nY50\nG28\n"
FLAT_SCARA = {
    "geometry": {"wrist": False, "slide": False},
    "joints": {"min": [-130, -150], "max": [130, 150], "speed": 300, "accel": 1500, "jerk": 30000},
    "home_pose": [250, 0, 0],
    "origin": [180, -80, 0],
}


def pen_changes(table):
    """At each: whether the pen goes down, and its X and Y in the program."""
    events = [event for event in table.events if event.name == "spindle"]
    joints = table.joints[[round(event.time_s / table.dt_s) for event in events]]
    points = table.robot.kinematics.forward(joints, table.robot.home_pose)[:, :2] - table.robot.origin[:2]
    return [(event.value != 0, *np.round(point, 2).tolist()) for event, point in zip(events, points, strict=True)]


@pytest.mark.parametrize("name", ["five-bar", "polargraph"])
def test_the_pen_goes_by_the_sign_of_z_and_gets_its_time(name):
    table = gjoint.compile_text(STROKES, name)
    assert pen_changes(table) == [(True, 10, 10), (False, 30, 10), (True, 35, 40), (False, 35, 50)]
    assert table.joints.shape[1] == 2 and table.warnings == ()
    for event in table.events:
        row = round(event.time_s / table.dt_s)
        assert np.ptp(table.joints[row : row + 14], axis=0).max() == 0
    link = play(table, from_line=9)
    assert [any(tools.spindle for tools in run) for run in link.tools] == [False, True]


@pytest.mark.parametrize(
    ("text", "changes"),
    [
        ("G0 X5 Y5\nG1 X6 F600\nM3\nG1 X9\nM5\nG0 X20", [(True, 6, 5), (False, 9, 5)]),
        ("G0 X5 Y5\nG1 X9 F600", [(True, 5, 5)]),
        ("M3\nG0 X5 Y5 Z2\nG91 G1 Z-2 F600\nX4\nZ2\nX4", [(True, 5, 5), (False, 9, 5)]),
    ],
)
def test_programs_that_work_the_pen_in_other_ways(text, changes):
    assert pen_changes(gjoint.compile_text(f"G21 G90\n{text}\n", "five-bar")) == changes


def test_z_never_lights_a_laser_and_upright_arcs_are_refused():
    laser = variant("five-bar", device={"spindle": {"servo": None, "pin": {"pin": 11}}})
    with pytest.raises(RefusedError, match="surface on which 2 joints"):
        gjoint.compile_text(STROKES, laser)
    with pytest.raises(RefusedError, match=":3: error: this arc is not level"):
        gjoint.compile_text("G21 G90\nG0 X5 Y5 Z0\nG18 G2 X15 I5 F600\n", "five-bar")


def test_a_scara_needs_no_slide(folder):
    robot = robot_file(folder, "scara", **FLAT_SCARA, device={"spindle": {"pen": {}}})

    def forward(q):
        return FORWARD["scara"](np.c_[q, 0 * q])

    assert compile_and_judge(SAMPLES / "part.nc", robot, folder, forward).shape[1] == 4
    assert "M3 S12000" in run_cli("export", "table.csv", "--format", "joint-gcode", "-o", "-").ok().stdout
    pose = json.loads(run_cli("ik", "--robot", robot, 300, 50, "--json").ok().stdout)["pose"]
    assert pose == [300, 50, 0, 0, 0, 0] and "no volume" in run_cli("workspace", "--robot", robot).stderr


def test_a_five_bars_pen_may_sit_on_the_left_forearm(folder):
    def forward(q):
        elbow = -40 + 160 * np.exp(1j * np.radians(q[:, 0]))
        hinge = FORWARD["five-bar"](q)[:, :2] @ [1, 1j]
        pen = hinge + (hinge - elbow) / 220 * (25 + 6j)
        return with_angles(np.c_[pen.real, pen.imag, 0 * pen.real])

    robot = robot_file(folder, "five-bar", tool_offset_mm=[25, 6, 0], origin=[-70, 150, 0])
    assert len(compile_and_judge(SAMPLES / "part.nc", robot, folder, forward)) > 1000


def test_a_polargraphs_cords_stay_taut_in_the_quickest_moves():
    robot = variant("polargraph", joints={"speed": 3000, "accel": 50_000, "jerk": 2e6})
    text = "G21 G90\nG0 X-340 Y-700 Z1\nX0\nX-340\nY-300\nY-700\nX340\nX0 Y-200\n"
    table = gjoint.compile_text(text, robot, origin="machine")
    pen = FORWARD["polargraph"](table.joints)[:, :2]
    cords = np.array([[-500, 0], [500, 0]]) - pen[1:-1, None]
    cords /= np.linalg.norm(cords, axis=2, keepdims=True)
    pull = np.diff(pen, 2, axis=0) / table.dt_s**2 + [0, 9807]
    tension, at_rest = (np.linalg.solve(cords.mT, force[..., None]) for force in (pull, 0 * pull + [0, 9807]))
    assert 0.49 < (tension / at_rest).min() < 0.7


@pytest.mark.parametrize(
    ("name", "pose", "words"),
    [
        ("polargraph", (-450, -600, 0), "both cords stay taut"),
        ("polargraph", (0, -100, 0), "greatest angle of 75°"),
        ("five-bar", (0, 380, 0), "the arms' reach"),
        ("five-bar", (0, 30, 0), "joint|elbows|forearms|reach"),
        ("parallel-link", (130, 0, 110), "least angle of 35° between the links"),
        ("parallel-link", (338, 0, 110), "greatest angle of 150° between the links"),
    ],
)
def test_each_mechanism_names_its_own_limits(name, pose, words):
    with pytest.raises(RefusedError, match=words):
        gjoint.compile_text("G21 G90\nG0 X{} Y{} Z{}\n".format(*pose), name, origin="machine")
