"""What a trace does not show: before its start, after its end, and inside a hole."""

import itertools
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from brute_force import FALSE, OPEN, TRUE, random_tree
from scipy.integrate import solve_ivp
from three_valued import Known, expanded

import sbtg
from sbtg.requirements.specification import judge_of
from specifications import STL
from specifications.machine.holes import find_holes

pytestmark = pytest.mark.filterwarnings("ignore")


def bounded_formula(rng, depth):
    def window(rng):
        lower = rng.choice([0, 0, 0, 1, 2])
        upper = lower + rng.choice([0, 1, 2, 3])
        return f"[{lower},{upper}]", (lower, upper, False, False)

    text, tree = random_tree(rng, depth, Fraction(2), window=window)
    return text, expanded(tree)


def random_samples(rng, hole):
    """Values that last a while, so that not every window holds both truths."""
    times = list(range(rng.randint(6, 14)))
    if hole:
        cut, length = rng.randrange(1, len(times)), rng.randint(10, 14)
        times[cut:] = [time + length for time in times[cut:]]
    samples, values = {}, {"x": 0, "y": 1}
    for time in times:
        values = {n: rng.randint(0, 2) if rng.random() < 0.4 else v for n, v in values.items()}
        samples[time] = values
    return samples


def as_trace(samples, step=1.0):
    outputs = {name: [values[name] for values in samples.values()] for name in "xy"}
    return sbtg.Trace([step * time for time in samples], outputs)


@pytest.mark.slow
def test_random_formulas_against_three_valued_truth():
    rng, seen = random.Random(0), Counter()
    for _ in range(5000):
        text, tree = bounded_formula(rng, rng.randint(1, 3))
        hole, outer = rng.random() < 0.3, rng.random() < 0.5
        known = Known(random_samples(rng, hole))
        moments = range(known.end + 1) if outer else [0]
        # Below `eventually[0,0]`, no `always` of the random formula is an outer one.
        text = f"always ({text})" if outer else f"eventually[0,0] ({text})"
        strict = min(known.truth(tree, time) for time in moments)
        lenient = min(known.truth(tree, time, TRUE if outer else None) for time in moments)
        horizon = rng.choice([0, known.end]) if known.end - 1 in known.samples else 0
        found = judge_of(STL(text)).judge(as_trace(known.samples), horizon)
        if not found.inconclusive:
            sign = -1 if found.violated else 1
            assert sign * found.robustness >= 0, (text, known.samples)
            assert sign * STL(text).robustness(as_trace(known.samples)) >= 0, (text, known.samples)
        if found.violated:
            assert strict == FALSE, (text, known.samples)
        elif not found.inconclusive:
            assert lenient == TRUE, (text, known.samples)
        seen["open" if strict == OPEN else "settled", found.verdict.value] += 1
        seen["hole", found.verdict.value] += hole
    # A few are settled only from a moment outside the trace, which looks back into it.
    assert seen["settled", "inconclusive"] < 150, seen
    assert min(seen["open", "inconclusive"], seen["settled", "satisfied"]) > 500, seen
    assert seen["open", "satisfied"] > 100 and seen["hole", "inconclusive"] > 200, seen


@pytest.mark.slow
def test_a_searchs_counterexample_is_violated_under_every_continuation():
    @sbtg.system(signals={n: sbtg.Signal(sbtg.Integer(0, 1), points=4) for n in "xy"}, horizon=4)
    def echo(inputs):
        return sbtg.Trace(range(5), {n: inputs.signals[n](np.arange(5)) for n in "xy"})

    rng, checked = random.Random(1), 0
    letters = [{"x": x, "y": y} for x in (0, 1) for y in (0, 1)]
    for seed in range(150):
        text, tree = bounded_formula(rng, 2)
        options = sbtg.Options(budget=10, seed=seed)
        run = sbtg.falsify(echo, f"always[0,4] ({text})", "uniform", options).best
        if not run.falsified:
            continue
        checked += 1
        samples = {time: {n: run.trace[n][time] for n in "xy"} for time in range(5)}
        # Each continuation of three samples, whose last then repeats; and each steady past.
        for *later, earlier in itertools.product(letters, repeat=4):
            future = {time: later[min(time - 5, 2)] for time in range(5, 20)}
            known = Known(dict.fromkeys(range(-15, 0), earlier) | samples | future)
            known.start = 0
            assert any(known.truth(tree, time) == FALSE for time in range(5)), (text, samples)
    assert checked > 80


