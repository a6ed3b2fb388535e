"""Kill each optimizer's run at a random moment, resume it, and compare it with an unbroken one."""

import multiprocessing
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from common import hardware, head, parser, row

import sbtg
from specifications import STL
from systems.functions import himmelblau
from systems.transmission import Transmission

OPTIMIZERS = ("partx", "partx-paper", "uniform", "bo", "cma", "annealing")

flags = parser(__doc__)
flags.add_argument("--optimizers", nargs="+", default=OPTIMIZERS)
flags.add_argument("--kills", type=int, default=20)
args = flags.parse_args()
kills, budget = (1, 40) if args.quick else (args.kills, 200)
rng = np.random.default_rng(0)


@sbtg.system(static={"x": (-5, 5), "y": (-5, 5)})
def slow(inputs):
    time.sleep(0.005)
    return sbtg.Trace([0], {"value": [himmelblau(**inputs.static)]})


# The first is soon violated. The second never is, so Part-X plans on recorded traces throughout.
STATIC = sbtg.Problem(slow, STL("value > 0")), budget
DRIVEN = sbtg.Problem(Transmission(), STL("always (speed < 200 and rpm < 7000)")), budget // 2


def search(job, optimizer, out=None, workers=1):
    problem, budget = job
    options = sbtg.Options(budget=budget, out=out, workers=workers)
    return sbtg.falsify(problem, optimizer=optimizer, options=options).runs[0]


def same(run, other):
    arrays = np.array_equal(run.x, other.x) and np.array_equal(run.y, other.y)
    return arrays and repr(run) == repr(other)


def killed_and_resumed(job, optimizer, duration):
    """The resumed run, and how many evaluations were on record at the kill."""
    while True:
        with tempfile.TemporaryDirectory() as out:
            child = multiprocessing.get_context("fork").Process(
                target=search, args=(job, optimizer, out)
            )
            child.start()
            while child.is_alive() and not Path(out, "record.sqlite").exists():
                time.sleep(0.001)
            time.sleep(rng.uniform(0, duration))
            child.kill()
            child.join()
            broken = sbtg.load(out).runs[0]
            if not broken.finished:
                return sbtg.resume(out, job[0]).runs[0], broken.evaluations


hardware()
head("optimizer", "same result", "evaluations on record at the kills", "same on 3 workers")
cases = [(name, name, STATIC) for name in args.optimizers]
for title, name, job in [*cases, ("partx, with signals", "partx", DRIVEN)]:
    optimizer = sbtg.load_optimizer(name)
    search(job, optimizer)
    whole = search(job, optimizer)
    trials = [killed_and_resumed(job, optimizer, whole.total_seconds) for _ in range(kills)]
    alike = sum(same(run, whole) for run, _ in trials)
    counts = [count for _, count in trials]
    spread = None if args.quick else same(search(job, optimizer, workers=3), whole)
    row(title, f"{alike}/{kills}", f"{min(counts)} to {max(counts)}", spread)


def killed_in_an_upgrade(store):
    """Whether a record of an earlier format opens as it did, and whether the kill came midway."""
    with tempfile.TemporaryDirectory() as out:
        file = Path(shutil.copy(store / "record.sqlite", out))
        before, journal = sbtg.load(out).export("json"), Path(f"{file}-journal")
        child = multiprocessing.get_context("fork").Process(target=sbtg.resume, args=(out,))
        child.start()
        while child.is_alive() and not journal.exists():
            pass
        time.sleep(rng.uniform(0, 0.003))
        child.kill()
        child.join()
        midway = journal.exists()
        whole = sbtg.load(out).export("json") == before == sbtg.resume(out).export("json")
        return whole, midway


head("record", "opens and resumes whole", "kills within the upgrade's transaction")
for version in (1, 2):
    store = Path(__file__).parents[1] / f"tests/stores/version-{version}-campaigns/finished"
    whole, midway = np.sum([killed_in_an_upgrade(store) for _ in range(kills)], axis=0)
    row(f"format {version}", f"{whole}/{kills}", midway)
