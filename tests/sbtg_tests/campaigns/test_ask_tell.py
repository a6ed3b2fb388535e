"""A loop that the user owns."""

import gc
import pickle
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


def drive_several(loop, width, rng, count=None):
    """Gives the tests that are still in flight, and the most that ever were."""
    flying, most, told = [], 0, 0
    while told != count and (flying := flying + loop.ask(width - len(flying))):
        most, told = max(most, len(flying)), told + 1
        inputs = flying.pop(rng.integers(len(flying)))
        loop.tell(inputs, measure(inputs))
    return flying, most


@pytest.mark.filterwarnings("ignore:ask gave")
@pytest.mark.parametrize("options", [{}, {"stop_on_violation": True}], ids=str)
@pytest.mark.parametrize("requirement", [ONE, TWO], ids=["one", "two"])
@pytest.mark.parametrize("name", ["partx", "uniform", "cma"])
def test_the_order_of_telling_changes_no_result(name, requirement, options):
    settings = sbtg.Options(budget=70, runs=2, **options)
    loop = sbtg.AskTell(sbtg.System(static=SQUARE), requirement, name, settings)
    drive_several(loop, 4, np.random.default_rng(0))
    assert loop.ask() is None
    expected = search(sbtg.Problem(simulated, requirement), name, budget=70, runs=2, **options)
    assert_same(loop.result(), expected)


def test_it_says_once_how_to_get_more_tests():
    loop = sbtg.AskTell(sbtg.System(static=SQUARE), ONE)
    with pytest.warns(UserWarning, match="gave 1 of 4.*asynchronous=True") as said:
        assert [len(loop.ask(4)), len(loop.ask(4))] == [1, 0]
    assert len(said) == 1
    with pytest.raises(sbtg.InputError, match="number of tests"):
        loop.ask(-1)


@pytest.mark.parametrize("asynchronous", [True, False])
@pytest.mark.filterwarnings("ignore:ask gave")
def test_tests_in_flight_outlive_a_restart(asynchronous, tmp_path):
    rig = sbtg.System(static=SQUARE, signals={"u": sbtg.Signal((0, 1), points=3)}, horizon=1)
    options, rng = (
        sbtg.Options(budget=120, out=tmp_path, asynchronous=asynchronous),
        np.random.default_rng(0),
    )
    with sbtg.AskTell(rig, ONE, options=options) as loop:
        flying, most = drive_several(loop, 5, rng, count=60)
        flying = pickle.loads(pickle.dumps(flying + loop.ask(5 - len(flying))))
    assert most == len(flying) == 5
    with sbtg.AskTell(rig, ONE, options=options) as loop:
        for inputs in flying[:2:-1]:
            loop.tell(inputs, measure(inputs))
        with pytest.raises(sbtg.InputError, match="was already told"):
            loop.tell(flying[-1], measure(flying[-1]))
    with sbtg.AskTell(rig, ONE, options=options) as loop:
        again = loop.ask(3)
        assert [each.static for each in again] == [each.static for each in flying[:3]]
        for inputs in again:
            loop.tell(inputs, measure(inputs))
        drive_several(loop, 5, rng)
    result = loop.result()
    assert result.best.finished and result.best.evaluations == 120 and "afresh" not in str(result)
    np.testing.assert_allclose(
        np.nan_to_num(result.best.y),
        np.where(result.best.x[:, 0] < -0.9, 0, 1.5 - result.best.x[:, :2].sum(axis=1)),
        atol=1e-12,
    )


def test_an_extensions_second_repeat_outlives_a_restart(tmp_path):
    def start(budget):
        options = sbtg.Options(budget=budget, out=tmp_path, asynchronous=True)
        return sbtg.AskTell(sbtg.System(static=SQUARE), ONE, options=options)

    drive(start(50))
    with start(70) as loop:
        drive(loop, 1)
        second = loop.ask()
    with start(70) as loop:
        assert loop.ask().static == second.static
        assert drive(loop) == 19


def test_an_asynchronous_loop_gives_as_many_as_are_asked_for():
    options = sbtg.Options(budget=30, asynchronous=True, certify=0)
    with sbtg.AskTell(sbtg.System(static=SQUARE), ONE, options=options) as loop:
        given = [loop.ask(4), loop.ask(20), loop.ask(20), loop.ask(1)]
        assert [len(each) for each in given] == [4, 20, 6, 0]
        assert len({tuple(each.static.values()) for part in given for each in part}) == 30
        assert loop.ask() is given[0][0]


def test_a_wrong_answer_is_refused_and_can_be_told_again():
    with sbtg.AskTell(sbtg.System(static=SQUARE), "a + c < 1.5") as loop:
        inputs = loop.ask()
        with pytest.raises(sbtg.InputError, match="Unknown output 'c'"):
            loop.tell(inputs, sbtg.Trace([0], {"a": [1]}))
        assert loop.ask() is inputs
        loop.tell(inputs, pd.DataFrame({"time": [0], "a": [1], "c": [1]}))
        with pytest.raises(sbtg.InputError, match="was already told"):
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