def table(text):
    names, *rows = (row.split(",") for row in text.split(" / "))
    times, *columns = np.array(rows, dtype=float).T
    return sbtg.Trace(times, dict(zip(names[1:], columns, strict=True)))


CARLA = np.cumsum([0, *[float(np.float32(0.05))] * 4])
TENTHS, FINE = np.linspace(0, 10, 101), np.linspace(0, 10, 10_001)
HOLED = np.r_[0:100, 200:300] / 10


@pytest.mark.parametrize(
    ("text", "trace", "holds", "words"),
    [
        (
            "always (step -> eventually[0,4] abs(v[t+1]-v) < 0.1)",
            table("time,step,v / 0,0,0 / 1,1,1 / 2,0,2 / 3,0,3 / 4,0,4 / 5,0,5"),
            None,
            "always[0,0]",
        ),
        (
            "always (rise(step) -> eventually[0,4] always[0,3] abs(e) < 0.1)",
            sbtg.Trace(TENTHS, {"step": TENTHS >= 6, "e": np.sin(np.pi * TENTHS)}),
            None,
            "always[0,3]",
        ),
        (
            "eventually[0,4] historically[0,3] ok",
            table("time,ok / 0,1 / 1,0 / 2,0 / 3,0 / 4,0 / 5,0"),
            None,
            "eventually[3,4]",
        ),
        (
            "always[0,60] x < 1",
            table("time,x / 0,0 / 0.1,0 / 0.2,0 / 0.3,0 / 3600,0"),
            None,
            "no sample between times 0.3 and 3600",
        ),
        ("always[0,0.3] x < 1", table("time,x / 0,0 / 0.1,0 / 0.2,0 / 0.3,0 / 3600,0"), True, ""),
        ("always x < 1", table("time,x / 0,0 / 0.1,0 / 0.2,0 / 0.3,0 / 3600,5"), False, "-4"),
        ("always[3600,4000] x < 1", table("t,x / 0,0 / 1,0 / 2,0 / 3,0 / 3600,0"), None, "short"),
        (
            "always abs(v[t+0.1] - v) < 5",
            table("time,v / 0,10 / 0.1,10 / 0.2,10 / 0.301,90 / 0.4,90 / 0.5,90"),
            False,
            "is -75",
        ),
        (
            "always abs(v[t+0.1] - v) < 5",
            table("time,v / 0,10 / 0.1,10 / 0.2,10 / 0.4,90 / 0.5,90"),
            None,
            "reaches no second sample",
        ),
        ("always v[t+0.1] - v < 5", table("t,v / 0,1 / 0.1,1 / 0.2,1 / 0.4,2 / 0.5,2"), True, ""),
        ("always[0,0.15] p < 5", sbtg.Trace(CARLA, {"p": [0, 0, 0, 9, 0]}), False, "is -4"),
        ("always[0,0.15] p < 5", sbtg.Trace(CARLA + 812.3, {"p": [0, 0, 0, 9, 0]}), False, "is -4"),
        ("always (v > 0 -> gap / v > 2)", table("t,v,gap / 0,0,0 / 1,1,5 / 2,1,5"), True, ""),
        ("always (v > 0 -> gap > 2)", table("t,v,gap / 0,0,nan / 1,1,5"), True, "holds NaN"),
        ("always (v > 0 -> ttc > 2)", table("t,v,ttc / 0,0,nan / 1,1,inf"), True, ""),
        ("always abs(y) < 2", table("t,y / 0,0 / 1,inf / 2,nan"), False, "holds NaN"),
        ("always[0,5] x[t+10] < 1", sbtg.Trace(HOLED, {"x": 0 * HOLED}), None, "a hole"),
        (
            "always (r -> eventually[0,5] g)",
            sbtg.Trace(HOLED, {"r": np.isin(HOLED, (8, 22)), "g": 0 * HOLED}),
            False,
            "held at time 22,",
        ),
        (
            "always (r -> g[t+1] > 0)",
            table("t,r,g / 0,0,0 / 1,0,0 / 2,1,0 / 3.2,0,1 / 4,0,1 / 5,0,1"),
            False,
            "",
        ),
        (
            "always (rise(step) -> eventually[0,4] always abs(e) < 0.1)",
            sbtg.Trace(FINE, {"step": FINE >= 6, "e": np.sin(np.pi * FINE)}),
            None,
            "",
        ),
        ("always max(v, 1) < 2", table("t,v / 0,nan / 1,5"), False, "is -3"),
    ],
)
def test_cases(text, trace, holds, words):
    assert STL(text).holds(trace) is holds
    assert words in str(STL(text).explain(trace))


