"""What the parser reads, and how it refuses the rest."""

import pickle
import re

import cloudpickle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbtg
from specifications import STL


@pytest.mark.parametrize(
    ("printed", "spellings"),
    [
        (
            "always[0,5] (x > 0)",
            [
                *(
                    f"{word}[0,5] x>0"
                    for word in ("always", "G", "[]", "alw_", "□", "[]_", "ALWAYS ")
                ),
                *("G[0:5](x[t]>0)", "G [0s, 5000ms] x(t) > 0", "out = always[0:5](x>0)"),
                "param T = 10, c = 0\nphi := alw_[0, T/2] (x[t] > c)",
                "# a comment\nG[0,5] /* another */\n  x > 0  // a third",
            ],
        ),
        (
            "eventually (x > 0)",
            ["F x>0", "<>(x>0)", "ev(x>0)", "◇ x>0", "F[0,inf] x>0", "F[0,∞) x>0"],
        ),
        ("always(1,2) (x > 0)", ["G(1,2) x>0", "[]_(1,2) (x>0)"]),
        ("(x > 0) and (y <= 1)", [f"x>0 {word} y≤1" for word in ("and", "&&", "&", "/\\", "∧")]),
        ("(x > 0) or (y != 1)", [f"x>0 {word} y≠1" for word in ("or", "||", "|", "\\/", "∨")]),
        ("(x > 0) until[1,2] (y > 0)", ["x>0 U[1,2] y>0", "(x>0) until_[1,2] (y>0)"]),
        ("(x > 0) weak_until (y > 0)", ["x>0 W y>0", "x>0 weak until y>0", "x>0 unless y>0"]),
        ("(not (x > 0)) iff true", ["!x>0 <-> true", "¬(x>0) ↔ ⊤", "~ x>0 <=> TRUE"]),
        ("(1 < x) and (x < 2)", ["1 < x < 2"]),
        ("(x + ((-pow(y, 2)) * 3)) > (-1)", ["x + -y^2*3 > −1"]),
        ("((a > 0) or ((b > 0) and (c > 0))) implies (d > 0)", ["a>0 | b>0 & c>0 => d>0"]),
        ("(always (x > 0)) and (y > 0)", ["always x>0 and y>0"]),
        ("always ((-x) > 0)", ["always -x > 0", "G(-x > 0)"]),
        ("(G - x) > 0", ["G -x > 0"]),
        ("gear == 3", ["gear = 3"]),
        ("x < (-1)", ["x<-1"]),
        ("v[t+0.5] > 0", ["v(t + 0.5) > 0", "v[t+500ms] > 0", "param d = 1; v[t + 1 - d/2] > 0"]),
        ("always (F[t-1] > 0)", ["G F[t-1] > 0", 'G "F"[t - 1] > 0']),
        ("(x[t+1] - y[t+2]) > 0", ["e := x - y[t+1]; e[t+1] > 0"]),
        ("always (not hit)", ["G !hit", "G hit == false", "G(hit != true)", "out = G not hit[t]"]),
        ("not hit", ["hit = false", "false == hit"]),
        ("(gear == target) and hit", ["gear = target and hit", "gear = target & hit == true"]),
        ("(F) until (G)", []),
        ("always (abs(v) < 2)", ["G |v| < 2", "always(|v|<2)"]),
        ("abs(abs(x) - abs(G)) > 0", ["||x| - |G|| > 0"]),
        ("(abs(x) > G) or (abs(y) < 1)", ["|x| > G | |y| < 1", "|x|>G || |y|<1"]),
        ("a xor (xor > 0)", ["a XOR xor > 0", "a ⊕ xor > 0"]),
        ("rise(v > 1) or fall(rise)", ["rise (v > 1) | fall(rise)"]),
        ('("q[0]" + "X[1]") < "der(v)"', ["q[0] + X[1] < der(v)"]),
        ('"body.r[1]"[t+1] > "m[1,2].a"', ["body.r[1][t+1] > m[1,2].a"]),
        ("v > w", ["signal\xa0v, w\nv > w", "input float v; float w # both\nout = v > w"]),
        ("signal or float", ["signal or\nfloat"]),
    ],
)
def test_spellings(printed, spellings):
    for text in [printed, *spellings]:
        assert str(STL(text)) == printed, text


@pytest.mark.parametrize(
    "name",
    [*"FGXYHSUWROst", "ms", "time", "input", "output", "exp", "real", "speed_1", "release", "c.v"],
)
def test_names(name):
    trace = sbtg.Trace([0, 1], {name: [3, 2]})
    for text in (f"G[0,1] {name} > 1", f"G(1 < {name} and true)", f"G({name}[t] - 1 > 0)"):
        assert STL(text).robustness(trace) == STL(str(STL(text))).robustness(trace) == 1


