"""Asynchronous runs: they keep the workers busy, and their records repeat them."""

import contextlib
import sqlite3
import threading
import time
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from simulated_time import Cluster
from support import OPTIMIZERS, assert_same, disc, phases, problem, search

import sbtg


def lognormal(x, outcome):
    return np.random.default_rng(zlib.crc32(x.tobytes())).lognormal(0, 0.5)


def harmless():
    return problem(lambda a, b: 1 + (a - 0.3) ** 2 + b * b)


def two_requirements():
    return sbtg.Problem(disc().system, {"inside": "value > 0", "never": "value > -1"})


def noisy():
    @sbtg.system(static={"a": (0, 1)}, stochastic=True)
    def plant(inputs):
        return sbtg.Trace([0], {"y": [inputs.static["a"] - 0.3 * inputs.rng.random()]})

    return sbtg.Problem(plant, "y > 0")


@pytest.mark.parametrize(
    ("toy", "optimizer", "options"),
    [
        (disc, "partx", {}),
        (harmless, "partx", {}),
        (disc, "partx", {"certify": 0}),
        (disc, "partx", {"certify": 0.5}),
        (disc, "partx-paper", {}),
        (two_requirements, "partx", {}),
        (disc, "uniform", {}),
    ],
)
def test_no_worker_waits_until_the_budget_is_handed_out(toy, optimizer, options, monkeypatch):
    cluster = Cluster(monkeypatch, 16, lognormal)
    run = search(toy(), optimizer, budget=400, asynchronous=True, **options).best
    assert len(cluster.started) == run.evaluations == len(run.x) == 400
    assert cluster.busy / (16 * cluster.now) > 0.85


def test_without_it_most_would_wait(monkeypatch):
    cluster = Cluster(monkeypatch, 16, lognormal)
    search(harmless(), "partx", budget=400)
    assert cluster.busy / (16 * cluster.now) < 0.5


def test_pending_points_push_new_ones_elsewhere(monkeypatch):
    """Every model of a bowl points at its bottom, where one simulation says all."""
    cluster = Cluster(monkeypatch, 16)
    search(harmless(), "partx", budget=48, certify=0, asynchronous=True)
    third_round = np.array(cluster.started[32:])
    distances = np.linalg.norm(third_round[:, None] - third_round, axis=2) + np.eye(16)
    assert np.median(distances.min(axis=1)) > 0.02


@pytest.mark.parametrize("kill_at", [0.5, 13, 24.5])
@pytest.mark.parametrize(
    ("toy", "optimizer", "options"),
    [
        (disc, "partx", {}),
        (harmless, "partx", {"start_from": [{"a": 0, "b": 0}, {"a": 1, "b": 0}]}),
        (two_requirements, "partx", {}),
        (noisy, "partx", {}),
        (disc, "cma", {"certify": 0.6}),
        (disc, "uniform", {}),
    ],
)
def test_a_kill_loses_only_what_was_in_flight(
    toy, optimizer, options, kill_at, monkeypatch, tmp_path
):
    cluster, toy = Cluster(monkeypatch, 8, lognormal), toy()
    cluster.kill_at = kill_at
    with pytest.raises(KeyboardInterrupt):
        search(toy, optimizer, budget=200, asynchronous=True, out=tmp_path, **options)
    before, begun = sbtg.load(tmp_path).best, list(cluster.started)
    cluster.width = 5
    result = sbtg.resume(tmp_path, toy)
    assert "afresh" not in str(result)
    np.testing.assert_array_equal(result.best.x[: before.evaluations], before.x)
    assert len(cluster.started) - len(begun) == 200 - before.evaluations
    assert len(begun) - before.evaluations <= 8
    if before.evaluations:  # those in flight are simulated again, and none is replaced
        assert set(begun) <= set(map(tuple, result.best.x))
    assert_same(sbtg.load(tmp_path), result)
    longer = sbtg.resume(tmp_path, toy, budget=260)
    assert longer.best.evaluations == 260 and "afresh" not in str(longer)
    assert "afresh" not in str(sbtg.resume(tmp_path, toy, budget=280))


def test_the_record_repeats_the_run_with_no_simulation(monkeypatch, tmp_path):
    cluster = Cluster(monkeypatch, 8, lognormal)
    whole = search(disc(), "partx", budget=300, asynchronous=True, out=tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "record.sqlite")) as store, store:
        for table in ("summaries", "conclusions", "draws"):
            store.execute(f"DELETE FROM {table}")
        order = store.execute("SELECT number, proposal, seen FROM evaluations").fetchall()
    assert_same(sbtg.resume(tmp_path, disc()), whole)
    assert len(cluster.started) == 300
    numbers, proposals, seen = np.array(order).T
    assert sorted(proposals) == list(numbers) != list(proposals)
    assert (seen < numbers).all() and (proposals - seen <= 8).all()


