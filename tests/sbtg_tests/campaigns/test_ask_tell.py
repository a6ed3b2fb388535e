"""A loop that the user owns."""

import gc
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import OPTIMIZERS, assert_same, search

import sbtg
from specifications import STL

SQUARE = {"a": (-1, 1), "b": (-1, 1)}
ONE, TWO = STL("a + b < 1.5"), {"a": STL("a < 0.9"), "b": STL("b < 2")}


def measure(inputs):
    if inputs.static["a"] < -0.9:
        return sbtg.SimulationError("the rig tripped")
    return sbtg.Trace([0], {name: [value] for name, value in inputs.static.items()})


@sbtg.system(static=SQUARE)
def simulated(inputs):
    if isinstance(found := measure(inputs), Exception):
        raise found
    return found


def drive(loop, count=None):
    told = 0
    while told != count and (inputs := loop.ask()) is not None:
        loop.tell(inputs, measure(inputs))
        told += 1
    return told


@pytest.mark.parametrize("requirement", [ONE, TWO], ids=["one", "two"])
@pytest.mark.parametrize("name", OPTIMIZERS)
def test_it_gives_the_same_evaluations_as_falsify(name, requirement):
    options = sbtg.Options(budget=45, runs=2, seed=3)
    loop = sbtg.AskTell(sbtg.System(static=SQUARE), requirement, sbtg.load_optimizer(name), options)
    assert drive(loop) == 90
    expected = search(sbtg.Problem(simulated, requirement), name, budget=45, runs=2, seed=3)
    assert_same(loop.result(), expected)


@pytest.mark.parametrize("requirement", [ONE, TWO], ids=["one", "two"])
def test_an_abandoned_loop_leaves_no_thread_and_goes_on_from_its_record(requirement, tmp_path):
    def start(**changes):
        options = sbtg.Options(budget=60, out=tmp_path, **changes)
        return sbtg.AskTell(sbtg.System(static=SQUARE), requirement, options=options)

    before = set(threading.enumerate())
    loop = start()
    drive(loop, 25)
    assert sbtg.load(tmp_path).best.evaluations == loop.result().best.evaluations == 25
    del loop
    gc.collect()
    assert set(threading.enumerate()) <= before
    with pytest.raises(sbtg.InputError, match="seed=0, not 1"):
        start(seed=1)
    loop = start()
    assert drive(loop) == 35
    assert_same(loop.result(), search(sbtg.Problem(simulated, requirement), "partx", budget=60))


def test_a_wrong_answer_is_refused_and_can_be_told_again():
    with sbtg.AskTell(sbtg.System(static=SQUARE), "a + c < 1.5") as loop:
        inputs = loop.ask()
        with pytest.raises(sbtg.InputError, match="Unknown output 'c'"):
            loop.tell(inputs, sbtg.Trace([0], {"a": [1]}))
        assert loop.ask() is inputs
        loop.tell(inputs, pd.DataFrame({"time": [0], "a": [1], "c": [1]}))
        with pytest.raises(sbtg.InputError, match="takes them once"):
            loop.tell(inputs, measure(inputs))
    np.testing.assert_array_equal(loop.result().best.y, [-0.5])


def test_other_cases_to_start_from_are_not_passed_over(tmp_path):
    def start(cases):
        options = sbtg.Options(budget=5, out=tmp_path, start_from=cases)
        return sbtg.AskTell(sbtg.System(static=SQUARE), ONE, sbtg.UniformRandom(), options)

    for cases in ([{"a": 0.1, "b": 0.2}], [{"a": 0.1, "b": 0.2}], None):
        with start(cases) as loop:
            assert drive(loop, 1) == 1
    with pytest.raises(sbtg.InputError, match="did not start from these cases"):
        start([{"a": 0.1, "b": 0.3}])
    assert sbtg.load(tmp_path).best.evaluations == 3


def test_a_system_with_no_simulate_is_refused_before_a_record_is_made_or_changed(tmp_path):
    rig, out = sbtg.System(static=SQUARE), tmp_path / "out"
    options = sbtg.Options(budget=5, out=out)
    uniform = sbtg.UniformRandom()
    with pytest.raises(sbtg.InputError, match="AskTell"):
        sbtg.falsify(rig, ONE, uniform, options)
    with pytest.raises(sbtg.InputError, match="AskTell"):
        sbtg.mine(rig, STL("a < c", parameters={"c": 1}), {"c": (0, 2)}, uniform, options)
    assert not out.exists()
    drive(sbtg.AskTell(rig, STL("a > 2"), uniform, options))
    recorded = (out / "record.sqlite").read_bytes()
    for call in (partial(sbtg.resume, budget=9), sbtg.replay, sbtg.shrink):
        with pytest.raises(sbtg.InputError, match="AskTell"):
            call(out, rig)
    assert (out / "record.sqlite").read_bytes() == recorded
