"""Files of named formulas, and a formula's parameters."""

import pickle

import pytest

import sbtg
from sbtg.requirements.specification import judge_of
from specifications import STL

BREACH = """# Limits of the car
input signal v, w
param top = 120, spare = 1., dt = 0.5
fast := v[t] > top
never_fast := alw (not fast)
param top = 2
smooth := alw_[0, 9] (abs(w[t+dt] - w[t]) < top)
"""


def load(tmp_path, text, encoding="utf-8", **options):
    path = tmp_path / "limits.stl"
    path.write_bytes(text.encode(encoding))
    return STL.load(path, **options)


def printed(loaded):
    return {name: str(formula) for name, formula in loaded.items()}


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\n"), ("utf-16", "\r\n")])
def test_a_file_gives_its_requirements_by_name(tmp_path, encoding, end):
    loaded = pickle.loads(pickle.dumps(load(tmp_path, BREACH.replace("\n", end), encoding)))
    assert printed(loaded) == {
        "never_fast": "always (not (v > 120))",
        "smooth": "always[0,9] (abs(w[t+0.5] - w) < 2)",
    }
    assert str(loaded["fast"]) == "v > 120"
    assert str(load(tmp_path, BREACH, parameters={"top": 7})["fast"]) == "v > 7"


def test_rtamts_form_and_a_formula_without_a_name(tmp_path):
    text = "specification Car\ninput float v\nconst float c = 2\na = always(v<c);\nb = once(v>c);"
    assert printed(load(tmp_path, text)) == {"a": "always (v < 2)", "b": "once (v > 2)"}
    assert printed(load(tmp_path, "a := G v < 2\ngear = 3")) == {
        "a": "always (v < 2)",
        "limits": "gear == 3",
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a := v > 0\na := v > 1", "limits.stl: .*line 2, .*already in use"),
        ("v > 0\nb := v > 1", "give each requirement a name"),
        ("gear = 3\nb := v > 1", "never used"),
        ("limits := v > 0\nv > 1", "needs a name"),
        ("signal v\nparam c = 1", "empty"),
    ],
)
def test_no_requirement_is_lost_without_a_word(tmp_path, text, cause):
    with pytest.raises(sbtg.InputError, match=cause):
        load(tmp_path, text)


def test_other_values_for_parameters(tmp_path):
    formula = STL("param T = 5; G[0,T] y < c", parameters={"c": 1})
    changed = pickle.loads(pickle.dumps(judge_of(formula))).with_parameters({"T": 2})
    assert str(formula) == "always[0,5] (y < 1)"
    assert changed.to_dict()["text"] == "always[0,2] (y < 1)"
    never_fast = judge_of(load(tmp_path, BREACH)["never_fast"])
    assert never_fast.with_parameters({"top": 9}).to_dict()["text"] == "always (not (v > 9))"
    assert (never_fast.direction("top"), never_fast.direction("dt")) == (1, None)
    with pytest.raises(sbtg.InputError, match="Unknown parameter 'k'"):
        judge_of(formula).direction("k")


@pytest.mark.parametrize(
    ("text", "direction"),
    [
        ("G y < c", 1),
        ("G (y < c -> x > 0)", -1),
        ("G -c < y < c", 1),
        ("G y < 1 - 2 * c", -1),
        ("G y / -2 * 3 < 1 + c * abs(x)", 1),
        ("limit := c + 1; not F y > limit", 1),
        ("G[0,c] y > 0", -1),
        ("G[c,9] y > 0", 1),
        ("F[0,9 - c] y > 0", -1),
        ("x > 0 until[0,c] y < c", 1),
        ("G[c,c + 1] y > 0", None),
        ("G[0,c * (9 - c)] y > 0", None),
        ("c < y < c + 1", None),
        ("y < c * x", None),
        ("y < 1 / c", None),
        ("abs(y - c) < 1", None),
        ("y < c iff x > 0", None),
        ("y[t+c] < c", None),
        ("y == c", None),
    ],
)
def test_the_direction_of_a_parameter(text, direction):
    assert judge_of(STL(text, parameters={"c": 1})).direction("c") == direction
