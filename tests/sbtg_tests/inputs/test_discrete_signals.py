"""Signals that take whole numbers, or a choice of values."""

import json
import sys
from collections import Counter

import numpy as np
import pytest

import sbtg
from sbtg.inputs.space import Space

GEAR = sbtg.Signal(sbtg.Integer(0, 3), points=2)
MODE = sbtg.Signal(sbtg.Choice(["eco", "sport", "off"]), points=2)
FLAG = sbtg.Signal(sbtg.Choice([False, True]), points=2, times="searched")
SIGNALS = {"gear": GEAR, "mode": MODE, "flag": FLAG}
X = np.array([0.49, 3.5, 1.2, -0.5, 0.9, 0.1, 3.0])


def test_values_are_held_and_keep_their_types():
    space = Space({}, SIGNALS, 10, ())
    signals = space.inputs(X).signals
    assert signals["gear"]([0, 4.99, 5, 10]).tolist() == [0, 0, 3, 3]
    assert ["a", "b", "c", "d"][signals["gear"](7)] == "d"
    assert (signals["mode"](0), signals["mode"](9)) == ("sport", "eco")
    assert signals["flag"]([2.9, 3.1]).tolist() == [True, False]
    assert (
        json.dumps([cell for [cell] in space.table(X[None]).values()])
        == '[0, 3, "sport", "eco", true, false, 3.0]'
    )
    assert space.values(X)["mode"] == {"times": [0, 5], "values": ["sport", "eco"]}
    table = space.inputs(X).table(10)
    assert table["gear"][table.times == 5].tolist() == [0, 3]
    assert table["mode"][table.times == 5].tolist() == [1, 0]


def test_each_value_has_an_equal_share_also_from_a_record():
    space = Space.from_dict(json.loads(json.dumps(Space({}, SIGNALS, 10, ()).to_dict())))
    rows = list(zip(*space.table(np.linspace(*space.bounds.T, 1200)).values(), strict=True))
    for column, count in ((0, 4), (2, 3), (4, 2)):
        assert list(Counter(row[column] for row in rows).values()) == [1200 / count] * count
    gear, _, mode, *_, time = space.discrete
    assert (gear.ordered, mode.ordered, time) == (True, False, None)
    assert gear.edges.tolist() == [-0.5, 0.5, 1.5, 2.5, 3.5]
    assert space.describe("gear") == "0 to 3, whole numbers"


def test_a_linear_constraint_sees_the_values():
    domain = Space({}, SIGNALS, 10, [sbtg.Linear({"gear[0]": 1}, lower=0.2)]).domain()
    assert domain.feasible(np.array([X, X + 0.02])).tolist() == [False, True]
    with pytest.raises(sbtg.InputError, match="not a number"):
        Space({}, SIGNALS, 10, [sbtg.Linear({"mode[0]": 1}, lower=0.2)])


def test_a_program_gets_the_values_themselves():
    code = (
        "import json, sys; signals = json.load(sys.stdin)['signals'];"
        "sys.exit(str([(values[0], values[-1]) for values in signals.values()]))"
    )
    program = sbtg.Program([sys.executable, "-c", code], signals=SIGNALS, horizon=10)
    with pytest.raises(sbtg.SimulationError) as caught:
        program.simulate(Space({}, SIGNALS, 10, ()).inputs(X))
    assert "[(0, 3), ('sport', 'eco'), (True, False)]" in str(caught.value)


def test_bad_signals():
    with pytest.raises(sbtg.InputError, match="Leave its interpolation out"):
        sbtg.Signal(sbtg.Integer(0, 3), interpolation="linear")
    with pytest.raises(sbtg.InputError, match="at most 100,000 points"):
        sbtg.Signal((0, 1), points=10**8)
