"""Importance and failure modes, on systems whose answers are known by construction."""

import re

import numpy as np
import pytest
from support import problem, search

import sbtg
from specifications import STL

SIX = dict.fromkeys("abcdef", (-1, 1))


def test_shares_are_those_of_the_variance():
    toy = problem(lambda a, b, c, d, e, f: 3 * b + e + 2, SIX)
    shares = search(toy, budget=100).importance()
    assert list(shares)[:2] == ["b", "e"] and shares.caution is None
    assert (shares["b"], shares["e"]) == pytest.approx((0.9, 0.1), abs=0.02)


def test_a_signal_is_one_input_and_says_when():
    signal = sbtg.Signal((0, 1), points=5, interpolation="constant")

    @sbtg.system(static={"idle": (0, 1)}, signals={"u": signal, "v": signal}, horizon=10)
    def follower(inputs):
        t = np.linspace(0, 10, 21)
        return sbtg.Trace(t, {"y": inputs.signals["u"](t)})

    shares = search(sbtg.Problem(follower, STL("always[4,5] y < 0.9")), budget=80).importance()
    assert set(shares) == {"idle", "u", "v"} and shares["u"] > 0.95
    start, end, share = max(shares.when["u"], key=lambda span: span[2])
    assert (start, end) == (4, 6) and share > 0.95


def test_yaw_does_not_matter_to_the_f16():
    result = search(sbtg.load_problem("f16"), "partx", budget=400)
    assert result.importance()["yaw"] < 0.02
    assert not any("yaw" in mode.rule for mode in result.failure_modes())


def test_thin_evidence_is_said():
    with pytest.warns(UserWarning, match="too few"):
        assert search(problem(lambda a, b: a), budget=8).importance() == {}
    rough = problem(lambda a, b: np.sin(1e6 * a * b))
    with pytest.warns(UserWarning, match="evidence is thin"):
        assert search(rough, budget=100).importance() == {}
    [mode] = search(problem(lambda a, b: a), stop_on_violation=True).failure_modes()
    assert "thin" in mode.caution


def test_one_sample_makes_no_rule_nor_do_its_nudges():
    cases = [{"a": 0.9995 + k * 1e-5, "b": 0.3} for k in range(4)]
    result = search(problem(lambda a, b: 0.999 - a), budget=100, start_from=cases)
    [mode] = result.failure_modes()
    assert (mode.violations, mode.rule) == (4, "") and "too few" in mode.description


@pytest.mark.parametrize("optimizer", ["uniform", "partx"])
def test_a_slanted_border_gets_a_slanted_rule_and_a_corner_does_not(optimizer):
    slanted = problem(lambda b, e, **idle: 1.6 - b - 2 * e, SIX)
    [mode] = search(slanted, optimizer, budget=300).failure_modes()
    weight, limit = re.search(r"e \+ (\S+) \* b > (\S+)", mode.rule).groups()
    assert (float(weight), float(limit)) == pytest.approx((0.5, 0.8), abs=0.1)
    corner = problem(lambda b, e, **idle: max(0.5 - b, e + 0.2), SIX)
    [mode] = search(corner, optimizer, budget=300).failure_modes()
    limits = re.fullmatch(r"b > (\S+) and e < (\S+)", mode.rule).groups()
    assert list(map(float, limits)) == pytest.approx([0.5, -0.2], abs=0.06)


@pytest.mark.parametrize("interpolation", ["constant", "linear"])
def test_a_rule_names_no_point_that_comes_after_the_violation(interpolation):
    """The last point must be low for a violation, but only because the formula assumes it."""
    signal = sbtg.Signal((0, 1), times=[0, 4, 8], interpolation=interpolation)

    @sbtg.system(signals={"u": signal}, horizon=10)
    def follower(inputs):
        t = np.linspace(0, 10, 201)
        return sbtg.Trace(t, {"y": inputs.signals["u"](t)})

    toy = sbtg.Problem(follower, "(always[8,10] y < 0.5) -> always[0,0.2] y < 0.6")
    [mode] = search(toy, budget=200).failure_modes()
    assert float(re.fullmatch(r"u\[0\] > (\S+)", mode.rule)[1]) == pytest.approx(0.6, abs=0.03)


