"""What the tests of released stores share."""

import contextlib
import csv
import io
import json
import math
import os
import platform
import shutil
import sys
import zlib
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from llvmlite import binding

from sbtg.findings.campaign import findings_of

# The functions that one simulation calls once.
CLASSES = ("Surface", "F16", "ChasingCars", "Program", "ODE", "Ball", "Flight")
SIMULATORS = {"tank", "gearbox", "sensor", *(f"{name}.simulate" for name in CLASSES)}
# The variables that make a library compute as it would on another processor.
ARITHMETIC = ("NPY_DISABLE_CPU_FEATURES", "NUMBA_CPU_NAME", "OPENBLAS_CORETYPE", "GLIBC_TUNABLES")


def copy_of(store):
    """Its copy in the present folder, and what the release read from it."""
    Path(store.name).mkdir()
    shutil.copy(store / "record.sqlite", store.name)
    return Path(store.name), json.loads((store / "read.json").read_text())


def run_as_script(text):
    """The names that a user's file defines."""
    names = {"__name__": "__main__"}
    # Identities are taken from the source, which Python remembers by the file's name.
    path = Path(f"script_{zlib.crc32(text.encode())}.py").resolve()
    path.write_text(text)
    exec(compile(text, path, "exec"), names)
    return names


def rounding():
    """All that the last digits of a computation may depend on."""
    features = binding.get_host_cpu_features().flatten()
    return (
        {
            "processor": f"{binding.get_host_cpu_name()} {zlib.crc32(features.encode()):08x}",
            "libc": " ".join(platform.libc_ver()),
            "python": platform.python_version(),
            "threads": os.environ.get("OMP_NUM_THREADS"),
        }
        | {name: os.environ[name] for name in ARITHMETIC if name in os.environ}
        | {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    )


def worst_traces(result):
    """For each requirement and run, the times and then each output."""
    results = [result[name] for name in result.requirements] or [result]
    traces = [run.trace for each in results for run in each.runs]
    return [np.array([trace.times, *trace.outputs.values()]).tolist() for trace in traces]


def kept_traces(result):
    """For each run and evaluation that has a thinned trace, the sum of its numbers."""
    return [
        {
            str(row + 1): float(np.sum([t.times, *t.outputs.values()]))
            for row, t in run.traces.items()
        }
        for run in findings_of(result).runs
    ]


def without_wording(read):
    each = {name: without_wording(inner) for name, inner in read["requirements"].items()}
    return {key: value for key, value in read.items() if key != "verdict"} | {"requirements": each}


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def assert_within(old, new, path="result", tolerance=1e-9):
    """All that `old` says, `new` says too. It may have more keys."""
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{path}.{key} is gone"
            assert_within(old[key], new[key], f"{path}.{key}", tolerance)
    elif isinstance(old, list):
        assert len(old) == len(new), path
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_within(*pair, f"{path}[{index}]", tolerance)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, abs=1e-300), path
    else:
        assert new == old, path


def assert_same_table(old, new):
    """A value that is computed from a stored one may have another last digit on this processor."""

    def parsed(text):
        return [{name: _number_or_text(cell) for name, cell in row.items()} for row in rows(text)]

    assert_within(parsed(old), parsed(new), "table", tolerance=1e-12)


def _number_or_text(cell):
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(cell)):
            return number
    return cell


@contextlib.contextmanager
def simulations():
    """Count them from outside, since a counter inside a system would change its identity."""
    calls = []

    def watch(frame, event, argument):
        if event == "call" and frame.f_code.co_qualname in SIMULATORS:
            calls.append(frame.f_code.co_qualname)

    sys.setprofile(watch)
    try:
        yield calls
    finally:
        sys.setprofile(None)


def assert_keeps(result, read):
    """Every recorded evaluation stands in its place, with the seconds that it took then."""
    for run, old in zip(result.runs, read["runs"], strict=True):
        count = old["evaluations"]
        assert run.x[:count].tolist() == old["x"]
        np.testing.assert_array_equal(run.y[:count], np.array(old["y"], dtype=float))
    now = {(row["run"], row["evaluation"]): row for row in rows(result.export("csv"))}
    for row in rows(read["csv"]):
        assert now[row["run"], row["evaluation"]]["seconds"] == row["seconds"]