def test_it_follows_a_cluster_that_grows_and_shrinks(monkeypatch, tmp_path):
    def resizing(x, outcome):
        cluster.width = 2 if cluster.now < 10 else 24 if cluster.now < 20 else 4
        return 1.0

    cluster = Cluster(monkeypatch, 2, resizing)
    search(disc(), "partx", budget=300, asynchronous=True, out=tmp_path)
    assert cluster.now < 20 + (300 - 2 * 10 - 24 * 9) / 4 + 3
    assert "afresh" not in str(sbtg.resume(tmp_path, disc(), budget=320))


def test_it_stops_at_the_first_violation_to_arrive(monkeypatch, tmp_path):
    cluster = Cluster(monkeypatch, 8, lognormal)
    options = {"stop_on_violation": True, "asynchronous": True, "out": tmp_path}
    run = search(problem(lambda a, b: a * a + b * b - 0.01), "partx", budget=300, **options).best
    assert run.finished and run.first_falsification == run.evaluations
    assert len(cluster.started) == run.evaluations + 7
    assert sbtg.resume(tmp_path, budget=400, system=problem(lambda a, b: a * a + b * b - 0.01))


def test_it_stops_at_a_target(monkeypatch):
    Cluster(monkeypatch, 8, lognormal)
    result = search(harmless(), "partx", budget=5000, target=0.02, asynchronous=True)
    assert result.volume.upper < 0.02 and result.best.evaluations < 600
    assert "agreed with their originals (5 of 5)" in str(result)


def test_a_plug_ins_batches_get_their_own_values(monkeypatch):
    def batches(objective):
        while objective.remaining:
            x = objective.sample(min(objective.remaining, 13))
            np.testing.assert_allclose(objective(x), (x**2).sum(axis=1) - 0.25)

    Cluster(monkeypatch, 8, lognormal)
    result = search(disc(), batches, budget=100, asynchronous=True, certify=0.5)
    assert phases(result).count("search") == 50 and result.volume.upper > np.pi / 16


def test_a_campaign_can_go_on_asynchronously(monkeypatch, tmp_path):
    cluster = Cluster(monkeypatch, 8, lognormal)
    cluster.kill_at = 150
    with pytest.raises(KeyboardInterrupt):
        search(disc(), "partx", budget=1000, out=tmp_path)
    before = sbtg.load(tmp_path)
    result = sbtg.resume(tmp_path, disc(), asynchronous=True)
    assert "went on asynchronously" in str(result) and result.best.evaluations == 1000
    assert result.volume.draws == phases(result).count("certification") > before.volume.draws > 0


def test_a_fresh_start_with_a_small_extension_still_checks_the_simulator(monkeypatch, tmp_path):
    noise, cluster = np.random.default_rng(0), Cluster(monkeypatch, 1)
    toy, cluster.kill_at = problem(lambda a, b: 1 + noise.random()), 10
    with pytest.raises(KeyboardInterrupt):
        search(toy, "partx", budget=200, out=tmp_path)
    result = sbtg.resume(tmp_path, toy, budget=203, asynchronous=True)
    assert result.inconclusive and result.volume.upper is None


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_every_optimizer_runs_on_an_executor(optimizer):
    with ThreadPoolExecutor(4) as executor:
        result = search(disc(), optimizer, budget=50, runs=2, asynchronous=True, executor=executor)
    for run in result.runs:
        assert run.evaluations == 50
        np.testing.assert_allclose(run.y, (run.x**2).sum(axis=1) - 0.25)


def test_real_workers_go_on_while_one_simulation_hangs():
    calls, released = [], threading.Event()

    class Plant(sbtg.System):
        def __reduce__(self):  # the threads are to share the test's variables
            return SHARED.get, ("plant",)

        def simulate(self, inputs):
            calls.append(None)
            if len(calls) == 1:
                assert released.wait(120)
            if len(calls) == 50:
                released.set()
            return sbtg.Trace([0], {"y": [1 + inputs.static["a"]]})

    SHARED.plant = plant = Plant(static={"a": (0, 1)})
    with ThreadPoolExecutor(2) as executor:
        options = sbtg.Options(budget=60, asynchronous=True, executor=executor)
        assert not sbtg.falsify(plant, "y > 0", options=options).best.failed


class SHARED:
    @staticmethod
    def get(name):
        return getattr(SHARED, name)


@pytest.mark.slow
def test_idle_workers_are_mentioned_once_with_the_option():
    toy = problem(lambda a, b: time.sleep(0.03) or 1 + a * a)
    with ThreadPoolExecutor(16) as executor:
        with pytest.warns(UserWarning, match="idle.*asynchronous=True") as said:
            search(toy, "partx", budget=40, certify=0, executor=executor)
        assert len(said) == 1
