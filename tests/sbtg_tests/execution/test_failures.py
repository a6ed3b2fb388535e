"""Failures that are not their inputs' fault are tried again, and no draw is replaced."""

import contextlib
import itertools
import os
import signal
import sqlite3
import subprocess
import sys

import numpy as np
import psutil
import pytest
from support import assert_same, disc, gone, problem, search, wait_until

import sbtg
from sbtg.evaluation.failures import may_pass


@pytest.mark.parametrize(
    ("cause", "passes"),
    [
        ("The worker process was killed by signal 15 (Terminated).", True),
        ("model ended with exit status 137.", True),
        ("RuntimeError: License checkout failed", True),
        ("ConnectionRefusedError: [Errno 111]", True),
        ("OSError: [Errno 28] No space left on device", True),
        ("The worker process was killed by signal 11 (Segmentation fault).", False),
        ("model ended with exit status 1.", False),
        ('ValueError: no\n  File "m.py", line 1, in f\n    use(licence)', False),
    ],
)
def test_which_causes_may_pass(cause, passes):
    assert may_pass(cause, stochastic=False) == passes
    assert may_pass(cause, stochastic=True) == (passes and "137" not in cause)


def test_a_passing_failure_is_tried_again_at_once():
    calls = itertools.count(1)

    def plant(a, b):
        if next(calls) in (7, 70):
            raise ConnectionError("the licence server is busy")
        return a * a + b * b - 0.25

    assert_same(search(problem(plant), "partx", budget=100), search(disc(), "partx", budget=100))
    assert next(calls) == 103


def with_outage(folder, first, last, cause):
    """It fails from one call to another, as long as the folder holds a file called `down`."""
    (folder / "down").touch()
    calls = []

    def plant(a, b):
        calls.append(a)
        if first <= len(calls) <= last and (folder / "down").exists():
            raise sbtg.SimulationError(cause)
        return 0.9 - a

    return problem(plant), calls


@pytest.mark.parametrize(("optimizer", "first"), [("uniform", 30), ("partx", 30), ("partx", 130)])
@pytest.mark.parametrize(("cause", "last"), [("no licence", 150), ("error -97", 150), ("?", 999)])
def test_a_resume_makes_good_an_outage(optimizer, first, cause, last, tmp_path):
    toy, calls = with_outage(tmp_path, first, last, cause)
    broken = search(toy, optimizer, budget=200, out=tmp_path)
    assert broken.best.failed >= 10 and "Resuming the campaign tries them again" in str(broken)
    assert (broken.volume.upper is None) == (last == 999 and optimizer == "partx")

    (tmp_path / "down").unlink()
    before = len(calls)
    mended = sbtg.resume(tmp_path, toy)
    assert len(calls) - before == broken.best.failed + (optimizer == "partx")
    for result in (mended, sbtg.load(tmp_path)):
        run = result.best
        np.testing.assert_array_equal(run.x, broken.best.x)
        np.testing.assert_array_equal(run.y, 0.9 - run.x[:, 0])
        assert run.finished and not result.inconclusive and "afresh" not in str(result)
        assert run.volume.lower < 0.08 and 0.03 < run.volume.upper <= (broken.volume.upper or 1)
        assert run.trace["value"][0] == run.y.min()

    longer = sbtg.resume(tmp_path, toy, budget=260)
    assert "afresh" not in str(longer) and longer.volume.draws > mended.volume.draws
    assert longer.volume.upper < 0.3


def test_a_draw_that_was_made_good_counts_as_what_it_turned_out_to_be(tmp_path):
    """Here the licence is lost in just the violating simulations."""

    def plant(a, b):
        if a > 0.5 and (tmp_path / "down").exists():
            raise sbtg.SimulationError("no licence")
        return 0.5 - a

    (tmp_path / "down").touch()
    broken = search(problem(plant), budget=400, certify=1.0, out=tmp_path)
    assert (broken.falsified, broken.volume.lower) == (False, 0)
    assert_same(sbtg.resume(tmp_path, problem(plant)), broken)
    (tmp_path / "down").unlink()
    mended = sbtg.resume(tmp_path, problem(plant))
    assert mended.volume.upper == pytest.approx(broken.volume.upper, rel=0.1)
    assert 0.15 < mended.volume.lower < 0.27 and mended.volume.draws == broken.volume.draws


