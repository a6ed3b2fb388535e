"""Signals, static parameters and constraints, as a simulator receives them."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline, PchipInterpolator
from support import problem, search

import sbtg

GRID = np.linspace(0, 10, 201)


def received(signal, x):
    """The signal that a simulator gets for the vector `x`."""
    seen = []

    @sbtg.system(signals={"u": signal}, horizon=10)
    def spy(inputs):
        seen.append(inputs)
        return sbtg.Trace([0, 10], {})

    sbtg.falsify(spy, lambda trace: 1, lambda objective: objective(x), sbtg.Options(budget=1))
    return seen[0]


@pytest.mark.slow
@given(st.lists(st.sampled_from([0, 0.1, 0.5, 0.51, 0.9, 1]), min_size=2, max_size=7))
def test_interpolations_match_scipy_within_the_range(values):
    times = np.linspace(0, 10, len(values))
    for name, expected in {
        "pchip": PchipInterpolator(times, values)(GRID),
        "spline": CubicSpline(times, values)(GRID).clip(0, 1),
        "linear": np.interp(GRID, times, values),
    }.items():
        u = received(sbtg.Signal((0, 1), points=len(values), interpolation=name), values).signals[
            "u"
        ]
        assert u(GRID[::-1]) == pytest.approx(expected[::-1], abs=1e-12)
        assert 0 <= u(GRID).min() <= u(GRID).max() <= 1
        assert isinstance(u(2.5), float)
        assert u(11) == pytest.approx(values[-1])


def test_constant_pieces_and_their_table():
    inputs = received(sbtg.Signal((0, 9), points=4, interpolation="constant"), [1, 2, 2, 4])
    assert inputs.signals["u"]([0, 2.49, 2.5, 7.5, 10]).tolist() == [1, 1, 2, 4, 4]
    table = inputs.table(10)
    assert [table["u"][table.times == t].tolist() for t in (2.5, 5, 7.5)] == [[1, 2], [2], [2, 4]]


def test_given_and_searched_times():
    u = received(sbtg.Signal((0, 9), times=[0, 1, 10], interpolation="linear"), [0, 9, 0]).signals[
        "u"
    ]
    assert u([0.5, 5.5]).tolist() == [4.5, 4.5]
    searched = sbtg.Signal((0, 9), points=4, times="searched")
    assert received(searched, [1, 2, 3, 4, 7, 2]).signals["u"].times == pytest.approx([0, 2, 7, 10])
    for edge in (0, 10):
        u = received(searched, [1, 2, 3, 4, edge, edge]).signals["u"]
        assert (np.diff(u.times) > 0).all()
        assert np.isfinite(u(GRID)).all()


def test_a_function_of_ones_own_is_kept_in_range():
    signal = sbtg.Signal((-1, 1), points=1, interpolation=lambda _, v: lambda t: v[0] * t)
    assert received(signal, [0.5]).signals["u"]([1, 9]).tolist() == [0.5, 1]


def test_discrete_values_have_equal_shares():
    seen = []

    def spy(n, fluid, fixed, flat):
        seen.append((n, fluid, fixed, flat))
        return -1 if (n, fluid) == (3, "oil") else 1

    static = {
        "n": sbtg.Integer(1, 3),
        "fluid": sbtg.Choice(["oil", "gas"]),
        "fixed": 7,
        "flat": (2, 2),
    }
    run = search(problem(spy, static), budget=3000).runs[0]
    assert set(seen) == {(n, fluid, 7, 2) for n in (1, 2, 3) for fluid in ("oil", "gas")}
    assert {type(n) for n, *_ in seen} == {int}
    assert run.volume.lower < 1 / 6 < run.volume.upper
    assert run.best_input == {"n": 3, "fluid": "oil"}


@pytest.mark.parametrize("optimizer", ["partx", "uniform", "cma"])
@pytest.mark.parametrize(
    "half", [sbtg.Linear({"a": 1, "b": 1}, lower=0), lambda i: i.static["a"] + i.static["b"] >= 0]
)
def test_infeasible_inputs_are_never_simulated(optimizer, half):
    run = search(problem(lambda a, b: a, constraints=[half]), optimizer, budget=200).runs[0]
    assert run.evaluations == 200
    assert (run.x.sum(axis=1) >= 0).all()
    assert run.volume is None or run.volume.lower < 0.25 < run.volume.upper


def test_a_linear_constraint_sees_rounded_and_fixed_values():
    static = {"n": sbtg.Integer(0, 5), "c": 2}
    limited = problem(
        lambda n, c: 3 - n, static, constraints=[sbtg.Linear({"n": 1, "c": 1}, upper=4.7)]
    )
    assert search(limited, budget=200).runs[0].min_robustness == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sbtg.Signal((1, 0)), "reversed"),
        (lambda: sbtg.Signal((0, 1), interpolation="pchp"), "Did you mean 'pchip'"),
        (lambda: sbtg.Signal((0, 1), times=[0, 2, 1]), "rises"),
        (lambda: sbtg.Signal((0, 1), points=0), "whole number from 1"),
        (lambda: problem(sum, signals={"u": sbtg.Signal((0, 1))}), "needs a horizon"),
        (lambda: problem(sum, signals={"u": sbtg.Signal((0, 1), times=[0, 9])}, horizon=5), "past"),
        (lambda: problem(sum, {"a": (0, np.nan)}), "range of a.*finite"),
        (lambda: problem(sum, horizn=1), "Did you mean 'horizon'"),
        (lambda: problem(sum, constraints=[sbtg.Linear({"aa": 1}, upper=1)]), "Did you mean 'a'"),
        (lambda: sbtg.Integer(0.5, 2), "whole"),
        (lambda: sbtg.Choice([]), "at least one"),
        (lambda: search(problem(sum, {"a": 1})), "nothing to search"),
        (lambda: sbtg.Options(budgt=1), "Did you mean 'budget'"),
    ],
)
def test_bad_declarations(make, message):
    with pytest.raises(sbtg.InputError, match=message):
        make()


@pytest.mark.parametrize("interpolation", ["constant", "linear", "pchip", "spline"])
def test_a_signal_survives_pickling(interpolation):
    signal = sbtg.Signal((0, 1), points=4, interpolation=interpolation)
    inputs = sbtg.System(signals={"u": signal}, horizon=3).inputs({"u": [0, 1, 0.2, 0.7]})
    copy, times = pickle.loads(pickle.dumps(inputs)), np.linspace(-1, 4, 51)
    assert np.array_equal(copy.signals["u"](times), inputs.signals["u"](times))
