"""Shrinking a counterexample, trying a fix, starting from known cases, and mining."""

import json

import numpy as np
import pytest
from support import problem, search

import sbtg
from specifications import STL

EIGHT = dict.fromkeys("abcdefgh", (0, 10))


@pytest.mark.slow
def test_shrinking_leaves_only_the_essential_inputs_at_round_numbers():
    calls = []
    toy = problem(lambda **v: calls.append(v) or max(7.25 - v["c"], v["f"] - 1.5), EIGHT)
    result = search(toy, budget=300)
    calls.clear()
    small = sbtg.shrink(result, toy.system)
    assert small.essential == ["c", "f"] and small.complete
    assert small.evaluations == len(calls) < 40
    assert all(small.input[name] == 5 for name in "abdegh")
    assert small.input["c"] in (8, 9, 10) and small.input["f"] in (0, 1)
    assert small.robustness == toy.system.simulate(toy.system.inputs(small.input))["value"][0] < 0
    assert sbtg.shrink(result, toy.system, budget=3).evaluations == 3


def test_shrinking_never_slides_to_another_requirement_or_part():
    @sbtg.system(static={"a": (0, 1), "b": (0, 1)})
    def plane(inputs):
        a = inputs.static["a"]
        return sbtg.Trace([0], {"edge": [a], "centre": [abs(a - 0.5)]})

    named = {"edge": STL("edge < 0.9"), "centre": STL("centre > 0.01")}
    assert sbtg.shrink(search(sbtg.Problem(plane, named))["edge"], plane).input["a"] >= 0.9
    joined = search(sbtg.Problem(plane, STL("edge < 0.9 and centre > 0.01")))
    assert sbtg.shrink(joined, plane).input["a"] >= 0.9


def test_a_transmissions_counterexample_shrinks_to_full_throttle_and_no_brake(cli):
    cli("run", "at1", "--optimizer", "cma", "--budget", 1500, "--stop-on-violation", "--out", "out")
    small = json.loads(cli("shrink", "out", "--json").stdout)
    throttle, brake = (small["input"][name]["values"] for name in ("throttle", "brake"))
    assert len(set(throttle)) == len(set(brake)) == 1
    assert throttle[0] >= 90 and brake[0] <= 33


MODEL = """
import sbtg
from specifications import STL
requirement = STL("y > 0")
@sbtg.system(static={"a": (-1, 1), "b": (-1, 1)})
def model(inputs):
    a = inputs.static["a"]
    return sbtg.Trace([0], {"y": [min(LEFT, RIGHT)]})
"""


@pytest.mark.slow
def test_half_a_fix_does_not_pass_the_gate(cli, tmp_path):
    def write(left, right):
        (tmp_path / "m.py").write_text(MODEL.replace("LEFT", left).replace("RIGHT", right))

    write("10 * (a + 0.6)", "0.9 - a")
    cli("run", "m.py:model", "--optimizer", "uniform", "--budget", 300, "--out", "out")
    cli("replay", "out", "--fail-on-violation", status=1)
    write("1", "0.9 - a")
    assert "stochastic=True" in cli("replay", "out", "--fail-on-violation").stdout
    gate = ["replay", "out", "--all", "--limit", 2, "--fail-on-violation"]
    found = json.loads(cli(*gate, "--json", status=1).stdout)
    assert [case["verdict"] for case in found["cases"]] == ["satisfied", "violated"]
    write("1", "1 / (a < 0)")
    cli(*gate, status=3)
    write("1", "1")
    assert "2 of" in cli(*gate).stdout
    assert sbtg.replay("out", all=True).passed


