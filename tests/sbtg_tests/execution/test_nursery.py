"""Workers that are forks of one process behave as new processes do."""

import os
import signal
import sys
import time

import numpy as np
import psutil
import pytest
from support import gone, problem, search

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="forks on Linux"),
]


def each_of(points):
    return lambda objective: objective(points)


def test_each_has_noise_of_its_own_and_none_outlives_the_campaign(tmp_path):
    def note(a, b):
        if not (path := tmp_path / str(os.getpid())).exists():
            path.write_text(f"{os.getppid()} {np.random.random()}")
        time.sleep(0.2)
        return 1

    search(problem(note), budget=12, workers=3)
    parents, noise = zip(*(path.read_text().split() for path in tmp_path.iterdir()), strict=True)
    assert len(set(parents)) == 1 and int(parents[0]) != os.getpid()
    assert len(set(noise)) == len(noise) > 1
    assert all(gone(int(pid)) for pid in (parents[0], *(path.name for path in tmp_path.iterdir())))


def test_a_crash_and_a_time_out_are_reported_with_their_causes():
    def fragile(a, b):
        if a == 1:
            os._exit(7)
        if a == -1:
            os.kill(os.getpid(), signal.SIGSEGV)
        return time.sleep(600 * b) or 1

    points = [[0, 0], [1, 0], [-1, 0], [0, 1], [0.5, 0]]
    run = search(problem(fragile), each_of(points), workers=2, timeout=5).best
    causes = [failure.cause for failure in run.failures]
    assert len(causes) == 3 and "status 7" in causes[0]
    assert "signal 11" in causes[1] and "timed out" in causes[2]


def test_where_there_are_no_forks_each_is_a_new_interpreter(monkeypatch):
    monkeypatch.setattr("sbtg.execution.pool.CAN_FORK", False)
    run = search(problem(lambda a, b: os.getppid()), budget=4, workers=2).best
    assert set(run.y) == {os.getpid()}


def test_the_campaign_goes_on_if_the_nursery_is_killed(tmp_path):
    def kills_it(a, b):
        if a == 1 and not (tmp_path / "done").exists():
            (tmp_path / "done").touch()
            nursery = psutil.Process(os.getppid())
            nursery.kill()
            time.sleep(600)
        return 1

    run = search(problem(kills_it), each_of([[0, 0], [1, 0], [0.5, 0]]), workers=2).best
    assert (tmp_path / "done").exists()
    assert (run.evaluations, run.failed) == (3, 0)