@pytest.mark.slow
def test_at6as_rule_names_only_its_first_four_seconds():
    rules = []
    for seed in range(3):
        result = search(sbtg.load_problem("at6a"), "partx", budget=1000, seed=seed)
        rules += [mode.rule for mode in result.failure_modes()]
    named = set(re.findall(r"\w+\[\d+\]", " ".join(rules)))
    assert named and named <= {"throttle[0]", "throttle[1]", "brake[0]"}


def two_discs(a, b, c, d):
    return min(np.hypot(a - 0.6, b - 0.5), np.hypot(a + 0.5, b + 0.4)) - 0.3


@pytest.mark.parametrize("optimizer", ["uniform", "partx"])
def test_two_separate_sets_are_two_modes_and_one_bent_set_is_one(optimizer, tmp_path):
    search(problem(two_discs, dict.fromkeys("abcd", (-1, 1))), optimizer, budget=500, out=tmp_path)
    modes = sbtg.load(tmp_path).failure_modes()
    assert sorted(np.sign(mode.input["a"]) for mode in modes) == [-1, 1]
    run = sbtg.load(tmp_path).best
    assert sum(mode.violations for mode in modes) == len(np.unique(run.x[run.violated], axis=0))
    for mode in modes:
        assert two_discs(**mode.input) == mode.robustness
        assert {"a", "b"} >= {
            word for word in mode.rule.split() if len(word) == 1 and word.isalpha()
        }
    ring = problem(lambda a, b: abs(np.hypot(a, b) - 0.6) - 0.15)
    assert len(search(ring, optimizer, budget=500).failure_modes()) == 1


def test_a_rule_keeps_every_digit_and_shows_values_as_declared():
    static = {
        "t": (1.7e9, 1.7e9 + 1),
        "n": sbtg.Integer(10**6, 10**6 + 9),
        "on": sbtg.Choice([False, True]),
    }
    toy = problem(lambda t, n, on: max(1.7e9 + 0.5 - t, (10**6 + 4.5 - n) / 9, 0.5 - on), static)
    [mode] = search(toy, budget=600).failure_modes()
    limit = re.fullmatch(r"t > (\S+) and n ≥ 1000005 and on is True", mode.rule)[1]
    assert float(limit) - 1.7e9 == pytest.approx(0.5, abs=0.03)


def test_modes_are_told_apart_by_the_part_that_decides():
    @sbtg.system(static={"a": (0, 1), "fuel": sbtg.Choice(["oil", "gas"])})
    def burner(inputs):
        a, gas = inputs.static["a"], inputs.static["fuel"] == "gas"
        return sbtg.Trace([0], {"heat": [a], "noise": [(1 - a) * gas]})

    both = sbtg.Problem(burner, {"limits": STL("always (heat < 0.8 and noise < 0.7)")})
    modes = {mode.part: mode for mode in search(both, budget=300).failure_modes()}
    assert {part.count("heat") for part in modes} == {0, 1}
    for part, mode in modes.items():
        assert mode.requirement == "limits"
        pattern, edge = ("a > (.*)", 0.8) if "heat" in part else ("a < (.*) and fuel is 'gas'", 0.3)
        assert float(re.fullmatch(pattern, mode.rule)[1]) == pytest.approx(edge, abs=0.03)


def test_pandas_has_the_users_own_values():
    toy = problem(lambda n, c: n - 2.5, {"n": sbtg.Integer(1, 4), "c": sbtg.Choice(["x", "y"])})
    frame = search(toy, budget=30, runs=2).to_pandas()
    assert len(frame) == 60 and set(frame["c"]) == {"x", "y"}
    assert ((frame["verdict"] == "violated") == (frame["n"] <= 2)).all()
