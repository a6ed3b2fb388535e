"""Repeated simulations: what they cost, what they catch, and what they let pass."""

import contextlib
import itertools
import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import assert_same, disc, phases, problem, search

import sbtg

TIMES = np.linspace(0, 1, 11)


def repeats(result):
    return phases(result).count("confirmation")


def leaky(sign):
    """Half of each simulation's input is left for the next. A new one violates a quarter."""
    left = [0.0]

    def plant(a, b):
        value, left[0] = a + 0.5 + sign * left[0], 1 + abs(b) / 2
        return value

    return problem(plant)


def test_they_come_before_and_after_the_draws_out_of_the_budget_and_enter_no_bound():
    calls = []
    toy = problem(lambda a, b: calls.append(a) or a * a + b * b - 0.25)
    result = search(toy, "partx", budget=300)
    run, listed = result.best, phases(result)
    assert len(calls) == run.evaluations == len(run.x) == 300
    first_draw = listed.index("certification")
    assert listed[first_draw - 2 : first_draw] + listed[-3:] == ["confirmation"] * 5
    assert listed.count("confirmation") == 5
    assert run.volume.draws == listed.count("certification")
    np.testing.assert_array_equal(run.x[[-3, -1]], run.x[[run.y.argmin(), 0]])
    assert "The counterexample was reproduced." in str(result)
    assert json.loads(result.export("json"))["confirmed"] is True


@pytest.mark.parametrize(
    ("optimizer", "options", "expected"),
    [
        ("partx", {}, 4),
        ("partx", {"confirm": False}, 0),
        ("partx", {"certify": 0}, 0),
        ("partx", {"stop_on_violation": True}, 0),
        ("partx", {"stop_on_violation": True, "confirm": True}, 3),
        ("partx", {"target": 0.05}, 4),
        ("uniform", {}, 0),
        ("uniform", {"confirm": True}, 3),
        ("cma", {}, 0),
        ("cma", {"certify": 0.5}, 4),
    ],
)
def test_which_runs_make_them(optimizer, options, expected):
    assert repeats(search(disc(), optimizer, budget=150, **options)) == expected


def test_a_run_that_would_have_stopped_but_earns_a_bound_is_checked():
    assert repeats(search(problem(lambda a, b: 3 + a), "partx", budget=99, stop_on_violation=True))


@pytest.mark.parametrize("budget", range(1, 12))
def test_a_tiny_budget_or_extension_is_kept(budget, tmp_path):
    calls = []
    toy = problem(lambda a, b: calls.append(a) or a)
    assert search(toy, budget=budget, certify=1.0, out=tmp_path).volume.draws >= budget / 2
    result = sbtg.resume(tmp_path, toy, budget=2 * budget)
    assert len(calls) == result.best.evaluations == 2 * budget
    assert "afresh" not in str(result)


def test_each_requirements_worst_case_is_repeated():
    @sbtg.system(static={"a": (0, 1)})
    def plant(inputs):
        return sbtg.Trace([0], {"a": [inputs.static["a"]]})

    result = sbtg.falsify(
        plant, {"low": "a > 0.1", "high": "a < 0.9"}, None, sbtg.Options(budget=90)
    )
    assert all("was reproduced" in str(result[name]) for name in result.requirements)


@pytest.mark.parametrize("sign", [1, -1], ids=["hides violations", "invents violations"])
def test_a_simulator_that_keeps_state_gets_no_bound(sign, tmp_path):
    live = search(leaky(sign), "partx", budget=100, out=tmp_path)
    for result in (live, sbtg.load(tmp_path)):
        assert result.inconclusive
        for volume in (result.volume, result.best.volume, result.best.partition.volume):
            assert volume.lower is volume.upper is None
        words = str(result)
        assert words.startswith("Inconclusive") and "influence each other" in words
        assert ("is unconfirmed" in words) == result.falsified
        assert "reproduced" not in words and "95%" not in words
        assert json.loads(result.export("json"))["confirmed"] is False


