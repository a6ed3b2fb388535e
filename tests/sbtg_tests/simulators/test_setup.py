"""What a system sets up once in each process, and cleans up at the end."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from support import gone, start, wait_until

import sbtg

DOUBLER = "import sys\nfor x in map(float, sys.stdin):\n    assert x < 0.8\n    print(2 * x)"


def licence(log, delay=0.0):
    """A setup that notes when it begins and ends, and makes something that cannot be pickled."""

    def note(word):
        with open(log, "a") as file:
            file.write(f"{word} {os.getpid()}\n")

    def check_out():
        note("out")
        time.sleep(delay)
        yield threading.Lock()
        note("in")

    return check_out


def processes(log, word):
    lines = log.read_text().splitlines() if log.exists() else []
    return sorted(int(line.split()[1]) for line in lines if line.startswith(word))


def plant(setup, act=lambda x: None):
    @sbtg.system(static={"x": (0, 1)}, setup=setup)
    def simulate(inputs, lock):
        assert lock.acquire(blocking=False), "two simulations share it"
        try:
            act(inputs.static["x"])
        finally:
            lock.release()
        return sbtg.Trace([0], {"y": [inputs.static["x"]]})

    return simulate


def run(system, budget=12, **options):
    options = sbtg.Options(budget=budget, **options)
    return sbtg.falsify(system, "y < 0.5", "uniform", options)


def test_it_runs_once_for_all_runs_and_is_cleaned_up(tmp_path):
    log = tmp_path / "log"
    result = run(plant(licence(log)), runs=3)
    assert [each.failed for each in result.runs] == [0, 0, 0]
    assert processes(log, "out") == processes(log, "in") == [os.getpid()]
    assert sbtg.replay(result).agrees
    assert sbtg.shrink(result).complete
    assert processes(log, "out") == processes(log, "in") == [os.getpid()] * 3


def test_resuming_and_mining_clean_up_too(tmp_path):
    log = tmp_path / "log"
    system = plant(licence(log))
    run(system, out=tmp_path / "record")
    assert "afresh" not in str(sbtg.resume(tmp_path / "record", system, budget=20))
    formula = sbtg.STL("y < c", parameters={"c": 1})
    sbtg.mine(system, formula, {"c": (0, 2)}, optimizer="uniform", options=sbtg.Options(budget=20))
    assert log.read_text().split()[::2] == ["out", "in"] * 3


@pytest.mark.slow
def test_each_worker_sets_up_outside_the_time_out(tmp_path):
    log = tmp_path / "log"
    assert run(plant(licence(log, delay=3)), workers=2, timeout=2).best.failed == 0
    made = processes(log, "out")
    assert made == processes(log, "in") and len(set(made)) == len(made) == 2
    assert os.getpid() not in made


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*failed")
@pytest.mark.parametrize("fault", ["hangs", "crashes", "loses touch"])
def test_it_runs_again_after_a_crash_and_is_not_timed_then(tmp_path, fault):
    def act(x):
        if x > 0.7 and fault == "loses touch":
            raise BrokenPipeError
        if x > 0.7:
            time.sleep(600) if fault == "hangs" else os._exit(3)

    log = tmp_path / "log"
    cases = [{"x": 0.1}, {"x": 0.9}, {"x": 0.2}]
    found = run(plant(licence(log, delay=2.5), act), 3, timeout=2, start_from=cases).best
    assert np.isnan(found.y).tolist() == [False, True, False]
    assert len(processes(log, "out")) == 2
    assert len(processes(log, "in")) == (1 if fault == "crashes" else 2)


@pytest.mark.filterwarnings("ignore:.*failed")
def test_an_inputs_own_failure_costs_no_setup_unless_failures_go_on(tmp_path):
    def act(x):
        if x > 0.7:
            raise ValueError("the solver gave up")

    for name, xs, setups in (("lone", [0.1, 0.9, 0.2, 0.8, 0.3], 1), ("row", [1, 0.9, 0.8, 0], 2)):
        log = tmp_path / name
        run(plant(licence(log), act), len(xs), start_from=[{"x": x} for x in xs])
        assert len(processes(log, "out")) == len(processes(log, "in")) == setups


@pytest.mark.filterwarnings("ignore:.*failed")
def test_a_long_lived_process_is_started_again_when_it_dies_and_is_ended():
    started = []

    def server():
        pipe, command = subprocess.PIPE, [sys.executable, "-uc", DOUBLER]
        started.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True))
        return started[-1]

    @sbtg.system(static={"x": (0, 1)}, setup=server)
    def doubled(inputs, process):
        print(inputs.static["x"], file=process.stdin, flush=True)
        answer = process.stdout.readline()
        if not answer:
            process.wait()
        return sbtg.Trace([0], {"y": [float(answer)]})

    found = run(doubled, 4, start_from=[{"x": x} for x in (0.1, 0.2, 0.9, 0.3)]).best
    np.testing.assert_allclose(found.y, [0.3, 0.1, np.nan, -0.1])
    assert [process.returncode for process in started] == [1, 0]


@pytest.mark.filterwarnings("ignore:.*(failed|FileNotFound)")
@pytest.mark.parametrize("generator", ["its own", "NumPy's"])
def test_a_seed_in_a_setup_does_not_replay_its_noise(generator):
    def seeded():
        if generator == "its own":
            return {"rng": np.random.default_rng(3)}
        np.random.seed(3)
        return {"rng": np.random}

    @sbtg.system(static={"x": (0, 1)}, stochastic=True, setup=seeded)
    def noisy(inputs, model):
        if inputs.static["x"] > 0.7:
            raise FileNotFoundError
        return sbtg.Trace([0], {"y": [model["rng"].random()]})

    y = run(noisy, 60).best.y
    assert np.isnan(y).sum() > 5 and len(set(y[~np.isnan(y)])) == (~np.isnan(y)).sum()


@pytest.mark.filterwarnings("ignore:.*same noise")
def test_noise_from_a_seed_out_of_reach_earns_no_bound():
    @sbtg.system(static={"x": (0, 1)}, stochastic=True, setup=lambda: [0])
    def noisy(inputs, state):
        state[0] = (state[0] * 1103515245 + 12345) % 2**31
        return sbtg.Trace([0], {"y": [state[0] / 2**31]})

    result = run(noisy, 300, certify=1)
    assert result.inconclusive and "same noise" in str(result)
    assert result.volume is None or result.volume.upper is None


@pytest.mark.filterwarnings("ignore:.*(failed|ValueError|FileNotFound)")
@pytest.mark.parametrize("timeout", [None, pytest.param(1.5, marks=pytest.mark.slow)])
def test_halving_a_batch_neither_repeats_the_setup_nor_times_it(tmp_path, timeout):
    log = tmp_path / "log"

    @sbtg.system(static={"x": (0, 1)}, vectorized=True, setup=licence(log, 2 * bool(timeout)))
    def many(batch, lock):
        if any(inputs.static["x"] == 1 for inputs in batch):
            raise FileNotFoundError if timeout else ValueError
        return [sbtg.Trace([0], {"y": [0]}) for _ in batch]

    cases = [{"x": x} for x in np.linspace(1, 0, 2 if timeout else 16)]
    found = run(many, len(cases), start_from=cases, timeout=timeout).best
    assert found.failed == 1 and "timed out" not in found.failures[0].cause
    assert len(processes(log, "out")) == len(processes(log, "in")) == (3 if timeout else 1)


def test_a_context_manager_is_entered_and_left_and_serves_an_ode():
    seen = []

    @contextlib.contextmanager
    def rate():
        seen.append("entered")
        yield -1.0
        seen.append("left")

    ode = sbtg.ODE(
        lambda t, state, inputs, rate: rate * state,
        initial={"y": "x"},
        static={"x": (0, 1)},
        horizon=1,
        step=0.1,
        setup=rate,
    )
    found = run(ode, 3).best
    assert found.trace["y"][-1] == pytest.approx(found.best_input["x"] / np.e, rel=1e-4)
    assert seen == ["entered", "left"]


def test_threads_do_not_share_what_it_makes(tmp_path):
    log = tmp_path / "log"
    with ThreadPoolExecutor(3) as threads:
        assert not run(
            plant(licence(log), lambda x: time.sleep(0.05)), executor=threads
        ).best.failed
        assert 1 <= len(processes(log, "out")) == len(processes(log, "in")) <= 3


@pytest.mark.slow
def test_an_executors_process_cleans_up_at_the_next_campaign_and_at_its_end(tmp_path):
    log = tmp_path / "log"
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for delay in (0, 0.001):
            assert not run(plant(licence(log, delay)), executor=pool).best.failed
    assert log.read_text().split()[::2] == ["out", "in", "out", "in"]


@pytest.mark.slow
def test_a_threads_child_cleans_up_before_the_campaign_returns(tmp_path):
    log = tmp_path / "log"
    with ThreadPoolExecutor(1) as thread:
        assert not run(plant(licence(log)), executor=thread, timeout=60).best.failed
        assert log.read_text().split()[::2] == ["out", "in"]


@pytest.mark.slow
def test_a_clusters_workers_clean_up_when_the_campaign_ends(tmp_path):
    distributed = pytest.importorskip("distributed")
    log = tmp_path / "log"
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **settings) as cluster, cluster.get_client() as dask:
        assert not run(plant(licence(log)), executor=dask).best.failed
        assert len(processes(log, "out")) == len(processes(log, "in")) == 1


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_busy_worker_cleans_up_when_the_campaign_is_ended(tmp_path, ending):
    (tmp_path / "slow.py").write_text(
        "import os, pathlib, time, sbtg\n"
        "def seat():\n"
        "    yield\n"
        "    pathlib.Path('returned').touch()\n"
        "@sbtg.system(static={'x': (0, 1)}, setup=seat)\n"
        "def plant(inputs, seat):\n"
        "    pathlib.Path('pid').write_text(str(os.getpid()))\n"
        "    pathlib.Path('busy').touch()\n"
        "    time.sleep(600)\n"
    )
    with start("run", "slow.py:plant", "--spec", "y < 1", "--timeout", 600, cwd=tmp_path) as job:
        wait_until((tmp_path / "busy").exists)
        job.send_signal(ending)
        wait_until(lambda: gone(int((tmp_path / "pid").read_text())))
    assert (tmp_path / "returned").exists()


@pytest.mark.parametrize("options", [{}, pytest.param({"timeout": 60}, marks=pytest.mark.slow)])
def test_a_setup_that_fails_blames_no_input(options):
    def no_seat():
        raise RuntimeError("no seat is free")

    with pytest.raises(sbtg.RunError, match=r"setup no_seat failed.*no seat is free") as raised:
        run(plant(no_seat), **options)
    assert raised.value.result.best.evaluations == 0


def test_another_setup_is_another_system(tmp_path):
    def one():
        return threading.RLock()

    def other():
        return threading.Semaphore()

    run(plant(lambda: contextlib.nullcontext(one())), out=tmp_path)
    with pytest.raises(sbtg.InputError, match="setup"):
        changed = plant(lambda: contextlib.nullcontext(other()))
        sbtg.resume(tmp_path, changed, budget=20)


def test_slips_are_refused_at_once():
    with pytest.raises(sbtg.InputError, match="without its brackets"):
        plant(setup={"a model": 1})
    with pytest.raises(sbtg.InputError, match=r"\(inputs, model\)"):
        sbtg.system(static={"x": (0, 1)}, setup=dict)(lambda inputs: None)
