"""The F-16 and the chasing cars, against their references."""

import csv
import os

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import search

import sbtg
from specifications import STL
from systems.cars import ChasingCars
from systems.f16 import F16, AeroBench

DIVERGING = {"speed": 452.9, "roll": -1.17272, "pitch": 0.04895, "yaw": 2.42865, "altitude": 1066}


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_f16_matches_every_reference_flight(shared):
    flights = rows(shared / "f16" / "reference.csv")
    assert len(flights) == 296
    for row in flights:
        trace = F16().simulate(sbtg.Inputs(static={name: float(row[name]) for name in DIVERGING}))
        found = trace["altitude"].min(), trace["altitude"][-1], trace["speed"][-1]
        expected = [float(row[name]) for name in ("min_altitude", "final_altitude", "final_speed")]
        assert found == pytest.approx(expected, abs=1e-6, rel=0)


def test_f16_matches_the_whole_trajectory(shared):
    samples = rows(shared / "f16" / "trajectory.csv")
    trace = F16().simulate(sbtg.Inputs(static={n: float(samples[0][n]) for n in DIVERGING}))
    assert trace.times.tolist() == [float(row["time"]) for row in samples]
    modes = ("waiting", "standby", "roll", "pull")
    assert [modes[int(mode)] for mode in trace["mode"]] == [row["mode"] for row in samples]
    for name in samples[0].keys() - {"time", "mode"}:
        assert trace[name] == pytest.approx([float(row[name]) for row in samples], abs=1e-6, rel=0)


def test_f16_matches_the_real_aerobench():
    if "AEROBENCH" not in os.environ:
        pytest.skip("AeroBench is absent; set AEROBENCH to its checkout")
    real = AeroBench(os.environ["AEROBENCH"], speed=500, beta=0.01)
    inputs = sbtg.Inputs(static={"roll": 0.8, "pitch": -1.2, "yaw": 0.0})
    ours, theirs = F16(speed=500, beta=0.01).simulate(inputs), real.simulate(inputs)
    assert list(ours.outputs) == list(theirs.outputs)
    for name in ours.outputs:
        assert ours[name] == pytest.approx(theirs[name], abs=1e-6, rel=0), name
    with pytest.raises(sbtg.SimulationError):
        AeroBench(os.environ["AEROBENCH"], **DIVERGING).simulate(sbtg.Inputs())


def test_a_diverging_flight_fails():
    with pytest.raises(sbtg.SimulationError, match="diverged"):
        F16(**DIVERGING).simulate(sbtg.Inputs())
    with pytest.raises(sbtg.SimulationError):
        F16(**DIVERGING | {"speed": 0}).simulate(sbtg.Inputs())


def test_any_initial_state_can_be_searched():
    problem = sbtg.load_problem("f16", speed=(500, 560), roll=0.7, pitch=-1.2, yaw=0)
    run = search(problem, budget=5).runs[0]
    assert list(run.best_input) == ["speed"]
    assert run.trace["speed"][0] == run.best_input["speed"]
    with pytest.raises(sbtg.InputError, match="Did you mean 'altitude'"):
        F16(altitud=1)
    with pytest.raises(sbtg.InputError, match="not a checkout"):
        AeroBench("nowhere")


def test_cars_match_simulink(shared):
    t, a, b = np.loadtxt(shared / "arch" / "cars-input.csv", delimiter=",", skiprows=1).T
    signals = {"throttle": lambda s: np.interp(s, t, a), "brake": lambda s: np.interp(s, t, b)}
    trace = ChasingCars().simulate(sbtg.Inputs(signals=signals))
    gaps = {f"y{k + 1}{k}": trace[f"y{k + 1}"] - trace[f"y{k}"] for k in range(1, 5)}
    errors = [
        np.interp(float(row["time"]), trace.times, gaps[row["signal"]]) - float(row["value"])
        for row in rows(shared / "arch" / "cars-gaps.csv")
    ]
    assert np.abs(errors).max() < 0.01


def test_cc1s_reference_value():
    """From FalStar's logs of the Simulink model."""
    signals = {"throttle": lambda t: np.where(t < 50, 0.5, 1), "brake": lambda t: 1.0 * (t >= 50)}
    trace = ChasingCars().simulate(sbtg.Inputs(signals=signals))
    assert STL("G[0,100] y5 - y4 <= 40").robustness(trace) == pytest.approx(-44.125149, abs=1e-3)


def test_braking_against_a_solver_with_events():
    """A negative throttle backs the first car into the second, which no benchmark input does."""

    def throttle(t):
        return 2 - t

    exits = {
        "keep": [(15, "chase"), (5, "brake")],
        "chase": [(10, "keep")],
        "brake": [(20, "chase")],
    }

    def rates(t, s, mode):
        follower = {"keep": (s[3], 0), "chase": (-s[3], 1), "brake": (-s[3], -s[3])}[mode]
        return s[1], -throttle(t), *follower

    trace = ChasingCars().simulate(
        sbtg.Inputs(signals={"throttle": throttle, "brake": np.zeros_like})
    )
    time, state, modes = 0.0, [0, 0, 10, 0], ["keep"]
    while time < 10:
        events = [lambda t, s, mode, gap=gap: s[2] - s[0] - gap for gap, _ in exits[modes[-1]]]
        for event in events:
            event.terminal = True
        piece = solve_ivp(
            rates, (time, 10), state, events=events, args=modes[-1:], rtol=1e-10, max_step=0.1
        )
        time, state = piece.t[-1], piece.y[:, -1]
        modes += [
            mode for (_, mode), at in zip(exits[modes[-1]], piece.t_events, strict=True) if len(at)
        ]
    assert "brake" in modes
    assert np.interp(10, trace.times, trace["y2"]) == pytest.approx(state[2], abs=1e-3)


@pytest.mark.parametrize(("instance", "dimension"), [(1, 20), (2, 40)])
def test_both_instances(instance, dimension):
    result = search(sbtg.load_problem("cc1", instance=instance), "cma", stop_on_violation=True)
    assert result.falsified
    assert len(result.names) == dimension


def test_the_solvers_coefficients_are_scipys():
    from scipy.integrate import RK45

    from systems.dormand_prince import DENSE, ERROR, STAGES

    np.testing.assert_array_equal(STAGES, np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B]))
    np.testing.assert_array_equal(ERROR, RK45.E)
    np.testing.assert_array_equal(DENSE, RK45.P.T)
