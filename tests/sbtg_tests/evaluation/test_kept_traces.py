"""The thinned traces that a campaign keeps for its report."""

import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest
from support import search

import sbtg
from sbtg.evaluation import keeping
from sbtg.findings.campaign import findings_of

TIMES = np.linspace(0, 1, 1001)


def spike(inputs):
    """One case in fifty violates, at one sample."""
    y = np.where(np.arange(len(TIMES)) == 333, inputs.static["a"], 0)
    return sbtg.Trace(TIMES, {**{f"other{k}": TIMES for k in range(20)}, "y": y})


SPIKE = sbtg.Problem(sbtg.system(static={"a": (0, 1)})(spike), "always y < 0.98")


def kept(result):
    return findings_of(result).runs[0].traces


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_few_are_kept_but_those_that_tell(workers, tmp_path):
    result = search(SPIKE, budget=4000, workers=workers, out=tmp_path)
    run, traces = result.best, kept(sbtg.load(tmp_path))
    assert traces.keys() == kept(result).keys() and 300 < len(traces) < 600
    assert sum(run.violated[row] for row in traces) > 25
    near_misses = np.argsort(np.where(run.violated, np.inf, run.y))[:8]
    assert {*near_misses, *np.argsort(run.y)[:8]} <= traces.keys()
    for row, trace in traces.items():
        assert len(trace) <= 256 and len(trace.outputs) == keeping.OUTPUTS_KEPT
        assert trace["y"].max() == run.x[row, 0]


def test_a_slow_simulator_keeps_more(monkeypatch):
    monkeypatch.setattr(keeping, "_SLOW", 0.0005)

    @sbtg.system(static={"a": (0, 1)})
    def slow(inputs):
        time.sleep(0.001)
        return spike(inputs)

    assert len(kept(search(sbtg.Problem(slow, "always y < 2"), budget=500))) == 500


def test_an_extension_does_not_begin_to_keep_all_again(tmp_path):
    search(SPIKE, budget=1000, out=tmp_path)
    sbtg.resume(tmp_path, SPIKE, budget=2000)
    with closing(sqlite3.connect(tmp_path / "record.sqlite")) as record:
        [[later]] = record.execute("SELECT count(*) FROM traces WHERE number > 1000")
    assert 0 < later < 100
