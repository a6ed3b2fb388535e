"""Events, pulses, rates, arrays and joint distributions, through all that a range goes through."""

import ast
import io
import json
import math
import re
import sys

import numpy as np
import pytest
from scipy import stats
from support import OPTIMIZERS

import sbtg
from sbtg import plots

ROWS = np.random.default_rng(0).multivariate_normal([20, 5], [[9, 4], [4, 4]], 60).round(2)
TIMES = np.linspace(0, 10, 101)
STATIC = {
    "q": [(0, 1), (0, 2)],
    "meals": sbtg.Events(
        count=sbtg.Integer(0, 3), time=(0, 8), gap=1, grams=(10, 80), kind=sbtg.Choice(["a", "b"])
    ),
    ("wind", "gust"): stats.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]]),
    "mix": stats.dirichlet([2, 2, 2]),
    ("air", "dew"): sbtg.Observed(ROWS),
    "gain": 2,
}
SIGNALS = {
    "pedal": sbtg.Signal((0, 1), points=5, rate=0.1),
    "push": sbtg.Pulses(height=(-8, 8), width=(0.1, 0.5), count=sbtg.Integer(1, 2), gap=0.2),
}


@sbtg.system(static=STATIC, signals=SIGNALS, horizon=10)
def everything(inputs):
    static = inputs.static
    eaten = sum(meal["grams"] * (meal["time"] <= TIMES) for meal in static["meals"])
    rest = static["q"].sum() + static["wind"] + static["mix"][0] + static["dew"]
    pushed = inputs.signals["push"](TIMES) + inputs.signals["pedal"](TIMES)
    return sbtg.Trace(TIMES, {"y": eaten + rest + pushed})


def search(system, requirement, optimizer="uniform", **options):
    return sbtg.falsify(system, requirement, optimizer, sbtg.Options(**options))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return search(everything, "always y < 150", budget=80, out=tmp_path_factory.mktemp("all"))


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_every_optimizer_searches_them_and_its_best_case_simulates_again(optimizer):
    run = search(everything, "always y < 120", optimizer, budget=260, stop_on_violation=True).best
    assert run.falsified and not run.failed
    again = everything.simulate(everything.inputs(run.best_input))
    assert 120 - again["y"].max() == pytest.approx(run.min_robustness)


def test_a_printed_case_can_be_copied(result):
    call = ast.parse(f"f({re.search(r', at (q = .*)[.]', str(result))[1]})", mode="eval").body
    case = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
    again = everything.simulate(everything.inputs(case))
    assert 150 - again["y"].max() == pytest.approx(result.best.min_robustness, abs=1e-3)


@pytest.mark.slow
def test_a_record_resumes_on_workers_and_refuses_another_declaration(tmp_path):
    search(everything, "always y < 150", budget=20, out=tmp_path)
    extended = sbtg.resume(tmp_path, everything, budget=30, workers=2)
    assert "afresh" not in str(extended) and extended.best.evaluations == 30
    assert sbtg.load(tmp_path).best.best_input == extended.best.best_input
    other = STATIC | {("air", "dew"): sbtg.Observed(ROWS[1:])}
    changed = sbtg.system(static=other, signals=SIGNALS, horizon=10)(everything.simulate)
    with pytest.raises(sbtg.InputError, match="air, dew"):
        sbtg.resume(tmp_path, changed, budget=40)


def test_a_bound_over_a_fit_says_that_it_is_one(result, tmp_path):
    assert "air, dew is a fit to 60 observed rows" in str(result)
    page = result.report(tmp_path / "page.html").read_text(encoding="utf-8")
    for words in ("is a fit to 60 observed rows", "uniform over all that fit", "that it can reach"):
        assert words in page