def test_quoted_names_and_parameters():
    formula = STL('param c = 9; G[0,T] "speed (m/s)" < c', parameters={"T": 1, "c": 5})
    assert formula.robustness(sbtg.Trace([0, 1, 2], {"speed (m/s)": [3, 4, 8]})) == 1
    with pytest.raises(sbtg.InputError, match="Did you mean 'limit'"):
        STL("x < limit", parameters={"limt": 1})


def test_the_competitions_formulas_parse_as_printed(shared):
    page = (shared / "arch" / "PROTOCOL.md").read_text()
    printed = dict(re.findall(r"^\| (CC\w) \| (.*) \|$", page, re.MULTILINE))
    assert len(printed) == 6
    for name, text in printed.items():
        assert str(STL(text)) == str(sbtg.load_problem(name.lower()).specification)


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("x>0 y>0", 5, "not expected"),
        ("x > 0 $ y", 7, "no meaning"),
        ("G(x > 0", 8, "closing"),
        ("x > 0)", 6, "not expected"),
        ("alwyas(x > 0)", 1, "Did you mean 'always'"),
        ("G[2,1] x > 0", 2, "empty"),
        ("G[-1,1] x > 0", 2, "from 0"),
        ("G[1,500ms] x > 0", 3, "unit"),
        ("G[0,T] x > 0", 5, "parameter"),
        ("G[0,1 weeks] x > 0", 7, "Unknown unit"),
        ("X[0,1] x > 0", 2, "no window"),
        ("G x + 1", 3, "Compare it"),
        ("(x > 0) + 1 > 0", 2, "where a number"),
        ("sqr(x) > 0", 1, "Did you mean 'sqrt'"),
        ("y(2) > 0", 1, "Unknown function"),
        ("x[t-y] > 0", 4, "shift must be a number"),
        ("x[a] > 0", 2, "in quotes"),
        ("f(v) > 0", 1, "in quotes"),
        ("|x < 2", 7, r"closing '\|'"),
        ("p := x > 0; p[t+1]", 13, "only a number"),
        ("1 < x > 2", 7, "all rise"),
        ("a := x > 0; y > 0", 1, "never used"),
        ("x > 0; y > 0", 1, "only the last"),
        ("x > 0\ny > 0", 1, "only the last"),
        ("x > 5 % 2", 7, "no meaning"),
        ("x > 4 // 2", 7, "comment"),
        ("x > 1,5", 6, "not expected"),
        ("", 1, "empty"),
    ],
)
def test_errors_point_at_the_column(text, column, cause):
    with pytest.raises(sbtg.InputError, match=f"column {column}: .*{cause}"):
        STL(text)


def test_long_formulas_work():
    trace = sbtg.Trace([0], {"x": [1000.5]})
    conjunction = STL(" and ".join(f"G x > {k}" for k in range(1000)))
    assert conjunction.explain(trace).predicate == "x > 999"
    total = STL(" + ".join(["x"] * 1000) + " > 0")
    assert STL(str(total)).robustness(trace) == 1000500
    assert STL("abs(" * 90 + "x" + ")" * 90 + " > 0").robustness(trace) == 1000.5
    deep = pickle.loads(cloudpickle.dumps(STL("not " * 96 + "x > 0")))
    assert deep.explain(trace).robustness == 1000.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("not " * 5000 + "x > 0", "more than 100"),
        ("x > 0 -> " * 5000 + "x > 0", "more than 100"),
        ("x > 0 and " * 30000 + "true", "limit is 200,000"),
        ("a0 := x>0;" + "".join(f"a{k + 1} := a{k} & a{k};" for k in range(60)) + "a60", "50,000"),
        ("x > 0 <-> " * 60 + "true", "50,000"),
        ("x > i + j for each i = 1..9999 for each j = 1..9999", "50,000"),
    ],
    ids=["negations", "implications", "length", "definitions", "equivalences", "ranges"],
)
def test_limits(text, cause):
    with pytest.raises(sbtg.InputError, match=cause):
        STL(text)


PIECES = [*'GFUxyts1()[],><-*;\n"', "0.5", "==", "and", "not", ":=", "abs", "..", "for each"]
PIECES += ["|", "||", "xor", "rise", "[t+", "true", "der", "signal", "=", "_"]


@given(st.lists(st.sampled_from(PIECES), max_size=12))
def test_any_text_parses_or_is_refused(pieces):
    try:
        formula = STL(" ".join(pieces))
    except sbtg.InputError as error:
        assert "column" in str(error)
    else:
        assert str(STL(str(formula))) == str(formula)
