"""What an envelope's limits say, for each kind of input, against truths that are known."""

import csv
import io
import json
import re

import numpy as np
import pytest
from scipy import stats
from support import certify, problem, search

import sbtg

TIMES = np.linspace(0, 10, 41)


def of_inputs(function, **declaration):
    @sbtg.system(**declaration)
    def plant(inputs):
        return sbtg.Trace([0], {"value": [function(inputs)]}, complete=True)

    return sbtg.Problem(plant, "value > 0")


def random_cases(toy, count=1500):
    """Rows of a table, and which of them violate."""
    result = search(toy, budget=count, seed=99)
    rows = csv.DictReader(io.StringIO(result.export("csv")))
    return [{name: row[name] for name in result.names} for row in rows], result.best.violated


def quantity(name, row):
    """As the manual defines it, from a row of a table."""
    if not (parts := re.fullmatch(r"(\w+)\((\w+)(\.\w+)?(?: is '(\w+)')?\)", name)):
        return float(row[name])
    statistic, source, field, value = parts.groups("")
    cells = [v for k, v in row.items() if v and re.fullmatch(rf"{source}\[\d+\]{field}", k)]
    if statistic == "count":
        return cells.count(value)
    numbers = list(map(float, cells))
    if not numbers:
        return 0 if statistic == "sum" else np.nan
    return getattr(np, "ptp" if statistic == "range" else statistic)(numbers)


def holds(condition, row):
    if "one_of" in condition:
        return row[condition["name"]] in map(str, condition["one_of"])
    total = sum(weight * quantity(name, row) for name, weight in condition["weights"].items())
    lower, upper = condition["at_least"], condition["below"]
    return (lower is None or total >= lower) and (upper is None or total < upper)


def in_exported(data, row):
    return not any(all(holds(condition, row) for condition in cut) for cut in data["cuts"])