MIXED = {"a": (-1, 1), "n": sbtg.Integer(1, 3), "c": sbtg.Choice(["=x", "y"])}


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", ["uniform", "partx", "cma"])
def test_the_users_cases_come_first_and_enter_no_bound(optimizer):
    toy = problem(lambda a, n, c: abs(a - 0.123) - 1e-9, MIXED)
    cases = [{"a": 0.123, "n": 2, "c": "y"}] * 10
    result = search(
        toy, optimizer, budget=60, start_from=cases, certify=0.5 * (optimizer != "uniform")
    )
    assert result.best.first_falsification == 1 and result.best.evaluations == 60
    assert result.volume.lower < 1e-6 and result.volume.draws <= 50


def test_cases_from_a_record_a_table_and_a_frame(tmp_path):
    toy = problem(lambda a, n, c: a + 0.5, MIXED)
    first = search(toy, budget=30, out=tmp_path / "first")
    (tmp_path / "cases.csv").write_text(first.export("csv"))
    for given in (tmp_path / "cases.csv", first.to_pandas()):
        again = search(toy, budget=40, seed=5, start_from=given)
        np.testing.assert_array_equal(again.best.y[:30], first.best.y)
    again = search(toy, budget=12, seed=5, start_from=tmp_path / "first", out=tmp_path / "again")
    assert again.best.violated[:3].all() and again.best.y[0] == first.best.min_robustness
    assert "afresh" not in str(sbtg.resume(tmp_path / "again", toy, budget=20))
    with pytest.raises(sbtg.InputError, match=r"case 1: a is 7\.0, outside"):
        search(toy, start_from=[{"a": 7, "n": 1, "c": "y"}])
    with pytest.raises(sbtg.InputError, match="has 30 cases"):
        search(toy, budget=10, start_from=tmp_path / "cases.csv")


@sbtg.system(static={"gain": (1, 3), "lag": (0.5, 2)}, horizon=10)
def lag(inputs):
    t = np.linspace(0, 10, 2001)
    rise = 1 - np.exp(-t / inputs.static["lag"])
    return sbtg.Trace(t, {"y": inputs.static["gain"] * rise, "rise": rise})


@pytest.mark.parametrize(
    ("formula", "ends", "truth"),
    [
        ("always y < c", (0, 10), 3),
        ("always[2,10] y > c", (-5, 5), 1 - np.exp(-1)),
        ("eventually[0,c] rise > 0.9", (0, 9), 2 * np.log(10)),
    ],
)
def test_a_mined_value_is_the_true_one_and_no_simulation_violates_it(formula, ends, truth):
    traces = []

    @sbtg.system(static={"gain": (1, 3), "lag": (0.5, 2)}, horizon=10)
    def watched(inputs):
        traces.append(lag.simulate(inputs))
        return traces[-1]

    options = sbtg.Options(budget=40)
    found = sbtg.mine(watched, STL(formula, parameters={"c": 1}), {"c": ends}, options=options)
    assert found.value == pytest.approx(truth, rel=0.01)
    assert len(traces) == found.evaluations == 40
    assert all(STL(formula, parameters={"c": found.value}).holds(trace) for trace in traces)
    tighter = found.value + (1e-3 if "y >" in formula else -1e-2)
    assert not STL(formula, parameters={"c": tighter}).holds(lag.simulate(lag.inputs(found.input)))


@pytest.mark.parametrize(
    ("formula", "ends"),
    [("value > c", "-90,900"), ("value < c", "-90,900"), ("value > c", "-90,-80")],
)
def test_the_progress_bar_of_mining_shows_the_value(cli, formula, ends):
    flags = ["--spec", formula, "--param", f"c={ends}", "--budget", 10, "--optimizer", "uniform"]
    printed = cli("mine", "himmelblau", *flags, "--json")
    shown = printed.stderr.partition("tightest c so far")[2].split()[0]
    assert float(shown) == pytest.approx(json.loads(printed.stdout)["value"], rel=1e-5)


