"""How `tests/stores/version-3-campaigns` was written, with the third release, from `tests/`:

    PYTHONPATH=. python promises/release-3/write_stores.py stores/version-3-campaigns

A store that exists is left alone: never write one again.
"""

import json
import os
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

from promises.stores import kept_traces, rounding, worst_traces

import sbtg
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.loading import python_file

EARLIER = [
    {"load": 0.9, "span": 0.9, "robustness": -0.3},
    {"load": 0, "span": 0, "robustness": 1.5},
]
# For each store: its problem, optimizer and options, and the simulations after which it is killed.
CAMPAIGNS = {
    "every-input": ("meals", "partx", {"budget": 60}, None),
    "several-runs": ("bending", "partx", {"budget": 60, "runs": 2, "learn_from": EARLIER}, None),
    "asynchronous": ("bending", "partx", {"budget": 60, "asynchronous": True, "workers": 2}, None),
    "finite": ("finite", "partx", {"budget": 40}, None),
    "timed-out": ("slow", "uniform", {"budget": 150, "time_limit": 1.5}, None),
    "envelope": ("bending", "envelope", {"budget": 300, "target": 0.05}, None),
    "killed-in-the-search": ("meals", "partx", {"budget": 60}, 9),
    "killed-in-certification": ("meals", "uniform", {"budget": 60, "certify": 0.7}, 45),
    "killed-asynchronous": ("bending", "partx", {"budget": 80, "asynchronous": True}, 60),
    "killed-envelope": ("bending", "envelope", {"budget": 300, "target": 0.05}, 130),
}

# The release would record the file's absolute path, which belongs to one machine.
python_file.absolute = lambda reference, folder=None: reference
python_file.split_reference = lambda reference, folder=None: (
    Path(reference.split(":")[0]),
    reference.split(":")[1],
)


def conduct(name):
    problem, optimizer, options, _ = CAMPAIGNS[name]
    problem, options = (
        sbtg.load_problem(f"kitchen.py:{problem}"),
        sbtg.Options(seed=5, out=name, **options),
    )
    if optimizer == "envelope":
        sbtg.envelope(problem, options=options)
    else:
        sbtg.falsify(problem, optimizer=optimizer, options=options)


def kill_after(simulations):
    """Hang, as a slow simulator would, so that the record catches up. Then die by SIGKILL."""
    record, made = RunEvaluator._record, []

    def record_and_count(*arguments):
        record(*arguments)
        made.append(None)
        if len(made) == simulations:
            time.sleep(3)
            os.kill(os.getpid(), signal.SIGKILL)

    RunEvaluator._record = record_and_count


def write(name, stores):
    if simulations := CAMPAIGNS[name][-1]:
        if not (child := os.fork()):
            kill_after(simulations)
            conduct(name)
            os._exit(1)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
    else:
        conduct(name)
    assert not Path(name, "record.sqlite-journal").exists()
    result = sbtg.load(name)
    more = {"csv": result.export("csv"), "traces": worst_traces(result), "rounding": rounding()}
    read = json.loads(result.export("json")) | more | {"kept": kept_traces(result)}
    (stores / name).mkdir()
    shutil.copy(Path(name, "record.sqlite"), stores / name)
    (stores / name / "read.json").write_text(json.dumps(read) + "\n")
    print(name, [run.evaluations for run in result.runs], result.volume)


if __name__ == "__main__":
    stores = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for file in stores.glob("*.txt"):
            shutil.copy(file, file.stem)
        for name in CAMPAIGNS:
            if not (stores / name).exists():
                write(name, stores)
