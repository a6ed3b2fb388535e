"""A trace that turns to NaN has the verdict that what came before settles, or else failed."""

import contextlib
import itertools

import numpy as np
import pytest

import sbtg
from specifications import STL

FORMULAS = [
    "always x < 1",
    "eventually x > 1",
    "always[0,1] x < 1",
    "eventually[0,1] x > 1",
    "eventually[0,3] x > 1",
    "x < 1 until[0,3] x < -1",
    "always (x > 1 -> eventually[0,1] x < 1)",
    "always (x > 1 -> eventually x < 1)",
    "not eventually (x > 1 and next x > 1)",
    "always[0,2] (x > 1 <-> x[t+1] > 1)",
    "always x[t+1] - x < 3",
    "always (x > 1 -> once[1,2] x < -1)",
    "eventually always x < 1",
]


def holds(formula, values):
    with contextlib.suppress(sbtg.InputError):
        return formula.holds(sbtg.Trace(range(len(values)), {"x": values}))
    return "failed"


@pytest.mark.parametrize("text", FORMULAS)
def test_it_has_a_verdict_only_if_no_continuation_has_the_other(text):
    formula, alphabet = STL(text), (-2, 0, 2)
    for start in itertools.product(alphabet, repeat=3):
        ends = {holds(formula, [*start, *end]) for end in itertools.product(alphabet, repeat=2)}
        found = holds(formula, [*start, np.nan, np.nan])
        assert found in ("failed", None) or (not found) not in ends, start
        if ends in ({False}, {True}) and "eventually always" not in text and "t+1" not in text:
            assert {found} == ends, start


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_an_unstable_loop_is_a_counterexample(tmp_path):
    @sbtg.system(static={"gain": (0.5, 1e30)})
    def loop(inputs):
        y = np.cumprod(np.full(30, inputs.static["gain"]))
        return sbtg.Trace(range(31), {"y": [1, *(2 * y - y)]})

    result = sbtg.falsify(loop, "always abs(y) < 2", None, sbtg.Options(budget=40, out=tmp_path))
    assert result.falsified and not result.best.failed and "was reproduced" in str(result)
    assert np.isnan(result.best.trace["y"][-1])
    assert sbtg.replay(result).agrees
    assert sbtg.load(tmp_path).report(tmp_path / "page.html").stat().st_size


@pytest.mark.filterwarnings("ignore")
def test_so_is_an_ode_that_blows_up():
    ode = sbtg.ODE(
        lambda t, y, _: y**2, initial={"y": "start"}, static={"start": (1, 2)}, horizon=2
    )
    limits = {"bounded": "always y < 5", "positive": "always y > 0"}
    result = sbtg.falsify(ode, limits, "uniform", sbtg.Options(budget=2))
    assert result["bounded"].best.violated.all()
    assert "The solver stopped" in result["positive"].best.failures[1].cause
