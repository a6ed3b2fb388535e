"""The toy's traces, against the closed form of x' = u - k x."""

import numpy as np
import pytest

import sbtg
from sbtg import FMU, Choice, InputError, Inputs, Integer, Signal
from sbtg.simulators.base import space_of
from sbtg.support.errors import SimulationError
from specifications import STL


def simulate(path, x=(), **arguments):
    """The trace for the searched vector `x`."""
    system = FMU(path, **({"horizon": 2} | arguments))
    return system.simulate(space_of(system).inputs(np.array(x, dtype=float)))


def test_it_starts_at_0_whatever_its_own_experiment_says(toy, version, interface, capfd):
    trace = simulate(toy(version), static={"x": 0.4, "k": 2, "u": 0.2}, interface=interface)
    assert trace.times == pytest.approx(np.linspace(0, 2, 501))
    assert trace["now"] == pytest.approx(trace.times)
    assert trace["x"] == pytest.approx(0.1 + 0.3 * np.exp(-2 * trace.times), abs=1e-4)
    assert "remark" not in trace
    assert capfd.readouterr() == ("", "")


def test_a_constant_input_outlasts_an_fmu_that_clears_its_inputs(toy, version, interface):
    trace = simulate(toy(version, "clearing"), static={"u": 0.2}, interface=interface)
    assert trace["x"] == pytest.approx(0.2 * (1 - np.exp(-trace.times)), abs=1e-4)


@pytest.mark.parametrize("interfaces", [["CoSimulation"], ["ModelExchange"]])
def test_fmi_1(toy, interfaces):
    trace = simulate(
        toy(1, interfaces=interfaces),
        [0, 1],
        static={"x": 1, "k": 2, "mode": "sport"},
        signals={"flag": Signal((0, 1), points=2)},
        outputs=["x", "minus_x", "flag_out", "mode_out"],
    )
    assert trace["x"] == pytest.approx(np.exp(-2 * trace.times), abs=1e-4)
    assert (trace["minus_x"] == -trace["x"]).all()
    assert (trace["flag_out"] == (trace.times > 1))[trace.times != 1].all()
    assert set(trace["mode_out"]) == {3}


def test_values_may_be_named_or_written_as_text(toy, version):
    static = {"mode": Choice(["eco", "sport"]), "label": "größe", "flag": "true", "J1.J": "2.5"}
    outputs = ["mode_out", "label_length", "flag_out", "derived"]
    trace = simulate(toy(version), [1], static=static, outputs=outputs)
    assert [trace[name][-1] for name in outputs] == [5, 7, 1, 5]


def test_arrays_are_set_and_recorded_by_element(toy, interface):
    trace = simulate(
        toy(3),
        [7, 4, 0, 1],
        static={"A[2, 1]": (0, 9), "w[3]": 8, "order": (0, 9)},
        signals={"w[1]": Signal((0, 1), points=2, interpolation="linear")},
        interface=interface,
    )
    assert [trace[f"B[{i},{j}]"][-1] for i in (1, 2) for j in (1, 2)] == [1, 2, 7, 4]
    assert trace["y[1]"] == pytest.approx(trace.times / 2, abs=0.0021)
    assert (set(trace["y[2]"]), set(trace["y[3]"]), set(trace["order_out"])) == ({2}, {8}, {4})
    whole = simulate(toy(3), static={"A": "5 6 7 8"}, outputs=["B", "y[2]"], interface=interface)
    assert [values[-1] for values in whole.outputs.values()] == [5, 6, 7, 8, 2]


def test_a_value_that_it_ignores_is_a_failure(toy, version, interface):
    with pytest.raises(SimulationError, match=r"did not take deaf = 2\.0: it is 1\.0"):
        simulate(toy(version), static={"deaf": 2}, interface=interface)


@pytest.mark.parametrize("end", [0.7, 1, 0.0])
def test_a_model_that_ends_itself_keeps_its_last_sample(toy, version, interface, end):
    trace = simulate(toy(version), static={"end_at": end}, step=0.5, interface=interface)
    assert trace.times[-1] == end
    assert trace["alarm"].tolist() == [0] * (len(trace) - 1) + [1]


@pytest.mark.parametrize(("fault", "end"), [("eager", 0.7), ("stale", 2)])
def test_a_time_event_that_is_due_at_once_is_handled_once(toy, version, fault, end):
    path = toy(version, fault)
    trace = simulate(path, static={"end_at": 0.7}, step=0.5, interface="model-exchange")
    assert trace.times[-1] == end


@pytest.mark.filterwarnings("ignore:The trace is too short")
def test_a_violation_before_an_early_end_is_found(toy, version, interface):
    system = FMU(toy(version), static={"end_at": (0.5, 1)}, horizon=2, interface=interface)
    options = sbtg.Options(budget=4, seed=0)
    result = sbtg.falsify(
        system, STL("always[0,2] alarm < 0.5"), optimizer=sbtg.UniformRandom(), options=options
    )
    assert result.runs[0].y.tolist() == [-0.5] * 4


