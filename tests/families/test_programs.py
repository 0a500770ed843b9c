"""Whole programs on the example robots."""

import os
import re
from functools import partial

import numpy as np
import pytest

from gjoint._robot.load import load_robot
from tests.families.judge import compile_and_judge, robot_file
from tests.judge.kinematics import FORWARD, about, five_axis, with_angles
from tests.support import SAMPLES, run_cli, shared

PROGRAMS = int(os.environ.get("GJOINT_FAMILY_PROGRAMS", "3"))
MIDDLES = {
    "corexy": (150, 150, 40),
    "linear-delta": (0, 0, 40),
    "scara": (110, 80, 40),
    "five-axis": (0, 0, 30),
    "six-axis": (50, 80, 60),
    "five-bar": (90, 100, 0),
    "polargraph": (150, 150, 0),
    "parallel-link": (55, 100, 40),
}
"""Of a box of ±30 mm that each robot reaches at tilts of ±20°, from its work origin."""


def random_program(name, seed):
    """Lines, arcs, helices, reversals, tiny and repeated moves, turns, dwells and moves in joint space."""
    random, axes = np.random.default_rng(seed), load_robot(name).kinematics.rotary_axes
    middle = np.array(MIDDLES[name], float)
    blocks, at, before = ["G21 G90 G17", "G0 X{:.4f} Y{:.4f} Z{:.4f}".format(*middle)], middle, middle
    for _ in range(14):
        kind = random.choice(["G0", "G1", "G1", "G100", "arc", "tiny", "back", "turn", "dwell"])
        to = {"tiny": at + random.choice([0, 0.001, 0.05]) * random.normal(size=3), "back": before, "turn": at}.get(
            kind
        )
        to = np.round(middle + random.uniform(-20, 20, 3) if to is None else to, 4)
        feed = f"F{10 ** random.uniform(3, 5):.0f}"
        turns = " ".join(f"{axis}{random.uniform(-20, 20):.3f}" for axis in axes if random.random() < 0.5)
        if kind == "dwell":
            blocks.append("G4 P0.05")
        elif kind == "arc":
            i, j = random.uniform(-3.5, 3.5, 2)
            to = np.r_[at[:2], to[2] if random.random() < 0.5 else at[2]]
            blocks.append(f"G{random.integers(2, 4)} X{to[0]:.4f} Y{to[1]:.4f} Z{to[2]:.4f} I{i:.4f} J{j:.4f} {feed}")
        else:
            word = kind if kind.startswith("G") else "G1"
            blocks.append(f"{word} X{to[0]:.4f} Y{to[1]:.4f} Z{to[2]:.4f} {turns} {feed if word == 'G1' else ''}")
        before, at = (before, at) if kind == "dwell" else (at, to)
    return "\n".join([*blocks, "M2", ""])


@pytest.mark.parametrize("seed", range(PROGRAMS))
@pytest.mark.parametrize("name", FORWARD)
def test_random_programs_give_safe_tables(name, seed, folder):
    (folder / "p.nc").write_text(random_program(name, seed), encoding="utf-8")
    compile_and_judge("p.nc", name, folder, FORWARD[name])


@pytest.mark.parametrize("name", FORWARD)
def test_the_sample_part_runs_and_its_table_verifies_by_itself(name, folder):
    compile_and_judge(SAMPLES / "part.nc", name, folder, FORWARD[name])
    run_cli("verify", "table.csv").ok()


def net_filament_mm(text):
    total, position, is_relative = 0.0, 0.0, False
    for line in text.splitlines():
        code = line.partition(";")[0].split()
        is_relative = {"M82": False, "M83": True}.get(code[0], is_relative) if code else is_relative
        word = re.search(r"E(-?[\d.]+)", " ".join(code))
        if word and code[0] in ("G0", "G1"):
            total += float(word[1]) - (0 if is_relative else position)
        if word and code[0] in ("G0", "G1", "G92"):
            position = float(word[1])
    return total


@pytest.mark.parametrize("name", ["linear-delta", "corexy"])
def test_the_extruder_ends_on_a_slicer_files_net_filament(name, folder):
    program = shared("corpus/cura-circles.gcode")
    table = compile_and_judge(program, name, folder, FORWARD[name], "--origin", "auto", "--feed-scale", "3")
    expected_mm = net_filament_mm(program.read_text(encoding="utf-8"))
    assert expected_mm > 10
    assert table[-1, -1] == pytest.approx(expected_mm, abs=1e-5)


@pytest.mark.parametrize("name", ["5axis-impeller-xyzac.ngc", "5axis-boat-xyzbc.ngc"])
def test_five_axis_cam_files_run_under_tool_tip_control(name, folder):
    axes = name[-9:-4]
    robot = robot_file(folder, "five-axis", geometry={"axes": axes}, motion={"dt_s": 0.01, "tolerance_mm": 0.05})
    forward = partial(five_axis, tilt=axes[3])
    table = compile_and_judge(shared(f"corpus/{name}"), robot, folder, forward, "--feed-scale", "20")
    assert np.ptp(table[:, 4]) > 70


def test_a_rotary_file_runs_without_tool_tip_control(folder):
    joints = {"min": [-250, -250, -150, -1000, -1], "max": [250, 250, 250, 1000, 1]}
    robot = robot_file(folder, "five-axis", geometry={"tool_tip_control": False}, joints=joints, motion={"dt_s": 0.02})
    robot.write_text(robot.read_text().replace("  table_top_mm: 0\n", ""))  # A chuck has no table to turn over.
    program = shared("corpus/vectric-rotary-raster.gcode")
    table = compile_and_judge(program, robot, folder, lambda q: with_angles(q[:, :3], a=q[:, 3], c=q[:, 4]))
    assert table[:, 4].max() == pytest.approx(360, abs=0.05)


@pytest.mark.parametrize("axes", ["xyzac", "xyzbc"])
@pytest.mark.parametrize(("angles", "tilt"), [((20, 0, 0), 0), ((-15, 30, 40), 0), ((0, 0, 35), 0), ((0, 0, 35), 25)])
def test_the_five_axis_table_holds_a_turned_work_plane_to_the_tool(folder, axes, angles, tilt):
    """A plunge along the tool, as the program sees it, moves the Z slide alone."""
    robot = robot_file(folder, "five-axis", geometry={"axes": axes})
    x, y, z = about("xy"["ab".index(axes[3])], [-tilt]).apply([0, 0, -10])[0]
    text = f"G21 G90 M428\nG0 X0 Y0 Z0 {axes[3]}{tilt}\nG4 P0.1\nG1 X{x:.6f} Y{y:.6f} Z{z:.6f} F3000\n"
    (folder / "p.nc").write_text(text, encoding="utf-8")
    run_cli("compile", "p.nc", "--robot", robot, "--origin", "5,10,30,{},{},{}".format(*angles)).ok()
    table = np.loadtxt("p.joints.csv", delimiter=",", skiprows=1)
    assert table[-1, 1:6] - table[table[:, 6] == 3][-1, 1:6] == pytest.approx([0, 0, -10, 0, 0], abs=1e-4)