@pytest.mark.slow
def test_the_report_and_the_exit_status_say_so(cli, tmp_path):
    (tmp_path / "leak.py").write_text("""
import itertools, sbtg
calls = itertools.count()
@sbtg.system(static={"a": (0, 1)})
def plant(inputs):
    return sbtg.Trace([0], {"x": [inputs.static["a"] + next(calls) / 50]})
""")
    flags = ["run", "leak.py:plant", "--spec", "x < 1.5", "--budget", 60, "--strict"]
    cli(*flags, "--out", "out", status=4)
    cli(*flags, "--no-confirm")
    cli("report", "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Violation unconfirmed" in page and "Nothing is guaranteed" in page
    assert "95% confidence" not in page and "A violation exists" not in page


def test_state_shows_in_the_trace_where_the_robustness_is_flat():
    calls = itertools.count()

    @sbtg.system(static={"a": (0, 1)})
    def plant(inputs):
        return sbtg.Trace(TIMES, {"y": -TIMES * (inputs.static["a"] + next(calls) / 100)})

    result = sbtg.falsify(plant, "always y < 1", options=sbtg.Options(budget=60))
    assert set(result.best.y) == {1}
    assert result.inconclusive and "gave other outputs" in str(result)


def test_a_fault_in_one_run_voids_every_runs_bound():
    calls = itertools.count()
    toy = problem(lambda a, b: 3 + a + (next(calls) > 90))
    result = search(toy, budget=60, certify=1.0, runs=3)
    assert [run.volume.upper for run in result.runs] == [None] * 3
    assert result.volume.upper is None and "In run 2" in str(result)


def test_a_fault_stands_when_the_run_is_extended(tmp_path):
    calls = itertools.count()
    toy = problem(lambda a, b: 3 + a + (next(calls) == 39))
    assert search(toy, budget=40, certify=1.0, out=tmp_path).inconclusive
    assert sbtg.resume(tmp_path, toy, budget=80).volume.upper is None


@pytest.mark.parametrize("offset", [0, 1e5])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_rounding_is_no_disagreement(kind, offset):
    """It adds its terms in any order, as a parallel sum does, and also reports the wall clock."""
    order, terms = np.random.default_rng(0), np.linspace(0, 1, 50) ** 2

    @sbtg.system(static={"a": (0, 1)})
    def plant(inputs):
        total = order.permutation(terms * inputs.static["a"]).astype(kind).cumsum()[-1]
        return sbtg.Trace([0], {"y": [total + kind(offset)], "clock": [order.random()]})

    result = sbtg.falsify(plant, f"y < {offset + 16}", options=sbtg.Options(budget=300))
    assert not result.inconclusive and result.volume.upper


def random_plant(noise, stochastic=True):
    @sbtg.system(static={"a": (0, 1)}, stochastic=stochastic)
    def plant(inputs):
        return sbtg.Trace([0], {"y": [inputs.static["a"] + noise(inputs)]})

    return sbtg.Problem(plant, "y > 0.2")


def test_noise_must_be_declared_and_may_ignore_its_seed():
    own = np.random.default_rng(1)
    hidden = search(random_plant(lambda _: own.normal(0, 0.1), False), "partx", budget=100)
    assert hidden.volume.upper is None and "stochastic=True" in str(hidden)

    ignoring = search(random_plant(lambda _: own.normal(0, 0.1)), "partx", budget=100)
    assert not ignoring.inconclusive and ignoring.volume.upper > 0.1
    run = ignoring.best
    again = run.violated[(run.x == run.x[run.y.argmin()]).all(axis=1)]
    assert len(again) >= 4
    assert f" of {len(again) - 1} repeats" in str(ignoring)

    seeded = search(random_plant(lambda inputs: inputs.rng.normal(0, 0.1)), "partx", budget=100)
    assert "was reproduced" in str(seeded)


def test_a_counterexample_that_was_luck_is_seen_to_be():
    calls = itertools.count()
    result = search(random_plant(lambda _: 1 - 2 * (next(calls) == 70)), "partx", budget=100)
    assert "violated again in 0 of 2 repeats" in str(result)


@pytest.mark.parametrize("lost", ["number > 97", "number IN (96, 98)", "number > 95"])
def test_a_run_that_is_killed_among_its_repeats_ends_as_if_unbroken(lost, tmp_path):
    toy = random_plant(lambda inputs: inputs.rng.normal(0, 0.1))
    whole = search(toy, "partx", budget=100, out=tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "record.sqlite")) as store, store:
        store.execute(f"DELETE FROM evaluations WHERE {lost}")
        store.execute("DELETE FROM summaries")
    assert_same(sbtg.resume(tmp_path, toy), whole)