def test_mining_refuses_what_has_no_tightest_value(cli):
    with pytest.raises(sbtg.InputError, match="give it any value"):
        sbtg.mine(lag, STL("always y < c"), {"c": (0, 3)})
    with pytest.raises(sbtg.InputError, match="not monotonic"):
        sbtg.mine(lag, STL("always abs(y - c) < 1", parameters={"c": 1}), {"c": (0, 3)})
    mine = ["mine", "himmelblau", "--spec", "value > c", "--budget", 30, "--optimizer", "uniform"]
    hopeless = cli(*mine, "--param", "c=500,600")
    assert "Even the loosest" in hopeless.stdout and "even c = 500 is violated" in hopeless.stderr
    assert "end of its range" in cli(*mine, "--param", "c=-90,-80").stdout


@pytest.mark.parametrize(
    ("interpolation", "words"),
    [
        ("constant", "u = 0 from time 0, 2 from time 2\n"),
        ("linear", "u = 0 from time 0 to 1, 2 from time 2 to 3\n"),
    ],
)
def test_a_shrunk_signal_in_words(interpolation, words):
    signal = sbtg.Signal((0, 2), times=[0, 1, 2, 3], interpolation=interpolation)

    @sbtg.system(static={"idle": (0, 1)}, signals={"u": signal}, horizon=3)
    def step(inputs):
        u = inputs.signals["u"](np.arange(4.0))
        return sbtg.Trace([0, 3], {"rise": [u[2] + u[3] - u[0] - u[1]] * 2})

    case = {"idle": 0.1, "u": [0, 0, 2, 2]}
    options = sbtg.Options(budget=1, start_from=[case])
    result = sbtg.falsify(step, STL("rise < 4"), sbtg.UniformRandom(), options)
    assert words in str(sbtg.shrink(result, step))


@sbtg.system(static={"a": (0, 1)}, stochastic=True)
def noisy(inputs):
    noise = np.random.default_rng(inputs.seed).random()
    return sbtg.Trace([0], {"y": [inputs.static["a"] + noise]})


def test_each_case_of_a_random_simulator_comes_with_the_seed_that_repeats_it(tmp_path):
    formula = STL("y < c", parameters={"c": 1.2})
    result = search(sbtg.Problem(noisy, formula), budget=30, out=tmp_path)
    options = sbtg.Options(budget=10)
    cases = [
        sbtg.shrink(result, noisy),
        sbtg.mine(noisy, formula, {"c": (0, 3)}, sbtg.UniformRandom(), options),
    ]
    replayed = sbtg.replay(tmp_path, noisy, all=True, limit=2)
    for case in [*cases, *replayed.cases]:
        assert noisy(noisy.inputs(case.input, case.seed))["y"] == case.trace["y"]
        assert str(case.seed) in "".join(map(str, [*cases, replayed]))
    run = result.best
    assert noisy(noisy.inputs(run.best_input, run.best_seed))["y"] == run.trace["y"]
    assert json.loads(result.export("json"))["runs"][0]["best_seed"] == run.best_seed


def test_a_random_simulator_that_ignores_its_seed_is_told_so(tmp_path):
    draws = iter([-1, 1, 1])
    toy = problem(lambda a, b: next(draws), stochastic=True)
    result = search(toy, budget=1, out=tmp_path)
    assert "does not come from inputs.rng" in str(sbtg.replay(tmp_path, toy))
    with pytest.raises(sbtg.RunError, match=r"does not come from inputs\.rng"):
        sbtg.shrink(result, toy)


def test_arguments_in_the_wrong_place():
    with pytest.raises(sbtg.InputError, match="options=Options"):
        sbtg.falsify(lag, STL("always y < 1"), sbtg.Options())
    with pytest.raises(sbtg.InputError, match="needs a result"):
        sbtg.replay(3)
    with pytest.raises(sbtg.InputError, match="needs a result"):
        sbtg.plots.counterexample("folder")
    with pytest.raises(sbtg.InputError, match="cannot choose the simulator's noise"):
        search(problem(lambda a: a, {"a": 1}, stochastic=True))
