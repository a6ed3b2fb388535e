"""The default search on events, inner worst cases, cut-offs and plateaus, where chance fails."""

import numpy as np
import pytest
from scipy.stats import kstest
from support import search

import sbtg

TIMES = np.linspace(0, 10, 401)


def efforts(system, requirement, budget):
    problem = sbtg.Problem(system, requirement)
    result = search(problem, "partx", budget=budget, runs=3, stop_on_violation=True, certify=0.0)
    assert not search(problem, "uniform", budget=100).falsified
    return np.median([run.first_falsification or np.inf for run in result.runs])


def ringing(time):
    """A spring's response to a kick at that time. It is never beyond 1."""
    since = np.maximum(TIMES - time, 0)
    return np.exp(-0.05 * since) * np.sin(4 * since)


def test_kicks_are_timed_in_fewer_simulations_than_they_have_axes():
    @sbtg.system(static={"kicks": sbtg.Events(count=6, gap=0.3, size=(-1, 1))}, horizon=10)
    def spring(inputs):
        kicks = inputs.static["kicks"]
        return sbtg.Trace(TIMES, {"place": sum(k["size"] * ringing(k["time"]) for k in kicks)})

    assert efforts(spring, "always place < 4.2", 20) < 12


def test_so_are_orders_that_hold_until_the_next():
    @sbtg.system(static={"orders": sbtg.Events(count=6, gap=0.3, to=(-1, 1))}, horizon=10)
    def crane(inputs):
        orders = inputs.static["orders"]
        steps = np.diff([0, *(order["to"] for order in orders)])
        swing = sum(step * ringing(o["time"]) for step, o in zip(steps, orders, strict=True))
        return sbtg.Trace(TIMES, {"swing": swing})

    assert efforts(crane, "always swing < 7.5", 20) < 12


def test_a_frequency_is_matched_while_the_other_inputs_go_to_their_bounds():
    @sbtg.system(
        static={"frequency": (1, 9), "size": (0.3, 1), "damping": (0.1, 0.3), "idle": (0, 1)}
    )
    def shaker(inputs):
        given = inputs.static
        ratio = given["frequency"] / 3.7
        gain = given["size"] / np.hypot(1 - ratio**2, 2 * given["damping"] * ratio)
        return sbtg.Trace([0], {"gain": [gain]})

    assert efforts(shaker, "gain < 4.8", 45) <= 45


def test_the_worst_case_just_short_of_a_cut_off():
    """Heat grows by the square of the load, and the run ends when the charge is spent."""

    @sbtg.system(
        signals={"load": sbtg.Signal((0, 2), points=10, interpolation="constant")}, horizon=10
    )
    def cell(inputs):
        load = inputs.signals["load"](TIMES)
        charge, work = 8 - np.cumsum(load) * TIMES[1], np.cumsum(load * TIMES) * TIMES[1]
        kept = max(np.count_nonzero(charge > 0), 2)
        outputs = {"work": work[:kept], "charge": charge[:kept]}
        return sbtg.Trace(TIMES[:kept], outputs, complete=True)

    # The most is 64, with the whole charge spent in the last four seconds.
    assert efforts(cell, "always work < 60", 25) <= 25


@pytest.mark.parametrize("with_signal", [False, True])
def test_on_a_plateau_the_samples_become_uniform(with_signal):
    signals = {"u": sbtg.Signal((0, 1), points=4)} if with_signal else {}

    @sbtg.system(static={"a": (0, 1), "b": (0, 1)}, signals=signals, horizon=10)
    def flat(inputs):
        return sbtg.Trace(TIMES, {"mode": np.ones(len(TIMES))})

    run = search(sbtg.Problem(flat, "always mode < 2"), "partx", budget=45, certify=0.0).best
    assert kstest(run.x[5:].ravel(), "uniform").statistic < 0.2
