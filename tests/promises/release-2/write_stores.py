"""How `tests/stores/version-2-campaigns` was written, with the second release, from `tests/`:

    PYTHONPATH=. python promises/release-2/write_stores.py stores/version-2-campaigns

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

from promises.stores import rounding, worst_traces

import sbtg
from sbtg.evaluation import evaluator
from sbtg.loading import python_file

CASES = {"start_from": [{"wind": 20, "runway": "wet", "gust": 0}]}
# For each store: its problem, optimizer and options, and the simulations after which it is killed.
CAMPAIGNS = {
    "finished": ("himmelblau", "partx", {"budget": 60, "runs": 2}, None),
    "several-requirements": ("rig.py:several", "partx", {"budget": 50}, None),
    "distributions": ("rig.py:laws", "uniform", {"budget": 30} | CASES, None),
    "stochastic": ("rig.py:noisy", "cma", {"budget": 60, "certify": 0.6}, None),
    "target": ("rig.py:noisy", "uniform", {"budget": 90, "target": 0.7}, None),
    "killed-in-the-search": ("rig.py:one", "partx", {"budget": 50}, 12),
    "killed-in-certification": ("rig.py:noisy", "cma", {"budget": 60, "certify": 0.6}, 45),
    "killed-several-requirements": ("rig.py:several", "uniform", {"budget": 30}, 17),
    "killed-distributions": ("rig.py:laws", "uniform", {"budget": 20, "runs": 2} | CASES, 27),
    "killed-stochastic": ("rig.py:noisy", "uniform", {"budget": 30}, 17),
    # These were written with a3899b4, and the ones above shortly before it.
    "plug-in": ("rig.py:noisy", "extras.py:Corners", {"budget": 30, "certify": 0.5}, None),
    "killed-plug-in": ("rig.py:noisy", "extras.py:hands_over", {"budget": 40}, 36),
    "killed-subclass": ("rig.py:noisy", "extras.py:Patient", {"budget": 50}, 41),
    "killed-function": ("extras.py:by_function", "uniform", {"budget": 12}, 7),
    "killed-in-the-second-batch": ("rig.py:several", "partx", {"budget": 60}, 50),
}

# The release would record the file's absolute path, which belongs to one machine.
python_file.absolute = lambda reference, folder=None: reference
python_file.split_reference = lambda reference, folder=None: (
    Path(reference.split(":")[0]),
    reference.split(":")[1],
)


def conduct(name):
    reference, optimizer, options, _ = CAMPAIGNS[name]
    problem, optimizer = sbtg.load_problem(reference), sbtg.load_optimizer(optimizer)
    sbtg.falsify(problem, optimizer=optimizer, options=sbtg.Options(seed=5, out=name, **options))


def kill_after(simulations):
    """Hang, as a slow simulator would, so that the record catches up. Then die by SIGKILL."""
    record, made = evaluator.Evaluator._record, []

    def record_and_count(*arguments):
        record(*arguments)
        made.append(None)
        if len(made) == simulations:
            time.sleep(3)
            os.kill(os.getpid(), signal.SIGKILL)

    evaluator.Evaluator._record = record_and_count
    evaluator._FIRST_SNAPSHOT = 0.0  # as in a long run, Part-X leaves a snapshot


def write(name, stores):
    if name == "upgraded":  # from format 1, with a fresh start
        shutil.copytree(stores.parent / "version-1-campaigns" / "killed-in-the-search", name)
        sbtg.resume(name)
    elif simulations := CAMPAIGNS[name][-1]:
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
    read = json.loads(result.export("json")) | more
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
        for name in (*CAMPAIGNS, "upgraded"):
            if not (stores / name).exists():
                write(name, stores)
