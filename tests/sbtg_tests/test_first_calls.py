"""The calls that a newcomer tries first."""

import pickle
import subprocess
import sys

import pytest
from support import OPTIMIZERS, assert_same

import sbtg
import specifications

OPTIONS = sbtg.Options(budget=30)


@sbtg.system(static={"a": (0, 1), "b": (0, 1)})
def ramp(inputs):
    return sbtg.Trace([0, 1], {"y": [0, inputs.static["a"] + inputs.static["b"]]})


def test_stl_is_one_class_under_both_names():
    assert sbtg.STL is specifications.STL


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_a_string_and_a_name_stand_for_the_objects(name):
    by_objects = sbtg.falsify(ramp, sbtg.STL("G y < 1"), sbtg.load_optimizer(name), OPTIONS)
    assert_same(sbtg.falsify(ramp, "G y < 1", name, OPTIONS), by_objects)


def test_strings_serve_wherever_a_formula_does(tmp_path):
    named = {"low": "G y < 1", "high": "G y < 3"}
    result = sbtg.falsify(ramp, named, "uniform", sbtg.Options(budget=30, out=tmp_path))
    assert (result["low"].falsified, result["high"].falsified) == (True, False)
    assert sbtg.resume(tmp_path, ramp, named, "uniform", budget=40).best.evaluations == 40
    assert sbtg.falsify(sbtg.Problem(ramp, "G y < 1"), options=OPTIONS).falsified
    mined = sbtg.mine(ramp, "G y < c", {"c": (0, 5)}, options=OPTIONS)
    assert mined.value == pytest.approx(2, abs=0.05)
    with sbtg.AskTell(ramp, "G y < -1", "uniform", OPTIONS) as loop:
        inputs = loop.ask()
        loop.tell(inputs, ramp.simulate(inputs))
        assert loop.result().falsified


def test_a_result_can_be_replayed_and_shrunk_without_a_record():
    result = sbtg.falsify(ramp, {"low": "G y < 1", "high": "G y < 3"}, "uniform", OPTIONS)
    low, high = sbtg.replay(result["low"]), sbtg.replay(result["high"])
    assert (low.agrees, low.violated, high.agrees, high.violated) == (True, True, True, False)
    assert low.robustness == pytest.approx(1 - sum(low.input.values()))
    assert not sbtg.replay(result, all=True).passed
    assert not sbtg.replay(result["low"], specification="G y < 3").violated
    assert sum(sbtg.shrink(result).input.values()) >= 1


def test_a_pickled_result_asks_for_its_system():
    result = pickle.loads(pickle.dumps(sbtg.falsify(ramp, "G y < 1", "uniform", OPTIONS)))
    with pytest.raises(sbtg.InputError, match="Pass the system"):
        sbtg.replay(result)
    assert sbtg.replay(result, ramp).agrees


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budget": 30}, r"options=sbtg.Options\(budget=30\)"),
        ({"options": {"budget": 30, "seed": 2}}, r"options=sbtg.Options\(budget=30, seed=2\)"),
        ({"bugdet": 30}, "Did you mean 'budget'"),
        ({"optimizer": "cmaes"}, "Did you mean 'cma'"),
    ],
)
def test_a_slip_is_answered_with_the_right_form(arguments, message):
    for function in (sbtg.falsify, sbtg.AskTell):
        with pytest.raises(sbtg.InputError, match=message):
            function(ramp, "G y < 1", **arguments)


def test_a_runs_attribute_on_a_result_shows_where_it_is():
    result = sbtg.falsify(ramp, "G y < 1", "uniform", OPTIONS)
    with pytest.raises(AttributeError, match=r"result\.best\.best_input"):
        _ = result.best_input
    with pytest.raises(AttributeError, match="no attribute 'nothing'"):
        _ = result.nothing


PLANT = """
import sbtg
from systems.physics import lift

@sbtg.system(static={"a": (0, 1)})
def plant(inputs):
    return sbtg.Trace([0], {"y": [lift(inputs.static["a"])]})
"""
FIRST = """
import sbtg
from systems.plant import plant
from systems.f16 import F16
from specifications.limits import LIMIT

assert sbtg.falsify(plant, LIMIT, "uniform", sbtg.Options(budget=20, out="record")).falsified
"""
AGAIN = """
import sbtg
from systems.plant import plant

sbtg.resume("record", plant, budget=30)
"""


@pytest.mark.slow
def test_a_users_own_folders_import_beside_ours_and_count_as_their_code(tmp_path):
    def run(script):
        (tmp_path / "script.py").write_text(script)
        command = [sys.executable, "-B", "script.py"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr

    for folder in ("systems", "specifications"):
        (tmp_path / folder).mkdir()
    (tmp_path / "systems/plant.py").write_text(PLANT)
    (tmp_path / "systems/physics.py").write_text("def lift(a): return 2 * a")
    (tmp_path / "specifications/limits.py").write_text("LIMIT = 'y < 1'")
    assert "Error" not in run(FIRST)
    assert "Error" not in run(AGAIN)
    (tmp_path / "systems/physics.py").write_text("def lift(a): return 3 * a")
    assert "This is not the recorded experiment" in run(AGAIN)
