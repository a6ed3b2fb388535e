"""Experiment files say what Python can."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sbtg
from sbtg.loading.experiment_file import ExperimentFile
from sbtg.simulators.base import space_of
from specifications import STL

MODEL = """
import concurrent.futures

def derivative(t, state, inputs):
    return -inputs.static["J1.J"] * state

def light(inputs):
    return inputs.static["J1.J"] < 1.5

def ends_low(trace):
    return 2 - trace["x"][-1]

def threads():
    return concurrent.futures.ThreadPoolExecutor(1)
"""
EXPERIMENT = """
[requirements]
low = "always x < limit"
R1.2 = { formula = "always[0,T] x > 0", parameters = { T = 1 } }
end = "model.py:ends_low"

[parameters]
limit = 3

[system]
ode = "model.py:derivative"
initial = { x = "start" }
horizon = 2
max_step = inf
rtol = 1e-8
stochastic = true

[static]
J1.J = [1, 2]
J1.teeth.integer = [10, 20]
start = { distribution = "weibull_min", c = 2, scale = 0.5 }
road = { choice = ["dry", "wet"], weights = [9, 1] }

[signals.J1.tau]
distribution = "norm(0, 2)"
points = 2

[signals.gear]
integer = [1, 4]
points = 2

[signals.on]
range = { choice = [false, true] }
points = 1

[[constraints]]
coefficients = { J1.J = 1, "gear[0]" = 1 }
upper = 5

[[constraints]]
function = "model.py:light"

[options]
budget = 20
"""


@pytest.fixture
def write(tmp_path):
    folder = tmp_path / "project"
    folder.mkdir()
    (folder / "model.py").write_text(MODEL)
    (folder / "limits.stl").write_text("low := always (x[t] < limit)\nup := always (x[t] > 0)\n")

    def written(old="", new=""):
        assert old in EXPERIMENT
        (folder / "all.toml").write_text(EXPERIMENT.replace(old, new, 1))
        return folder / "all.toml"

    return written


def test_a_file_declares_what_python_does(write):
    problem = sbtg.load_problem(write())
    twin = sbtg.system(
        static={
            "J1.J": (1, 2),
            "J1.teeth": sbtg.Integer(10, 20),
            "start": stats.weibull_min(2, scale=0.5),
            "road": sbtg.Choice(["dry", "wet"], weights=[9, 1]),
        },
        signals={
            "J1.tau": sbtg.Signal(stats.norm(0, 2), points=2),
            "gear": sbtg.Signal(sbtg.Integer(1, 4), points=2),
            "on": sbtg.Signal(sbtg.Choice([False, True]), points=1),
        },
        constraints=[sbtg.Linear({"J1.J": 1, "gear[0]": 1}, upper=5)],
        horizon=2,
        stochastic=True,
    )(print)
    space = space_of(problem.system)
    plain = space.to_dict()
    assert plain["constraints"].pop()["function"]["name"] == "light"
    assert plain == space_of(twin).to_dict()
    x = space.domain().uniform(50, np.random.default_rng(0))
    assert x[:, 0].max() < 1.5
    inputs = space.inputs(x[0], seed=0)
    end = inputs.static["start"] * math.exp(-2 * inputs.static["J1.J"])
    assert problem.system.simulate(inputs)["x"][-1] == pytest.approx(end, rel=1e-6)
    low, up, function = problem.specification.values()
    assert list(problem.specification) == ["low", "R1.2", "end"]
    assert (str(low), str(up)) == (str(STL("always x < 3")), str(STL("always[0,1] x > 0")))
    assert function.robustness(sbtg.Trace([0], {"x": [0.5]})) == 1.5


def test_loading_leaves_each_modules_file_a_text(write):
    sbtg.load_problem(write())
    files = [
        getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())
    ]
    assert str(write().with_name("model.py")) in files
    assert not any(isinstance(file, Path) for file in files)


def test_a_file_of_formulas_takes_the_parameters(write):
    path = write(EXPERIMENT.partition("[parameters]")[0], 'requirements = "limits.stl"\n')
    formulas = sbtg.load_problem(path).specification
    assert list(formulas) == ["low", "up"]
    assert formulas["low"].robustness(sbtg.Trace([0], {"x": [1]})) == 2


def test_options_name_things_beside_the_file(write):
    path = write("budget = 20", 'start_from = "cases.csv"\nexecutor = "model.py:threads"')
    options = ExperimentFile(path).options
    assert options["start_from"] == path.with_name("cases.csv")
    with options["executor"] as executor:
        assert executor.submit(abs, -1).result() == 1
    path = write("budget = 20", "start_from = [{ J1.J = 1, gear = { values = [1, 2] } }]")
    assert ExperimentFile(path).options["start_from"] == [{"J1.J": 1, "gear": {"values": [1, 2]}}]


def test_the_command_line_takes_a_files_executor(write, cli):
    path = write("budget = 20", 'budget = 4\nexecutor = "model.py:threads"')
    [run] = json.loads(cli("run", path, "--optimizer", "uniform", "--json").stdout)["runs"]
    assert (run["evaluations"], run["failed"]) == (4, 0)


@pytest.mark.slow
def test_it_runs_reports_and_resumes_with_a_distribution_from_the_command_line(
    write, cli, tmp_path
):
    distribution = "start=uniform(loc=3.5, scale=1)"
    out = tmp_path / "record"
    arguments = ["--set", distribution, "--optimizer", "uniform", "--out", out, "--json"]
    [run] = json.loads(cli("run", write(), *arguments).stdout)["runs"]
    assert run["falsified"] and 3.5 < run["best_input"]["start"] < 4.5
    cli("resume", out, "--budget", 25)
    assert sbtg.load(out).runs[0].evaluations == 25
    assert sbtg.replay(out).agrees
    page = sbtg.load(out).report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "uniform(loc=3.5, scale=1)" in page


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("J1.teeth.integer = [10, 20]", "n = { integr = [1, 3] }", "static.n: n must hold one"),
        ("J1.J = [1, 2]", 'J1.J = [1, 2]\n"J1.J" = 3', "'J1.J' is given twice"),
        ("J1.J = [1, 2]", "J[1] = [1, 2]", "brackets in quotes"),
        ("limit = 3", "limit =\N{NO-BREAK SPACE}3", "no-break spaces"),
        ("weights", "weigths", "static.road"),
        ("scale = 0.5", "scael = 0.5", "Did you mean 'scale'"),
        ("integer = [1, 4]", "integer = [1, 4]\npionts = 3", "signals.gear: .*pionts"),
        ("integer = [1, 4]", "integer = [1, 4]\nrange = [0, 1]", "signals.gear: .*'integer'"),
        ("limit = 3", "limit = 3\nlimt = 4", "no requirement uses 'limt'"),
        ("limit = 3", 'limit = "high"', "requirements.low: .*limit"),
        ("formula =", "formla =", "requirements.R1.2: .*Did you mean 'formula'"),
        ("[requirements]", 'requirement = "x > 0"\n[requirements]', "keep one"),
        ("rtol", "tolerance", "'tolerance' has no meaning beside 'ode'"),
        ('initial = { x = "start" }', "", "initial must name each state"),
        ('x = "start"', "x = [0, 1]", "initial x must be a number"),
        ('"model.py:light"', '"model.py:light"\nupper = 1', "no meaning beside 'function'"),
        ('"model.py:light"', '"model.py:lihgt"', "Did you mean 'light'"),
    ],
)
def test_slips_are_named(write, old, new, cause):
    with pytest.raises(sbtg.InputError, match=cause):
        sbtg.load_problem(write(old, new))
