"""Damaged programs are read or refused, never worse. GJOINT_MUTATIONS sets how many are tried."""

import faulthandler
import io
import json
import os
import random
import sys

import numpy as np
import pytest

from gjoint._compile import CompileOptions, read_moves
from gjoint._errors import RefusedError
from gjoint._gcode import DIALECTS, Program
from gjoint._gcode.language import flow
from gjoint._gcode.listing import json_lines
from gjoint._model import Kind, Moves
from gjoint._robot.load import load_robot
from tests.gcode.random_programs import random_program
from tests.support import SAMPLES

MUTATIONS = int(os.environ.get("GJOINT_MUTATIONS", "600"))
SHARES = 2
HANG_S = 120
SCRAPS = [
    *b"G0 G1 G2 G3 G4 G5 G5.1 G08 G09 G10 G17 G18 G19 G20 G28 G30 G40 G41 G42.1 G43 G52 G53 G55 G64 G73 G81".split(),
    *b"G83 G84 G90.1 G91 G92 G93 G95 G100 G101 CIP I1=2 M0 M2 M3 M6 M61 M70 M72 M73 M82 M98 M99 M117 M220 M280".split(),
    *b"X0 Y Z-0 A90 B1 C360 D1 E2 F0 F0.0001 H1 I0 J5 K1 L2 L20 P0 P1 Q0.1 R0 R-5 S0 S-1 T9 U1 O1 @1 ^9".split(),
    *b'( ) [ ] # = ; % / * , . - + < > " $H #1 #<_x> #5420 ** e9 99999999 0.0000000001 A_B'.split(),
    *[
        b"\n",
        b"\n",
        b"\r",
        b" ",
        b"\0",
        b"\x1a",
        b"\xff\xfe",
        b"\xe9",
        b"\x1f\x8b",
        b"9" * 400,
        b"0." + b"0" * 320 + b"1",
    ],
    *[b"\no1 while [1]\n", b"\no1 endwhile\n", b"\no2 call\n", b"\no2 sub\n", b"\no2 endsub\n", b"(gjoint dialect="],
]


def mutated(text, dice):
    lines = text.splitlines(keepends=True)
    if len(lines) > 70:
        first = dice.randrange(20, len(lines) - 40)
        lines = lines[:20] + lines[first : first + 40] + lines[-10:]
    for _ in range(dice.choice([1, 1, 2, 3, 8])):
        row = dice.randrange(len(lines))
        line, other = lines[row], dice.choice(lines)
        at, scrap = dice.randint(0, len(line)), dice.choice(SCRAPS)
        lines[row] = dice.choice(
            [
                line[:at] + scrap + line[at:],
                scrap + b" " + line,
                line.rstrip() + b" " + scrap + b"\n",
                b" ".join(dice.sample(SCRAPS[:75], dice.randint(1, 4))) + b"\n" + line,
                line[:at] + line[at + dice.randint(1, 4) :],
                line[:at] + dice.randbytes(1) + line[at + 1 :],
                other + line,
                b"",
            ]
        )
    return b"".join(lines)


def check(moves):
    """What the stages after the reader count on."""
    assert np.array_equal(moves.start[1:], moves.end[:-1])
    for column in (moves.end, moves.seconds, moves.center, moves.normal, moves.sweep_rad, moves.extrude_mm):
        assert np.isfinite(column).all()
    assert (moves.feed_mm_s > 0).all()
    assert (moves.seconds >= 0).all()
    assert np.allclose(moves.start[~moves.is_motion], moves.end[~moves.is_motion], atol=1e-8, rtol=0)
    arcs = np.flatnonzero(moves.kind == Kind.ARC)
    assert np.allclose(moves.poses(arcs, np.ones(len(arcs))), moves.end[arcs], atol=1e-3)
    assert json.loads(json_lines(moves[-3:]).splitlines()[-1])["line"] == moves.line[-1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("share", range(SHARES))
def test_mutations_of_the_samples(share, monkeypatch):
    monkeypatch.setattr(flow, "MAX_MACRO_STEPS", 5000)
    samples = [path.read_bytes() for path in sorted(SAMPLES.rglob("*")) if path.suffix in (".nc", ".gcode", ".ngc")]
    robots = [None, *map(load_robot, ["delta-usta", "arm-mra1", "hexapod-6ups"])]
    refused, seeds = 0, range(share, MUTATIONS, SHARES)
    for seed in seeds:
        dice = random.Random(seed)
        text = mutated(dice.choice(samples) if seed % 5 else "\n".join(random_program(seed)).encode(), dice)
        origin = dice.choice([None, None, None, "machine", "1,2,3,10,20,30"])
        options = CompileOptions(dialect=dice.choice(["auto"] * 10 + list(DIALECTS)), origin=origin)
        faulthandler.dump_traceback_later(HANG_S, exit=True, file=sys.__stderr__)
        try:
            check(Moves.join(list(read_moves(Program(io.BytesIO(text), "x.nc"), dice.choice(robots), options).read())))
        except RefusedError as error:
            assert str(error).startswith("x.nc:"), seed
            refused += 1
        except Exception as error:
            error.add_note(f"seed {seed}: {text!r}")
            raise
        finally:
            faulthandler.cancel_dump_traceback_later()
    assert 0.2 < refused / len(seeds) < 0.9
