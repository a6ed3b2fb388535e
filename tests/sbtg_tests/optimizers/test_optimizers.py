"""What the evaluator enforces, whatever the optimizer and the simulator do."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import binomtest
from support import OPTIMIZERS, disc, problem, search

import sbtg
from specifications import STL


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_conformance(name):
    sbtg.testing.check_optimizer(sbtg.load_optimizer(name))


@pytest.mark.parametrize("name", ["partx", "bo", "cma", "annealing"])
def test_each_finds_what_chance_would_not(name):
    needle = problem(lambda a, b: (a - 0.3) ** 2 + (b + 0.6) ** 2 - 1e-5)
    assert search(needle, name, budget=400, stop_on_violation=True).falsified


def test_bayesian_optimization_with_gpytorch_and_a_small_model():
    assert search(disc(), sbtg.BayesianOptimization(surrogate="gpytorch"), budget=15).falsified
    run = search(disc(), sbtg.BayesianOptimization(model_size=20), budget=80).runs[0]
    assert run.min_robustness < -0.2499


def unseeded(objective):
    objective(
        np.random.default_rng().uniform(
            *objective.bounds.T, (objective.remaining, len(objective.names))
        )
    )


def wanders(objective):
    objective(objective.sample(3))
    objective([2, 0])


def raises(objective):
    objective(objective.sample(3))
    raise KeyError("mine")


def swallows(objective):
    objective(objective.sample(3))
    for point in ([0, math.nan], [0, 0]):
        try:
            objective(point)
        except BaseException:
            continue


@pytest.mark.parametrize(
    ("optimizer", "fault"),
    [(unseeded, "two results"), (wanders, "outside"), (lambda o: o(o.sample(1)), "made 1 of 60")],
)
def test_the_conformance_check_can_fail(optimizer, fault):
    with pytest.raises(AssertionError, match=fault):
        sbtg.testing.check_optimizer(optimizer)


@pytest.mark.parametrize(
    ("optimizer", "cause"), [(wanders, "outside"), (raises, "KeyError"), (swallows, "outside")]
)
def test_a_faulty_optimizer_is_stopped_and_its_evaluations_kept(optimizer, cause, tmp_path):
    with pytest.raises(sbtg.RunError, match=cause) as caught:
        search(disc(), optimizer, out=tmp_path)
    assert caught.value.result.runs[0].evaluations == sbtg.load(tmp_path).runs[0].evaluations == 3


def test_an_overrun_ends_at_the_budget():
    calls = []

    class Greedy:
        def optimize(self, objective):
            while True:
                try:
                    objective(objective.sample(7))
                except Exception:
                    continue

    run = search(problem(lambda a, b: calls.append(a) or 1), Greedy(), budget=30).runs[0]
    assert len(calls) == run.evaluations == 30
    assert run.finished


def test_uniforms_interval_is_exact_and_an_early_stop_earns_none():
    run = search(disc(), budget=500).runs[0]
    exact = binomtest(int((run.y < 0).sum()), 500).proportion_ci()
    assert (run.volume.lower, run.volume.upper) == pytest.approx(exact)
    for name in ("uniform", "partx"):
        stopped = search(disc(), name, stop_on_violation=True).runs[0]
        assert stopped.evaluations == stopped.first_falsification
        assert (stopped.volume.lower, stopped.volume.upper) == (None, None)


@pytest.mark.parametrize("name", ["uniform", "partx"])
@pytest.mark.parametrize("fail", [lambda: 1 / 0, lambda: math.nan, lambda: exit(1)])
def test_failures_are_recorded_and_never_safe(name, fail):
    result = search(problem(lambda a, b: fail() if a > 0.4 else 1), name, budget=300)
    run = result.runs[0]
    assert run.evaluations == 300
    assert run.failed == len(run.failures) == (run.x[:, 0] > 0.4).sum()
    assert all(failure.input["a"] > 0.4 and failure.cause for failure in run.failures)
    assert run.volume.lower == 0
    assert run.volume.upper > 0.3
    assert f"{run.failed} simulations failed" in str(result)


def test_a_system_that_never_works_stops_early_with_its_traceback():
    def broken(a, b):
        return {}["missing"]

    with pytest.raises(sbtg.RunError, match=r"(?s)first 20 .*KeyError.*in broken") as caught:
        search(problem(broken))
    assert caught.value.result.runs[0].evaluations == 20


@pytest.mark.parametrize(
    ("requirement", "message"),
    [(STL("valu > 0"), "Did you mean 'value'"), (lambda trace: False, "must return a number")],
)
def test_a_requirement_that_does_not_fit_leaves_no_record(requirement, message, tmp_path):
    with pytest.raises(sbtg.InputError, match=message):
        search(sbtg.Problem(disc().system, requirement), out=tmp_path)
    assert search(disc(), budget=5, out=tmp_path).runs[0].finished


def test_a_vacuous_campaign_says_so():
    with pytest.warns(UserWarning, match="too short") as caught:
        result = search(sbtg.Problem(disc().system, STL("G[1,2] value > 0")), budget=30, runs=2)
    assert len(caught) == 1
    assert "inconclusive for 60 evaluations" in str(result)
    assert (result.best.vacuous, result.volume.upper) == (30, 1)


def test_the_worst_trace_survives_a_reused_buffer():
    buffer, count = np.zeros(1), itertools.count()

    @sbtg.system(static={"a": (0, 1)})
    def reuses(inputs):
        buffer[0] = next(count)
        return sbtg.Trace([0], {"x": buffer})

    assert search(sbtg.Problem(reuses, STL("x > 0")), budget=5).runs[0].trace["x"][0] == 0


def test_statistics_and_comparison():
    rare = problem(lambda a, b: a + 0.9)
    result = search(rare, budget=20, runs=12, seed=3)
    np.testing.assert_array_equal(result.runs[2].x, search(rare, budget=20, seed=5).runs[0].x)
    firsts = [np.flatnonzero(run.y < 0)[0] + 1 for run in result.runs if (run.y < 0).any()]
    figures, shares = result.statistics, [np.mean(run.y < 0) for run in result.runs]
    assert 0 < len(firsts) < 12
    assert figures.falsification_rate == len(firsts) / 12
    assert (figures.mean_simulations, figures.median_simulations) == (
        np.mean(firsts),
        np.median(firsts),
    )
    assert figures.volume.standard_error == pytest.approx(np.std(shares, ddof=1) / math.sqrt(12))
    assert figures.volume.upper == pytest.approx(
        np.mean(shares) + 2.201 * figures.volume.standard_error, 1e-3
    )
    assert f"| uniform   | {len(firsts)}/12" in sbtg.compare(
        [result, search(rare, "cma", budget=20)]
    )
    with pytest.raises(sbtg.InputError, match="one problem"):
        sbtg.compare([result, search(disc(), budget=1)])
