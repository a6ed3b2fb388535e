"""Recording, resuming, extending, replaying and exporting."""

import csv
import io
import json
import math
import resource
import shutil
import sqlite3
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest
from support import OPTIMIZERS, ROOT, assert_same, disc, problem, search

import sbtg
from specifications import STL


def interruptible(calls, interrupts=()):
    def value(a, b):
        calls.append((a, b))
        if len(calls) in interrupts:
            raise KeyboardInterrupt
        return math.nan if a > 0.9 else a * a + b * b - 0.25

    return value


def climber(objective):
    while objective.remaining:
        best = objective.x[np.nanargmin(objective.y)] if len(objective.y) else np.zeros(2)
        objective(np.clip(best + objective.rng.normal(size=(3, 2)), -1, 1))


@pytest.mark.parametrize("optimizer", [*OPTIMIZERS, climber])
def test_resuming_repeats_no_simulation_and_changes_nothing(optimizer, tmp_path):
    calls, interrupts = [], [37, 130]
    toy = problem(interruptible(calls, interrupts))
    given = {} if isinstance(optimizer, str) else {"optimizer": optimizer}
    with pytest.raises(KeyboardInterrupt):
        search(toy, optimizer, budget=80, runs=2, out=tmp_path)
    assert [run.evaluations for run in sbtg.load(tmp_path).runs] == [36, 0]
    assert "unfinished" in str(sbtg.load(tmp_path))
    with pytest.raises(KeyboardInterrupt):
        sbtg.resume(tmp_path, toy, **given)
    resumed = sbtg.resume(tmp_path, toy.system, **given)
    assert len(calls) == 160 + len(interrupts)
    assert_same(resumed, search(toy, optimizer, budget=80, runs=2))
    assert_same(resumed, sbtg.load(tmp_path))


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_extending(optimizer, tmp_path):
    calls = []
    toy = problem(interruptible(calls))
    first = search(toy, optimizer, budget=100, out=tmp_path).runs[0]
    longer = sbtg.resume(tmp_path, toy, budget=200).runs[0]
    assert len(calls) == longer.evaluations == 200
    np.testing.assert_array_equal(longer.x[:100], first.x)
    assert not np.array_equal(longer.x[100:110], first.x[:10])
    assert "afresh" not in str(sbtg.load(tmp_path))


@pytest.mark.parametrize("optimizer", ["partx", "partx-paper"])
def test_an_extension_goes_on_from_the_searchs_partition(optimizer, tmp_path):
    first = search(disc(), optimizer, budget=150, certify=0, out=tmp_path).best
    longer = sbtg.resume(tmp_path, disc(), budget=300).best
    assert len(longer.partition.regions) > len(first.partition.regions) > 1
    for region in longer.partition.regions:
        parent = first.partition.region_at(np.add(region.lower, region.upper) / 2)
        assert np.all(np.array(parent.lower) <= region.lower)
        assert np.all(np.array(parent.upper) >= region.upper)


def test_an_extension_pays_for_its_second_look(tmp_path):
    search(disc(), budget=100, out=tmp_path)
    run = sbtg.resume(tmp_path, disc(), budget=1000).runs[0]
    exact = binomtest(int((run.y < 0).sum()), 1000).proportion_ci(0.975)
    assert (run.volume.lower, run.volume.upper) == pytest.approx(exact)
    with pytest.raises(sbtg.InputError, match="already 1000"):
        sbtg.resume(tmp_path, disc(), budget=500)


def test_an_optimizer_that_does_not_repeat_itself_loses_nothing(tmp_path):
    def unseeded(objective):
        while objective.remaining:
            objective(np.random.default_rng().uniform(-1, 1, 2))

    calls = []
    toy = problem(interruptible(calls, [20]))
    with pytest.raises(KeyboardInterrupt):
        search(toy, unseeded, budget=50, out=tmp_path)
    run = sbtg.resume(tmp_path, toy, optimizer=unseeded).runs[0]
    assert run.x.tolist() == [list(point) for point in calls[:19] + calls[20:]]
    assert run.evaluations == 50


