import json
from functools import partial

import numpy as np
import pytest

from gjoint._errors import RefusedError
from gjoint._jointpath import choose
from gjoint._robot.load import load_robot
from tests.families.judge import compile_and_judge, robot_file
from tests.jointpath.paths import Path
from tests.judge.kinematics import about, six_axis
from tests.support import ROOT, run_cli

EXAMPLE = (ROOT / "configs" / "six-axis.urdf").read_text(encoding="utf-8")


def arm(folder, urdf=EXAMPLE, geometry=None, **changes):
    (folder / "arm.urdf").write_text(urdf, encoding="utf-8")
    return robot_file(folder, "six-axis", geometry={"file": "arm.urdf", **(geometry or {})}, **changes)


def program(folder, text):
    (folder / "p.nc").write_text(f"G21 G90 F12000\n{text}\nM2\n", encoding="utf-8")
    return "p.nc"


def configuration(folder):
    summary = json.loads((folder / "table.json").read_text(encoding="utf-8"))
    definition = next(value for value in summary.values() if isinstance(value, dict) and "geometry" in value)
    return definition["geometry"]["configuration"]


def test_ranges_speeds_and_names_come_from_the_urdf():
    robot = load_robot("six-axis")
    assert robot.joint_min[1] == pytest.approx(-110, abs=0.01)
    assert robot.joint_speed[3] == pytest.approx(300, abs=0.3)
    assert robot.joint_names[:2] == ("waist", "shoulder")


def test_an_arm_with_a_spherical_wrist_has_eight_configurations():
    robot = load_robot("six-axis")
    (solver,) = robot.kinematics.solvers()
    _, found = solver.every(robot.home_pose, np.zeros((1, 0)), robot.home_joints)
    branches = [solver.branch_name(joints, robot.home_joints) for joints in found]
    assert len(found) == len(set(branches)) == 8
    assert branches[0] == "shoulder forward, elbow up, wrist not flipped"
    np.testing.assert_allclose(six_axis(found), [robot.home_pose] * 8, atol=1e-7)


def test_the_configuration_of_home_is_kept_where_it_serves(folder):
    table = compile_and_judge(program(folder, "G0 X0 Y0 Z0\nG1 X100 A20 B-15 C40"), "six-axis", folder, six_axis)
    assert configuration(folder)["start_joints"] == [0, 10, 20, 0, 60, 0]
    assert table[:, 5].min() > 10


def test_the_wrist_is_flipped_before_the_program_when_only_that_carries_it(folder):
    """With the tool down, joint 5 is 90° less the other two pitches; low down it needs more than 70°."""
    robot = arm(folder, joints={"max": [170, 130, 70, 190, 70, 360]})
    job = program(folder, "G0 X0 Y0 Z350\nG1 X50")
    table = compile_and_judge(job, robot, folder, six_axis)
    opening = table[:, -1] == 0
    assert table[0, 5] == 60
    assert table[~opening, 5].max() < -50
    assert "another configuration" in run_cli("check", job, "--robot", robot).ok().stderr
    (folder / "arm.urdf").unlink()
    run_cli("verify", "table.csv").ok()


def test_the_last_joint_is_wound_back_first_for_a_long_turn(folder):
    run_cli("compile", program(folder, "G0 X0 Y80 Z50\nG1 C-340\nC-355"), "--robot", "six-axis", "-o", "table.csv").ok()
    joints = np.loadtxt("table.csv", delimiter=",", skiprows=1)[:, 1:7]
    assert abs(joints[-1, 5] - configuration(folder)["start_joints"][5]) == pytest.approx(355)
    assert np.abs(joints[:, 5]).max() < 350


def test_where_no_configuration_carries_the_program_each_failure_is_named():
    job = Path(load_robot("six-axis")).line(400, 0, 150).line(400, 0, 150, 0, 0, 400).line(400, 0, 150, 0, 0, 800)
    problem = job.follow(configuration=choose(job.robot, job.moves).configuration)[1][0]
    assert problem.line == 3
    assert str(problem).count("shoulder forward") == str(problem).count("shoulder back") == 4
    assert "wrist not flipped: line 2: the path goes 40.0" in str(problem)


