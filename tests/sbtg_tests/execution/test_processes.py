"""Workers, clusters, time-outs, kills and Ctrl-C, with real processes."""

import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import assert_same, gone, problem, recorded, search, start, wait_until

import sbtg
from sbtg.evaluation.runner import NO_RANK, Batch, Runner
from sbtg.execution.pool import Pool
from specifications import STL

pytestmark = pytest.mark.slow

MODEL = """
import os, pathlib, subprocess, sys, time
import sbtg
from specifications import STL

HERE = pathlib.Path(__file__).parent
requirement = STL("value > 0")

@sbtg.system(static={"a": (-1, 1), "b": (-1, 1), "pause": 0.0, "fault": "none"})
def model(inputs):
    a, b, fault = inputs.static["a"], inputs.static["b"], inputs.static["fault"]
    with open(HERE / "calls", "a") as calls:
        print(os.getpid(), file=calls)
    time.sleep(inputs.static["pause"])
    if a > 0.8 and fault == "crash":
        os._exit(7)
    if a > 0.8 and fault == "hang":
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        (HERE / f"child-{child.pid}").touch()
        child.wait()
    return sbtg.Trace([0], {"value": [a * a + b * b - 0.05]})
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    return f"{tmp_path / 'model.py'}:model"


def children(folder):
    return [int(path.name.split("-")[1]) for path in folder.glob("child-*")]


def test_a_run_that_compiles_and_one_that_loads_the_cache_agree(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for name, compiles in (("first", True), ("second", False)):
        job = start("run", "f16", "--budget", 300, "--out", tmp_path / name, env=environment)
        _, errors = job.communicate(timeout=400)
        assert job.returncode == 0, errors
        assert ("Compiling" in errors) == compiles
    assert_same(sbtg.load(tmp_path / "first"), sbtg.load(tmp_path / "second"))

    report = start("report", tmp_path / "first", env=environment)
    _, errors = report.communicate(timeout=400)
    assert (report.returncode, "Compiling" in errors) == (0, False), errors


@pytest.mark.parametrize(
    ("optimizer", "options"),
    [("partx", {}), ("partx", {"runs": 2}), ("uniform", {"stop_on_violation": True})],
)
def test_workers_and_executors_change_nothing(model, tmp_path, optimizer, options):
    problem = sbtg.load_problem(model)
    alone = search(problem, optimizer, budget=150, **options)
    assert_same(
        alone, search(problem, optimizer, budget=150, workers=2, out=tmp_path / "out", **options)
    )
    assert_same(alone, sbtg.load(tmp_path / "out"))
    assert len(set((tmp_path / "calls").read_text().split())) > 1
    with ThreadPoolExecutor(3) as executor:
        assert_same(alone, search(problem, optimizer, budget=150, executor=executor, **options))


def test_an_unguarded_script_with_every_back_end_in_workers(tmp_path):
    backends = ["native", "rtamt", "rtamt-dense", "tltk"][
        : {11: 4, 12: 3}.get(sys.version_info[1], 1)
    ]
    script = f"""
import sbtg
from specifications import STL
@sbtg.system(static={{"a": (-1, 1)}})
def model(inputs):
    return sbtg.Trace([0, 1], {{"x": [1, inputs.static["a"]]}})
