"""The manual's examples on other people's simulators, each against the real one."""

import contextlib
import functools
import importlib.util
import os
import re
import runpy
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support import EXAMPLES

import sbtg

pytestmark = pytest.mark.slow

FOLDER = EXAMPLES / "outside"
# Each script's simulator, and the name that it gives its system.
SCRIPTS = {
    "gusts": ("jsbsim", "cessna"),
    "battery": ("pybamm", "battery"),
    "pushes": ("mujoco", "balancer"),
    "cut_in": ("highway_env", "cut_in"),
    "circuit": ("ngspice", "circuit"),
}


def script(name):
    """An example's path, if its simulator is there."""
    simulator = SCRIPTS[name][0]
    find = shutil.which if simulator == "ngspice" else importlib.util.find_spec
    if not find(simulator):
        stop = pytest.fail if os.environ.get("SBTG_OUTSIDE") == "required" else pytest.skip
        stop(f"{simulator} is not installed")
    return FOLDER / f"{name}.py"


@functools.cache
def simulator(name):
    """A function that simulates one case of an example."""
    system = runpy.run_path(str(script(name)))[SCRIPTS[name][1]]
    return lambda **case: system.simulate(system.inputs(case))


def pulses(*rows):
    return [dict(zip(("time", "width", "height"), row, strict=True)) for row in rows]


@pytest.fixture(autouse=True)
def working_folder(tmp_path):
    with contextlib.chdir(tmp_path):
        yield


@pytest.mark.parametrize("name", SCRIPTS)
def test_an_example_has_at_most_40_lines(name):
    assert len((FOLDER / f"{name}.py").read_text(encoding="utf-8").splitlines()) <= 40


@pytest.mark.parametrize("name", SCRIPTS)
def test_an_example_finds_a_violation_that_repeats(name, monkeypatch, capsys, tmp_path):
    results, falsify = [], sbtg.falsify

    def keep(*arguments, **keywords):
        results.append(falsify(*arguments, **keywords))
        return results[-1]

    def files():
        return {path for path in FOLDER.rglob("*") if "__pycache__" not in path.parts}

    monkeypatch.setattr(sbtg, "falsify", keep)
    before = files()
    names = runpy.run_path(str(script(name)), run_name="__main__")
    [result] = results
    run = result.best
    assert result.falsified and not result.inconclusive
    assert run.failed == 0 and not run.inconclusive.any()
    assert run.violated.mean() < 0.75, "the violation is not worth a search"
    assert "The counterexample was reproduced" in capsys.readouterr().out
    assert files() == before and not list(tmp_path.iterdir())
    again = simulator(name)(**run.best_input)
    assert names["requirement"].robustness(again) == pytest.approx(run.min_robustness)


def test_the_aircrafts_file_opens_no_port_and_no_log():
    [model] = re.findall(r'load_model\("(\w+)"\)', script("gusts").read_text(encoding="utf-8"))
    package = Path(importlib.util.find_spec("jsbsim").origin).parent
    aircraft = ElementTree.parse(package / "aircraft" / model / f"{model}.xml").getroot()
    assert aircraft.find("aerodynamics") is not None
    assert aircraft.find("input") is None and aircraft.find("output") is None


def test_an_updraft_turns_the_airflow_by_its_share_of_the_speed():
    updraft = pulses((1, 1, 0), (3, 1, 0), (10, 1, 12))
    trace = simulator("gusts")(knots=80, tailwind=0, updraft=updraft)
    calm = trace.times < 9.9
    assert trace["height"][calm] == pytest.approx(3000, abs=5)
    true_speed = 80 * 1.688 * 1.045  # in ft/s, and in the thinner air at 3,000 ft
    rise = trace["alpha"][trace.times < 10.2].max() - trace["alpha"][calm][-1]
    assert rise == pytest.approx(np.degrees(np.arctan(12 / true_speed)), rel=0.1)


def test_the_cell_is_complete_only_once_it_has_given_its_charge():
    light = simulator("battery")(load=4)
    assert not light.complete and light.times[-1] == pytest.approx(3000)
    load = [9, 5, 9, 6, 8, 7]
    heavy = simulator("battery")(load=load)
    assert heavy.complete and heavy.times[-1] < 2900
    assert heavy["volts"][-1] == pytest.approx(2.5, abs=0.01)
    amperes = np.interp(heavy.times, np.linspace(0, 3000, 6), load)
    assert np.trapezoid(amperes, heavy.times) / 3600 == pytest.approx(5, rel=0.08)  # as rated


def test_the_cell_is_built_outside_the_time_out_on_each_worker(tmp_path):
    # A pause makes the build outlast the time-out on any processor.
    text, end = script("battery").read_text(encoding="utf-8"), "    return cell\n"
    assert text.count(end) == 1
    slow = tmp_path / "slow.py"
    slow.write_text("import time\n" + text.replace(end, "    time.sleep(5)\n" + end), "utf-8")
    names = runpy.run_path(str(slow))
    options = sbtg.Options(budget=6, workers=2, timeout=4)
    run = sbtg.falsify(names["battery"], names["requirement"], "uniform", options).best
    assert run.evaluations == 6 and run.failed == 0
    here = simulator("battery")(**run.best_input)
    assert names["requirement"].robustness(here) == pytest.approx(run.min_robustness)


def test_a_push_tips_the_pole_as_newton_says_and_the_cart_recovers():
    push = pulses((0, 0.1, 1.5), (1, 0.1, 0), (2, 0.1, 0))
    trace = simulator("pushes")(start=[0, 0], push=push)
    cart, pole, length = 1.2, 0.4, 0.8
    inertia = [[cart + pole, pole * length / 2], [pole * length / 2, pole * length**2 / 3]]
    _, tipping = np.linalg.solve(inertia, [1.5, 1.5 * length / 2])
    # In the first step the controller has seen no error yet.
    assert trace["q[1]"][1] == pytest.approx(tipping * trace.times[1] ** 2 / 2, rel=0.05)
    assert abs(trace["q[0]"][-1]) < 0.1 * abs(trace["q[0]"]).max()


def test_the_car_cuts_in_and_its_braking_closes_the_gap():
    case = {"ego": 27, "other": 24, "ahead": 25}
    steady = simulator("cut_in")(**case, brakings=[])
    assert steady["gap"][:2] == pytest.approx([20, 20 - 3 * 0.1], abs=0.05)
    assert steady["side"][[0, -1]] == pytest.approx([4, 0], abs=0.05)
    braked = simulator("cut_in")(**case, brakings=[{"time": 0.15, "drop": 6}])
    until = steady.times < 0.15
    assert braked["gap"][until] == pytest.approx(steady["gap"][until])
    assert 0 < braked["gap"].min() < steady["gap"].min() - 1


@pytest.mark.parametrize(
    "rows",
    [
        [(0, 1e-4, 12), (4e-4, 5e-4, 12), (5e-3, 3e-4, 0)],
        [(1.0123e-3, 1.234e-4, 12), (2.0777e-3, 4.56e-4, 7), (9.5e-3, 5e-4, 5)],
    ],
    ids=["from the start", "between rows and to the end"],
)
def test_ngspice_follows_the_closed_form_of_an_rc_filter(rows):
    r, c = 1020, 0.9e-6
    trace = simulator("circuit")(r=r, c=c, supply=pulses(*rows))

    def step(start):
        return 1 - np.exp(-np.maximum(trace.times - start, 0) / (r * c))

    exact = sum(height * (step(start) - step(start + width)) for start, width, height in rows)
    assert trace["out"] == pytest.approx(exact, abs=1e-3)