@pytest.mark.slow
@pytest.mark.parametrize("status", [2, 3, 4], ids=["discard", "error", "fatal"])
def test_a_failure_says_why_and_prints_nothing(toy, version, interface, status, capfd, diary):
    with pytest.raises(SimulationError, match="The FMU said: The valve is 100% stuck"):
        simulate(toy(version), static={"fail_at": 1, "failure": status}, interface=interface)
    assert capfd.readouterr() == ("", "")
    assert diary() == ("i" if status == 4 else "if")


def test_the_tolerance_reaches_the_solver(toy, version):
    def error(tolerance):
        path = toy(version, "no nominal")
        trace = simulate(path, static={"x": 0.4}, interface="model-exchange", tolerance=tolerance)
        return np.abs(trace["x"] - 0.4 * np.exp(-trace.times)).max()

    assert error(1e-10) < 1e-8 < error(1e-3)


@pytest.mark.parametrize("indicators", [0, 1])
def test_the_solver_sees_a_signal_between_the_samples(toy, version, indicators):
    trace = simulate(
        toy(version, indicators=indicators),
        [0, 2],
        static={"k": 0},
        signals={"u": Signal((0, 2), points=2, interpolation="linear")},
        step=0.4,
        interface="model-exchange",
        tolerance=1e-9,
    )
    assert trace["x"] == pytest.approx(trace.times**2 / 2, abs=1e-6)
    if indicators:
        assert trace.times[trace["above"].argmax()] == pytest.approx(1)


def test_the_solver_does_not_step_over_a_short_pulse(toy):
    pulse = Signal((0, 10), interpolation="linear", times=[0, 1.3, 1.31, 1.32])
    arguments = {"static": {"k": 0}, "signals": {"u": pulse}, "interface": "model-exchange"}
    assert simulate(toy(2), [0, 0, 10, 0], **arguments)["x"][-1] == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("jump", [0.3, 0.33, 0.7, 1e-9])
def test_a_jump_comes_at_its_own_time(toy, version, interface, jump):
    """3 * 0.1 is above 0.3, and 7 * 0.1 above 0.7, by rounding."""
    signals = {
        "u": Signal((0, 0.2), interpolation="constant", times=[0, jump]),
        "gear": Signal(Integer(0, 5), times=[0, jump, 1.9]),
    }
    arguments = {"static": {"k": 0}, "signals": signals, "step": 0.1, "interface": interface}
    trace = simulate(toy(version), [0, 0.2, 1, 4, 4], **arguments)
    assert trace["x"] == pytest.approx(0.2 * np.maximum(trace.times - jump, 0), abs=1e-9)
    assert np.abs(trace.times - jump).min() < 1e-15
    assert set(trace["gear_out"][trace.times > jump + 1e-12]) == {4}
    assert set(trace["gear_out"][trace.times < jump - 1e-12]) == {1}


def test_a_real_input_that_is_discrete_follows_a_smooth_signal(toy, version, interface):
    signals = {"level": Signal((0, 2), points=2, interpolation="linear")}
    trace = simulate(toy(version), [0, 2], signals=signals, step=0.1, interface=interface)
    assert trace["level_out"] == pytest.approx(trace.times, abs=0.1001)


def test_the_last_step_is_cut_to_the_horizon(toy, interface):
    trace = simulate(toy(2), step=0.8, interface=interface)
    assert trace.times.tolist() == [0, 0.8, 1.6, 2]


def test_a_fixed_step_export_gets_multiples_of_its_step(toy, version):
    path = toy(version, "fixed")
    for horizon, step in [(2, 0.1), (100, 0.2), (175, 0.2), (70, 0.1)]:
        signals = {"flag": Signal((0, 1), times=[0, 0.33])}
        trace = simulate(path, [0, 1], signals=signals, horizon=horizon)
        assert np.diff(trace.times) == pytest.approx(step)
        assert trace.times[-1] == horizon
    with pytest.raises(InputError, match=r"fixed step of 0\.1"):
        FMU(path, horizon=2, step=0.25)
    with pytest.warns(UserWarning, match=r"end at 1\.8"):
        FMU(path, horizon=2, step=0.3)


def test_only_a_default_step_is_made_finer_and_within_limits(toy):
    def samples(at_most, *faults, **arguments):
        system = FMU(toy(2, *faults), horizon=100, outputs=["x"], **arguments)
        return len(system._sampled_every(at_most).simulate(Inputs()))

    steps = np.inf, 0.2, 0.1, 0.09
    assert [samples(step, interface="model-exchange") for step in steps] == [501, 501, 1001, 1501]
    # Its co-simulation asks for steps of 0.1.
    assert [samples(step) for step in steps] == [1001, 1001, 1001, 1501]
    assert samples(1e-9) == 100_001
    assert samples(0.01, step=1) == 101
    assert samples(0.01, "fixed") == 1001