formulas = [STL("G[0,1] x > 0", backend=name) for name in {backends}]
worst = lambda trace: max(formula.robustness(trace) for formula in formulas)
run = sbtg.falsify(model, worst, sbtg.UniformRandom(), sbtg.Options(budget=9, workers=2)).runs[0]
print(run.y.tolist() == run.x[:, 0].tolist())
"""
    (tmp_path / "script.py").write_text(script)
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True) == "True\n"


def test_a_dead_worker_is_one_failed_evaluation(model):
    result = search(sbtg.load_problem(model, fault="crash"), budget=20, runs=2, workers=2)
    assert sum(run.failed for run in result.runs)
    for run in result.runs:
        np.testing.assert_array_equal(np.isnan(run.y), run.x[:, 0] > 0.8)
        assert all("exit status 7" in failure.cause for failure in run.failures)


@pytest.mark.parametrize("threads", [0, 1])
def test_a_time_out_ends_the_simulation_and_its_children(model, tmp_path, threads):
    with ThreadPoolExecutor(1) as executor:
        run = search(
            sbtg.load_problem(model, fault="hang"),
            lambda objective: objective([[0, 0.5], [0.9, 0], [0, 0]]),
            timeout=3,
            executor=executor if threads else None,
        ).runs[0]
    assert [failure.evaluation for failure in run.failures] == [2]
    assert "timed out after 3 s" in run.failures[0].cause
    assert run.first_falsification == 3
    [child] = children(tmp_path)
    wait_until(lambda: gone(child))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupt_saves_and_leaves_no_process(model, tmp_path, how):
    out = tmp_path / "my run"
    job = start(
        "run", model, "--set", "fault=hang", "--optimizer", "uniform", "--workers", 2, "--out", out
    )
    wait_until(lambda: children(tmp_path) and recorded(out))
    family = psutil.Process(job.pid).children(recursive=True)
    job.send_signal(how)
    _, errors = job.communicate(timeout=120)
    wait_until(lambda: all(gone(process.pid) for process in family))
    if how == signal.SIGINT:
        assert job.returncode == 3
        assert f"sbtg resume '{out}'" in errors
        assert "Traceback" not in errors
    assert not sbtg.load(out).runs[0].failed


@pytest.mark.parametrize("optimizer", ["partx", "cma"])
def test_a_killed_run_resumes_to_the_same_result(model, tmp_path, cli, optimizer):
    flags = ["--set", "pause=0.02", "--optimizer", optimizer, "--budget", 150]
    job = start("run", model, *flags, "--out", tmp_path / "out")
    wait_until(lambda: recorded(tmp_path / "out"))
    time.sleep(random.Random(optimizer).uniform(0, 1))
    job.kill()
    job.communicate()
    assert recorded(tmp_path / "out") < 150
    resumed = json.loads(cli("resume", "out", "--json").stdout)
    assert len((tmp_path / "calls").read_text().split()) <= 150 + 1 / 0.02
    assert resumed == json.loads(cli("run", model, *flags, "--out", "whole", "--json").stdout)
    assert_same(sbtg.load("out"), sbtg.load("whole"))


def callers(folder):
    calls = folder / "calls"
    return set(map(int, calls.read_text().split())) if calls.exists() else set()


@pytest.fixture
def on_dask(model, tmp_path):
    """A scheduler, two workers and a job, once both workers are at work."""

    def dask(*arguments):
        command = [Path(sys.executable).with_name("dask"), *arguments, "--host", "127.0.0.1"]
        command += ["--scheduler-file", file, "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)

    file = tmp_path / "scheduler.json"
    cluster = [dask("scheduler", "--port", "0")]
    cluster += [dask("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    try:
        wait_until(lambda: file.exists() and "}" in file.read_text())
        flags = ["--set", "pause=0.06", "--budget", 300, "--out", tmp_path / "out"]
        address = json.loads(file.read_text())["address"]
        cluster.append(job := start("run", model, *flags, "--scheduler", address))
        wait_until(lambda: len(callers(tmp_path)) == 2 or job.poll() is not None)
        assert job.poll() is None, job.communicate()
        yield cluster
    finally:
        for process in cluster:
            process.kill()
            process.wait()


def test_dask_loses_nothing_when_a_worker_is_killed(on_dask, model, tmp_path):
    _, first, second, job = on_dask
    first.kill()
    _, errors = job.communicate(timeout=240)
    assert job.returncode == 0, errors
    assert callers(tmp_path) == {first.pid, second.pid}
    assert_same(sbtg.load(tmp_path / "out"), search(sbtg.load_problem(model), "partx", budget=300))


def test_a_dead_scheduler_is_named_and_blames_no_input(on_dask, tmp_path):
    scheduler, *_, job = on_dask
    scheduler.kill()
    _, errors = job.communicate(timeout=240)
    assert job.returncode == 3
    assert "The Dask scheduler at tcp://127.0.0.1" in errors and "Traceback" not in errors
    assert not sbtg.load(tmp_path / "out").best.failed


def test_a_system_that_cannot_travel_says_so():
    with open(os.devnull, "w") as log:
        system = sbtg.system(static={"a": (0, 1)})(lambda inputs: log.write("x"))
        with pytest.raises(sbtg.InputError, match="cannot be sent to a worker"):
            search(sbtg.Problem(system, STL("x > 0")), workers=2)


def test_simulations_begin_in_their_order_while_workers_are_starting(tmp_path):
    """Otherwise an old process and a new one may begin alike, and hide a fault from the repeats."""
    calls = tmp_path / "calls"

    @sbtg.system(static={"a": (0, 1)}, setup=lambda: time.sleep(0.3))
    def plant(inputs, model):
        with calls.open("a") as file:
            print(os.getpid(), inputs.static["a"], file=file)
        return sbtg.Trace([0], {"value": [1.0]})

    result = search(sbtg.Problem(plant, "value > 0"), budget=200, workers=6, timeout=60)
    numbers = {a: number for number, a in enumerate(result.best.x[:, 0])}
    processes, values = np.loadtxt(calls).T
    for process in set(processes):
        made = [numbers[a] for a in values[processes == process]]
        assert made == sorted(made)


def test_runs_that_hand_out_tasks_at_once_do_not_block_each_other(monkeypatch):
    """One is held up between asking for a worker and queueing its task, as the other arrives."""
    ask, asked = Pool._request, threading.Event()

    def slowly(pool, *arguments):
        request = ask(pool, *arguments)
        if not asked.is_set():
            asked.set()
            time.sleep(0.3)
        return request

    monkeypatch.setattr(Pool, "_request", slowly)
    toy = problem(lambda a, b: a + b)
    pool = Pool(Runner(toy.system, toy.specification, False, False), 1, None)
    task = Batch(np.full((1, 2), 0.5), [None], [NO_RANK]), False, frozenset()
    with contextlib.closing(pool), ThreadPoolExecutor(1) as other_run:
        first = other_run.submit(pool.submit, *task)
        asked.wait()
        futures = [pool.submit(*task), first.result()]
        pending = wait(futures, timeout=60).not_done
        futures[1].cancel()  # or a deadlock would keep the pool from closing
        assert not pending