def test_an_extension_makes_some_first_and_repeats_on_resuming(tmp_path):
    search(disc(), "partx", budget=60, out=tmp_path)
    whole = sbtg.resume(tmp_path, disc(), budget=120)
    numbers = [k + 1 for k, phase in enumerate(phases(whole)) if phase == "confirmation"]
    assert numbers == [21, 58, 59, 60, 61, 62, 118, 119, 120]
    with contextlib.closing(sqlite3.connect(tmp_path / "record.sqlite")) as store, store:
        store.execute("DELETE FROM evaluations WHERE number > 100")
        store.execute("UPDATE summaries SET budget = 60, last = 60")
    assert_same(sbtg.resume(tmp_path, disc()), whole)


def test_a_stopped_run_confirms_alike_with_simulations_in_flight(tmp_path):
    options = {"budget": 200, "stop_on_violation": True, "confirm": True}
    toy = problem(lambda a, b: a + 0.9)
    alone = search(toy, **options)
    with ThreadPoolExecutor(4) as executor:
        assert_same(search(toy, executor=executor, out=tmp_path, **options), alone)
    assert_same(sbtg.load(tmp_path), alone)
    assert_same(sbtg.resume(tmp_path, toy, budget=300), alone)
    assert alone.best.evaluations == alone.best.first_falsification + 4


def test_ask_and_tell_makes_the_same_repeats_and_draws():
    toy = disc()
    declared = sbtg.System(static={"a": (-1, 1), "b": (-1, 1)})
    loop = sbtg.AskTell(declared, toy.specification, options=sbtg.Options(budget=100))
    while (inputs := loop.ask()) is not None:
        loop.tell(inputs, toy.system.simulate(inputs))
    assert_same(loop.result(), search(toy, "partx", budget=100))


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"workers": 2}, {"timeout": 60}])
def test_a_repeat_runs_in_another_process(options, tmp_path):
    """So it finds a simulator that is set up by whichever inputs it meets first."""
    first = []

    def plant(a, b):
        first.append(a)
        return 3 + a + first[0]

    result = search(problem(plant), budget=300, certify=1.0, out=tmp_path, **options)
    with contextlib.closing(sqlite3.connect(tmp_path / "record.sqlite")) as store:
        same = store.execute(
            "SELECT repeat.worker = first.worker FROM evaluations AS repeat "
            "JOIN evaluations AS first ON repeat.repeats = first.number"
        ).fetchall()
    assert same == [(0,)] * 5
    assert result.inconclusive


def test_mining_refuses_a_simulator_that_is_at_fault():
    options = sbtg.Options(budget=30, confirm=True)
    with pytest.raises(sbtg.RunError, match="influence each other"):
        sbtg.mine(leaky(1), "value < c", {"c": (0, 9)}, "uniform", options)


@pytest.mark.parametrize(("failing", "bounded"), [({299}, True), ({298, 300}, False)])
def test_one_repeat_may_fail_by_chance_but_two_may_not(failing, bounded):
    calls = itertools.count(1)
    toy = problem(lambda a, b: 1 / (next(calls) not in failing))
    assert (search(toy, budget=300, certify=1.0).volume.upper is not None) == bounded
