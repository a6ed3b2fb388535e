"""The bound of a run that is still going, or was killed."""

import contextlib
import itertools
import sqlite3

import numpy as np
import pytest
from scipy import stats
from simulated_time import BOTH, Cluster
from support import disc, problem, search

import sbtg


def killed(cluster, after, toy, optimizer, out, **options):
    cluster.kill_at = cluster.now + after
    with pytest.raises(KeyboardInterrupt) as raised:
        search(toy, optimizer, out=out, **options)
    loaded = sbtg.load(out) if out else raised.value.result
    assert loaded.volume == raised.value.result.volume
    return loaded


@BOTH
@pytest.mark.parametrize("optimizer", ["partx", "uniform"])
def test_a_killed_record_has_the_bound_of_its_draws(optimizer, asynchronous, monkeypatch, tmp_path):
    cluster = Cluster(monkeypatch, 4)
    options = {"budget": 2000, "asynchronous": asynchronous}
    result = killed(cluster, 260.5, disc(), optimizer, tmp_path, **options)
    run = result.best
    assert not run.finished and "unfinished" in str(result)
    assert "95% confidence interval" in str(result)
    assert run.volume.lower < np.pi / 16 < run.volume.upper < 0.26
    assert run.volume.draws == result.to_pandas().phase.value_counts().max()
    assert "With 95% confidence" in result.report(tmp_path / "page.html").read_text()


def test_with_nothing_found_it_is_about_the_binomial_one(monkeypatch, tmp_path):
    toy = problem(lambda a, b: 2 + a)
    result = killed(Cluster(monkeypatch, 1), 420.5, toy, "partx", tmp_path, budget=500, certify=0.8)
    assert result.volume.draws == 420 - 100 - 2
    assert 1 < result.volume.upper / (1 - 0.025 ** (1 / 318)) < 1.13


def test_there_is_none_before_the_draws(monkeypatch, tmp_path):
    assert killed(Cluster(monkeypatch, 1), 30, disc(), "partx", tmp_path, budget=500).volume is None


@BOTH
def test_a_simulator_that_keeps_state_gets_none(asynchronous, monkeypatch, tmp_path):
    calls = itertools.count()
    toy = problem(lambda a, b: a + next(calls))
    options = {"budget": 500, "asynchronous": asynchronous}
    result = killed(Cluster(monkeypatch, 1), 400, toy, "partx", tmp_path, **options)
    assert result.volume is None and result.inconclusive and "influence each other" in str(result)


@BOTH
def test_it_is_seldom_wrong_when_the_violations_are_slow(asynchronous, monkeypatch):
    """To count the draws as they end would put the upper bound below 10% every time."""
    cluster = Cluster(monkeypatch, 16, lambda x, outcome: 1 + 30 * outcome.judgements[0].violated)
    toy, runs = problem(lambda a, b: -1 if (7919 * a) % 1 < 0.1 else 1), 25
    options = {"budget": 10_000, "certify": 1.0, "confirm": False, "asynchronous": asynchronous}
    uppers = [
        getattr(killed(cluster, 9.5, toy, "uniform", None, seed=seed, **options).volume, "upper", 1)
        for seed in range(runs)
    ]
    assert np.median(uppers) < 0.5
    assert sum(upper < 0.1 for upper in uppers) <= stats.binom.ppf(0.999, runs, 0.025)


def test_a_fresh_start_keeps_every_draw_and_finishes_those_in_flight(monkeypatch, tmp_path):
    def unseeded(objective):
        objective(np.random.default_rng().uniform(-1, 1, (objective.remaining, 2)))

    cluster = Cluster(monkeypatch, 8, lambda x, outcome: 1 + 5 * outcome.judgements[0].violated)
    before = killed(cluster, 60, disc(), unseeded, tmp_path, budget=600, certify=0.8)
    begun = set(cluster.started)
    assert begun > set(map(tuple, before.best.x))
    result = sbtg.resume(tmp_path, disc(), optimizer=unseeded)
    assert "afresh" in str(result) and "draws among them still count" in str(result)
    assert begun < set(map(tuple, result.best.x))
    assert result.volume.draws == (result.to_pandas().phase == "certification").sum() > 470


def test_damaged_draws_are_an_error_that_says_so(monkeypatch, tmp_path):
    killed(Cluster(monkeypatch, 1), 200, disc(), "partx", tmp_path, budget=500)
    with contextlib.closing(sqlite3.connect(tmp_path / "record.sqlite")) as store, store:
        store.execute("""UPDATE draws SET draws = replace(draws, '"x": "e', '"x": "A')""")
    with pytest.raises(sbtg.InputError, match="damaged"):
        sbtg.load(tmp_path)


@pytest.mark.parametrize(("budget", "bounded"), [(300, False), (1000, True)])
def test_noise_that_ignores_its_seed_is_first_checked_in_new_processes(
    budget, bounded, monkeypatch, tmp_path
):
    noise = np.random.default_rng(0)
    toy = problem(lambda a, b: a + noise.random(), stochastic=True)
    result = killed(
        Cluster(monkeypatch, 2), 120, toy, "partx", tmp_path, budget=budget, certify=0.9
    )
    assert (result.volume is not None) == bounded
