"""Ordinary mistakes that could pass for "no violation". Each is refused, counted or named."""

import csv
import io

import numpy as np
import pytest
from support import disc, problem, search

import partx
import sbtg
from specifications import STL

TIMES = np.linspace(0, 10, 11)


def over_time(simulate, requirement):
    declare = sbtg.system(static={"a": (0, 1)}, horizon=10)
    return sbtg.Problem(declare(lambda inputs: simulate(inputs.static["a"])), requirement)


def test_a_guard_that_holds_the_robustness_at_zero_is_violated():
    guarded = over_time(
        lambda a: sbtg.Trace(TIMES, {"gear": np.full(11, 3), "speed": 200 + a * TIMES}),
        STL("always (gear == 3 -> speed < 120)"),
    )
    run = search(guarded, budget=30).best
    assert run.violated.all() and not run.y.any()
    assert run.volume.upper == 1


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("y < 1", "y < 1"),
        ("always y > -1 and y < 1", "y < 1"),
        ("always (y > -1 and y < 20)", None),
        ("y > 1 -> always y > 0", None),
        ("y[t+1] < 2", None),
        ("still < 2", None),
    ],
)
def test_a_forgotten_always_is_named(formula, named):
    def simulate(a):
        return sbtg.Trace(TIMES, {"y": TIMES, "still": a + 0 * TIMES})

    words = str(search(over_time(simulate, {"limit": STL(formula)}), budget=3))
    assert words.count("first sample only") == bool(named)
    assert not named or f"  {named} is judged at" in words


@pytest.mark.parametrize("end", [10.5, 500])
def test_times_that_count_steps_are_named(end):
    times = np.linspace(0, end, 501)
    toy = over_time(lambda a: sbtg.Trace(times, {"y": 0 * times}), STL("always[0,10] y < 1"))
    assert ("far past the horizon" in str(search(toy, budget=3))) == (end == 500)


def test_traces_that_end_before_the_horizon_are_counted():
    def simulate(a):
        times = TIMES[:3] if a > 0.5 else np.arange(0, 10, 0.1)  # which lacks only its last step
        return sbtg.Trace(times, {"y": 0 * times})

    with pytest.warns(UserWarning, match="ends at time 2, before the horizon, 10"):
        result = search(over_time(simulate, STL("always y < 1")), budget=50)
    np.testing.assert_array_equal(result.best.inconclusive, result.best.x[:, 0] > 0.5)
    assert result.volume.lower == 0 and result.volume.upper > 0.5


@pytest.mark.parametrize("requirement", [STL("always y < 1"), lambda trace: 1 - max(trace["y"])])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda y: np.where(TIMES > 5, np.nan, y),
        lambda y: np.ma.array(y, mask=TIMES > 5),
        np.emath.sqrt,
    ],
)
def test_values_that_are_no_real_numbers_fail(requirement, spoil):
    def simulate(a):
        y = np.full(11, -1.0)
        return sbtg.Trace(TIMES, {"y": spoil(y) if a > 0.5 else y, "unused": y * np.nan})

    run = search(over_time(simulate, requirement), budget=50).best
    np.testing.assert_array_equal(np.isnan(run.y), run.x[:, 0] > 0.5)


def test_truth_values_are_no_robustness():
    with pytest.raises(partx.InputError, match="not True or False"):
        partx.search(lambda x: x[0] < 0.5, [(0, 1)], budget=50)
    with pytest.raises(partx.InputError, match="not True or False"):
        partx.assess([[0.2], [0.7]], [True, False], [(0, 1)])


def test_an_ode_meets_an_event_that_is_longer_than_its_step():
    pulse = sbtg.ODE(lambda t, y, inputs: [10.0 * (6.2 < t < 6.4)], initial={"y": 0}, horizon=10)
    assert pulse.simulate(sbtg.Inputs())["y"][-1] == pytest.approx(2, abs=1e-3)


