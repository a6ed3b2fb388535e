"""Kill each optimizer's run at a random moment, resume it, and compare it with an unbroken one."""

import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
from common import hardware, head, parser, row

import sbtg
from specifications import STL
from systems.functions import himmelblau

args = parser(__doc__).parse_args()
kills, budget = (1, 40) if args.quick else (20, 200)
requirement, rng = STL("value > 0"), np.random.default_rng(0)


@sbtg.system(static={"x": (-5, 5), "y": (-5, 5)})
def slow(inputs):
    time.sleep(0.005)
    return sbtg.Trace([0], {"value": [himmelblau(**inputs.static)]})


def search(optimizer, out=None):
    return sbtg.falsify(slow, requirement, optimizer, sbtg.Options(budget=budget, out=out)).runs[0]


def killed_and_resumed(optimizer, duration):
    """The resumed run, and how many evaluations were on record at the kill."""
    while True:
        with tempfile.TemporaryDirectory() as out:
            child = multiprocessing.get_context("fork").Process(
                target=search, args=(optimizer, out)
            )
            child.start()
            while child.is_alive() and not Path(out, "record.sqlite").exists():
                time.sleep(0.001)
            time.sleep(rng.uniform(0, duration))
            child.kill()
            child.join()
            broken = sbtg.load(out).runs[0]
            if not broken.finished:
                return sbtg.resume(out, slow).runs[0], broken.evaluations


hardware()
head("optimizer", "same evaluations and result", "evaluations on record at the kills")
for name in ("partx", "partx-paper", "uniform", "bo", "cma", "annealing"):
    optimizer = sbtg.load_optimizer(name)
    search(optimizer)
    whole = search(optimizer)
    trials = [killed_and_resumed(optimizer, whole.total_seconds) for _ in range(kills)]
    same = sum(
        np.array_equal(run.x, whole.x)
        and np.array_equal(run.y, whole.y)
        and repr(run) == repr(whole)
        for run, _ in trials
    )
    row(name, f"{same}/{kills}", f"{min(n for _, n in trials)} to {max(n for _, n in trials)}")
