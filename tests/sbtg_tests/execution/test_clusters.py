"""Real Dask clusters on this machine."""

import contextlib
import os
import sqlite3
import threading
import time
import warnings

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_worker
from support import disc, problem, recorded, search, wait_until

pytestmark = pytest.mark.slow

LOCAL = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}


def test_only_the_inputs_that_crash_a_threaded_worker_fail():
    def crashes(a, b):
        time.sleep(0.3)
        if a > 0.9:
            os._exit(9)
        return 1.0

    points = [[0, 0], [1, 0], [0, 0.1], [0, 0.2], [0, 0.3], [1, 0.5]]
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=4, **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        run = search(problem(crashes), lambda objective: objective(points), executor=client).best
    assert [failure.evaluation for failure in run.failures] == [2, 6]


def test_a_cluster_with_no_worker_says_so_and_goes_on_when_one_comes(monkeypatch):
    monkeypatch.setattr("sbtg.execution.cluster._PATIENCE", 0)
    with (
        LocalCluster(n_workers=0, processes=False, **LOCAL) as cluster,
        Client(cluster) as client,
        warnings.catch_warnings(record=True) as said,
    ):
        warnings.simplefilter("always")

        def rescue():
            wait_until(lambda: any("has no worker" in str(each.message) for each in said))
            cluster.scale(1)

        threading.Thread(target=rescue, daemon=True).start()
        run = search(disc(), budget=10, executor=client).best
    np.testing.assert_array_equal(run.y, search(disc(), budget=10).best.y)


def test_a_large_system_is_not_sent_with_every_task():
    table = np.random.default_rng(0).random(250_000)
    with (
        LocalCluster(n_workers=1, processes=False, **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        sizes, submit = [], client.submit

        def measured(function, *arguments, **keywords):
            sizes.append(sum(len(each) for each in arguments if isinstance(each, bytes)))
            return submit(function, *arguments, **keywords)

        client.submit = measured
        run = search(problem(lambda a, b: table[7] + a), budget=30, executor=client).best
    np.testing.assert_array_equal(run.y, table[7] + run.x[:, 0])
    assert sizes and max(sizes) < table.nbytes / 100


@pytest.mark.parametrize(("optimizer", "bad"), [("uniform", {0}), ("partx", {0, 1})])
def test_a_bad_node_is_dropped_and_blames_no_input(optimizer, bad, tmp_path):
    def plant(a, b):
        if get_worker().name in bad:
            with open(tmp_path / "failures", "a") as log:
                log.write("x")
            raise RuntimeError("error -97")
        time.sleep(0.01)
        if a > 0.9:
            raise ValueError("its own fault")
        return a

    with (
        LocalCluster(n_workers=4, threads_per_worker=1, processes=False, **LOCAL) as cluster,
        Client(cluster) as client,
        pytest.warns(UserWarning, match="fail on the worker at .* no longer used.*error -97"),
    ):
        run = search(problem(plant), optimizer, budget=200, executor=client).best
    np.testing.assert_array_equal(np.isnan(run.y), run.x[:, 0] > 0.9)
    # Until one has worked, nothing tells whose cause to believe.
    later = [each for each in run.failures if each.evaluation > np.isnan(run.y).argmin()]
    assert later and all("its own fault" in failure.cause for failure in later)
    assert len((tmp_path / "failures").read_text()) < 60


def test_a_cluster_that_grows_is_used_in_full(tmp_path):
    def plant(a, b):
        """After the first 20, each ends only once 100 more have begun."""
        time.sleep(0.1)
        (tmp_path / str(a)).touch()
        deadline = time.monotonic() + 60
        while 20 < len(os.listdir(tmp_path)) < 120 and time.monotonic() < deadline:
            time.sleep(0.2)
        return len(os.listdir(tmp_path))

    with (
        LocalCluster(n_workers=1, threads_per_worker=4, processes=False, **LOCAL) as cluster,
        Client(cluster) as client,
    ):

        def grow():
            wait_until(lambda: len(os.listdir(tmp_path)) > 20)
            cluster.new_spec["options"]["nthreads"] = 110
            cluster.scale(2)

        threading.Thread(target=grow, daemon=True).start()
        assert search(problem(plant), budget=150, executor=client).best.y[20:].min() >= 120


def test_a_task_for_workers_that_have_left_goes_to_another(tmp_path):
    def plant(a, b):
        if get_worker().name == 0 and not (tmp_path / "retried").exists():
            raise RuntimeError("not here")
        if get_worker().name == 1:
            (tmp_path / "retried").touch()
            time.sleep(3)
        return a

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster,
        Client(cluster) as client,
    ):

        def lose_one():
            wait_until((tmp_path / "retried").exists)
            time.sleep(0.5)
            cluster.scale(1)

        threading.Thread(target=lose_one, daemon=True).start()
        assert not search(problem(plant), budget=4, executor=client).best.failed


def test_a_failure_that_noise_caused_is_not_replaced_by_a_second_try():
    def plant(a, b):
        if os.urandom(1)[0] < 64:
            raise ValueError("it has diverged")
        return 1

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        run = search(problem(plant, stochastic=True), budget=400, executor=client).best
    # A quarter fail. With second tries it would be a sixteenth, some nine deviations fewer.
    assert run.failed > 55


def test_an_asynchronous_run_uses_workers_as_they_come_and_go(tmp_path):
    out = tmp_path / "out"
    toy = problem(lambda a, b: time.sleep(0.02) or a * a + b * b - 0.25)
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOCAL) as cluster:

        def resize():
            for evaluations, workers in ((10, 4), (200, 2)):
                wait_until(lambda: recorded(out) > evaluations)  # noqa: B023
                cluster.scale(workers)

        resizing = threading.Thread(target=resize, daemon=True)
        with Client(cluster) as client:
            resizing.start()
            options = {"executor": client, "asynchronous": True, "out": out}
            run = search(toy, "partx", budget=500, **options).best
            resizing.join()
    with contextlib.closing(sqlite3.connect(out / "record.sqlite")) as store:
        widths = [width for [width] in store.execute("SELECT width FROM paces ORDER BY step")]
        [[workers]] = store.execute("SELECT count(DISTINCT worker) FROM evaluations")
    assert widths[0] < max(widths) > widths[-1] and workers == 4
    assert (run.evaluations, run.failed) == (500, 0) and run.volume.upper