def test_a_path_through_the_wrist_singularity_is_refused(folder):
    """At home the forearm slopes by 30°, so a tool that leans 60° about the wrist's centre lines up with it."""
    robot = load_robot("six-axis")
    x, y, z, _, b, _ = six_axis(np.array([[0, 10, 20, 0, -20, 0]]))[0]
    pinned = {"start_joints": robot.home_joints.tolist(), "start_angles_deg": [0, 0, 0]}
    job = program(folder, f"G1 X{x:.4f} Y{y:.4f} Z{z:.4f} B{b:.4f}")
    result = run_cli("check", job, "--robot", arm(folder, geometry={"configuration": pinned}), "--origin", "machine")
    assert result.status == 1
    assert "p.nc:2: error: the path runs into a singularity" in result.stderr


def test_a_joint_move_round_the_base_keeps_the_tools_turn(folder):
    job = program(folder, "G100 X-350 Y300 Z200\nG100 X-350 Y-300\nG1 Z150")
    compile_and_judge(job, "six-axis", folder, six_axis, "--origin", "machine")


def test_a_spindle_on_the_last_axis_leaves_that_joint_alone(folder):
    robot = arm(folder, geometry={"spindle": True}, joints={"min": [-170, -110, -200, -190, -125, -1]})
    table = compile_and_judge(program(folder, "G0 X0 Y0 Z0\nG1 X-100 Y400 A15\nY-200 B20"), robot, folder, six_axis)
    assert not table[:, 6].any()
    assert run_cli("check", program(folder, "G1 C10"), "--robot", robot).status == 1


def test_a_spindle_can_be_held_to_one_turn(folder):
    pinned = {"start_joints": [0, 10, 20, 0, 60, -30], "start_angles_deg": [0, 0, 0], "turn_deg": 30}
    robot = arm(folder, geometry={"spindle": True, "configuration": pinned})
    table = compile_and_judge(program(folder, "G0 X0 Y0 Z0\nG1 X-100 Y400 A15"), robot, folder, six_axis)
    assert six_axis(table[table[:, -1] > 0, 1:7])[:, 5] == pytest.approx(30, abs=0.01)
    result = run_cli("check", program(folder, "G101 X0 Y10 Z20 A0 B60 C0"), "--robot", robot)
    assert "p.nc:2: error: these joint values are not those that the robot uses" in result.stderr


@pytest.mark.parametrize("most_pitch_deg", [125, -15])
def test_an_angled_spindle_uses_its_free_turn_to_pass_a_singularity(folder, most_pitch_deg):
    """The flange is level. As the tool rises so is the forearm, which lines up the wrist unless C gives way."""
    mount = {"tool_rpy_deg": [0, 90, 0]}
    changes = {"home_joints": [0, 10, 20, 0, -30, 0], "tool_offset_mm": [100, 0, 50]}
    changes["joints"] = {"min": [-170, -110, -70, -190, -125, -360], "max": [170, 130, 70, 190, most_pitch_deg, 360]}
    job = program(folder, "G0 X550 Y0 Z400\nG1 Z750")
    assert run_cli("check", job, "--robot", arm(folder, geometry=mount, **changes), "--origin", "machine").status == 1
    forward = partial(six_axis, tool_mm=(100, 0, 50), tool_turn=about("y", [90]))
    compile_and_judge(
        job, arm(folder, geometry={**mount, "spindle": True}, **changes), folder, forward, "--origin", "machine"
    )
    pitch_deg = np.loadtxt(folder / "table.csv", delimiter=",", skiprows=1)[:, 5]
    assert pitch_deg.max() < min(most_pitch_deg, -5)  # On home's side of the wrist's singularity, and clear of it.


@pytest.mark.filterwarnings("ignore:Gimbal lock")
def test_an_arm_may_park_at_a_singularity(folder):
    robot = arm(folder, home_joints=[0] * 6, start_pose=[450, 0, 300])
    compile_and_judge(program(folder, "G0 X0 Y0 Z0\nG1 X50"), robot, folder, six_axis)


