"""ARCH-COMP's problems: their inputs, their requirements and what using one costs."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support import search

import sbtg
from sbtg.simulators.base import space_of
from systems.condenser import Condenser
from systems.fuel import FuelControl
from systems.magnet import Magnet
from systems.pacemaker import Pacemaker
from systems.transmission import Transmission

TRANSMISSION = ("at1", "at2", "at51", "at52", "at53", "at54", "at6a", "at6b", "at6c", "at6abc")
# The dimensions of instances 1 and 2.
DIMENSIONS = dict.fromkeys(TRANSMISSION, (18, 12)) | {
    "sc": (36, 20),
    "nn": (13, 3),
    "nnb": (13, 3),
    "nnx": (3, 3),
    "afc27": (None, 11),
    "afc29": (None, 11),
    "afc33": (None, 11),
    "pm": (5, 5),
}


def simulate(system, vector):
    return system.simulate(space_of(system).inputs(np.array(vector, dtype=float)))


def robustness(name, vector, **settings):
    problem = sbtg.load_problem(name, **settings)
    return problem.specification.robustness(simulate(problem.system, vector))


def constant(**values):
    return sbtg.Inputs(signals={name: lambda t, v=value: v for name, value in values.items()})


def swings(signs):
    return [4.01 if sign == "+" else 3.99 for sign in signs]


@pytest.mark.filterwarnings("error")  # such as that of a trace too short for its formula
@pytest.mark.parametrize("name", DIMENSIONS)
def test_each_instance_can_be_searched(name):
    for instance, dimension in enumerate(DIMENSIONS[name], start=1):
        if dimension is None:
            with pytest.raises(sbtg.InputError, match="only instance 2"):
                sbtg.load_problem(name, instance=instance)
            continue
        problem = sbtg.load_problem(name, instance=instance)
        result = search(problem, budget=2)
        assert len(result.names) == dimension
        assert (result.runs[0].failed, result.runs[0].vacuous) == (0, 0)
        assert problem.arch["property"].lower() == name
        assert problem.arch["instance"] == instance


@pytest.mark.parametrize(
    ("name", "instance", "starts"),
    [
        ("at1", 2, [0, 5, 10, 15, 20, 25]),
        ("sc", 2, np.arange(20) * 1.75),
        ("nn", 1, np.arange(13) * 3),
        ("nn", 2, [0, 40 / 3, 80 / 3]),
        ("nnx", 1, [0, 1, 2]),
        ("nnx", 2, [0, 40 / 3, 80 / 3]),
        ("afc27", 2, np.arange(10) * 5),
        ("pm", 2, [0, 2, 4, 6, 8]),
    ],
)
def test_the_pieces_keep_the_competitions_rules(name, instance, starts):
    space = space_of(sbtg.load_problem(name, instance=instance).system)
    inputs = space.inputs(np.random.default_rng(0).uniform(*space.bounds.T))
    signal = next(iter(inputs.signals.values()))
    times = np.arange(round(space.horizon * 100) + 1) / 100
    jumps = times[1:][np.diff(signal(times)) != 0]
    assert jumps == pytest.approx(starts[1:], abs=0.0099)


def test_full_throttle_violates_at1_and_at2_by_the_known_amounts():
    flat_out = [100] * 15 + [0] * 3
    assert robustness("at1", flat_out) == pytest.approx(-0.2133, abs=1e-4)
    assert robustness("at2", flat_out) == pytest.approx(-18.28, abs=0.01)


@pytest.mark.parametrize(
    ("name", "vector"),
    [
        ("at6a", [46] * 2 + [0] * 16),
        ("at6b", [45] * 4 + [0] * 14),
        ("at6c", [38] * 15 + [0] * 3),
        ("at6abc", [38] * 15 + [0] * 3),
        ("sc", [4, *swings("++---+++---+++---+++---+++---+++---")]),
        ("nnx", [2.05, 1.95, 2.05]),
        ("afc27", [0, 61] * 5 + [1099]),
        ("afc29", [0, 61] * 5 + [1099]),
    ],
)
def test_the_declared_inputs_can_violate(name, vector):
    # Simulink's coarser samples of the condenser can miss a violation that is less deep.
    assert robustness(name, vector) < -5e-4


@pytest.mark.parametrize("name", ["nn", "nnb"])
def test_some_corner_violates_the_magnets_settling(name):
    """Which ones do depends on rounding, as the loop is chaotic. About one in fifty does."""
    problem = sbtg.load_problem(name)
    corners = np.random.default_rng(0).choice([1, 3], size=(3000, 13))
    traces = (simulate(problem.system, corner) for corner in corners)
    assert any(problem.specification.robustness(trace) < 0 for trace in traces)


def test_the_condensers_known_input_of_fifty_pieces():
    vector = swings("-+++---+++----+++---+++---+++---+++---+++---+++---")
    assert robustness("sc", vector, points=50) == pytest.approx(-0.002, abs=1e-4)
    assert Condenser().simulate(constant(steam=4))["pressure"][3000:] == pytest.approx(
        87.293, abs=1e-3
    )


def test_a_jump_between_the_condensers_samples_acts_at_its_own_time():
    def pressure(jump):
        steam = sbtg.Signal((3.99, 4.01), interpolation="constant", times=[0, jump])
        driver = sbtg.system(signals={"steam": steam}, horizon=35)(Condenser().simulate)
        return simulate(driver, [3.99, 4.01])["pressure"]

    early, between, late = pressure(20), pressure(20.003), pressure(20.01)
    assert np.abs(late - early).max() > 1e-3
    assert between == pytest.approx(0.7 * early + 0.3 * late, abs=3e-5, rel=0)


def test_the_fuel_controls_ranges_end_on_either_side_of_power_mode():
    normal = space_of(FuelControl()).bounds[:, 1]
    power = space_of(FuelControl(power=True)).bounds[:, 0]
    assert simulate(FuelControl(), normal)["mode"].tolist() == [1] * 1000 + [0] * 4501
    assert simulate(FuelControl(power=True), power)["mode"].all()
    assert robustness("afc33", power) > 0


@pytest.mark.parametrize("rate", [50, 64, 75.9, 90])
def test_a_steady_pacemaker_paces_at_multiples_of_its_period(rate):
    trace = Pacemaker().simulate(constant(rate=rate))
    period = {50: 1200, 64: 938, 75.9: 800, 90: 667}[rate]
    paces = np.flatnonzero(np.diff(trace["count"])) + 1
    assert paces.tolist() == list(range(period - 1, 10_001, period))
    assert set(trace["period"]) == {60_000 // int(rate)}
    assert set(trace["limit"]) == {int(rate)}


def test_a_new_rate_acts_on_the_wait_in_progress():
    trace = Pacemaker().simulate(sbtg.Inputs(signals={"rate": lambda t: np.where(t < 1, 50, 90)}))
    assert (np.flatnonzero(np.diff(trace["count"])) + 1)[:2].tolist() == [1000, 1667]


def test_the_slowest_pacemaker_just_meets_its_requirement():
    problem = sbtg.load_problem("pm")
    trace = problem.system.simulate(constant(rate=50))
    assert problem.specification.robustness(trace) == 0
    assert problem.specification.holds(trace) is True


@pytest.mark.parametrize("model", [Transmission, Condenser, Magnet, FuelControl, Pacemaker])
def test_bad_inputs_and_settings(model):
    names = list(space_of(model()).signals)
    with pytest.raises(sbtg.InputError, match=names[0]):
        model().simulate(constant(other=1))
    with pytest.raises(sbtg.SimulationError, match="not finite"):
        model().simulate(constant(**dict.fromkeys(names, np.nan)))
    with pytest.raises(sbtg.InputError, match="instance"):
        model(instance=3)
    for points in (0, 2.5, "many"):
        with pytest.raises(sbtg.InputError, match="points"):
            model(points=points)


def test_a_plant_that_blows_up_is_a_failed_simulation():
    with pytest.raises(sbtg.SimulationError, match="outputs are not finite"):
        Condenser().simulate(constant(steam=-50))


def test_a_record_of_one_magnet_does_not_resume_with_another(tmp_path):
    search(sbtg.load_problem("nn"), budget=2, out=tmp_path)
    with pytest.raises(sbtg.InputError):
        sbtg.resume(tmp_path, sbtg.load_problem("nnb"))
    assert sbtg.resume(tmp_path, sbtg.load_problem("nn"), budget=3).runs[0].evaluations == 3


def test_using_one_model_loads_no_other():
    code = """