@pytest.mark.parametrize("source", ["file", "frame", "dicts"])
def test_an_export_gives_values_and_serves_as_cases(result, source, tmp_path):
    pandas = pytest.importorskip("pandas")
    (tmp_path / "cases.csv").write_text(result.export("csv"))
    table = pandas.read_csv(tmp_path / "cases.csv")
    assert (table["meals[2].grams"].notna() == (table["meals.count"] == 3)).all()
    assert np.allclose(table[["mix[0]", "mix[1]", "mix[2]"]].sum(axis=1), 1)
    assert table["air"].between(ROWS[:, 0].min(), ROWS[:, 0].max()).all()
    assert table.loc[table.robustness.idxmin(), "wind"] == pytest.approx(
        result.best.best_input["wind"]
    )
    given = {
        "file": tmp_path / "cases.csv",
        "frame": result.to_pandas(),
        "dicts": table[list(result.names)].to_dict("records"),
    }
    again = search(everything, "always y < 150", budget=80, start_from=given[source])
    np.testing.assert_allclose(again.best.y, result.best.y, atol=1e-5)


def test_the_other_exports_and_a_record_as_cases(result):
    assert json.loads(result.export("json"))["runs"][0]["best_input"] == result.best.best_input
    assert "[" in result.export("arch")
    again = search(everything, "always y < 150", budget=8, start_from=result)
    assert again.best.violated[:2].all()


@pytest.mark.slow
def test_the_plots_show_values(result):
    titles = [panel.get_title("left") for panel in plots.counterexample(result).axes]
    assert {"push (input)", "pedal (input)", "meals: grams (input)"} <= set(titles)
    for x, y in [("air", "dew"), ("meals[1].time", "q[1]"), ("meals[0].kind", "pedal[3]")]:
        figure = plots.partition(result, x, y)
        figure.savefig(io.BytesIO())
    panel = plots.partition(result, "air", "dew").axes[0]
    assert ROWS[:, 0].min() - 1 < panel.get_xlim()[0] < 20 < panel.get_xlim()[1]
    panel = plots.robustness(result, ["meals[2].grams"]).axes[0]
    assert 0 < panel.get_xlim()[0] < panel.get_xlim()[1] < 90
    with pytest.raises(sbtg.InputError, match="cannot be sliced"):
        plots.partition(result, at={"wind": 0})


def test_constraints_see_values_and_an_absent_event_counts_as_zero():
    total = {f"meals[{k}].grams": 1 for k in range(3)}
    constraints = [
        sbtg.Linear(total, upper=70),
        sbtg.Linear({"wind": 1, "pedal[4]": -1}, lower=0),
        lambda inputs: inputs.static["q"][0] < inputs.static["mix"][0],
    ]
    seen = []

    @sbtg.system(static=STATIC, signals=SIGNALS, horizon=10, constraints=constraints)
    def constrained(inputs):
        seen.append(inputs)
        return sbtg.Trace(TIMES, {"y": TIMES})

    search(constrained, "always y < 20", budget=60)
    assert {len(inputs.static["meals"]) for inputs in seen} >= {0, 1}
    for inputs in seen:
        assert sum(meal["grams"] for meal in inputs.static["meals"]) <= 70
        assert inputs.static["wind"] >= inputs.signals["pedal"](10)
        assert inputs.static["q"][0] < inputs.static["mix"][0]


def test_a_formula_reads_their_parts():
    run = search(everything, "always (q[1] + meals.count + wind + push < 1000)", budget=3).best
    case = everything.inputs(run.best_input)
    parts = case.static["q"][1] + len(case.static["meals"]) + case.static["wind"]
    assert run.min_robustness == pytest.approx(1000 - parts - case.signals["push"](TIMES).max())


def shrunk(measure, case, requirement="y < 0", **declaration):
    system = sbtg.system(horizon=10, **declaration)(
        lambda inputs: sbtg.Trace([0, 10], {"y": [measure(inputs)] * 2})
    )
    found = sbtg.shrink(search(system, requirement, budget=1, start_from=case))
    assert found.complete and measure(system.inputs(found.input)) >= 0
    return found


