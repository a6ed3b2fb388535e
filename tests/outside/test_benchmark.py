"""The benchmark on other people's simulators: its limits, and its baselines."""

import importlib
import os

import pytest
from support import ROOT, disc, search

import sbtg

pytestmark = pytest.mark.slow

PACKAGES = [path.stem[3:] for path in sorted((ROOT / "benchmarks" / "outside").glob("on_*.py"))]


@pytest.fixture
def benchmark(monkeypatch):
    """Import one of its modules, unless that needs a simulator which is absent."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")

    def load(name):
        try:
            return importlib.import_module(name)
        except ImportError as error:
            stop = pytest.fail if os.environ.get("SBTG_OUTSIDE") == "required" else pytest.skip
            stop(str(error))

    return load


@pytest.mark.parametrize("package", PACKAGES)
def test_random_inputs_keep_each_limit_and_vary_the_robustness(benchmark, package):
    names, outside = benchmark(f"outside.on_{package}").REQUIREMENTS, benchmark("outside")
    assert package in outside.TUNING + outside.UNTUNED
    for name in names:
        halfway, near = (
            search(outside.problem_on(package, name, fraction), budget=4).best.y
            for fraction in (outside.HALFWAY, outside.NEAR_THE_WORST)
        )
        assert 0 < halfway.min() < halfway.max()
        assert (halfway <= near).all()


def test_the_default_times_four_taps_on_a_pendulum(benchmark):
    benchmark("outside.on_gymnasium")
    problem = benchmark("outside").problem_on("gymnasium", "four taps", 0.9)
    assert search(problem, "partx", budget=30, stop_on_violation=True).falsified


@pytest.mark.parametrize("name", ["corners", "tpe"])
def test_a_baseline_spends_its_budget_and_repeats(benchmark, name):
    benchmark("optuna")
    optimizer = benchmark("baselines").PLUG_INS[name]
    first, second = (search(disc(), optimizer, budget=15).best for _ in range(2))
    assert isinstance(first, sbtg.Run) and first.evaluations == 15
    assert (first.x == second.x).all()


def test_an_envelope_on_an_arm_holds_for_other_random_inputs(benchmark):
    arm = benchmark("outside.on_mujoco").REQUIREMENTS["fast hand"]
    problem = sbtg.Problem(arm.system, arm.with_limit(8))
    found = sbtg.envelope(problem, target=0.05, options=sbtg.Options(budget=2000))
    check = search(problem, budget=400, seed=1)
    inside = [found.contains(dict(zip(check.names, x, strict=True))) for x in check.best.x]
    assert found.share > 0.4
    assert check.best.violated[inside].mean() < 0.05 < check.best.violated.mean()