import json, sys, sbtg
options = sbtg.Options(budget=1)
sbtg.falsify(sbtg.load_problem("sc"), optimizer=sbtg.UniformRandom(), options=options)
print(json.dumps([name for name in sys.modules if name.startswith("systems.")]))
"""
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert {name.split(".")[1] for name in loaded} == {"arch", "numerics", "condenser"}


def test_the_listing_groups_the_problems_of_a_model(cli):
    lines = cli("list").stdout.splitlines()
    first = lines.index("  Transmission") + 1
    assert {line.split()[0] for line in lines[first : first + 10]} == set(TRANSMISSION)
    assert json.loads(cli("list", "--json").stdout)["problems"]["at1"].startswith("Transmission: ")


@pytest.mark.parametrize("gear", [1, 2, 3, 4])
def test_a_gear_that_is_left_too_soon_violates_at5(gear):
    """The robustness of `==` never falls below 0, so only the verdict can tell."""
    problem = sbtg.load_problem(f"at5{gear}")
    bounds = space_of(problem.system).bounds
    verdicts = []
    for vector in np.random.default_rng(0).uniform(*bounds.T, size=(40, len(bounds))):
        trace = simulate(problem.system, vector)
        engaged = trace["gear"] == gear
        # An entry counts if it is seen, at most 0.1 s ahead, from the first 30 s.
        entries = np.flatnonzero(engaged[1:3011] & ~engaged[:3010]) + 1
        verdicts.append(all(engaged[entry : entry + 251].all() for entry in entries))
        assert problem.specification.holds(trace) is verdicts[-1]
    assert set(verdicts) == {True, False}
    assert search(problem, budget=40, stop_on_violation=True).falsified