def test_shrinking_leaves_out_events_first_and_rounds_the_rest():
    def two_large_ones_close_together(inputs):
        large = [meal["time"] for meal in inputs.static["meals"] if meal["grams"] > 61.3]
        return 1 if min(np.diff(large), default=9) < 1.4 else -1

    meals = sbtg.Events(count=sbtg.Integer(0, 8), gap=1, grams=(10, 80), fat=(0, 2))
    times = [0.123, 1.456, 2.789, 4.321, 5.432, 7.21, 8.45, 9.9]
    grams = [15.5, 77.7, 20.1, 71.23, 66.6, 30.3, 79.9, 12.1]
    case = [{"time": t, "grams": g, "fat": 0.37} for t, g in zip(times, grams, strict=True)]
    found = shrunk(two_large_ones_close_together, {"meals": case}, static={"meals": meals})
    first, second = found.input["meals"]
    assert (first["grams"], second["grams"], first["fat"], second["fat"]) == (70, 70, 1, 1)
    assert first["time"] == 5 and second["time"] == pytest.approx(6, abs=1e-8)
    assert "{'time': 5, 'grams': 70, 'fat': 1}" in str(found)


def test_shrinking_finds_the_essential_parts_of_each_kind():
    def measure(inputs):
        static, signals = inputs.static, inputs.signals
        needs = [static["q"][1] - 1.72, static["wind"] - 1.3, signals["pedal"](7.5) - 0.83]
        return min(*needs, signals["push"](TIMES).max() - 6.2)

    case = {
        "q": [0.123, 1.912],
        "meals": [{"time": 1.234, "grams": 33.3, "kind": "a"}],
        "wind": 1.876,
        "gust": 1.234,
        "mix": [0.1, 0.2, 0.7],
        "air": 22.22,
        "dew": 6.66,
        "pedal": [0.31, 0.52, 0.73, 0.94, 0.77],
        "push": [{"time": t, "width": 0.33, "height": h} for t, h in [(1.11, -3.3), (6.66, 7.77)]],
    }
    found = shrunk(measure, case, static=STATIC, signals=SIGNALS)
    assert found.essential == ["q", "wind", "pedal", "push"]
    assert found.input["q"] == [0.5, 2] and found.input["meals"] == []
    assert found.input["wind"] == 2 and found.input["gust"] == pytest.approx(0, abs=1e-8)
    assert len(set(found.input["pedal"]["values"])) == 1
    assert [(pulse["width"], pulse["height"]) for pulse in found.input["push"]] == [(0.3, 8)]


@pytest.mark.slow
def test_importance_goes_to_the_input_and_the_part_that_matter():
    @sbtg.system(static={k: STATIC[k] for k in ("q", "meals", ("wind", "gust"))}, horizon=10)
    def plant(inputs):
        return sbtg.Trace([0, 10], {"y": [inputs.static["wind"] + 2 * inputs.static["q"][1]] * 2})

    found = search(plant, "y < 4", budget=150)
    importance = found.importance()
    assert (
        importance["wind"] + importance["q"] > 0.95
        and min(importance["q"], importance["wind"]) > 0.25
    )
    assert importance.parts["q"]["q[1]"] > 0.95
    rules = " ".join(mode.rule for mode in found.failure_modes())
    assert "wind" in rules and "meals" not in rules


def test_a_rule_on_the_count_names_no_field_of_the_last_event():
    meals = sbtg.Events(count=sbtg.Integer(1, 3), time=(0, 8), grams=(10, 80))
    plant = sbtg.system(static={"meals": meals})(
        lambda inputs: sbtg.Trace(
            [0], {"y": [sum(e["grams"] + 200 for e in inputs.static["meals"])]}
        )
    )
    rules = {mode.rule for mode in search(plant, "y < 600", budget=60).failure_modes()}
    assert rules == {"meals.count is 3"}


def test_an_ode_starts_from_an_array_and_misses_no_short_event_or_pulse():
    def derivative(t, state, inputs):
        doses = inputs.static["doses"]
        dosing = sum(each["size"] / 1e-3 for each in doses if 0 <= t - each["time"] < 1e-3)
        return [dosing, inputs.signals["push"](t)]

    ode = sbtg.ODE(
        derivative,
        initial={"level": "q[0]", "speed": "q[1]"},
        static={
            "q": [(0, 1), (0, 2)],
            "doses": sbtg.Events(count=2, time=(1, 9), gap=1, size=(1, 2)),
        },
        signals={"push": sbtg.Pulses(height=(1, 8), width=(1e-4, 1e-3), count=2)},
        horizon=10,
        step=1,
        max_step=math.inf,
    )
    run = search(ode, "always level + speed < 100", budget=3).best
    q, doses, pushes = run.best_input.values()
    assert run.trace["level"][-1] == pytest.approx(q[0] + sum(d["size"] for d in doses), rel=1e-3)
    impulse = sum(push["height"] * push["width"] for push in pushes)
    assert run.trace["speed"][-1] - q[1] == pytest.approx(impulse, rel=1e-3)