def test_a_plug_ins_bound_is_called_its_own_claim(tmp_path):
    def boaster(objective):
        objective(objective.sample(objective.remaining))
        return partx.Volume(0.0, 0.0, 0.0)

    result = sbtg.falsify(disc(), optimizer=boaster, options=sbtg.Options(budget=20))
    assert "own claim" in str(result)
    assert "needs no model" not in result.report(tmp_path / "page.html").read_text()
    assert "own claim" not in str(search(disc(), budget=20))


def test_regions_that_hold_a_violation_are_listed_before_any_has_the_label():
    found = partx.search(lambda x: (x**2).sum() - 0.01, [(-1, 1)] * 2, budget=60)
    assert partx.Label.VIOLATING not in {region.label for region in found.regions}
    listed = {row for region in found.violating_regions for row in region.samples}
    assert found.falsified and listed >= set(np.flatnonzero(found.y < 0))


def test_settings_keep_a_parameters_kind(cli, tmp_path):
    (tmp_path / "model.py").write_text(
        "import sbtg\n"
        "fluid, n = sbtg.Choice(['oil', 'water', 'gas']), sbtg.Integer(1, 9)\n"
        "@sbtg.system(static={'fluid': fluid, 'n': n, 'size': sbtg.Choice([1, 2, 4])})\n"
        "def model(inputs):\n"
        "    return sbtg.Trace([0], {'y': [1]})\n"
    )
    run = ("run", "model.py:model", "--spec", "y > 0", "--optimizer", "uniform", "--budget", 60)
    cli(*run, "--set", "fluid=oil,gas", "--set", "n=2,4", "--set", "size=1,4", "--out", "out")
    rows = list(csv.DictReader(io.StringIO(cli("export", "out").stdout)))
    seen = [{row[name] for row in rows} for name in ("fluid", "n", "size")]
    assert seen == [{"oil", "gas"}, {"2", "3", "4"}, {"1", "4"}]
    assert "Did you mean 'gas'" in cli(*run, "--set", "fluid=Gas", status=2).stderr
    assert "whole numbers" in cli(*run, "--set", "n=2.5", status=2).stderr


def test_constraints_and_exports_see_searched_times_as_the_simulator_does():
    seen = []
    signal = sbtg.Signal((0, 1), points=3, interpolation="constant", times="searched")
    late = sbtg.Linear({"u.time[1]": 1}, lower=5)

    @sbtg.system(signals={"u": signal}, horizon=10, constraints=[late])
    def model(inputs):
        seen.append(inputs.signals["u"].times[1:])
        return sbtg.Trace(TIMES, {"y": inputs.signals["u"](TIMES)})

    result = search(sbtg.Problem(model, STL("always y < 0.9")), budget=40)
    assert np.min(seen) > 5 - 1e-6
    rows = csv.DictReader(io.StringIO(result.export("csv")))
    np.testing.assert_allclose([[float(r[f"u.time[{k}]"]) for k in (1, 2)] for r in rows], seen)


def test_resuming_notices_a_changed_entry_of_a_dict(tmp_path):
    parameters, calls = {"gain": 1.0}, {"count": 0}

    def value(a, b):
        calls["count"] += 1
        return 1.5 - parameters["gain"] * a

    search(problem(value), budget=20, out=tmp_path)
    assert sbtg.resume(tmp_path, problem(value), budget=25).best.evaluations == 25
    parameters["gain"] = 2.0
    with pytest.raises(sbtg.InputError, match=r"gain was 1\.0 and is now 2\.0"):
        sbtg.resume(tmp_path, problem(value), budget=30)


def test_resuming_notices_a_changed_argument_of_a_class(tmp_path):
    class Car(sbtg.System):
        def __init__(self, gain):
            super().__init__(static={"a": (0, 1)})
            self.k = gain

        def simulate(self, inputs):
            return sbtg.Trace([0], {"y": [self.k * inputs.static["a"]]})

    search(sbtg.Problem(Car(1), STL("y < 1.5")), budget=20, out=tmp_path)
    assert sbtg.resume(tmp_path, Car(gain=1), budget=25).best.evaluations == 25
    with pytest.raises(sbtg.InputError, match="gain was 1 and is now 2"):
        sbtg.resume(tmp_path, Car(2), budget=30)
