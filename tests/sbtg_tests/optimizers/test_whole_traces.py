"""What optimizers see of traces, and what the default makes of them."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy.signal import lfilter
from support import assert_same, problem, search

import sbtg
from sbtg.evaluation.thinning import MOST_OUTPUTS, MOST_SAMPLES, MOST_TRACES
from specifications import STL

TIMES = np.linspace(0, 20, 1001)
KEPT, TURN = np.exp(-0.15 * TIMES[1]), 1.5 * TIMES[1]
POLES = [1, -2 * KEPT * np.cos(TURN), KEPT**2]
FORCE = {"force": sbtg.Signal((-1, 1), points=40, interpolation="constant")}


def swing(inputs):
    """A spring, which only a force in step with it moves beyond 5; at most to about 6.1."""
    force = inputs.signals["force"](TIMES)
    place = lfilter([0, sum(POLES)], POLES, force)
    return sbtg.Trace(TIMES, {"place": place, "leak": 0.001 + 1e-4 * np.sin(force)})


def spring(requirement, simulate=swing, **declaration):
    system = sbtg.system(signals=FORCE, horizon=20, **declaration)(simulate)
    return sbtg.Problem(system, STL(requirement) if isinstance(requirement, str) else requirement)


def effort(problem, budget):
    """The median number of the first violation, in three runs."""
    result = search(problem, "partx", budget=budget, runs=3, stop_on_violation=True, certify=0.0)
    return np.median([run.first_falsification or np.inf for run in result.runs])


def both_limits(trace):
    return min(5 - trace["place"].max(), 0.002 - trace["leak"].max())


@pytest.mark.parametrize(
    "requirement", ["always place < 5", "always (place < 5 and leak < 0.002)", both_limits]
)
def test_a_resonance_takes_fewer_simulations_than_there_are_inputs(requirement):
    assert effort(spring(requirement), 39) < 40
    assert not search(spring(requirement), "uniform", budget=200).falsified


def test_a_random_simulator_is_modelled_too():
    def noisy(inputs):
        place = swing(inputs)["place"] + 0.02 * inputs.rng.standard_normal(len(TIMES))
        return sbtg.Trace(TIMES, {"place": place})

    assert effort(spring("always place < 5", noisy, stochastic=True), 39) < 40


def test_choices_are_not_numbers_on_a_line():
    costs = dict(zip("abcdef", [0.4, 1.0, 0.6, 0.0, 0.8, 0.2], strict=True))
    static = dict.fromkeys("pqrst", sbtg.Choice(list(costs)))
    lock = problem(lambda **chosen: sum(map(costs.get, chosen.values())) - 0.1, static)
    assert effort(lock, 90) <= 90


def test_a_function_that_refuses_predicted_traces_spoils_nothing():
    real = set()

    def simulate(inputs):
        trace = swing(inputs)
        real.add(trace["place"].tobytes())
        return trace

    def fussy(trace):
        assert trace["place"].tobytes() in real
        return 9 - trace["place"].max()

    run = search(spring(fussy, simulate), "partx", budget=20).best
    assert (run.evaluations, run.failed) == (20, 0)


def test_a_pulse_that_thinning_loses_does_not_mislead():
    @sbtg.system(static={"a": (0, 1), "b": (0, 1), "c": (0, 1)})
    def beacon(inputs):
        height = 4 * np.sum((np.array(list(inputs.static.values())) - 0.6) ** 2) + 0.998
        pulses = np.where(np.arange(len(TIMES)) % 7 == 3, height, 0.0)
        return sbtg.Trace(TIMES, {"pulse": pulses, "on": np.ones(len(TIMES))})

    watchdog = STL("always[0,19] (on > 0.5 -> eventually[0,0.15] pulse > 1)")
    assert effort(sbtg.Problem(beacon, watchdog), 150) <= 150


def test_a_plug_in_sees_parts_and_a_trace_with_the_extremes():
    seen = []

    def looks(objective):
        for evaluation in objective.evaluate(objective.sample(objective.remaining)):
            whole = swing(objective.inputs(evaluation.x))
            seen.append((objective.parts, evaluation, whole, objective.judge(evaluation.trace)))

    search(spring("always place < 5 and always[3,7.5] leak < 0.002"), looks, budget=5)
    assert len(seen) == 5
    for names, evaluation, whole, again in seen:
        window = (TIMES >= 3) & (TIMES <= 7.5)
        truth = 5 - whole["place"].max(), 0.002 - whole["leak"][window].max()
        assert ["place" in name for name in names] == [True, False]
        assert evaluation.judgement.parts == pytest.approx(truth)
        assert again.parts == pytest.approx(truth)
        assert len(evaluation.trace) <= MOST_SAMPLES


def test_the_record_grows_by_a_bounded_amount(tmp_path):
    @sbtg.system(static={"a": (0, 1)})
    def wide(inputs):
        return sbtg.Trace([0, 1], {f"y{index}": [1, 2] for index in range(50)})

    def looks(objective):
        first, *_ = objective.evaluate(objective.sample(objective.remaining))
        assert len(first.trace.outputs) == MOST_OUTPUTS and "y49" in first.trace

    def traces(optimizer, out):
        search(sbtg.Problem(wide, STL("y49 > 0")), optimizer, budget=MOST_TRACES + 9, out=out)
        with closing(sqlite3.connect(out / "record.sqlite")) as record:
            return record.execute("select count(*) from traces where studied").fetchone()[0]

    assert traces(looks, tmp_path / "looks") == MOST_TRACES
    assert traces("uniform", tmp_path / "uniform") == 0


@pytest.mark.slow
def test_workers_a_cluster_and_an_interruption_change_nothing(tmp_path):
    safe, options, calls = "always (place < 9 and leak < 0.002)", {"budget": 38, "certify": 0.0}, []
    alone = search(spring(safe), "partx", **options)
    with ThreadPoolExecutor(3) as threads:
        assert_same(alone, search(spring(safe), "partx", executor=threads, **options))
    local = {"processes": False, "protocol": "tcp", "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=1, **local) as cluster, Client(cluster) as client:
        assert_same(alone, search(spring(safe), "partx", executor=client, **options))

    def interrupted(inputs):
        calls.append(inputs)
        if len(calls) == 34:
            raise KeyboardInterrupt
        return swing(inputs)

    with pytest.raises(KeyboardInterrupt):
        search(spring(safe, interrupted), "partx", out=tmp_path, **options)
    resumed = sbtg.resume(tmp_path, spring(safe, interrupted))
    np.testing.assert_array_equal(resumed.best.x, alone.best.x)
    assert len(calls) == 39
