"""Real FMUs give FMPy's own results.

REFERENCE_FMUS names a folder of the Modelica Association's Reference FMUs, laid out as in their
releases: 2.0/BouncingBall.fmu and so on. EXPORTED_FMUS names a folder of any other FMUs.
"""

import locale
import os
from pathlib import Path

import fmpy
import numpy as np
import pytest

import sbtg
from sbtg import FMU, Inputs, Signal
from sbtg.simulators.base import space_of
from specifications import STL

TYPES = {"co-simulation": "CoSimulation", "model-exchange": "ModelExchange"}
MODELS = {
    "BouncingBall": {"e": 0.8, "h": 2},
    "Dahlquist": {"k": 3},
    "Feedthrough": {"Float64_continuous_input": 2.5, "Boolean_input": True, "Int32_input": -4},
    "Resource": {},
    "Stair": {"counter": 2},
    "VanDerPol": {"mu": 2},
}
EXPORTS = sorted(Path(os.environ.get("EXPORTED_FMUS", os.devnull)).glob("**/*.fmu"))


@pytest.fixture
def reference():
    if "REFERENCE_FMUS" not in os.environ:
        pytest.skip("set REFERENCE_FMUS to the folder of the Reference FMUs")
    return lambda version, name: Path(os.environ["REFERENCE_FMUS"], f"{version}.0", f"{name}.fmu")


def by_fmpy(path, interface, horizon, step, **arguments):
    before = locale.setlocale(locale.LC_ALL)
    rows = fmpy.simulate_fmu(
        str(path),
        validate=False,
        fmi_type=TYPES[interface],
        start_time=0,
        stop_time=horizon,
        output_interval=step,
        **arguments,
    )
    locale.setlocale(locale.LC_ALL, before)  # Some exports change it.
    columns = {}
    for name in rows.dtype.names:
        if rows[name].ndim == 1:
            columns[name] = rows[name]
        else:
            columns |= {f"{name}[{k}]": column for k, column in enumerate(rows[name].T, 1)}
    return columns


def assert_same(trace, theirs, tolerance=0.0):
    times = theirs.pop("time")
    assert trace.times == pytest.approx(times, rel=1e-12, abs=tolerance)
    assert trace.outputs.keys() == theirs.keys()
    for name, values in theirs.items():
        assert trace[name] == pytest.approx(values.astype(float), rel=tolerance, abs=tolerance), (
            name
        )


@pytest.mark.parametrize("name", MODELS)
def test_each_reference_fmu_to_the_last_bit(reference, name, version, interface):
    path = reference(version, name)
    trace = FMU(path, static=MODELS[name], horizon=5, interface=interface).simulate(Inputs())
    assert_same(trace, by_fmpy(path, interface, 5, 0.01, start_values=MODELS[name]))


def test_arrays(reference, interface):
    path = reference(3, "StateSpace")
    system = FMU(path, static={"A[1,2]": -2, "u[3]": 0.5}, horizon=3, interface=interface)
    values = {"A": [1, -2, 0, 0, 1, 0, 0, 0, 1], "u": [1, 2, 0.5]}
    assert_same(system.simulate(Inputs()), by_fmpy(path, interface, 3, 0.006, start_values=values))


def test_signals_of_each_type(reference, version, interface):
    path = reference(version, "Feedthrough")
    signals = {
        "Float64_continuous_input": Signal((0, 1), points=3, interpolation="linear"),
        "Boolean_input": Signal((0, 1), points=3),
        "Int32_input": Signal((-9, 9), points=3),
        "Enumeration_input": Signal((1, 2), points=3),
    }
    system = FMU(path, signals=signals, horizon=2, interface=interface)
    x = np.array([0, 1, 0.2, 0, 1, 0, -9, 4, 9, 2, 1, 2])
    inputs = space_of(system).inputs(x)
    table = inputs.table(2)
    rows = np.rec.fromarrays([table.times, *table.outputs.values()], names=["time", *signals])
    assert_same(system.simulate(inputs), by_fmpy(path, interface, 2, 0.004, input=rows), 1e-12)


def test_the_stair_violates_as_it_ends_itself(reference, version, interface):
    system = FMU(reference(version, "Stair"), horizon=20, interface=interface)
    trace = system.simulate(Inputs())
    assert (trace.times[-1], trace["counter"][-1]) == (9, 10)
    assert STL("always counter < 9.5").holds(trace) is False


def test_model_exchange_solves_what_the_fmus_own_solver_cannot(reference, version):
    def end(**arguments):
        system = sbtg.FMU(reference(version, "Dahlquist"), static={"k": 25}, horizon=1, **arguments)
        return system.simulate(Inputs())["x"][-1]

    assert end() == pytest.approx(1.5**10)
    assert end(interface="model-exchange", tolerance=1e-9) == pytest.approx(0, abs=1e-8)


@pytest.mark.skipif(not EXPORTS, reason="set EXPORTED_FMUS to a folder of exported FMUs")
@pytest.mark.filterwarnings("ignore:.*departs from the FMI standard")
@pytest.mark.parametrize("path", EXPORTS, ids=[path.stem for path in EXPORTS])
def test_an_export_in_each_interface_that_it_has(path):
    description = fmpy.read_model_description(path, validate=False)
    offered = {
        "co-simulation": description.coSimulation,
        "model-exchange": description.modelExchange,
    }
    variables = description.modelVariables
    states = [unknown.variable.derivative.name for unknown in description.derivatives]
    outputs = [v.name for v in variables if v.causality == "output" and v.type != "String"]
    inputs = [v for v in variables if v.causality == "input" and v.type in ("Real", "Float64")]
    static = dict.fromkeys({v.valueReference: v.name for v in inputs}.values(), 0.5)
    # As start values, FMPy would set them too early for Simulink's exports, which clear them.
    rows = np.rec.fromarrays([[0.0, 5.0], *[[0.5, 0.5]] * len(static)], names=["time", *static])
    for interface in filter(offered.get, offered):
        arguments = {"static": static, "outputs": outputs or states, "interface": interface}
        trace = FMU(path, horizon=5, step=0.1, **arguments).simulate(Inputs())
        theirs = by_fmpy(path, interface, 5, 0.1, input=rows, output=outputs or states)
        if description.fmiVersion == "1.0":
            # FMPy does not report completed steps to these, which shows at their events.
            gaps = np.diff(trace.times, prepend=-1, append=6)
            calm = np.minimum(gaps[:-1], gaps[1:]) > 1e-9
            trace = sbtg.Trace(trace.times[calm], {name: trace[name][calm] for name in outputs})
            theirs = {name: values[calm] for name, values in theirs.items()}
        assert_same(trace, theirs, 1e-9)