UNIT = dict.fromkeys("abcd", (0, 1))
MEALS = sbtg.Events(count=sbtg.Integer(0, 3), time=(0, 8), gap=0.5, grams=(10, 80))
# Each problem, with the inputs or summaries that its limits must name.
KINDS = {
    "a corner": (problem(lambda a, b, c, d: max(0.8 - a, c - 0.3), UNIT), {"a", "c"}),
    "a slant": (problem(lambda a, b, c, d: 2 - a - 2 * b + d / 2, UNIT), {"a", "b", "d"}),
    "either end": (problem(lambda a, b, c, d: min(0.9 - a, b - 0.1), UNIT), {"a", "b"}),
    "no slope": (problem(lambda a, b, c, d: 1 - 2 * (a > 0.6 and b < 0.4), UNIT), {"a", "b"}),
    "choices": (
        problem(
            lambda road, lit, n: 8.5 - n * (road in ("ice", "wet") and not lit) + n / 100,
            {
                "road": sbtg.Choice(["dry", "wet", "sand", "ice"]),
                "lit": sbtg.Choice([False, True]),
                "n": sbtg.Integer(1, 12),
            },
        ),
        {"road", "lit", "n"},
    ),
    "distributions": (
        problem(
            lambda wind, load: 4 - load, {"wind": stats.norm(0, 5), "load": stats.lognorm(1.0)}
        ),
        {"load"},
    ),
    "a joint distribution": (
        problem(lambda u, v: 1.3 - u, {("u", "v"): stats.multivariate_normal([0, 0], [1, 4])}),
        {"u"},
    ),
    "an array": (problem(lambda q: 0.85 - q[1], {"q": [(0, 1)] * 3}), {"q[1]"}),
    "a constraint": (
        problem(lambda a, b: 0.4 - a, constraints=[lambda i: i.static["a"] <= i.static["b"]]),
        {"a"},
    ),
    "a signal": (
        of_inputs(
            lambda inputs: 0.65 - inputs.signals["u"].values.mean(),
            signals={"u": sbtg.Signal((0, 1), points=6)},
            horizon=10,
        ),
        {"mean(u)"},
    ),
    "a signal with a rate": (
        of_inputs(
            lambda inputs: 0.9 - inputs.signals["u"](TIMES).max(),
            signals={"u": sbtg.Signal((0, 1), points=5, rate=0.05)},
            horizon=10,
        ),
        {"max(u)"},
    ),
    "a signal of texts": (
        of_inputs(
            lambda inputs: 3.5 - np.sum(inputs.signals["gear"].values == "low"),
            signals={"gear": sbtg.Signal(sbtg.Choice(["low", "mid", "high"]), points=6)},
            horizon=10,
        ),
        {"count(gear is 'low')"},
    ),
    "events": (
        of_inputs(
            lambda inputs: 150 - sum(meal["grams"] for meal in inputs.static["meals"]),
            static={"meals": MEALS},
        ),
        {"sum(meals.grams)"},
    ),
    "pulses": (
        of_inputs(
            lambda inputs: 7 - inputs.signals["push"].values.max(),
            signals={"push": sbtg.Pulses(height=(-8, 8), width=(0.1, 0.5), count=2)},
            horizon=10,
        ),
        {"max(push.height)"},
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_it_keeps_most_safe_inputs_and_a_program_can_check_its_limits(kind):
    toy, telling = KINDS[kind]
    found = certify(toy)
    assert found.certified
    data = json.loads(found.export("envelope"))
    rows, violated = random_cases(toy)
    inside = np.array([in_exported(data, row) for row in rows])
    assert [found.contains(row) for row in rows[:300]] == inside[:300].tolist()
    assert violated[inside].mean() <= 0.03 < violated.mean()
    assert inside[~violated].mean() > 0.8
    assert found.share == pytest.approx(inside.mean(), abs=0.04)
    assert not found.contains(found.best.best_input)
    conditions = [condition for cut in data["cuts"] for condition in cut]
    assert telling <= {
        name for each in conditions for name in each.get("weights") or [each["name"]]
    }
    assert all(f"  {cut}\n" in str(found) for cut in found.excluded)
    assert sbtg.plots.envelope(found).axes


def test_the_printed_limit_is_the_tested_one_and_is_round():
    found = certify(problem(lambda a, b: 87.7 - a, {"a": (0, 100), "b": (0, 1)}))
    [limit] = re.fullmatch(r"a >= (\d\d(?:\.\d)?)", *found.excluded).groups()
    assert 80 < float(limit) <= 87.7
    assert not found.contains({"a": float(limit), "b": 0})
    assert found.contains({"a": np.nextafter(float(limit), 0), "b": 0})


def test_with_no_violation_it_is_everything():
    found = certify(problem(lambda a, b: 3 + a))
    assert (found.certified, found.share, found.excluded) == (True, 1, [])
    assert "all of the declared inputs" in str(found) and sbtg.plots.envelope(found).axes


def test_what_was_not_declared_is_outside_and_a_mistake_is_an_error(tmp_path):
    signals = {"u": sbtg.Signal((0, 1), points=2, rate=0.01)}
    static = {"a": (0, 1), "meals": MEALS, "g": 9.81}
    constraints = [lambda inputs: inputs.static["a"] < 0.9]
    toy = of_inputs(
        lambda _: 1, static=static, signals=signals, horizon=10, constraints=constraints
    )
    found = certify(toy, 0.2, out=tmp_path)
    meal = {"time": 1, "grams": 20}
    case = {"a": 0.5, "meals": [meal], "u": [0.5, 0.5]}
    assert found.contains(case)
    others = [{"a": 1.1}, {"a": 0.95}, {"a": np.nan}, {"g": 1.6}, {"u": [0, 1]}]
    others += [{"meals": [meal] * 2}, {"meals": [meal | {"time": k} for k in range(4)]}]
    assert not any(found.contains(case | change) for change in others)
    with pytest.raises(sbtg.InputError, match="Unknown input 'b'"):
        found.contains(case | {"b": 1})
    with pytest.raises(sbtg.InputError, match="constraints"):
        sbtg.load(tmp_path).contains(case)
    assert sbtg.resume(tmp_path, toy).contains(case)


def test_one_envelope_avoids_every_requirements_violations_and_the_failures():
    @sbtg.system(static={"a": (0, 1), "b": (0, 1), "c": (0, 1)})
    def plant(inputs):
        if inputs.static["c"] > 0.85:
            raise sbtg.SimulationError("diverged")
        return sbtg.Trace([0], {"a": [inputs.static["a"]], "b": [1e6 * inputs.static["b"]]})

    found = sbtg.envelope(plant, {"small": "a < 0.9", "large": "b > 1e5"}, 0.03)
    middle = {"a": 0.5, "b": 0.5, "c": 0.5}
    assert found.contains(middle) and "any of the 2 requirements" in str(found)
    assert not any(found.contains(middle | each) for each in ({"a": 0.92}, {"b": 0.08}, {"c": 0.9}))
    assert 0.5 < found.share < 0.7
    assert "envelope" not in str(found["small"]) and found["small"].falsified


def test_a_random_simulators_envelope_keeps_clear_of_its_noise():
    toy = of_inputs(
        lambda inputs: 0.8 - inputs.static["a"] + inputs.rng.normal(0, 0.05),
        static={"a": (0, 1), "b": (0, 1)},
        stochastic=True,
    )
    found = certify(toy, 0.01, budget=2000)
    grid = np.random.default_rng(0).random((2000, 2))
    kept = grid[[found.contains({"a": a, "b": b}) for a, b in grid], 0]
    assert stats.norm(0.8, 0.05).cdf(kept).mean() < 0.01 and found.share > 0.55
    assert "of the simulations in this envelope" in str(found)


def test_violations_that_are_too_scattered_to_avoid_are_allowed_for():
    toy = problem(lambda a, b: 1 - 2 * ((1e5 * a) % 1 < 0.03))
    found = certify(toy, 0.2, budget=2000)
    assert found.certified and found.share > 0.3


def test_a_finite_space_needs_no_more_simulations_than_it_has_inputs():
    dice = problem(lambda a, b: 9.5 - a - b, {"a": sbtg.Integer(1, 6), "b": sbtg.Integer(1, 6)})
    found = certify(dice, 1e-3, budget=50)
    rolls = [(a, b) for a in range(1, 7) for b in range(1, 7)]
    kept = [a + b for a, b in rolls if found.contains({"a": a, "b": b})]
    assert max(kept) <= 9 and len(kept) >= 26


def test_a_finite_space_with_no_simple_envelope_ends():
    static = {"a": sbtg.Integer(1, 12), "b": sbtg.Integer(1, 12)}
    toy = problem(lambda a, b: (5 * a + 3 * b) % 7 - 0.5, static)
    found = certify(toy, 0.01)
    assert not found.certified and "unlikely to help" in str(found)
    with pytest.raises(sbtg.InputError, match="exact violating share"):
        certify(toy, 1e-7)


@pytest.mark.parametrize("limit", [6.5, 7, 8, 8.4])
def test_a_case_on_a_limit_is_left_out_whatever_its_distribution(limit):
    found = certify(problem(lambda w: limit + 0.01 - w, {"w": stats.norm(5, 2)}), 0.1)
    [[condition]] = json.loads(found.export("envelope"))["cuts"]
    assert not found.contains({"w": condition["at_least"]})
    assert found.contains({"w": condition["at_least"] - 1e-6})