def test_a_nan_that_could_decide_is_an_error():
    for text in ("always (v > 0 -> gap > 2)", "always max(gap, 9) > 2", "always gap[t+1] > 2"):
        with pytest.raises(sbtg.InputError, match="gap is NaN at time 1"):
            STL(text).robustness(table("t,v,gap / 0,0,5 / 1,1,nan / 2,1,5"))


def test_a_clock_that_adds_in_single_precision_keeps_its_windows():
    times = np.cumsum(np.full(20_000, 0.01, np.float32), dtype=np.float32).astype(float)
    ramp = sbtg.Trace(times, {"x": np.arange(20_000)})
    ahead = STL("eventually[0,1] x > 0").explain(ramp).signals["eventually[0,1] (x > 0)"]
    assert ahead[:-100].tolist() == list(range(100, 20_000))


def test_a_grid_may_lack_its_step_to_the_horizon_but_none_beyond():
    judge, still = judge_of(STL("eventually[0,10] x > 0")), {"x": np.zeros(10)}
    assert judge.judge(sbtg.Trace(range(10), still), horizon=10).violated
    assert judge.judge(sbtg.Trace(range(1, 11), still), horizon=10).violated
    assert judge.judge(sbtg.Trace(range(10), still), horizon=9).inconclusive


def test_a_systems_last_sample_at_the_horizon_leaves_no_hole():
    @sbtg.system(static={"height": (1, 5)}, horizon=60)
    def drop(inputs):
        return table("time,x / 0,0 / 0.1,0 / 0.2,0 / 0.3,0 / 60,0")

    formula = STL("always x < 1")
    run = sbtg.falsify(drop, formula, "uniform", sbtg.Options(budget=2)).best
    assert not run.inconclusive.any() and formula.holds(run.trace)
    assert formula.holds(drop.simulate(drop.inputs({"height": 5})))
    assert formula.holds(sbtg.Trace(run.trace.times, run.trace.outputs)) is None


@pytest.mark.parametrize(
    ("times", "holes"),
    [
        ([0, 1, 2, 3, 50, 51], [3]),
        ([0, 50, 51, 52, 53], [0]),
        ([0, 1, 2, 3, 4, 50, 100, 101, 102], [4, 5]),
        ([0, 1, 1, 2, 2, 3, 3, 50, 50, 51], [6]),
        ([0, 0.1, 0.2, 0.3, 3600, 7200, 10800], [3, 4, 5]),
        ([0, 0.1, 3600], [1]),
        (np.r_[0:5:0.1, 3600:3605:0.25], [49]),
        (np.r_[0:50, 55, 105:150], [50]),
        (np.r_[0:500, 515:1000], [499]),
        (np.sort(np.r_[0:9, 0.1:9, 3600:3609, 3600.1:3609]), [17]),
        (np.r_[0:1:0.001, 1:50, 3600:3650], [1048]),
        (np.sort(np.r_[0:50, 0.01:50, 0.02:50]), []),
        ([0, 1, 2, 3, 13, 14], []),
        ([0, 1800, 90_000, 97_200], []),
        (np.concatenate([np.arange(0, 1, 0.001), np.arange(1, 100)]), []),
        (np.sort(np.concatenate([np.arange(30), np.arange(30) + 1e-9])), []),
    ],
)
def test_what_is_a_hole(times, holes):
    assert list(find_holes(np.array(times, dtype=float))) == holes


