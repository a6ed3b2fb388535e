"""Every back end against the definitions."""

import math
import pickle
import random
import sys
import warnings
from fractions import Fraction

import numpy as np
import pytest
from brute_force import random_data, random_formula

import sbtg
from specifications import STL

pytestmark = pytest.mark.filterwarnings("ignore:The trace is too short")
needs_rtamt = pytest.mark.skipif(sys.version_info >= (3, 13), reason="RTAMT needs Python 3.12")
needs_tltk = pytest.mark.skipif(sys.version_info >= (3, 12), reason="TLTk builds on Python 3.11")
SAMPLED = [
    "native",
    pytest.param("rtamt", marks=needs_rtamt),
    pytest.param("tltk", marks=needs_tltk),
]
ALL = [*SAMPLED, pytest.param("rtamt-dense", marks=needs_rtamt)]
STEPS = [Fraction(1), Fraction(1, 10), Fraction(1, 30)]


def trace(x, y=None, t=None):
    return sbtg.Trace(range(len(x)) if t is None else t, {"x": x, "y": x if y is None else y})


def as_trace(data):
    return trace(data["x"], data["y"], [float(time) for time in data["t"]])


def corrected(text, found, plain):
    """A step out of the trace that an `always` excuses leaves no negative robustness."""
    return ("next" in text or "previous" in text) and plain < 0 <= found


@pytest.mark.slow
@pytest.mark.parametrize("backend", SAMPLED)
def test_random_formulas(backend):
    rng = random.Random(0)
    for _ in range(2000 if backend == "native" else 1000):
        step = rng.choice(STEPS)
        (text, truth), data = random_formula(rng, 3, step), random_data(rng, step)
        found = STL(text, backend=backend).robustness(as_trace(data))
        assert found == truth(data)[0] or corrected(text, found, truth(data)[0]), (text, data)


@pytest.mark.slow
def test_uneven_time_with_explanations_and_printing():
    rng = random.Random(1)
    for _ in range(1000):
        step = rng.choice(STEPS)
        (text, truth), data = random_formula(rng, 3, step), random_data(rng, step, even=False)
        formula, expected = STL(text), truth(data)
        found = formula.explain(as_trace(data))
        assert found.robustness == expected[0] or corrected(text, found.robustness, expected[0])
        assert found.signals[str(formula)].tolist() == expected
        if found.predicate is None:
            assert math.isinf(found.robustness)
        else:
            margins = found.signals[found.predicate][as_trace(data).times == found.time]
            assert abs(found.robustness) in np.abs(margins)
        if rng.random() < 0.2:
            assert str(STL(str(formula))) == str(formula)