def test_a_program_reads_them_as_json(tmp_path):
    (tmp_path / "model.py").write_text(
        "import json, sys\n"
        "given = json.load(sys.stdin)\n"
        "static = given['static']\n"
        "y = sum(static['q']) + sum(meal['grams'] for meal in static['meals']) + static['gust']\n"
        'print(f\'time,y,top\\n0,{y},0\\n10,{y},{max(given["signals"]["push"])}\')\n'
    )
    declaration = {"static": STATIC, "signals": SIGNALS, "horizon": 10}
    program = sbtg.Program([sys.executable, "model.py"], folder=tmp_path, **declaration)
    run = search(program, "always y < 100", budget=3).best
    case = run.best_input
    total = sum(case["q"]) + sum(meal["grams"] for meal in case["meals"]) + case["gust"]
    assert run.trace["y"][0] == pytest.approx(total)
    assert run.trace["top"][1] == max(0, *(push["height"] for push in case["push"]))


EXPERIMENT = """
requirement = "always y < 150"
[system]
function = "plant.py:simulate"
setup = "plant.py:load"
horizon = 10
[static]
q = [[0, 1], [0, 2]]
meals = { events = { count = { integer = [0, 3] }, time = [0, 8], gap = 1, grams = [10, 80], kind = { choice = ["a", "b"] } } }
"wind, gust" = { distribution = "multivariate_normal", mean = [0, 0], cov = [[1, 0.8], [0.8, 1]] }
mix = { distribution = "dirichlet", alpha = [2, 2, 2] }
"air, dew" = { distribution = "observed", table = "weather.csv" }
gain = 2
[signals.pedal]
range = [0, 1]
points = 5
rate = 0.1
[signals.push.pulses]
height = [-8, 8]
width = [0.1, 0.5]
count = { integer = [1, 2] }
gap = 0.2
"""  # noqa: E501


def test_an_experiment_file_declares_the_same(result, cli, tmp_path):
    rows = "".join(f"{dew};day;{air}\n".replace(".", ",") for air, dew in ROWS)
    (tmp_path / "weather.csv").write_text(f"dew (°C);note;air (°C)\n{rows}", encoding="utf-8")
    (tmp_path / "plant.py").write_text(
        "import sbtg\n"
        "def load(): return 200\n"
        "def simulate(inputs, y): return sbtg.Trace([0, 10], {'y': [y, y]})\n"
    )
    (tmp_path / "study.toml").write_text(EXPERIMENT)
    cli("run", "study.toml", "--optimizer", "uniform", "--budget", 3, "--out", "record")
    ours, theirs = (
        json.loads(each.export("json"))["experiment"]["system"]
        for each in (sbtg.load("record"), result)
    )
    assert (ours["static"], ours["signals"]) == (theirs["static"], theirs["signals"])
    cli("resume", "record", "--budget", 5)
    assert "meals" in cli("shrink", "record").output
    assert "as a whole" in cli("run", "study.toml", "--set", "wind=1", status=2).output
    assert "an array" in cli("run", "study.toml", "--set", "q=0,1", status=2).output
    narrower = sbtg.load_problem("study.toml", q=[(0, 1), (2, 2)], meals=sbtg.Events(count=1))
    names = sbtg.falsify(narrower, optimizer="uniform", options=sbtg.Options(budget=1)).names
    assert names[:3] == ("q[0]", "meals[0].time", "wind")


def test_ask_and_tell_gives_the_same_inputs(result):
    declared = sbtg.System(static=STATIC, signals=SIGNALS, horizon=10)
    with sbtg.AskTell(declared, "always y < 150", "uniform", sbtg.Options(budget=80)) as loop:
        while (inputs := loop.ask()) is not None:
            loop.tell(inputs, everything.simulate(inputs))
        np.testing.assert_array_equal(loop.result().best.y, result.best.y)
