"""When an envelope is certified, how often wrongly, and what is said when it is not."""

import itertools
import json
import math
import re

import numpy as np
import pytest
from scipy import stats
from support import certify, disc, phases, problem, search

import sbtg
from sbtg.envelopes.cuts import Between
from sbtg.envelopes.ladder import Ladder, Rung, draws_needed, error_of
from sbtg.inputs.space import Space


def draws_of(found):
    return found.best.x[np.array(phases(found)) == "certification"]


@pytest.mark.parametrize("target", [0.3, 1e-2, 1e-5])
def test_all_ladders_together_are_wrong_at_most_one_time_in_forty(target):
    assert draws_needed(target) == math.ceil(math.log(0.0225) / math.log1p(-target))
    for allowed in (0, 4):
        sizes = [draws_needed(target, attempt, allowed) for attempt in range(30)]
        assert 0.015 < stats.binom.cdf(allowed, sizes, target).sum() <= 0.025
        assert stats.binom.cdf(allowed, sizes[1] - 1, target) > error_of(1)


def ladder(seed, draws):
    rungs = [Rung([[Between({"a": 1}, limit, None)]], limit) for limit in (0.1, 0.2, 0.4, 0.8)]
    return Ladder(0, 0, rungs, draws, 0, [seed])


def test_each_rungs_draws_are_uniform_over_it():
    space = Space({"a": (0, 1), "b": (0, 1)}, {}, None, [sbtg.Linear({"b": 1}, upper=0.5)])
    draws = ladder(0, 3000).draw(space)
    for limit, counted in zip((0.1, 0.2, 0.4, 0.8), draws.counted, strict=True):
        assert counted.sum() == 3000
        for column, top in zip(draws.x[counted].T, (limit, 0.5), strict=True):
            assert column.max() < top and stats.kstest(column / top, "uniform").pvalue > 1e-3


def test_a_ladder_costs_no_error():
    """Every rung is just above the target. To take any rung that passes would be wrong far more."""
    space, wrong = Space({"a": (0, 1), "b": (0, 1)}, {}, None, []), 0
    for seed in range(1500):
        rungs = ladder(seed, draws_needed(0.1))
        draws = rungs.draw(space)
        ended, unsafe = np.ones(len(draws.x), dtype=bool), draws.x[:, 1] < 0.1001
        wrong += rungs.passed(draws, ended, unsafe) > 0
    assert 15 < wrong <= stats.binom.ppf(0.99, 1500, 0.025)


def test_a_draw_that_has_not_ended_holds_up_its_rung_and_all_above_it():
    rungs = ladder(0, 40)
    draws = rungs.draw(Space({"a": (0, 1), "b": (0, 1)}, {}, None, []))
    none = np.zeros(len(draws.x), dtype=bool)
    assert rungs.passed(draws, ~none, none) == 4
    for rung, counted in enumerate(draws.counted):
        slow = counted & ~draws.counted[:rung].any(axis=0)
        assert rungs.passed(draws, np.arange(len(slow)) != slow.argmax(), none) == rung


@pytest.mark.slow
def test_whole_runs_are_seldom_fooled_by_a_share_just_above_the_target():
    """It hides from the samples that are learnt from, so every run goes on to its test."""
    wrong = 0
    for seed in range(300):
        calls = itertools.count()

        def plant(a, calls=calls):
            return 1 - 2 * (next(calls) >= 28 and (1e6 * a) % 1 < 0.201)

        found = certify(problem(plant, {"a": (0, 1)}), 0.2, budget=46, seed=seed, confirm=False)
        assert phases(found)[:28] == ["search"] * 28
        wrong += found.certified
    assert 0 < wrong <= stats.binom.ppf(0.995, 300, 0.025)


def test_the_budget_is_a_limit_and_only_fresh_draws_count():
    calls = []
    found = certify(problem(lambda a, b: calls.append(a) or 0.8 - a), 0.01, budget=5000)
    assert found.certified and len(calls) == found.best.evaluations < 700
    listed = phases(found)
    assert "search" not in listed[listed.index("certification") :]
    inside = sum(found.contains({"a": a, "b": b}) for a, b in draws_of(found))
    assert inside >= json.loads(found.export("envelope"))["draws"] == 378
    assert "an average over the envelope" in str(found)


