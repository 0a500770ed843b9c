"""The kernels take short cuts only where the grammar and the interpreter would come to the same."""

from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gjoint._errors import RefusedError
from gjoint._gcode import kernels
from gjoint._gcode.language.parser import parse
from gjoint._gcode.source.pages import Page
from gjoint._model import Moves
from tests.gcode.support import PLACED, reader
from tests.support import run_process

DIGITS = st.sampled_from(["", "0", "1", "02", "92", "117", "5", "999999999", "1234567890", "30000000000000004441"])
NUMBERS = st.builds(
    "{}{}{}{}".format, st.sampled_from(["", "", "-", "+"]), DIGITS, st.sampled_from([*"..,", ""]), DIGITS
)
WORDS = st.builds("{}{}{}".format, st.sampled_from("GGMNNXYZEFIOxyeg"), st.sampled_from(["", "", " ", "\t"]), NUMBERS)
SCRAPS = st.sampled_from(
    [" ", " ", "(a)", "(é;)", "(", ")", ";", "(msg,", "*", "*71", "/", "%", "M117", "e-05", "1", "_"]
)


@pytest.mark.parametrize("native", [False, True])
@settings(max_examples=100, deadline=None)
@given(lines=st.lists(st.lists(WORDS | WORDS | SCRAPS, max_size=4).map("".join), min_size=8, max_size=8))
def test_the_scanner_reads_what_lark_reads(native, lines):
    page = Page(1, "".join(f"{line}\n" for line in lines).encode(), native)
    for at, line in enumerate(lines):
        if page.classes[at] != kernels.UNREAD:
            scanned, parsed = page.statement(at), parse(line)
            assert [letter for letter, _ in scanned.words] == [letter for letter, _ in parsed.words]
            assert [v for _, v in scanned.words] == pytest.approx([v for _, v in parsed.words], rel=4e-16, abs=1e-17)
            assert not (parsed.command or parsed.text or parsed.deleted or parsed.label or parsed.has_spaced_number)


def test_the_scanner_takes_ordinary_lines():
    lines = ["N5 G01 X-.5 y 2. (a) Z+3 ; b", "G1X1,5E2", "N3 G1 X7 F600*52", "M204 S5", "G1 X0.1234567890123456789"]
    assert Page(1, "".join(f"{line}\n" for line in lines).encode(), True).classes.tolist() == [kernels.SIMPLE] * 5


MODES = [f"G{code}" for code in (90, 91, 20, 21, 17, 18, 19, 93, 94, 95, 61, 64, 90.1, 91.1, 80, 28)]
MODES += [f"M{code}" for code in (3, 5, 82, 83, 107, 204, 73, 429)]
OTHERS = [
    "G92 E0",
    "G92 X1",
    "M106 S7",
    "M220 S50",
    "M206 Z0",
    "M221 S50",
    "G10 L2 P1 R30",
    "G81 Z-1 R1",
    "G41.1 D.1",
    "G40",
    "",
]


def random_line(random):
    if random.random() < 0.25:
        return str(random.choice(MODES + OTHERS))
    if random.random() < 0.1:
        return f"G{random.integers(2, 4)} " + str(random.choice(["I2", "J3 E1", "K1 I1", "X1 R500", "X0.01 I9"]))
    letters = [
        letter for letter, odds in zip("XYZAEFS", (6, 6, 2, 1, 2, 3, 1), strict=True) if random.random() < odds / 10
    ]
    return " ".join(
        [str(random.choice(["G0", "G1", "G1", ""])), *(f"{c}{random.integers(c in 'FS', 40) / 4}" for c in letters)]
    )


def outcome(text, fast, setup):
    source, chunks, refusal = reader(text, fast, **setup), [Moves.blank(0)], None
    try:
        chunks.extend(source)
    except RefusedError as error:
        refusal = error.diagnostics
    return Moves.join(chunks), refusal, source.warnings


@pytest.mark.parametrize("setup", [{"dialect": "marlin"}, {"dialect": "linuxcnc"}, {**PLACED, "rotary_axes": "A"}])
def test_the_fast_path_runs_what_the_interpreter_runs(setup):
    random, compared = np.random.default_rng(4), 0
    for number in range(80):
        lines = ["G1 F600 S1", *(random_line(random) for _ in range(30))]
        if setup.get("dialect") == "linuxcnc":
            lines = [line.replace("E", "B") for line in lines]
        padding = [";" + "x" * 9000] * (number % 2)  # Long programs run as machine code.
        for _ in range(2):  # With its bad lines, and then without them.
            text = "|".join(lines + padding)
            (fast, *told), (slow, *expected) = outcome(text, True, setup), outcome(text, False, setup)
            assert told == expected, text
            for column in fields(Moves):
                np.testing.assert_array_equal(getattr(fast, column.name), getattr(slow, column.name), text)
            bad = {error.line for error in told[0] or ()}
            lines, compared = [line for at, line in enumerate(lines, 1) if at not in bad], compared + len(fast)
    assert compared > 1000


def test_a_small_plain_program_needs_neither_lark_nor_a_compiler():
    result = run_process("moves", "-", stdin="G21\nG1 X1 F60 (cut)\nM30\n", env={"PYTHONPROFILEIMPORTTIME": "1"}).ok()
    assert " numpy\n" in result.stderr
    assert "lark" not in result.stderr
    assert "llvmlite" not in result.stderr


EXPRESSIONS = [
    "[#1+{}]",
    "[{}*#2 - #<a1>]",
    "[ -{} ]",
    "#1",
    "-[{}/#3]",
    "[#5420+{}]",
    "[SIN[{}]**2]",
    "[{} 1]",
    "[1,5*{}]",
]
AFTERS = ["", "", "", "", " (x1 [2])", " ;Y2", " (MSG, X1)", " #1=[#1+0.5]", " M8", "*7", " X1e-05"]


@pytest.mark.parametrize("dialect", ["linuxcnc", "fanuc", "marlin"])
def test_lines_of_one_shape_run_as_each_would_alone(dialect):
    random, compared = np.random.default_rng(7), 0
    for number in range(12):
        shapes = [
            " ".join(
                [
                    random.choice(["G1", "N5 G0", "", "/G1", "G2 R900"]),
                    *(c + random.choice(EXPRESSIONS) for c in letters),
                ]
            )
            + random.choice(AFTERS)
            for letters in ("XY", "X", "ZF", "YS")
        ]
        lines = ["G1 F600 S1 M3", "#1=2", "#2=0.5", "#<a1>=3", "#3=4" * bool(number % 4), "G91" * (number % 2)]
        for shape in np.repeat(random.choice(shapes, 12), 5):
            lines.append(shape.format(*random.integers(1, 99, 2) / 4))
        for _ in range(2):
            (fast, *told), (slow, *expected) = (
                outcome("|".join(lines), way, {"dialect": dialect}) for way in (True, False)
            )
            assert [*map(str, told[0] or ()), *map(str, told[1])] == [
                *map(str, expected[0] or ()),
                *map(str, expected[1]),
            ]
            for column in fields(Moves):
                np.testing.assert_array_equal(getattr(fast, column.name), getattr(slow, column.name), str(lines))
            bad = {error.line for error in told[0] or ()}
            lines, compared = [line for at, line in enumerate(lines, 1) if at not in bad], compared + len(fast)
    assert compared > 300
