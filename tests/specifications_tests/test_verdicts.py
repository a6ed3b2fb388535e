"""Verdicts: the truth at ties, and what a trace's samples cannot tell."""

import numpy as np
import pytest

import sbtg
from sbtg.requirements.specification import judge_of
from specifications import STL

pytestmark = pytest.mark.filterwarnings("ignore:The trace is too short")
TENTHS = np.linspace(0, 10, 101)
SINE = sbtg.Trace(TENTHS, {"e": np.sin(np.pi * TENTHS), "t": TENTHS})
KEEPS_GEAR = "always ((x != 4 and next x == 4) -> always[0,2] x == 4)"


def trace(x, y=None, t=None):
    return sbtg.Trace(range(len(x)) if t is None else t, {"x": x, "y": x if y is None else y})


def judge(text, given, horizon=0.0):
    return judge_of(STL(text)).judge(given, horizon)


@pytest.mark.parametrize(
    ("text", "x", "y", "holds"),
    [
        ("always x < 1", [0, 1, 0], None, False),
        ("always x <= 1", [0, 1, 0], None, True),
        ("always not (x == 1)", [0, 1, 0], None, False),
        ("always x > 0", [2, 0, 0], None, False),
        ("always x >= 0", [2, 0, 0], None, True),
        ("eventually x > 0", [0, 0, 0], None, False),
        ("always (x == 3 -> y < 2)", [1, 3, 3], [5, 1, 5], False),
        ("always (x == 3 -> y < 2)", [1, 3, 3], [5, 1, 1], True),
        (KEEPS_GEAR, [3, 4, 3, 4, 4, 4], None, False),
    ],
)
def test_ties_mean_what_the_comparison_says(text, x, y, holds):
    why = STL(text).explain(trace(x, y))
    assert STL(text).holds(trace(x, y)) is holds
    assert why.robustness >= 0 and why.predicate and why.time is not None
    assert str(why).startswith("Satisfied" if holds else "Violated")


