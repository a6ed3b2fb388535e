"""From names and values back to inputs and vectors."""

import json

import numpy as np
import pytest
from scipy import stats

import sbtg
from sbtg.simulators.base import space_of


@sbtg.system(
    static={
        "a": (0, 1),
        "n": sbtg.Integer(1, 3),
        "fluid": sbtg.Choice(["oil", "gas"], weights=[9, 1]),
        "wind": stats.weibull_min(2, scale=8),
        "g": 9.81,
    },
    signals={
        "u": sbtg.Signal((0, 2), points=4, times="searched"),
        "on": sbtg.Signal(sbtg.Choice([False, True]), points=2),
        "still": sbtg.Signal((1, 1), points=2),
    },
    horizon=10,
    stochastic=True,
)
def plant(inputs):
    return sbtg.Trace([0], {"noise": [inputs.rng.random()], "more": [inputs.rng.random()]})


SPACE = space_of(plant)
CASE = {"a": 0.5, "n": 2, "fluid": "gas", "wind": 12.3, "u": 2, "on": [True, False]}


def test_both_forms_lead_back_to_the_same_inputs():
    for x in [*SPACE.domain().uniform(30, np.random.default_rng(0)), *SPACE.bounds.T]:
        simulated = SPACE.inputs(x, 0)
        flat = {name: cell for name, [cell] in SPACE.table(x[None]).items()}
        texts = {name: str(value) for name, value in flat.items()}
        for values in (json.loads(json.dumps(SPACE.values(x))), flat, texts):
            assert repr(plant.inputs(values, seed=0)) == repr(simulated)
            again = SPACE.user_units(SPACE.vector(values))
            assert again == pytest.approx(SPACE.user_units(x), rel=1e-6, abs=1e-12)


def test_a_case_written_by_hand():
    inputs = plant.inputs(CASE, seed=0)
    assert inputs.static == {"a": 0.5, "n": 2, "fluid": "gas", "wind": 12.3, "g": 9.81}
    assert inputs.signals["u"]([0, 4, 10]).tolist() == [2, 2, 2]
    assert inputs.signals["on"]([0, 6]).tolist() == [True, False]
    assert SPACE.vector(CASE)[:4] == pytest.approx([0.5, 2, 0.95, 1 - np.exp(-((12.3 / 8) ** 2))])
    tied = plant.inputs(CASE | {"u": {"times": [0, 5, 5, 10], "values": [0, 0, 2, 2]}}, seed=0)
    assert tied.signals["u"]([4.9, 5.1]).tolist() == [0, 2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"wnd": 1}, "Did you mean 'wind'"),
        ({"a": None}, "lack 'a'"),
        ({"on": None}, "lack the signal 'on'"),
        ({"on": None, "on[0]": True}, r"lack 'on\[1\]'"),
        ({"on[0]": True}, "keep one form"),
        ({"a": 1.5}, "a is 1.5, outside its range, 0 to 1"),
        ({"a": float("nan")}, "outside its range"),
        ({"a": "high"}, "a must be a number"),
        ({"n": 2.5}, "whole numbers"),
        ({"fluid": "gass"}, "Did you mean 'gas'"),
        ({"wind": -1}, "outside its range"),
        ({"wind": float("inf")}, "cannot be inf"),
        ({"g": 1.62}, "fixed at 9.81"),
        ({"still": 2}, r"still\[0\] is 2.0, outside"),
        ({"on": [True]}, "needs 2 values"),
        ({"on": {"times": [0, 6], "values": [True, True]}}, "declared at time 5, not 6"),
        ({"u": [0, 1, 2, 1]}, "needs 4 times"),
        ({"u": {"times": [0, 7, 3, 10], "values": [0] * 4}}, "must rise"),
    ],
)
def test_bad_cases(change, message):
    case = {name: value for name, value in (CASE | change).items() if value is not None}
    for read in (plant.inputs, SPACE.vector):
        with pytest.raises(sbtg.InputError, match=message):
            read(case)


def test_a_seed_repeats_a_simulation():
    inputs = plant.inputs(CASE, seed=7)
    for _ in range(2):
        trace = plant(inputs)
        assert [trace["noise"][0], trace["more"][0]] == np.random.default_rng(7).random(2).tolist()
    with pytest.raises(sbtg.InputError, match="need a seed"):
        plant.inputs(CASE)
    with pytest.raises(sbtg.InputError, match="stochastic=True"):
        sbtg.Inputs().rng.random()
    with pytest.raises(sbtg.InputError, match=r"system\.inputs\(values\)"):
        plant(CASE)
