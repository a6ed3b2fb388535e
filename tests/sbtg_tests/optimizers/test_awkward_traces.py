"""The default meets every kind of input and trace. None of the problems has a violation."""

import numpy as np
import pytest
from scipy import stats
from support import search

import sbtg
from specifications import STL

TIMES = np.linspace(0, 10, 301)
PLAIN = {"signals": {"u": sbtg.Signal((0, 1), points=4)}}
SAFE = "always (y < 50 and z > -50)"


def outputs(inputs, times=TIMES):
    u = inputs.signals["u"](times)
    return {"y": np.cumsum(u) / len(times), "z": np.sin(3 * u)}


def level(inputs):
    return inputs.signals["u"](TIMES).mean()


def plain(inputs):
    return sbtg.Trace(TIMES, outputs(inputs))


def ends_early(inputs):
    times = TIMES[: 1 + int(300 * level(inputs) ** 3)]
    return sbtg.Trace(times, outputs(inputs, times))


def repeats_times(inputs):
    times = np.sort(np.round(10 * np.random.default_rng(0).random(400) ** (1 + level(inputs)), 1))
    return sbtg.Trace(times + 100, outputs(inputs, times))


def loses_values(inputs):
    spoilt = np.where(20 * level(inputs) < TIMES, np.nan, 1.0)
    whole = outputs(inputs)
    return sbtg.Trace(TIMES, whole | {"z": whole["z"] * spoilt, "w": spoilt * np.inf})


def changes_outputs(inputs):
    return sbtg.Trace(TIMES, outputs(inputs) | {f"w{int(3 * level(inputs))}": TIMES})


def fails(inputs):
    assert level(inputs) < 0.6
    return plain(inputs)


def never_moves(inputs):
    return sbtg.Trace(TIMES, {"y": 0 * TIMES, "z": 0 * TIMES})


def overflows(inputs):
    return sbtg.Trace(TIMES, outputs(inputs) | {"y": 0 * TIMES - 10.0 ** (300 * level(inputs))})


def is_wide(inputs):
    return sbtg.Trace(TIMES, outputs(inputs) | {f"w{index}": TIMES for index in range(60)})


def spends_its_budget(simulate, requirement, declaration):
    system = sbtg.system(horizon=10, **declaration)(simulate)
    run = search(sbtg.Problem(system, requirement), "partx", budget=20, certify=0.0).best
    return run.evaluations == 20 and not run.falsified


def function(trace):
    return min(50 - np.max(trace["y"]), 50 + np.min(trace["z"]))


pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")


@pytest.mark.parametrize("requirement", [STL(SAFE), function], ids=["formula", "function"])
@pytest.mark.parametrize(
    "simulate",
    [
        ends_early,
        repeats_times,
        loses_values,
        changes_outputs,
        fails,
        never_moves,
        overflows,
        is_wide,
    ],
)
def test_traces(simulate, requirement):
    assert spends_its_budget(simulate, requirement, PLAIN)


@pytest.mark.parametrize(
    "declaration",
    [
        {"signals": {"u": sbtg.Signal((0, 1), points=1)}},
        {"signals": {"u": sbtg.Signal((0, 1), points=4, times="searched")}},
        {"signals": {"u": sbtg.Signal((0, 1), times="searched", interpolation="constant")}},
        {"signals": {"u": sbtg.Signal(sbtg.Choice([0, 0.5, 1]), points=5)}},
        {"signals": {"u": sbtg.Signal((0.5, 0.5), points=3)}, "static": {"a": (0, 1)}},
        PLAIN | {"static": {"a": (2, 2), "b": stats.norm(), "c": sbtg.Choice(["x", "y"])}},
        PLAIN | {"constraints": [lambda inputs: level(inputs) < 0.3]},
    ],
)
def test_inputs(declaration):
    assert spends_its_budget(plain, STL(SAFE), declaration)


@pytest.mark.slow
@pytest.mark.parametrize(
    "formula",
    [
        "true",
        "always (1 / (z - z) > -1 and log(y) < 50)",
        "always (rise(z > 0.5) -> (y < 50 until[0,1] y < 60))",
        "always[20,30] y < 50",
    ],
)
def test_formulas(formula):
    assert spends_its_budget(plain, STL(formula), PLAIN)