def test_events_at_random_times_leave_no_hole():
    rng = np.random.default_rng(0)
    for count in [30, 100, 1000, 10_000] * 50:
        assert not find_holes(rng.exponential(size=count).cumsum())


def test_a_hole_is_found_anywhere_in_a_long_trace():
    rng = np.random.default_rng(0)
    for place in [0, 126, 127, 253, 254, 990, 998, *rng.integers(999, size=40)]:
        for jitter in (0, 0.2):
            times = np.arange(1000) + rng.uniform(-jitter, jitter, 1000)
            times[place + 1 :] += 11
            assert list(find_holes(times)) == [place]


@pytest.mark.parametrize("method", ["RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA"])
def test_a_solvers_own_steps_leave_no_hole(method):
    systems = [
        lambda t, y: [y[1], 5 * (1 - y[0] ** 2) * y[1] - y[0]],
        lambda t, y: [y[1], -9.81],
        lambda t, y: [-50 * y[0], -0.01 * y[1]],
        lambda t, y: [y[1], (t % 7 < 2) - y[0] - y[1]],
        lambda t, y: [float(t > 13), 0.0],
    ]
    for system, tolerance in itertools.product(systems, (1e-3, 1e-6, 1e-9)):
        times = solve_ivp(system, (0, 30), [2, 0], method, rtol=tolerance, atol=tolerance / 1e3).t
        assert not find_holes(times), (systems.index(system), tolerance)


@pytest.mark.slow
def test_a_request_in_the_last_second_is_no_counterexample():
    @sbtg.system(signals={"r": sbtg.Signal(sbtg.Integer(0, 1), points=10)}, horizon=10)
    def delay(inputs):
        times = np.arange(101) / 10
        late = inputs.signals["r"](np.maximum(times - 1.5, 0)) * (times >= 1.5)
        return sbtg.Trace(times, {"g": late})

    options = sbtg.Options(budget=100)
    result = sbtg.falsify(delay, "always (r -> eventually[0,2] g)", None, options)
    assert not result.falsified and "always[0,8]" in str(result)
    settled = sbtg.falsify(delay, "always[0,8] (r -> eventually[0,2] g)", None, options)
    assert not settled.falsified and not settled.best.inconclusive.any()


def test_too_many_shifts_on_a_long_trace_are_refused_at_once():
    formula = STL(" and ".join(f"always x[t+{k}] < 9" for k in range(1, 2001)))
    with pytest.raises(sbtg.InputError, match="2,000 outputs and shifts"):
        formula.robustness(sbtg.Trace(np.arange(500_000), {"x": np.zeros(500_000)}))


def test_mining_judges_as_the_search_does():
    class Plant(sbtg.System):
        def simulate(self, inputs):
            times = np.r_[0:20, 100] / 10
            return sbtg.Trace(times, {"x": np.full(21, 1 + inputs.static["a"])})

    plant, options = Plant(static={"a": (0, 1)}, horizon=10), sbtg.Options(budget=20)
    mined = sbtg.mine(plant, "eventually x > c", {"c": (0, 3)}, "uniform", options)
    assert mined.value == pytest.approx(1 + mined.input["a"], abs=1e-4) and mined.value < 1.4
    with pytest.warns(UserWarning, match="a > 2 held in none"):
        sbtg.mine(plant, "always (a > 2 -> x > c)", {"c": (0, 3)}, "uniform", options)