def test_a_tilted_work_plane_tilts_the_tool(folder):
    job = program(folder, "G0 X0 Y0 Z10\nG1 Z0\nX100")
    table = compile_and_judge(job, "six-axis", folder, six_axis, "--origin", "400,0,200,0,30,0")
    assert six_axis(table[-1:, 1:7])[0] == pytest.approx([400 + 50 * 3**0.5, 0, 150, 0, 30, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("hold", "axes"),
    [(["tool_roll"], "AB"), (["forearm_roll"], ""), (["forearm_roll", "wrist_pitch", "tool_roll"], "")],
)
def test_arms_of_fewer_joints(folder, hold, axes):
    robot = arm(folder, geometry={"hold": hold})
    assert load_robot(robot).kinematics.rotary_axes == axes
    table = compile_and_judge(program(folder, "G0 X0 Y0 Z0\nG1 X80 Y200"), robot, folder, six_axis)
    if len(hold) == 1:
        assert np.abs(six_axis(table[:, 1:7])[:, 3:5]).max() < 0.1


def test_a_scara_from_a_chain_with_a_slide(folder):
    def joint(name, kind, x_mm, low, high):
        return {"name": name, "type": kind, "xyz_mm": [x_mm, 0, 0], "axis": [0, 0, 1], "min": low, "max": high}

    chain = [joint("a", "revolute", 0, -130, 130), joint("b", "revolute", 225, -150, 150)]
    chain += [joint("z", "prismatic", 175, 0, 150), joint("c", "revolute", 0, -360, 360)]
    built_in = load_robot("scara")
    data = {**built_in.definition, "family": "urdf", "geometry": {"chain": chain, "tool_rpy_deg": [0, 180, 0]}}
    (folder / "r.yaml").write_text(json.dumps(data | {"home_pose": [250, 1, 100]}), encoding="utf-8")
    general = load_robot(folder / "r.yaml").kinematics
    poses = built_in.home_pose + np.linspace(0, 1, 50)[:, None] * [60, 150, -80, 0, 0, 200]
    expected = built_in.kinematics.inverse(poses, built_in.home_joints)
    assert general.rotary_axes == "C"
    np.testing.assert_allclose(general.inverse(poses, built_in.home_joints), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("</robot>", "", "not XML"),
        ('"tool0"', '"tool_0"', "did you mean tool_0"),
        ('xyz="0 0 0.2"', 'xyz="0 0 0,2"', "not three numbers"),
        ('xyz="0 0 0.2"', 'xyz="0 0 nan"', "not three numbers"),
        ('<axis xyz="0 0 1"/>', '<axis xyz="0 0 0"/>', "axis of no length"),
        ('<axis xyz="0 0 1"/>', '<mimic joint="finger"/>', "mimics"),
        ('"waist" type="revolute"', '"waist" type="floating"', "of type floating"),
        ('<parent link="base_link"/>', '<parent link="hand"/>', "loop"),
        ('<link name="hand"/>', '<x:macro xmlns:x="http://www.ros.org/wiki/xacro"/>', "xacro"),
        (' velocity="3.49"', "", "joints.speed is missing"),
    ],
)
def test_a_wrong_urdf_is_refused_with_the_cause(folder, old, new, words):
    with pytest.raises(RefusedError, match=words):
        load_robot(arm(folder, EXAMPLE.replace(old, new)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_urdf_is_read_however_it_was_saved(folder, encoding):
    robot = arm(folder)
    (folder / "arm.urdf").write_text(EXAMPLE.replace("waist", "Drehsäule"), encoding=encoding, newline="\r\n")
    assert load_robot(robot).joint_names[0] == "Drehsäule"


def test_a_missing_urdf_is_named(folder):
    with pytest.raises(RefusedError, match=r"absent\.urdf, but it cannot be read"):
        load_robot(arm(folder, geometry={"file": "absent.urdf"}))
