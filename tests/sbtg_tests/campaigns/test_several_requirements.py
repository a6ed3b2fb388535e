"""Several named requirements on one set of simulations."""

import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import OPTIMIZERS, assert_same, search

import sbtg
from specifications import STL

THREE = {"left": STL("a > -0.5"), "top": STL("b < 0.8"), "never": STL("a + b < 3")}


def square(requirements=THREE, calls=None, interrupt=None):
    @sbtg.system(static={"a": (-1, 1), "b": (-1, 1)})
    def plane(inputs):
        if calls is not None:
            calls.append(inputs)
            if len(calls) == interrupt:
                raise KeyboardInterrupt
        return sbtg.Trace([0], {name: [value] for name, value in inputs.static.items()})

    return sbtg.Problem(plane, requirements)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_each_has_its_own_verdicts_and_counterexample_from_one_set_of_simulations(optimizer):
    calls = []
    result = search(square(calls=calls), optimizer, budget=120)
    assert len(calls) == result.best.evaluations == 120
    a, b = result.best.x.T
    np.testing.assert_array_equal(result["left"].best.violated, a <= -0.5)
    np.testing.assert_array_equal(result["top"].best.violated, b >= 0.8)
    np.testing.assert_array_equal(result.best.violated, (a <= -0.5) | (b >= 0.8))
    assert [result[name].falsified for name in result.requirements] == [True, True, False]
    assert result["left"].best.best_input["a"] == result["left"].best.trace["a"][0] == a.min()
    assert result["top"].best.trace["b"][0] == b.max()
    assert "violates 2 of 3 requirements: left, top" in str(result)


@pytest.mark.parametrize("optimizer", ["uniform", "partx"])
def test_each_and_any_get_a_bound(optimizer):
    result = search(square(), optimizer, budget=600)
    for volume, truth in [
        (result["left"].volume, 0.25),
        (result["top"].volume, 0.1),
        (result["never"].volume, 0),
        (result.volume, 1 - 0.75 * 0.9),
    ]:
        assert volume.lower <= truth < volume.upper < truth + 0.25


@pytest.mark.parametrize("optimizer", ["partx", "bo", "cma"])
def test_a_requirement_in_small_units_does_not_hide_one_in_large(optimizer):
    large = STL("1e4 * ((a - 0.3)^2 + (b + 0.6)^2) > 5")
    small = STL("1e-2 * ((a + 0.7)^2 + (b - 0.7)^2) > -1e-9")
    options = {"budget": 250, "runs": 2, "stop_on_violation": True}
    alone = search(square(large), optimizer, **options).statistics
    beside = search(square({"small": small, "large": large}), optimizer, **options)["large"]
    assert beside.statistics.falsified == alone.falsified == 2
    assert beside.statistics.mean_simulations <= 3 * alone.mean_simulations


def test_stopping_waits_for_a_violation_of_each_on_any_number_of_workers(tmp_path):
    two = square({"common": STL("a > 0"), "rare": STL("b < 0.95")})
    options = {"budget": 500, "runs": 3, "stop_on_violation": True}
    alone = search(two, **options)
    for run, common in zip(alone["rare"].runs, alone["common"].runs, strict=True):
        assert run.evaluations == max(run.first_falsification, common.first_falsification)
        assert common.min_robustness == common.y.min() == common.trace["a"][0]
    with ThreadPoolExecutor(4) as executor:
        spread = search(two, executor=executor, out=tmp_path, **options)
    for name in alone.requirements:
        assert_same(alone[name], spread[name])
        assert_same(alone[name], sbtg.load(tmp_path)[name])


@pytest.mark.parametrize("optimizer", ["partx", "cma"])
def test_resuming_changes_nothing(optimizer, tmp_path):
    calls = []
    with pytest.raises(KeyboardInterrupt):
        search(square(calls=calls, interrupt=57), optimizer, budget=100, out=tmp_path)
    resumed = sbtg.resume(tmp_path, square(calls=calls, interrupt=57).system)
    assert len(calls) == 101
    unbroken = search(square(), optimizer, budget=100)
    for name in THREE:
        assert_same(resumed[name], unbroken[name])
        assert_same(resumed[name], sbtg.load(tmp_path)[name])
    assert sbtg.resume(tmp_path, square(calls=calls, interrupt=57), budget=140).best.finished


def test_an_output_that_is_lost_spoils_only_the_requirement_that_reads_it():
    @sbtg.system(static={"a": (0, 1)})
    def lossy(inputs):
        a = inputs.static["a"]
        return sbtg.Trace([0], {"a": [a], "b": [np.nan if a > 0.5 else 1]})

    result = search(sbtg.Problem(lossy, {"a": STL("a < 0.8"), "b": STL("b > 0")}), budget=60)
    a = result.best.x[:, 0]
    np.testing.assert_array_equal(result["b"].best.inconclusive, a > 0.5)
    np.testing.assert_array_equal(result.best.violated, a >= 0.8)
    np.testing.assert_array_equal(result.best.inconclusive, (a > 0.5) & (a < 0.8))


def test_a_formula_file_on_the_command_line(cli, tmp_path):
    (tmp_path / "limits.stl").write_text("low := value > 0\nhigh := value < 1e6\n")
    flags = ["--spec", "limits.stl", "--optimizer", "uniform", "--budget", 40, "--out", "out"]
    found = json.loads(cli("run", "himmelblau", *flags, "--json").stdout)
    assert {name: each["falsified"] for name, each in found["requirements"].items()} == {
        "low": True,
        "high": False,
    }
    cli("resume", "out", "--budget", 50, "--fail-on-violation", status=1)
    rows = list(csv.DictReader(io.StringIO(cli("export", "out").stdout)))
    assert len(rows) == 50
    for row in rows:
        assert (row["verdict.low"] == "violated") == (float(row["robustness.low"]) < 0)
    with pytest.raises(sbtg.InputError, match="Did you mean 'high'"):
        sbtg.load("out")["hihg"]
