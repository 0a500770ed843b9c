import pytest

from gjoint._gcode.control import machine
from gjoint._gcode.language import flow
from tests.gcode.support import errors, path, reader


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("[1 + 2 * 3 ** 2 - 8 / 4]", 17),
        ("[-2 ** 2]", 4),
        ("[-7 MOD 3]", 2),
        ("[1 LT 2 AND 2 LE 1 OR 3 NE 4]", 1),
        ("[0.1 + 0.2 EQ 0.3]", 1),
        ("-SIN[30]", -0.5),
        ("ATAN[1]/[-1]", 135),
        ("[FIX[-1.5] + FUP[-1.5] * 10 + ROUND[2.5] * 100]", 288),
        ("##1", 7),
        ("#<My Name>", 3),
        ("[EXISTS[#<myname>] + EXISTS[#<other>]]", 1),
        ("[#5421 + #<_y> + #<_metric>]", 9),
    ],
)
def test_expressions(expression, value):
    assert path(f"#1=2 #2=7 #<myname>=3|G0 Y4|X{expression}")[-1][0] == value


def test_assignments_take_effect_after_their_line():
    assert path("#1=1|#1=2 #2=#1 G0 X#1|X#1 Y#2") == [[1, 0, 0], [2, 1, 0]]


def test_a_subroutine_runs_only_when_called_and_keeps_its_parameters():
    text = (
        "#1=9 #<a>=1|o<f> call [4]|G0 X#<_value> Y#1 Z#<a>|M2|o<f> sub|#<a>=#1|o1 if [#1 LE 1]|o<f> return [1]|o1 endif"
    )
    assert path(text + "|o<f> call [#1 - 1]|o<f> endsub [#<a> * #<_value>]") == [[24, 9, 1]]


def test_loops_and_conditions():
    text = """o1 while [1]|#1=[#1+1]|o2 if [#1 EQ 2]|o1 continue|o2 elseif [#1 GT 3]|o1 break|o2 else|G0 X#1|o2 endif
        o1 endwhile|o3 repeat [2]|G91 Y1|o3 endrepeat|o4 repeat [0]|Y9|o4 endrepeat|o5 do|Z1|o5 while [#<_z> LT 2]"""
    assert path(text) == [[1, 0, 0], [3, 0, 0], [3, 1, 0], [3, 2, 0], [3, 2, 1], [3, 2, 2]]


@pytest.mark.parametrize("call", ["M98 P20 L2", "M98 P20020"])
def test_fanuc_subprograms(call):
    text = f"%|O0010|G0 X1.|{call}|G90 Z5.|M30|O0020|G91 X1.|M98 P30|M99|O30|Y1.|M99|%"
    assert path(text) == [[1, 0, 0], [2, 0, 0], [2, 1, 0], [3, 1, 0], [3, 2, 0], [3, 2, 5]]


def test_modal_state_comes_back():
    assert path("M70|G20 G91|M72|G0 X1|o1 sub|M73|G20 G91 Y1|o1 endsub|o1 call|X2")[-1] == [2, 25.4, 0]


def test_a_loop_may_span_pages():
    assert (
        path("G91 G0|o1 repeat [3]|" + "X1 (some padding, to fill more than one page)|" * 4000 + "o1 endrepeat")[-1][0]
        == 12_000
    )


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("X[1/0]", 2, "division by zero"),
        ("X SQRT[-1]", 2, "no value for this argument"),
        ("X[10**200*10**200]", 2, "too large"),
        ("X#<none>", 2, "#<none> has no value"),
        ("X#5063", 2, "cannot know"),
        ("#5221=3", 2, "cannot be set"),
        ("X#0", 2, "parameter's number"),
        ("o1 call", 2, "not in this file"),
        ("o1 while [1]|X1", 2, "has no `o1 endwhile`"),
        ("o1 endif", 2, "matches no open block"),
        ("o1 return", 2, "outside a subroutine"),
        ("o1 sub|o1 call|o1 endsub|o1 call", 3, "nested deeper"),
        ("M98 P5", 2, "not in this file"),
        ("M99", 2, "for ever"),
        ("M98 P5|O5|X2|M99", 3, "runs on into"),
        ("M98 P5|M30|O5|X2", 4, "no M99"),
        ("X" + "-" * 200 + "#1", 2, "nested deeper"),
        ("X[" + "#1+" * 500 + "1]", 2, "nested deeper"),
        ("X" + "[" * 6000 + "1" + "]" * 6000, 2, "characters of code"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors(text, line, cause):
    [error] = errors(f"G0 X1|{text}")
    assert error.line == line
    assert cause in error.message


@pytest.mark.parametrize(
    "loop",
    [
        "o1 while [1]|G1 X1|X2|o1 endwhile",
        "o1 do|#1=[#1+1]|G1 X[#1/1000]|o1 while [#1 GT 0]",
        "o1 while [#<_x> LT 5]|G91 G1 Y0.001|o1 endwhile",
        "o1 repeat [999999999]|o1 endrepeat",
        "M98 P7 L999999999|M30|O7|G1 X1.|M99",
    ],
)
def test_an_endless_loop_is_refused_before_any_move_is_given(loop, monkeypatch):
    monkeypatch.setattr(flow, "MAX_MACRO_STEPS", 10_000)
    with pytest.raises(Exception, match=r":2: error: the program does not end"):
        next(iter(reader(f"F60|{loop}")))


def test_cycles_in_a_loop_have_a_limit(monkeypatch):
    monkeypatch.setattr(machine, "MAX_EXPANDED_MOVES", 1000)
    assert "cycles and splines" in errors("o1 repeat [100]|G83 Z-10 R0 Q0.1 F60|o1 endrepeat")[0].message
