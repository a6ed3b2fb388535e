"""Real Dask clusters on this machine."""

import os
import threading
import time
import warnings

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster
from support import disc, problem, search, wait_until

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