@pytest.mark.parametrize(
    ("text", "x", "y", "holds"),
    [
        (KEEPS_GEAR, [1] * 6, None, True),
        ("always (x > 0 -> next y > 0)", [1, 0, 1], [0, 1, 0], True),
        ("always[0,2] (x > 0 -> next y > 0)", [1, 0, 1], [0, 1, 0], True),
        ("always (x > 0 -> not previous y > 0)", [1, 0, 1], [0, 0, 0], True),
        ("always (x > 0 -> always[0,3] y > 0)", [0, 0, 0, 0, 1], [0, 0, 0, 0, 1], True),
        ("always (x > 0 -> always[1,3] y > 0)", [0, 0, 0, 0, 1], [0] * 5, True),
        ("always (x > 0 -> historically[1,2] y > 0)", [1, 0, 0, 0], [0] * 4, True),
        ("always (x > 0 -> eventually[0,3] y > 0)", [0, 0, 0, 1, 0], [0] * 5, None),
        ("always (x > 0 -> eventually[0,3] y > 0)", [0, 1, 0, 1, 0], [0] * 5, False),
        ("always (x > 0 -> eventually y > 0)", [0, 0, 0, 1, 0], [0] * 5, False),
        ("always (x > 0 -> once[0,3] y > 0)", [0, 1, 0, 0, 0], [0] * 5, None),
        ("always (x > 0 -> next eventually[0,1] y > 0)", [0, 0, 0, 1], [0] * 4, None),
        ("always (x > 0 -> next previous y > 0)", [0, 0, 0, 1], [0] * 4, None),
        ("always (x > 0 -> eventually[0,2] always y > 0)", [1] * 5, [0, 0, 1, 1, 1], True),
        ("always (x > 0 -> eventually[0,2] always y > 0)", [0, 0, 1, 0, 0], [0] * 4 + [1], None),
        ("eventually historically x > 0", [1, 0, 0], None, None),
        ("eventually historically x > 0", [1, 1, 0], None, True),
        ("eventually[0,5] x > 0", [0] * 5, None, None),
        ("eventually[0,100] x > 0", [0] * 100, None, False),
        ("always (x > 0 -> eventually[1,3] y > 0)", [0, 0, 0, 0, 1], [0] * 5, None),
        ("always (x > 0 -> eventually always[0,2] y > 0)", [1, 0, 0, 0], [0, 0, 0, 1], None),
        ("always (x > 0 -> always[20,30] y > 0)", [1, 1, 1], None, None),
        ("always next next x > 0", [0, 0], None, None),
        ("eventually (x > 0 and next x < 0)", [1, 1, 1], None, None),
        ("eventually eventually[1,2] x > 0", [0, 0, 0, 0], None, False),
        ("eventually always x > 0", [0, 0, 1, 1], None, True),
        ("eventually always x > 0", [0, 0, 0, 1], None, None),
        ("eventually always[0,1] x > 0", [0] * 9 + [1], None, None),
        ("eventually[0,9] always[0,1] x > 0", [0] * 9 + [1], None, None),
        ("always[0,100] x > 0", [1] * 51, None, None),
        ("always[0,100] x > 0", [1] * 50 + [0], None, False),
        ("always[0,10] x > 0", [1] * 10, None, True),
        ("always[0,10] x > 0", [1] * 9, None, None),
        ("always[0,100] x > 0", [1] * 99, None, None),
        ("eventually[0,100] x > 0", [0, 1], None, True),
        ("not (x > 0 until[0,9] y > 0)", [1, 0, 1], [0, 0, 0], True),
        ("not (x > 0 until[0,9] y > 0)", [1, 1, 1], [0, 0, 0], None),
        ("always x > 0", [1], None, True),
    ],
)
def test_the_ends_of_a_trace(text, x, y, holds):
    found = judge(text, trace(x, y))
    assert STL(text).holds(trace(x, y)) is holds
    assert found.robustness >= STL(text).robustness(trace(x, y))
    assert found.reason if holds is None else found.robustness * (1 if holds else -1) >= 0


def test_a_pass_by_the_last_sample_suggests_a_bound():
    found = judge("eventually always[0,3] abs(e) < 0.1", SINE)
    assert found.inconclusive and "eventually[0,7]" in found.reason
    assert judge("eventually[0,7] always[0,3] abs(e) < 0.1", SINE).violated
    assert STL("eventually always[0,3] t > 6.95").holds(SINE)


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("always x > 0", "inconclusive"),
        ("always[0,3] next x > 0", "inconclusive"),
        ("x > 0 weak_until x < 0", "inconclusive"),
        ("always[0,2] x > 0", "satisfied"),
        ("eventually x > 0", "satisfied"),
        ("always x > 1", "violated"),
    ],
)
def test_a_trace_that_stops_before_the_horizon(text, verdict):
    found = judge(text, trace([1, 1, 1, 1]), horizon=10)
    assert found.verdict == verdict
    assert bool(found.reason) == (verdict != "satisfied")
    assert not judge(text, trace([1] * 10), horizon=10).inconclusive


def test_a_window_that_reaches_no_second_sample():
    text = "always (x < 10 and eventually[0,0.05] x > 40 -> y < 1)"

    def found(times):
        return judge(text, trace(np.where(times < 5, 0, 50), 0 * times + 2, times))

    coarse = np.append(np.arange(0, 10, 0.11), [9.99, 10])
    assert found(coarse).inconclusive and "Sample every 0.0125" in found(coarse).reason
    assert found(np.arange(0, 10, judge_of(STL(text)).finest_step)).violated
    uneven = trace([1] * 5, t=[0, 0.1, 0.2, 0.9, 1])
    assert STL("always always[0,0.5] x > 0").holds(uneven)
    for other, alike in (
        (text, False),
        ("always (x > 0 -> always[0,3] y > 0)", True),
        ("eventually always[0,3] y > 0", False),
    ):
        assert judge_of(STL(other)).judged_alike(trace(coarse, t=coarse), by_sign=True) == alike


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("always (x > 0 or y > 0)", ()),
        ("G (x > 0 and y > 1) and F x > 2", ("G x > 0", "G y > 1", "F x > 2")),
        ("not F[0,2] (x > 0 or y > 1)", ("G[0,2] not x > 0", "G[0,2] not y > 1")),
        (
            "G (F[0,1] y > 0 -> G[0,1] 1 < x < 2)",
            ("G (F[0,1] y > 0 -> G[0,1] 1 < x)", "G (F[0,1] y > 0 -> G[0,1] x < 2)"),
        ),
    ],
)
def test_parts(text, names):
    given = trace(*np.random.default_rng(0).normal(size=(2, 9)))
    assert judge_of(STL(text)).part_names == tuple(str(STL(name)) for name in names)
    assert judge(text, given).parts == tuple(STL(name).robustness(given) for name in names)