def test_part_x_goes_on_from_a_record_that_it_cannot_repeat(tmp_path):
    """As after an upgrade that changes its last digits."""
    first = search(disc(), "partx", budget=100, out=tmp_path).runs[0]
    with sqlite3.connect(tmp_path / "record.sqlite") as store:
        store.execute(
            "UPDATE evaluations SET x = ? WHERE number = 5", ((first.x[4] + 1e-12).tobytes(),)
        )
        store.execute("DELETE FROM evaluations WHERE number = 99")  # as if it had been in flight
        store.execute("DELETE FROM summaries")
    result = sbtg.resume(tmp_path, disc(), budget=300)
    assert_same(result, sbtg.load(tmp_path))
    run = result.runs[0]
    np.testing.assert_array_equal(run.y[:99], np.delete(first.y, 98))
    np.testing.assert_array_equal(run.y, run.partition.y)
    assert len(run.partition.y) == 300
    assert run.volume.lower < math.pi / 16 < run.volume.upper


def test_the_partition_is_recorded_as_the_run_proceeds(tmp_path, monkeypatch):
    monkeypatch.setattr("sbtg.evaluation.evaluator._FIRST_SNAPSHOT", 0)
    with pytest.raises(KeyboardInterrupt):
        search(problem(interruptible([], [200])), "partx", budget=300, out=tmp_path)
    run = sbtg.load(tmp_path).runs[0]
    assert not run.finished
    assert run.partition.volume.upper is None
    np.testing.assert_array_equal(run.partition.x, run.x[: len(run.partition.x)])
    assert len(run.partition.x) >= run.first_falsification


def scaled(gain, static=None):
    return problem(lambda a, b: gain * a, static)


@pytest.mark.parametrize(
    ("changed", "named"),
    [
        ({"system": scaled(3)}, "gain was 2 and is now 3"),
        ({"system": scaled(2, {"a": (-1, 2), "b": (-1, 1)})}, r"static.a was \[-1.0, 1.0\]"),
        ({"system": scaled(2, {"b": (-1, 1), "a": (-1, 1)})}, "order"),
        ({"system": disc()}, "code of <lambda> has changed"),
        ({"system": scaled(2).system, "specification": STL("value > 1")}, "value > 1"),
        ({"system": scaled(2), "optimizer": sbtg.CMAES()}, "'uniform' and is now 'cma'"),
    ],
)
def test_a_changed_experiment_is_refused(changed, named, tmp_path):
    search(scaled(2), budget=5, out=tmp_path)
    with pytest.raises(sbtg.InputError, match=named):
        sbtg.resume(tmp_path, **changed, budget=10)
    assert sbtg.load(tmp_path).runs[0].finished


def test_a_store_is_never_overwritten_and_has_one_writer(tmp_path):
    started, release = threading.Event(), threading.Event()
    waiting = problem(lambda a, b: started.set() or release.wait(60) * 1.0)
    writer = threading.Thread(target=search, args=[waiting], kwargs={"budget": 2, "out": tmp_path})
    writer.start()
    started.wait(60)
    with pytest.raises(sbtg.InputError, match="Another process is writing"):
        sbtg.resume(tmp_path, waiting)
    release.set()
    writer.join()
    with pytest.raises(sbtg.InputError, match="never overwritten"):
        search(disc(), out=tmp_path)
    assert sbtg.load(tmp_path).runs[0].evaluations == 2


