"""PyBaMM: can a varying load overheat a cell before its voltage falls to the cut-off?"""

import os

import numpy as np

import sbtg

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
corners = np.linspace(0, 3000, 6)
load = sbtg.Signal((4, 9), points=6, interpolation="linear")  # amperes at those times
requirement = sbtg.STL("always celsius < 55")


def build():
    import pybamm  # only now, with its telemetry off

    # The load's points are inputs of the model, so that a new load needs no new build.
    points = pybamm.InputParameter("load", expected_size=6)
    weights = [pybamm.maximum(1 - abs(pybamm.t - corner) / 600, 0) for corner in corners]
    values = pybamm.ParameterValues("Chen2020")
    values["Current function [A]"] = sum(pybamm.Index(points, k) * weights[k] for k in range(6))
    model = pybamm.lithium_ion.SPMe({"thermal": "lumped", "heat of mixing": "false"})
    cell = pybamm.Simulation(model, parameter_values=values)
    cell.solve([0, 1], inputs={"load": np.ones(6)})  # the first solution builds the model
    return cell


@sbtg.system(signals={"load": load}, horizon=3000, setup=build)
def battery(inputs, cell):
    amperes = inputs.signals["load"](corners)
    run = cell.solve(corners, t_interp=np.linspace(0, 3000, 301), inputs={"load": amperes})
    volts, celsius = run["Voltage [V]"].data, run["X-averaged cell temperature [C]"].data
    empty = run.termination == "event: Minimum voltage [V]"  # any other early end is no pass
    return sbtg.Trace(run.t, {"volts": volts, "celsius": celsius}, complete=empty)


if __name__ == "__main__":
    print(sbtg.falsify(battery, requirement, options=sbtg.Options(budget=100)))
