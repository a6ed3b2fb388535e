"""A simulator's own generator gives other noise in each process."""

import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from support import assert_same, problem, search

import sbtg
from partx.algorithm.sources import Phase
from sbtg.evaluation.confirmation import confirm
from sbtg.evaluation.events import Entry, Fault, Origin
from sbtg.requirements.judgement import Judgement, Verdict

pytestmark = pytest.mark.slow

MODULE = """
import numpy as np
np.random.seed(0)
rng = np.random.default_rng(0)
def noise():
    return rng.random()
"""
SCRIPT = """
import os, random, sys, time
from random import gauss
import numpy as np, scipy.stats, sbtg
import sensor

unseeded, seeded, old = np.random.default_rng(), np.random.default_rng(0), np.random.RandomState(0)
own, frozen = random.Random(0), scipy.stats.norm()

@sbtg.system(static={"a": (0, 1)}, stochastic=sys.argv[1] == "declared")
def plant(inputs):
    time.sleep(0.02)
    draws = [unseeded.random(), gauss(0, 1)]
    if inputs.seed is not None:
        draws += [seeded.random(), old.rand(), own.random(), sensor.noise(), frozen.rvs()]
        draws += [np.random.rand()]
    with open("noise", "a") as file:
        print(os.getpid(), *draws, file=file)
    if inputs.static["a"] > 0.9 and "crash" in sys.argv:
        os._exit(1)
    return sbtg.Trace([0], {"y": [1]})

workers = 2 if "crash" in sys.argv else 1
if os.path.exists("out"):
    sbtg.resume("out", plant, budget=60)
else:
    sbtg.falsify(plant, "y > 0", "uniform", sbtg.Options(budget=30, workers=workers, out="out"))
"""


def noise_of(folder, *starts):
    (folder / "sensor.py").write_text(MODULE)
    (folder / "job.py").write_text(SCRIPT)
    for arguments in starts:
        subprocess.run([sys.executable, "job.py", *arguments], cwd=folder, check=True)
    processes, *noise = np.loadtxt(folder / "noise").T
    assert len(set(processes)) > 1
    return noise


@pytest.mark.parametrize("declared", ["declared", "undeclared"])
def test_workers_and_restarted_ones_draw_their_own(declared, tmp_path):
    for column in noise_of(tmp_path, [declared, "crash"]):
        assert len(set(column)) == len(column)


def test_a_script_that_resumes_does_not_replay_its_noise(tmp_path):
    *own, frozen, shared = noise_of(tmp_path, ["declared"], ["declared"])
    assert [len(set(column)) for column in own] == [60] * len(own)
    # NumPy's shared generator is reseeded only once a simulation has been seen to use it.
    assert len(set(frozen)) == len(set(shared)) == 59


def test_forked_workers_draw_their_own():
    toy = problem(lambda a, b: np.random.rand(), stochastic=True)
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("fork")) as executor:
        assert len(set(search(toy, budget=40, executor=executor).best.y)) == 40


def test_a_seed_that_defines_a_deterministic_system_is_kept():
    seeded, terrain = np.random.default_rng(0), []

    def plant(a, b):
        terrain[:] = terrain or [seeded.random()]
        return a + terrain[0]

    assert_same(search(problem(plant), budget=20, workers=2), search(problem(plant), budget=20))


@pytest.mark.parametrize(("runs", "workers"), [(1, 2), (2, 2), (1, 4)])
def test_noise_that_we_cannot_reach_and_that_repeats_in_each_worker_earns_no_bound(runs, workers):
    @sbtg.system(static={"a": (0, 1)}, stochastic=True)
    def plant(inputs):
        import ctypes

        return sbtg.Trace([0], {"y": [ctypes.CDLL(None).rand() / 2**31]})

    options = sbtg.Options(budget=100, workers=workers, runs=runs)
    result = sbtg.falsify(plant, "y > 0.02", options=options)
    assert result.volume.upper is None and "replay the same noise" in str(result)


def test_copied_noise_is_caught_although_two_earlier_repeats_coincide():
    """Every process gives 0.8, 0.4 and 0.1 in turn, so the third of one is the third of another."""

    def entries(*rows):
        return [
            Entry(
                *(number, Phase.SEARCH, b"", 7, (Judgement(y, Verdict.SATISFIED),), 0.0),
                repeats=repeats,
                origin=Origin(0, worker, number, number),
            )
            for number, (worker, y, repeats) in enumerate(rows, start=1)
        ]

    first = [(1, 0.8, None), (2, 0.8, None), (1, 0.4, None), (2, 0.4, None)]
    twins = [(3, 0.8, 3), (4, 0.8, 3)]
    copied = entries(*first, (1, 0.1, 3), (2, 0.1, 3), *twins)
    assert confirm(copied, stochastic=True).fault is Fault.COPIED_NOISE
    # At other places in their processes, equal results only show that the noise has few values.
    coarse = entries(*first, (1, 0.1, 3), (1, 0.1, 3), *twins)
    assert confirm(coarse, stochastic=True).fault is None
