"""What users stored with release 2f27d2e opens whole, and resumes with nothing lost."""

import contextlib
import json
import shutil
import sqlite3
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from promises import stores
from promises.stores import assert_keeps, assert_same_table, assert_within, rows, simulations
from support import ROOT

import sbtg

STORES = ROOT / "tests" / "stores" / "version-1-campaigns"
NAMES = sorted(path.parent.name for path in STORES.glob("*/record.sqlite"))
KILLED = [name for name in NAMES if name.startswith("killed")]
pytestmark = pytest.mark.filterwarnings("ignore:The (robustness is exactly 0|verdict rests on)")


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    for file in STORES.glob("*.txt"):
        shutil.copy(file, tmp_path / file.stem)
    monkeypatch.chdir(tmp_path)


def copy_of(name):
    return stores.copy_of(STORES / name)


def script():
    return stores.run_as_script(Path("plant.py").read_text())


def unbroken_here(read):
    """The recorded campaign, made from its start by this code on this processor."""
    plan = read["experiment"]
    first, *extensions = plan["budgets"]
    options = sbtg.Options(budget=first, runs=plan["runs"], seed=plan["seed"], out="unbroken")
    problem = sbtg.load_problem(plan["source"]["reference"])
    result = sbtg.falsify(problem, None, sbtg.load_optimizer(read["optimizer"]), options)
    for budget in extensions:
        result = sbtg.resume("unbroken", budget=budget)
    return result


def test_no_store_has_gone():
    assert (len(NAMES), len(KILLED)) == (21, 16)


@pytest.mark.parametrize("name", NAMES)
def test_a_store_opens_whole_and_is_left_as_it_was(name):
    folder, read = copy_of(name)
    result = sbtg.load(folder)
    assert_keeps(result, read)
    exported = json.loads(result.export("json"))
    assert_same_table(read.pop("csv"), result.export("csv"))
    del read["verdict"]  # its wording is free
    if arch := read.pop("arch", None):
        verdicts = [row["falsified"] for row in rows(arch)]
        assert [row["falsified"] for row in rows(result.export("arch"))] == verdicts
    if name == "stopped":  # the mean share of runs that stop at a violation is biased
        del read["statistics"]["volume"]
    for run, old in zip(result.runs, read["runs"], strict=True):
        if trace := old.pop("trace", None):
            assert run.trace.times.tolist() == trace["times"]
            assert {key: run.trace[key].tolist() for key in run.trace.outputs} == trace["outputs"]
        if (volume := old.pop("quantile_volume", None)) is not None and "zeros" not in name:
            assert run.partition.quantile_volume(0.9) == pytest.approx(volume, abs=1e-3)
    if "zeros" in name:  # the release took a zero for safe, so its conclusions may be corrected
        read = {key: read[key] for key in ("experiment", "names", "requirement")}
    assert_within(read, exported)
    assert ("unfinished" in str(result)) == (name in KILLED)
    assert [path.name for path in folder.iterdir()] == ["record.sqlite"]
    assert (folder / "record.sqlite").read_bytes() == (STORES / name / "record.sqlite").read_bytes()


@pytest.mark.parametrize("name", ["several-runs", "killed-in-the-hold-out", "killed-function"])
def test_a_store_is_reported_and_replayed_and_left_as_it_was(name, cli):
    folder, read = copy_of(name)
    cli("report", folder, "--output", "page.html")
    assert read["problem"] in Path("page.html").read_text(encoding="utf-8")
    assert rows(cli("export", folder, "--format", "csv").stdout)
    assert sbtg.replay(folder).agrees
    assert (folder / "record.sqlite").read_bytes() == (STORES / name / "record.sqlite").read_bytes()


@pytest.mark.parametrize("name", NAMES)
def test_a_store_resumes_and_extends_with_nothing_lost_or_repeated(name):
    folder, read = copy_of(name)
    made = sum(run["evaluations"] for run in read["runs"])
    budget = read["experiment"]["budgets"][-1]
    for total in (budget, budget + 20):
        with simulations() as calls:
            result = sbtg.resume(folder, budget=total)
        expected = made if name == "stopped" else total * len(result.runs)
        assert len(calls) == expected - made
        for found in (result, sbtg.load(folder)):
            assert sum(run.evaluations for run in found.runs) == expected
            assert all(run.finished for run in found.runs)
            assert_keeps(found, read)
        made = expected