@pytest.mark.slow
@needs_rtamt
def test_dense_time_against_a_fine_grid():
    """With every switch and bound on a grid, held signals are decided at the grid's points."""
    rng = random.Random(2)
    kinds = ("always", "eventually", "once", "historically", "and", "or", "not", "implies")
    answered = 0
    for _ in range(300):
        step = rng.choice(STEPS)
        (text, truth), data = random_formula(rng, 2, step, kinds, True), random_data(rng, step)
        count = len(data["t"])
        held = {
            name: [data[name][min(k // 2, count - 1)] for k in range(2 * count + 60)]
            for name in "xy"
        }
        held["t"] = [k * step / 2 for k in range(2 * count + 60)]
        try:
            value = STL(text, backend="rtamt-dense").robustness(as_trace(data))
        except sbtg.InputError:
            continue
        answered += 1
        if "inf" not in text and "always (" not in text and "eventually (" not in text:
            assert value == truth(held)[0], (text, data)
    assert answered > 250


@pytest.mark.parametrize("backend", SAMPLED)
@pytest.mark.parametrize(
    ("text", "x", "y", "value"),
    [
        ("G[1,2] x >= 0", [-5, 1, 2], None, 1),
        ("G[0,2] F[0,1] x >= 0", [5, -1, -2, 3], None, -1),
        ("F[0.5,1] x >= 0", [5, -1, -2], None, -1),
        ("G[5,6] x >= 0", [1, 2, -3], None, math.inf),
        ("x >= 0 U[0,2] y >= 0", [-1, 1, 1], [2, -1, -1], 2),
        ("p := x >= 0; G(p and not p)", [-1, -2], None, -2),
        ("G x <= 1000", [1000.00001, 0], None, 1000 - 1000.00001),
        ("3*x + 4*y <= 10", [1], [1], 3),
        ("x - y + x > 0", [5], [2], 8),
        ("x / y * x > 0", [6], [2], 18),
        ("x/2 > 0", [6], None, 3),
        ("x - 1 > 0", [6], None, 5),
        ("x > 0 -> y > 0 -> y > 5", [-1], [1], 1),
        ("~(x>0)", [2], None, -2),
        ("[] (x != 1 && -x < 0 || false)", [4, 3], None, 2),
        ("<>[0,inf] (true /\\ x > 0)", [1, 7], None, 7),
        ("(x<0.5) U[0,1] (x>=0.5)", [0, 1, 1], None, 0.5),
    ],
)
def test_what_the_libraries_get_wrong(backend, text, x, y, value):
    given = trace(x, y)
    assert STL(text, backend=backend).robustness(given) == value
    assert given["x"].tolist() == x
    assert given.times.tolist() == list(range(len(x)))


@pytest.mark.parametrize("backend", ALL)
def test_time_stamps_count(backend):
    late = trace([-5, 1, 2, 3], t=[10, 11, 12, 13])
    assert STL("G[1,2] x > 0", backend=backend).robustness(late) == 1
    times = np.cumsum([0, *[1 / 30] * 450])
    falling = trace(-np.arange(451.0), t=times)
    assert times[-1] < 15
    with warnings.catch_warnings(action="error"):
        assert STL("F[15,15] x > 0", backend=backend).robustness(falling) == -450
    tenths = trace([0, 1, 2, 3, 4], t=np.arange(5) * 0.1)
    assert STL("F[0,0.3] x > 0", backend=backend).robustness(tenths) == 3
    assert STL("F[0,0.25] x > 0", backend=backend).robustness(tenths) == 2


@pytest.mark.parametrize("backend", ALL)
def test_no_state_leaks_between_traces_or_processes(backend):
    formula = pickle.loads(pickle.dumps(STL("G (x > 0 and y > 0)", backend=backend)))
    assert formula.robustness(trace([3, 2], [5, 1])) == 1
    assert formula.robustness(trace([4])) == 4
    with pytest.raises(sbtg.InputError, match="Unknown output 'y'"):
        formula.robustness(sbtg.Trace([0, 1], {"x": [1, 1]}))
    with pytest.raises(sbtg.InputError, match="output y is NaN at time 1"):
        formula.robustness(trace([1, 1], [1, np.nan]))


@pytest.mark.parametrize("backend", SAMPLED[1:])
def test_uneven_time_is_answered_rightly_or_refused(backend):
    rng, refused = random.Random(3), 0
    for _ in range(200):
        (text, truth), data = random_formula(rng, 2), random_data(rng, Fraction(1), even=False)
        try:
            assert STL(text, backend=backend).robustness(as_trace(data)) == truth(data)[0]
        except sbtg.InputError as error:
            refused += "evenly spaced" in str(error)
    assert 20 < refused < 180


@needs_rtamt
def test_how_dense_time_differs():
    assert (
        STL("(x<0.5) U[0,1] (x>=0.5)", backend="rtamt-dense").robustness(trace([0, 1, 1])) == -0.5
    )
    assert STL("F[0.2,0.4] x > 0", backend="rtamt-dense").robustness(trace([2, -1])) == 2
    assert STL("G[1,inf] x > 0", backend="rtamt-dense").robustness(trace([-1, 5, 2])) == 2
    with pytest.raises(sbtg.InputError, match="no next"):
        STL("X x > 0", backend="rtamt-dense")
    with pytest.raises(sbtg.InputError, match="repeated time stamps"):
        STL("G x > 0", backend="rtamt-dense").robustness(trace([1, 2], t=[0, 0]))


def test_a_short_trace_warns_once_with_both_lengths():
    formula = STL("G[0,5] F[0,2] x > 0")
    with pytest.warns(UserWarning, match=r"lasts 2, .* looks 7 ahead") as caught:
        formula.robustness(trace([1, 2, 3]))
        formula.robustness(trace([1, 2, 3]))
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "vacuous"),
    [
        ("G[5,6] x > 0", True),
        ("F[5,6] x > 0", True),
        ("G[0.2,0.4] x > 9 and x > 0", True),
        ("not F[5,6] x > 0", True),
        ("G[5,6] x > 0 or x > 0", False),
        ("G[5,6] x > 0 and x < 0", False),
        ("G[0,6] x > 0", False),
    ],
)
def test_vacuity(text, vacuous):
    assert STL(text).explain(trace([1, 2, 3])).vacuous is vacuous


def test_the_deciding_moment():
    found = STL("G (x > 0 -> F[0,1] y > 2)").explain(trace([-1, 3, -1, -1], [0, 0, 1.5, 9]))
    assert (found.robustness, found.time, found.predicate) == (-0.5, 2, "y > 2")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: trace([1, 2, 3], t=[0, 2, 1]), "backwards at sample 3"),
        (lambda: trace([]), "empty"),
        (lambda: trace([1, 2], t=[0, np.nan]), "not finite"),
        (lambda: trace([1, 2], t=[0]), "one value for each"),
        (lambda: STL("G sqrt(x) > 0").robustness(trace([1, -1])), r"sqrt\(x\) is NaN at time 1"),
        (lambda: STL("max(x/y, 1) > 0").robustness(trace([0])), "NaN"),
        (lambda: STL("next x > 0").robustness(trace([1, np.nan])), "NaN"),
    ],
)
def test_dishonest_traces_are_errors(make, message):
    with pytest.raises(sbtg.InputError, match=message):
        make()


def test_single_precision_times_land_on_window_edges():
    times = np.arange(4, dtype=np.float32) / 10
    assert STL("G[0,0.3] x > 0").robustness(trace([1, 1, 1, -1], t=times)) == -1


def test_a_long_trace_is_judged_by_its_start():
    x, y = np.random.default_rng(0).normal(size=(2, 50_000))
    formula = STL("G[0,100] next (x > 0 or F[0,9] y > 1)")
    expected = min(max(x[i], y[i : i + 10].max() - 1) for i in range(1, 102))
    assert formula.robustness(trace(x, y)) == expected
    y[-1] = np.nan
    assert formula.robustness(trace(x, y)) == expected