def test_failures_are_not_made_good_by_a_changed_simulator(tmp_path):
    def plant(a, b):
        if a > 0.5 and (tmp_path / "down").exists():
            raise sbtg.SimulationError("no licence")
        return 0.5 - a + 9 * (not (tmp_path / "down").exists())

    (tmp_path / "down").touch()
    broken = search(problem(plant), budget=100, certify=1.0, out=tmp_path)
    (tmp_path / "down").unlink()
    with pytest.raises(sbtg.InputError, match="not the recorded experiment"):
        sbtg.resume(tmp_path, problem(plant))
    assert_same(sbtg.load(tmp_path), broken)


def test_a_kill_after_the_retries_leaves_a_run_that_a_resume_finishes(tmp_path):
    toy, _ = with_outage(tmp_path, 10, 30, "no licence")
    search(toy, budget=50, out=tmp_path)
    (tmp_path / "down").unlink()
    mended = sbtg.resume(tmp_path, toy)
    with contextlib.closing(sqlite3.connect(tmp_path / "record.sqlite")) as store, store:
        store.execute("UPDATE summaries SET retried = 0")
    assert not sbtg.load(tmp_path).best.finished
    assert_same(sbtg.resume(tmp_path, toy), mended)


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_worker_that_is_killed_from_outside_blames_no_input(how, tmp_path):
    def plant(a, b):
        if a > 0.5 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), how)
        return a

    assert not search(problem(plant), budget=20, workers=2, timeout=60).best.failed
    assert (tmp_path / "killed").exists()


@pytest.mark.slow
def test_a_local_worker_without_a_licence_is_dropped(tmp_path):
    def plant(a, b):
        with contextlib.suppress(FileExistsError):
            (tmp_path / "unlicensed").symlink_to(str(os.getpid()))
        if os.readlink(tmp_path / "unlicensed") == str(os.getpid()):
            raise sbtg.SimulationError("no licence")
        return a

    with pytest.warns(UserWarning, match="no longer used. The failure there was: no licence"):
        assert not search(problem(plant), budget=60, workers=2).best.failed


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_to_a_script_ends_its_program_and_then_the_script(workers, tmp_path):
    (tmp_path / "model.sh").write_text(
        f"if [ -e {tmp_path}/first ]; then\n"
        f"  (sleep 600 & echo $! > {tmp_path}/orphan); sleep 600\nfi\n"
        f"touch {tmp_path}/first; echo time,x; echo 0,1\n"
    )
    script = f"""
import sbtg
program = sbtg.Program(["sh", "model.sh"], static={{"a": (0, 1)}})
try:
    sbtg.falsify(program, "x > 0", "uniform", sbtg.Options(workers={workers}, out="out"))
finally:
    print("went on")
"""
    job = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stdout=subprocess.PIPE)
    orphan = tmp_path / "orphan"
    wait_until(lambda: orphan.exists() and orphan.read_text())
    wait_until(lambda: sbtg.load(tmp_path / "out").best.evaluations)  # on another worker
    family = [each.pid for each in psutil.Process(job.pid).children(recursive=True)]
    job.terminate()
    assert (job.communicate(timeout=120)[0], job.returncode) == (b"", -signal.SIGTERM)
    wait_until(lambda: all(map(gone, [*family, int(orphan.read_text())])))
    run = sbtg.load(tmp_path / "out").best
    assert run.evaluations and not run.failed


@pytest.mark.slow
def test_a_worker_ignores_ctrl_c():
    """On Windows it reaches every process of the console."""
    toy = problem(lambda a, b: os.kill(os.getpid(), signal.SIGINT) or a)
    assert not search(toy, budget=4, workers=2).best.failed
