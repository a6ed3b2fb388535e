"""How `tests/stores/version-1-campaigns` was written. It runs on release 2f27d2e alone.

    RELEASE/bin/python write_stores.py FOLDER [NAME ...]

FOLDER holds the user's files, as `*.txt`. A store that exists is left alone: never write one again.
"""

import json
import os
import shutil
import signal
import sqlite3
import sys
import tempfile
import time
from pathlib import Path

import sbtg
from sbtg import evaluator
from sbtg.loading import python_file

STOP = {"stop_on_violation": True}
# For each store: its problem, optimizer and options, the total to which it is then extended, and
# the simulations after which it is killed. Part-X holds out the last fifth of its budget.
CAMPAIGNS = {
    "finished": ("himmelblau", "partx", {"budget": 150}, None, None),
    "extended": ("himmelblau", "partx", {"budget": 80}, 140, None),
    "several-runs": ("goldstein-price", "partx", {"budget": 60, "runs": 3}, None, None),
    "killed-in-the-search": ("himmelblau", "partx", {"budget": 150}, None, 85),
    "killed-in-the-hold-out": ("himmelblau", "partx", {"budget": 150}, None, 135),
    "killed-in-an-extension": ("himmelblau", "partx", {"budget": 80}, 140, 105),
    "killed-in-the-second-run": ("himmelblau", "uniform", {"budget": 30, "runs": 3}, None, 42),
    "killed-uniform": ("himmelblau", "uniform", {"budget": 60}, None, 33),
    "killed-cma": ("himmelblau", "cma", {"budget": 60}, None, 33),
    "killed-annealing": ("himmelblau", "annealing", {"budget": 60}, None, 33),
    "killed-bo": ("himmelblau", "bo", {"budget": 30}, None, 19),
    "killed-partx-paper": ("himmelblau", "partx-paper", {"budget": 200}, None, 125),
    "killed-f16": ("f16", "uniform", {"budget": 12}, None, 7),
    "killed-cars": ("cc3", "uniform", {"budget": 6}, None, 3),
    "killed-program": ("program.py:problem", "uniform", {"budget": 6}, None, 3),
    "stopped": ("plant.py:subclass", "uniform", {"budget": 90} | STOP, None, None),
    "zeros": ("plant.py:guarded", "partx", {"budget": 80}, None, None),
    "killed-zeros": ("plant.py:guarded", "cma", {"budget": 60}, None, 33),
    "killed-function": ("plant.py:function", "uniform", {"budget": 50}, None, 33),
    "killed-class": ("plant.py:subclass", "cma", {"budget": 40}, None, 23),
    "killed-ode": ("plant.py:ode", "uniform", {"budget": 20}, None, 11),
}

# The release would record the file's absolute path, which belongs to one machine.
python_file.absolute = lambda reference, folder=None: reference


def conduct(name, out):
    reference, optimizer, options, extension, _ = CAMPAIGNS[name]
    problem, optimizer = sbtg.load_problem(reference), sbtg.load_optimizer(optimizer)
    sbtg.falsify(problem, optimizer=optimizer, options=sbtg.Options(seed=5, out=out, **options))
    if extension:
        sbtg.resume(out, budget=extension)


def kill_after(simulations):
    """Hang, as a slow simulator would, so that the record catches up. Then die by SIGKILL."""
    record, made = evaluator.Evaluator._record, []

    def record_and_count(*arguments):
        record(*arguments)
        made.append(None)
        if len(made) == simulations:
            time.sleep(2)
            os.kill(os.getpid(), signal.SIGKILL)

    evaluator.Evaluator._record = record_and_count
    evaluator._FIRST_SNAPSHOT = 0.0  # as in a long run, Part-X leaves a snapshot


def as_read(folder):
    """The release's JSON export, with what only its other views show."""
    result = sbtg.load(folder)
    read = json.loads(result.export("json")) | {"csv": result.export("csv")}
    for plain, run in zip(read["runs"], result.runs, strict=True):
        if run.trace and len(run.trace) < 100:  # a long one would only add bulk
            outputs = {name: values.tolist() for name, values in run.trace.outputs.items()}
            plain["trace"] = {"times": run.trace.times.tolist(), "outputs": outputs}
        if run.partition:
            plain["quantile_volume"] = run.partition.quantile_volume(0.9)
    if all(run.finished for run in result.runs):
        read["arch"] = result.export("arch")
    return read


def write(name, target):
    target.mkdir()
    if simulations := CAMPAIGNS[name][-1]:
        conduct(name, f"{name}-unbroken")
        runs = json.loads(sbtg.load(f"{name}-unbroken").export("json"))["runs"]
        unbroken = [{key: run.get(key) for key in ("x", "y", "volume")} for run in runs]
        (target / "unbroken.json").write_text(json.dumps(unbroken) + "\n")
        if not (child := os.fork()):
            kill_after(simulations)
            conduct(name, name)
            os._exit(1)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
    else:
        conduct(name, name)
    assert not Path(name, "record.sqlite-journal").exists()
    shutil.copy(Path(name, "record.sqlite"), target)
    (target / "read.json").write_text(json.dumps(as_read(name)) + "\n")
    snapshots = sqlite3.connect(f"{name}/record.sqlite").execute("SELECT count FROM snapshots")
    print(name, [run.evaluations for run in sbtg.load(name).runs], snapshots.fetchall())


if __name__ == "__main__":
    stores = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for file in stores.glob("*.txt"):
            shutil.copy(file, file.stem)
        for name in sys.argv[2:] or CAMPAIGNS:
            if not (stores / name).exists():
                write(name, stores / name)