def test_a_full_disk_damages_nothing(tmp_path):
    search(disc(), budget=100, out=tmp_path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(sbtg.RunError, match="disk is full"):
            sbtg.resume(tmp_path, disc(), budget=5000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert 100 <= sbtg.load(tmp_path).runs[0].evaluations < 5000
    assert sbtg.resume(tmp_path, disc()).runs[0].evaluations == 5000


def test_the_sqlite_of_an_old_cluster_takes_a_large_batch(tmp_path, monkeypatch):
    connect = sqlite3.connect

    def as_before_3_32(*arguments, **keywords):
        connection = connect(*arguments, **keywords)
        connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)
        return connection

    monkeypatch.setattr(sqlite3, "connect", as_before_3_32)
    assert_same(search(disc(), budget=1000, out=tmp_path), sbtg.load(tmp_path))


def test_a_repaired_system_starts_afresh_with_nothing_left_of_the_failures(tmp_path, monkeypatch):
    monkeypatch.setattr("sbtg.evaluation.evaluator._FIRST_SNAPSHOT", 0)
    calls = []

    def unplugged_at_first(a, b):
        calls.append(a)
        if len(calls) == 24:
            raise KeyboardInterrupt
        return math.nan if len(calls) <= 20 else a

    toy = problem(unplugged_at_first)
    small = sbtg.PartX.paper(initial_samples=4, adaptive_samples=2)
    with pytest.raises(sbtg.RunError, match="all failed"):
        search(toy, small, budget=40, out=tmp_path)
    with pytest.raises(KeyboardInterrupt):
        sbtg.resume(tmp_path, toy)
    run = sbtg.load(tmp_path).best
    assert (run.evaluations, run.failed, run.partition) == (3, 0, None)


@pytest.mark.parametrize("keep", [0, 0.01, 0.5, 0.999, "newer"])
def test_a_truncated_or_newer_store_is_refused_untouched(cli, keep):
    cli("run", "himmelblau", "--optimizer", "uniform", "--out", "out")
    path = Path("out", "record.sqlite")
    if keep == "newer":
        sqlite3.connect(path).execute("PRAGMA user_version = 4").connection.close()
    else:
        path.write_bytes(path.read_bytes()[: int(keep * path.stat().st_size)])
    before = path.read_bytes()
    for command in ("resume", "report", "export", "replay"):
        assert ("newer sbtg" if keep == "newer" else "truncated") in cli(
            command, "out", status=2
        ).stderr
    assert path.read_bytes() == before


def test_the_first_formats_store_opens_whole(tmp_path):
    """Later releases must pass this unchanged, and never regenerate the file."""
    shutil.copytree(ROOT / "tests" / "stores" / "version-1", tmp_path / "old")
    old = sbtg.load(tmp_path / "old")
    run = old.runs[0]
    assert [each.evaluations for each in old.runs] == [120, 120]
    assert run.y == pytest.approx(
        (run.x[:, 0] ** 2 + run.x[:, 1] - 11) ** 2 + (run.x[:, 0] + run.x[:, 1] ** 2 - 7) ** 2 - 40
    )
    assert run.trace["value"][0] == run.min_robustness
    assert run.volume.lower < 0.176496 < run.volume.upper
    assert run.partition.predict(run.x[0])[0] == pytest.approx(run.y[0], abs=1)
    assert sbtg.replay(tmp_path / "old").agrees
    assert old.report(tmp_path / "report.html").stat().st_size
    np.testing.assert_array_equal(sbtg.resume(tmp_path / "old", budget=150).runs[0].x[:120], run.x)


def test_a_first_format_store_with_every_kind_of_input_opens_whole(tmp_path):
    """As above. Its robustness is a − 0.2, it fails where b > 0.95, and a < b is its constraint."""
    shutil.copytree(ROOT / "tests" / "stores" / "version-1-inputs", tmp_path / "old")
    old = sbtg.load(tmp_path / "old")
    [run] = old.runs
    assert old.names == ("a", "b", "gear", "mode", "u[0]", "u[1]", "u[2]", "u.time[1]")
    assert (run.evaluations, run.finished) == (200, True)
    np.testing.assert_array_equal(run.y, np.where(run.x[:, 1] > 0.95, np.nan, run.x[:, 0] - 0.2))
    assert {failure.cause for failure in run.failures} == {"b is too large"}
    assert run.best_input["gear"] in (1, 2, 3) and run.best_input["mode"] in ("eco", "sport")
    assert len(run.best_input["u"]["times"]) == 3
    # What the live partition gave. It rests on the stored masks of feasible points.
    assert run.partition.quantile_volume() == pytest.approx(0.464094, abs=1e-4)
    assert len(json.loads(old.export("json"))["runs"]) == 1
    assert old.report(tmp_path / "report.html").stat().st_size


@pytest.mark.parametrize("constraints", [[], [lambda inputs: inputs.static["a"] < 0.3]])
def test_a_loaded_partition_answers_as_the_live_one(tmp_path, constraints):
    cut_disc = problem(lambda a, b: a * a + b * b - 0.25, constraints=constraints)
    live = search(cut_disc, "partx", budget=300, out=tmp_path).runs[0].partition
    loaded = sbtg.load(tmp_path).runs[0].partition
    np.testing.assert_array_equal(live.predict(live.x[::9] / 2), loaded.predict(live.x[::9] / 2))
    assert (loaded.quantile_volume(0.9), loaded.theorems) == (
        live.quantile_volume(0.9),
        live.theorems,
    )


def test_replay_notices_a_changed_simulator(tmp_path):
    search(scaled(2), budget=20, out=tmp_path)
    assert sbtg.replay(tmp_path, scaled(2)).agrees
    changed = sbtg.replay(tmp_path, scaled(3))
    assert changed.robustness == pytest.approx(1.5 * changed.recorded)
    assert "DISAGREES" in str(changed)
    with pytest.raises(sbtg.InputError, match="cannot name its system"):
        sbtg.replay(tmp_path)


def test_exports_are_valid_and_inert():
    def odd(**static):
        if static["=a"] > 0.8:
            raise sbtg.SimulationError("=cmd|' /C calc'!A0")
        return math.copysign(math.inf, static["=a"])

    result = search(problem(odd, {"=a": (-1, 1), "c": sbtg.Choice(["@x"])}), budget=40)
    rows = list(csv.DictReader(io.StringIO(result.export("csv"))))
    assert [float(row["'=a"]) for row in rows] == result.runs[0].x[:, 0].tolist()
    assert {row["c"] for row in rows} == {"'@x"}
    assert {row["failure"] for row in rows} == {"", "'=cmd|' /C calc'!A0"}
    [run] = json.loads(result.export("json"), parse_constant=pytest.fail)["runs"]
    assert set(run["y"]) == {"Infinity", "-Infinity", None}


@pytest.mark.slow
def test_the_competitions_file_holds_what_was_simulated():
    cars = sbtg.load_problem("cc1", instance=2)
    [row] = csv.DictReader(io.StringIO(search(cars, budget=5).export("arch")))
    assert [row[k] for k in ("system", "property", "instance", "simulations")] == [
        "CC",
        "CC1",
        "2",
        "5",
    ]
    table = np.array([line.split() for line in row["input"][1:-1].split(";")], dtype=float)
    assert len(table) < 300  # of the 2,000 steps that were simulated
    signals = {
        "throttle": lambda t: np.interp(t, *table.T[:2]),
        "brake": lambda t: np.interp(t, *table.T[::2]),
    }
    again = cars.specification.robustness(cars.system.simulate(sbtg.Inputs(signals=signals)))
    assert again == pytest.approx(float(row["robustness"]), abs=0.3)
    flights = search(sbtg.load_problem("f16", altitude=2338), budget=5)
    [row] = csv.DictReader(io.StringIO(flights.export("arch")))
    assert list(map(float, row["parameters"][1:-1].split())) == [
        2338,
        540,
        *flights.best.best_input.values(),
    ]
