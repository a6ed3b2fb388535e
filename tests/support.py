"""Small problems and helpers that several test files use."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import sbtg
from specifications import STL

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "docs" / "examples"
OPTIMIZERS = ("partx", "partx-paper", "uniform", "bo", "cma", "annealing")


def problem(function, static=None, **declaration):
    """A function of static parameters that must stay positive."""

    def simulate(inputs):
        return sbtg.Trace([0], {"value": [function(**inputs.static)]})

    declare = sbtg.system(static=static or {"a": (-1, 1), "b": (-1, 1)}, **declaration)
    return sbtg.Problem(declare(simulate), STL("value > 0"), name="toy")


def disc():
    return problem(lambda a, b: a * a + b * b - 0.25)


def certify(toy, target=0.03, /, **options):
    return sbtg.envelope(toy, target=target, options=sbtg.Options(**options))


def search(problem, optimizer="uniform", **options):
    return sbtg.falsify(problem, optimizer=optimizer, options=sbtg.Options(**options))


def phases(result, run=0):
    return json.loads(result.export("json"))["runs"][run]["phases"]


def assert_same(first, second):
    for one, other in zip(first.runs, second.runs, strict=True):
        np.testing.assert_array_equal(one.x, other.x)
        np.testing.assert_array_equal(one.y, other.y)
        assert repr(one) == repr(other)
        assert (one.partition and one.partition.regions) == (
            other.partition and other.partition.regions
        )
        assert one.trace.outputs.keys() == other.trace.outputs.keys()
        for name in one.trace.outputs:
            np.testing.assert_array_equal(one.trace[name], other.trace[name])


def start(*arguments, **options):
    """The command line as a process of its own."""
    command = [sys.executable, "-m", "sbtg", *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, **options)


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def recorded(folder):
    """The number of evaluations in a store that may not exist yet."""
    if not (folder / "record.sqlite").exists():
        return 0
    return sum(run.evaluations for run in sbtg.load(folder).runs)