def test_a_pocket_that_only_the_draws_find_is_cut_out_by_a_second_ladder(tmp_path):
    calls = itertools.count()
    toy = problem(lambda a, b: 1 - 2 * (next(calls) > 100 and a > 0.7))
    first = certify(toy, budget=240, confirm=False, out=tmp_path)
    assert (first.certified, first.share, first.excluded) == (False, 0, None)
    assert not first.contains({"a": 0, "b": 0})
    assert json.loads(first.export("envelope"))["cuts"] == [[]]
    budget = re.search(r"With a budget of ([\d,]+), it would learn", str(first))[1]
    second = certify(toy, budget=int(budget.replace(",", "")), confirm=False, out=tmp_path)
    assert second.certified and not second.contains({"a": 0.8, "b": 0})
    assert json.loads(second.export("envelope"))["draws"] >= draws_needed(0.03, attempt=1)


def test_it_says_why_nothing_can_be_certified():
    found = certify(problem(lambda a, b: -1 - a * a))
    assert not found.certified and "no simple set" in str(found) and "Narrow" in str(found)
    with pytest.raises(sbtg.InputError, match="no certified envelope"):
        sbtg.plots.envelope(found)


def test_a_budget_that_cannot_do_is_refused_with_one_that_can_and_a_target_that_can():
    with pytest.raises(sbtg.InputError, match="1,263 draws") as refusal:
        certify(problem(lambda a, b: 1 / 0), 0.003, budget=400)
    advice = re.search(r"Give a budget of ([\d,]+),.*target of (.*)\.", str(refusal.value))
    budget, target = advice.groups()
    assert certify(disc(), 0.003, budget=int(budget.replace(",", ""))).certified
    assert certify(disc(), float(target), budget=400).certified


@pytest.mark.parametrize(
    ("target", "options", "words"),
    [
        (0, {}, "target"),
        (1.5, {}, "target"),
        ("1%", {}, "target"),
        (0.1, {"target": 0.2}, "keep one"),
        (0.1, {"runs": 2}, "takes no runs"),
        (0.1, {"stop_on_violation": True}, "takes no stop_on_violation"),
        (0.1, {"certify": 0.5}, "takes no certify"),
        (sbtg.Options(), {}, "where the target belongs"),
    ],
)
def test_bad_arguments(target, options, words):
    with pytest.raises(sbtg.InputError, match=words):
        certify(disc(), target, **options)


def test_a_simulator_that_keeps_state_gets_no_certificate_and_no_draws(tmp_path):
    calls = itertools.count()
    live = certify(problem(lambda a, b: 3 + a + next(calls) / 10), out=tmp_path)
    for found in (live, sbtg.load(tmp_path)):
        assert not found.certified and "influence each other" in str(found)
        assert "95%" not in str(found) and not len(draws_of(found))


def test_a_change_during_the_draws_voids_the_certificate():
    calls = itertools.count()
    found = certify(problem(lambda a, b: 3 + a + (next(calls) > 150)))
    assert len(draws_of(found)) >= draws_needed(0.03)
    assert not found.certified and found.inconclusive


def test_an_inconclusive_draw_is_no_pass():
    calls = itertools.count()
    toy = problem(lambda a, b: 1 / (next(calls) != 150))
    assert not certify(toy, budget=240).certified


def test_learning_from_a_record_saves_simulations_and_the_draws_are_new():
    earlier = certify(disc())
    again = certify(disc(), learn_from=earlier)
    assert again.certified and again.share > 0.6
    assert phases(again).count("search") < 0.7 * phases(earlier).count("search")
    assert not set(map(bytes, draws_of(again))) & set(map(bytes, earlier.best.x))


def test_a_misleading_record_costs_neither_the_truth_nor_the_envelope():
    earlier = search(problem(lambda a, b: 0.6 + a), budget=200)
    found = certify(problem(lambda a, b: 0.6 - a), learn_from=earlier)
    assert found.contains({"a": -0.9, "b": 0}) and not found.contains({"a": 0.61, "b": 0})


def test_a_known_counterexample_is_left_out():
    needle = {"a": 0.123, "b": -0.456}
    toy = problem(lambda a, b: 1 - 2 * (abs(a - 0.123) + abs(b + 0.456) < 1e-6))
    found = certify(toy, start_from=[needle])
    assert found.certified and not found.contains(needle) and found.share > 0.8


@pytest.mark.slow
def test_where_violations_are_scattered_it_advises_a_target_and_no_more_budget():
    toy = problem(lambda a, b: 1 - 2 * ((1e5 * a) % 1 < 0.05))
    found = certify(toy, 0.01, budget=4000)
    assert not found.certified and "More budget is unlikely to help" in str(found)
    target = float(re.search(r"a target of ([\d.]+) might", str(found))[1])
    assert target > 0.05 and certify(toy, target, budget=4000).certified