@pytest.mark.parametrize("name", KILLED)
def test_a_killed_run_goes_on_as_if_unbroken_or_says_that_it_did_not(name):
    folder, read = copy_of(name)
    resumed = sbtg.resume(folder)
    afresh = "afresh" in str(resumed)
    assert ("afresh" in str(sbtg.load(folder))) == afresh
    then = [np.array(run["x"]) for run in json.loads((STORES / name / "unbroken.json").read_text())]
    points = [run.x for run in resumed.runs]
    if name == "killed-zeros":
        # New zeros have a side, which CMA-ES sees once it has finished its generation of six.
        assert afresh or np.allclose(points[0][:36], then[0][:36])
    elif read["optimizer"] == "partx":  # whose default has changed since
        assert afresh or all(map(np.allclose, points, then)) or repeats_here(read, points)
    elif read["optimizer"] == "uniform":
        assert not afresh
        np.testing.assert_array_equal(points, then)
    elif afresh:
        # Only another processor's rounding, or another release of cma, excuses a fresh start.
        [here], [old] = unbroken_here(read).runs, read["runs"]
        assert here.x[: old["evaluations"]].tolist() != old["x"]
        if read["experiment"]["versions"][0]["cma"] == metadata.version("cma"):
            assert_begins_alike(here.x, np.array(old["x"]))
    else:
        assert np.array_equal(points, then) or repeats_here(read, points)


def repeats_here(read, points):
    return np.array_equal(points, [run.x for run in unbroken_here(read).runs])


def assert_begins_alike(here, then):
    """The first point that differs does so by rounding, and not by another algorithm."""
    first = np.flatnonzero((here[: len(then)] != then).any(axis=1))[0]
    np.testing.assert_allclose(here[first], then[first], atol=1e-3)


def test_a_change_to_the_users_file_is_still_refused():
    folder, _ = copy_of("killed-function")
    Path("plant.py").write_text(Path("plant.py").read_text().replace("GAIN = 1.5", "GAIN = 1.6"))
    with pytest.raises(sbtg.InputError, match="not the recorded experiment"):
        sbtg.resume(folder)


@pytest.mark.parametrize("kind", ["function", "class", "ode"])
def test_a_system_that_is_handed_over_has_the_identity_that_it_had(kind):
    """As from a script, where no digest of a file stands in for it."""
    folder, read = copy_of(f"killed-{kind}")
    result = sbtg.resume(folder, script()[read["problem"]].system)
    assert result.runs[0].finished
    assert_keeps(result, read)


def test_an_old_robustness_of_zero_is_not_taken_for_safe():
    """Half of the box has mode 3, and half of that is too fast: a quarter violates."""
    folder, _ = copy_of("killed-zeros")
    for run in (sbtg.load(folder).runs[0], sbtg.resume(folder).runs[0]):
        too_fast = (run.x[:, 0] > 0) & (run.x[:, 1] > 1)
        assert too_fast[:33].any() and not run.y[too_fast].any()
        assert (run.violated | run.inconclusive)[too_fast].all()
    folder, _ = copy_of("zeros")
    assert sbtg.resume(folder, budget=300).runs[0].volume.upper > 0.25


def edited_copy_of(name, statement):
    folder, _ = copy_of(name)
    with contextlib.closing(sqlite3.connect(folder / "record.sqlite")) as store, store:
        assert store.execute(statement).rowcount
    return folder


@pytest.mark.parametrize(("name", "violated"), [("killed-uniform", False), ("finished", True)])
def test_an_old_violation_by_an_empty_window_stands_only_in_a_finished_run(name, violated):
    statement = "UPDATE evaluations SET robustness = -9e999, vacuous = 1 WHERE number = 3"
    run = sbtg.load(edited_copy_of(name, statement)).runs[0]
    assert (run.violated[2], run.inconclusive[2]) == (violated, not violated)


def test_old_passes_of_a_window_that_reached_no_second_sample_enter_no_bound():
    """The samples are 0.5 apart. The release saw nothing wrong in a window of 0.1."""
    narrow = "UPDATE experiment SET value = replace(value, 'always[0,4]', 'always[0,0.1]')"
    folder = edited_copy_of("killed-function", narrow)
    result = sbtg.resume(folder, script()["tank"])
    assert "some passes may be inconclusive" in str(result)
    assert (result.volume.draws, result.volume.upper) == (50 - 33, 1)


@pytest.mark.parametrize("name", ["finished", "stopped"])
def test_the_worst_trace_survives_the_upgrade(name):
    folder, read = copy_of(name)
    sbtg.resume(folder)
    trace = sbtg.load(folder).runs[0].trace
    outputs = {key: trace[key].tolist() for key in trace.outputs}
    assert outputs == read["runs"][0]["trace"]["outputs"]


def test_an_upgraded_store_is_guarded_like_a_new_one():
    """The release did not look at a class's constants, so its record cannot tell these apart."""
    folder, _ = copy_of("killed-class")
    ball = script()["Ball"](9.81)
    sbtg.resume(folder, ball)
    type(ball).DRAG = 0.3
    with pytest.raises(sbtg.InputError, match="DRAG was absent"):
        sbtg.resume(folder, ball, budget=60)
