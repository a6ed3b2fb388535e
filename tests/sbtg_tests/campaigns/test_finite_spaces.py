"""The default search gives a deterministic system no input twice, and can exhaust a space."""

import collections
import itertools
import math

import numpy as np
import pytest
from scipy import stats
from simulated_time import Cluster
from support import assert_same, problem, search

import sbtg

DICE = {"a": sbtg.Integer(1, 6), "b": sbtg.Integer(1, 6)}


def counted(function, static, **declaration):
    calls = collections.Counter()

    def counting(**values):
        calls[repr(values)] += 1
        return function(**values)

    return problem(counting, static, **declaration), calls


def repeated(result):
    return (result.to_pandas().phase == "confirmation").sum()


def sum_below_ten(a, b):
    return 9.5 - a - b


@pytest.mark.parametrize(
    "options",
    [{}, {"certify": 0}, {"certify": 1.0}, {"asynchronous": True}, {"aim": "estimate"}],
    ids=str,
)
def test_all_inputs_are_tried_once_and_the_share_is_exact(options, monkeypatch, tmp_path):
    Cluster(monkeypatch, 8)
    toy, calls = counted(sum_below_ten, DICE)
    result = search(toy, "partx", out=tmp_path, **options)
    assert len(calls) == 36 and calls.total() == result.best.evaluations == 36 + repeated(result)
    assert 0 < repeated(result) <= 5
    for each in (result, sbtg.load(tmp_path), sbtg.resume(tmp_path, toy, budget=2000)):
        volume = each.volume
        assert volume.lower == volume.estimate == volume.upper == pytest.approx(6 / 36)
        assert "All 36 possible inputs were tried" in str(each) and "95%" not in str(each)
    assert calls.total() == result.best.evaluations + 1  # the extension's check


def test_the_share_is_by_the_distributions_and_the_constraints():
    static = {"a": stats.binom(5, 0.3), "b": sbtg.Choice([1, 5, 8], weights=[7, 2.999, 0.001])}
    toy, calls = counted(sum_below_ten, static, constraints=[sbtg.Linear({"a": 1}, lower=1)])
    chances = {
        (a, b): stats.binom.pmf(a, 5, 0.3) * weight
        for a in range(1, 6)
        for b, weight in ((1, 7), (5, 2.999), (8, 0.001))
    }
    truth = sum(chance for (a, b), chance in chances.items() if a + b > 9) / sum(chances.values())
    result = search(toy, "partx", runs=2)
    assert len(calls) == 15 and result.volume.lower == result.volume.upper == pytest.approx(truth)


def test_signals_and_events_that_mean_the_same_are_one_input():
    taps = sbtg.Events(count=sbtg.Integer(0, 2), time=sbtg.Choice([1, 2]), size=sbtg.Choice([1, 3]))
    gear = sbtg.Signal(sbtg.Choice([0, 1]), points=2)
    seen = collections.Counter()

    @sbtg.system(static={"taps": taps}, signals={"gear": gear}, horizon=3)
    def plant(inputs):
        gears = inputs.signals["gear"](np.array([0.0, 3.0]))
        seen[repr((inputs.static, gears))] += 1
        return sbtg.Trace(
            [0], {"y": [sum(tap["size"] for tap in inputs.static["taps"]) * gears[0]]}
        )

    result = sbtg.falsify(plant, "y < 5")
    assert seen.total() == len(seen) + repeated(result)
    assert result.volume.lower == result.volume.upper == pytest.approx(1 / 3 * 1 / 4 * 1 / 2)


@pytest.mark.parametrize("values", [[0, 2**63 - 2, 2**63 - 1], [0, 1, True], [1.0, 0.0, -0.0]])
def test_values_that_are_one_number_are_still_different_inputs(values):
    static = {"a": sbtg.Choice(values), "b": sbtg.Integer(1, 5)}
    toy = problem(lambda a, b: -1 if (repr(a), b) == (repr(values[2]), 3) else 1, static)
    assert search(toy, "partx").volume.lower == pytest.approx(1 / 15)


@pytest.mark.parametrize("certify", [None, 0])
def test_an_exact_share_is_not_restated_for_a_system_that_has_changed(certify, tmp_path):
    (gain := tmp_path / "gain").write_text("1")
    toy = problem(lambda a, b: float(gain.read_text()) * (a + b), DICE)
    search(toy, "partx", budget=100, certify=certify, out=tmp_path / "out")
    gain.write_text("-1")
    with pytest.raises(sbtg.InputError, match="simulated again"):
        sbtg.resume(tmp_path / "out", toy, budget=200)


def test_a_failure_leaves_its_input_open():
    toy = problem(lambda a, b: math.nan if a == b == 1 else sum_below_ten(a, b), DICE)
    result = search(toy, "partx")
    assert (result.volume.lower, result.volume.upper) == pytest.approx((6 / 36, 7 / 36))
    assert "since some are inconclusive" in str(result)


def test_no_violation_is_exactly_none_and_decides_a_target():
    result = search(problem(lambda a, b: a + b, DICE), "partx", target=0.01)
    assert result.volume.upper == 0 and "shown to be below" in str(result)


@pytest.mark.parametrize("certify", [None, 0])
def test_hidden_noise_earns_no_exact_share(certify):
    calls = itertools.count()
    result = search(problem(lambda a, b: 1 + next(calls), DICE), "partx", certify=certify)
    assert result.inconclusive and result.volume.upper is None and "exactly" not in str(result)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_larger_space_has_draws_that_cost_nothing(asynchronous, monkeypatch):
    Cluster(monkeypatch, 8)
    wide = {"a": sbtg.Integer(1, 20), "b": sbtg.Integer(1, 20)}
    held = 0
    for seed in range(5):
        toy, calls = counted(lambda a, b: (a * 7 + b * 13) % 10 - 0.5, wide)
        result = search(toy, "partx", budget=300, seed=seed, asynchronous=asynchronous)
        assert len(calls) == 300 - repeated(result) and result.volume.draws > 300
        held += result.volume.lower < 0.1 < result.volume.upper < 0.17
    assert held >= 4


def test_nor_is_a_corner_simulated_twice_where_other_inputs_are_continuous():
    toy, calls = counted(lambda a, b: 1 + a + b, {"a": sbtg.Choice([0, 1, 2]), "b": (0, 1)})
    result = search(toy, "partx", budget=400, certify=0)
    assert len(calls) == result.best.evaluations == 400


def test_a_killed_run_goes_on_to_the_same_end(monkeypatch, tmp_path):
    cluster, toy = Cluster(monkeypatch, 1), problem(sum_below_ten, DICE)
    whole = search(toy, "partx", budget=60)
    cluster.kill_at = cluster.now + 33.5
    with pytest.raises(KeyboardInterrupt):
        search(toy, "partx", budget=60, out=tmp_path)
    assert sbtg.load(tmp_path).volume.upper > 1 / 6
    assert_same(sbtg.resume(tmp_path, toy), whole)


def test_a_random_system_and_a_plug_in_get_the_whole_budget():
    random = problem(sum_below_ten, DICE, stochastic=True)
    assert search(random, "partx", budget=100).best.evaluations == 100
    assert (
        search(problem(sum_below_ten, DICE), "cma", budget=99, certify=0.5).best.evaluations == 99
    )