def test_parts_are_capped_and_keep_the_least():
    found = judge("x > i for each i = 1..100", trace([0]))
    assert len(found.parts) == 32 and min(found.parts) == found.robustness == -100


@pytest.mark.parametrize("digits", [9, 17])
def test_time_stamps_that_were_single_precision(digits):
    def stamps(times):
        return [float(f"{time:.{digits}g}") for time in np.float32(times).tolist()]

    assert STL("always[0,1.1] x < 5").robustness(trace([0, 9, 9], t=stamps([0, 1.1, 2]))) == -4
    for count in (30, 111, 1000):
        ramp = trace(np.arange(count), t=stamps(np.arange(count) / 10))
        ahead = STL("eventually[0,0.3] x > 0").explain(ramp).signals["eventually[0,0.3] (x > 0)"]
        assert ahead[:-3].tolist() == list(range(3, count))
    # Doubles and whole numbers get no such tolerance.
    assert STL("always[0,1.1] x < 5").robustness(trace([0, 9], t=[0, 1.10000005])) == 5
    assert STL("always[0,999999.99] x < 5").robustness(trace([0, 9], t=[0, 1e6])) == 5


@pytest.mark.parametrize(
    ("text", "x", "holds", "robustness"),
    [
        ("always not x", [0, 0, 0], True, 1),
        ("always not x", [0, 1, 0], False, -1),
        ("eventually x", [0, -3, 0], True, 3),
        ("eventually rise(x > 1)", [2, 2, 0], False, -1),
        ("eventually rise(x > 1)", [2, 0, 2], True, 1),
        ("always not fall(x > 1)", [0, 0, 2], True, 1),
        ("always abs(x[t+0.5] - x) < 2", [0.5, 1.5, 4.5], True, 0.5),
        ("always abs(x[t-0.5] - x) < 2", [0.5, 1.5, 6.5], False, -0.5),
        ("always x[t+1.5] != 2.5", [2, 2, 3, 2], True, 0.5),
        ("always x[t+0.5] == x", [2, 2, 2], True, 0),
        ("always x[t+0.5] == x", [2, 3, 3], None, 0),
        ("always x[t+9] > 0", [1, 1, 1], None, -np.inf),
        ("always (x[t+1] - x) / (x[t+1] - x) > 0", [1, 2, 3], True, 1),
        ("eventually x[t+1] > x", [3, 2, 1], False, -1),
        ("eventually always x[t+1] == x", [1, 2, 3, 4], None, np.inf),
        ("eventually always x[t+1] == x", [1, 2, 2, 2], True, np.inf),
    ],
)
def test_flags_edges_and_shifts(text, x, holds, robustness):
    why = STL(text).explain(trace(x))
    assert (STL(text).holds(trace(x)), why.robustness) == (holds, robustness)
    assert why.predicate or np.isinf(robustness)


def test_a_nan_in_a_shifted_comparison_is_an_error():
    with pytest.raises(sbtg.InputError, match="NaN at time 0"):
        STL("always sqrt(x[t+1]) > 0").robustness(trace([1, -1, 1]))
