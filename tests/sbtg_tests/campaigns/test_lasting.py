"""Counterexamples that survive a small change of their inputs, and those that do not."""

import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from support import assert_same, disc, phases, problem, search

import sbtg


def dust(a, b):
    """From 0 to 1, and quite another number after the least change."""
    return zlib.crc32(np.array([a, b], dtype=float).tobytes()) / 2**32


def dusty(a, b):
    """On the left, one input in four violates deeply. On the right, a whole disc just violates."""
    return 0.5 - 10 * max(dust(a, b) - 0.7, 0) if a < 0 else 0.3 * np.hypot(a - 0.55, b) - 0.15


def only_dust(a, b):
    return 0.9 - dust(a, b)


@pytest.mark.parametrize("options", [{}, {"certify": 0.0}, {"asynchronous": True}])
def test_a_shallow_violation_that_lasts_is_preferred_to_a_deep_one_that_does_not(options):
    result = search(problem(dusty), "partx", budget=300, runs=3, **options)
    assert all(run.evaluations == 300 and run.y.min() < -1 for run in result.runs)
    best = result.best
    assert best.best_input["a"] > 0
    assert best.min_robustness == best.trace["value"][0] == dusty(**best.best_input) < 0
    least = min(run.y.min() for run in result.runs)
    assert f"The least robustness of all is {least:.6g}" in str(result)


def test_it_says_when_no_violation_lasts(tmp_path):
    result = search(problem(only_dust), "partx", budget=150)
    assert "The counterexample is fragile" in str(result)
    assert "The counterexample is fragile" in result.report(tmp_path / "page.html").read_text()


def test_a_sound_counterexample_costs_three_simulations_and_stays_the_worst():
    result = search(disc(), "partx", budget=200)
    assert phases(result).count("nudge") == 3
    assert (result.best.evaluations, result.best.min_robustness) == (200, result.best.y.min())
    assert "fragile" not in str(result)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (lambda a, b: 3 + a + b, {}),
        (dusty, {"confirm": False}),
        (dusty, {"stop_on_violation": True}),
    ],
)
def test_no_nudges_with_no_violation_or_when_they_are_not_wanted(function, options):
    assert "nudge" not in phases(search(problem(function), "partx", budget=60, **options))


def test_nudges_keep_to_ranges_constraints_and_whole_numbers():
    def corner(a, b, n):
        assert 0 <= a <= 1 and 0 <= b <= 1 and a + b <= 1.5 and n in (1, 2, 3)
        return 4 - a - b - n

    static = {"a": (0, 1), "b": (0, 1), "n": sbtg.Integer(1, 3)}
    limited = problem(corner, static, constraints=[sbtg.Linear({"a": 1, "b": 1}, upper=1.5)])
    result = search(limited, "partx", budget=100)
    assert "nudge" in phases(result) and not result.best.failed
    assert "fragile" not in str(result)


def test_a_case_far_out_in_a_tail_is_not_nudged_out_of_it():
    result = search(problem(lambda z: 4.9 - z, {"z": stats.norm()}), "partx", budget=100)
    assert result.falsified and "nudge" in phases(result)
    assert "fragile" not in str(result)


def test_each_requirement_has_a_counterexample_of_its_own():
    @sbtg.system(static={"a": (-1, 1), "b": (-1, 1)})
    def both(inputs):
        return sbtg.Trace([0], {"p": [dusty(**inputs.static)], "q": [0.2 - inputs.static["a"]]})

    requirements = {"dusty": "p > 0", "smooth": "q > 0"}
    result = sbtg.falsify(both, requirements, options=sbtg.Options(budget=450, runs=2))
    assert result["dusty"].best.best_input["a"] > 0
    for run in result["smooth"].runs:
        assert run.min_robustness == run.y.min()


@pytest.mark.slow
def test_the_record_workers_and_a_kill_among_the_nudges_change_nothing(tmp_path):
    calls = []

    def interrupted(a, b):
        calls.append(a)
        if len(calls) == last_nudge:
            raise KeyboardInterrupt
        return dusty(a, b)

    whole = search(problem(dusty), "partx", budget=300)
    last_nudge = 300 - phases(whole)[::-1].index("nudge")
    with ThreadPoolExecutor(3) as threads:
        assert_same(whole, search(problem(dusty), "partx", budget=300, executor=threads))
    with pytest.raises(KeyboardInterrupt):
        search(problem(interrupted), "partx", budget=300, out=tmp_path)
    assert_same(whole, sbtg.resume(tmp_path, problem(interrupted)))
    assert_same(whole, sbtg.load(tmp_path))
    extended = sbtg.resume(tmp_path, problem(interrupted), budget=500)
    assert "afresh" not in str(extended) and extended.best.evaluations == 500
    assert extended.best.trace["value"][0] == extended.best.min_robustness
