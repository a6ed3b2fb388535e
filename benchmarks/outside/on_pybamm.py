"""PyBaMM: a cell under a varying load. A run ends early if the voltage reaches the cut-off."""

import os

import numpy as np

import sbtg
from outside.requirement import Requirement

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm  # only now, with its telemetry off

POINTS, HORIZON = 8, 2800
CORNERS = np.linspace(0, HORIZON, POINTS)


def build():
    points = pybamm.InputParameter("load", expected_size=POINTS)
    hats = [pybamm.maximum(1 - abs(pybamm.t - corner) / CORNERS[1], 0) for corner in CORNERS]
    values = pybamm.ParameterValues("Chen2020")
    values["Current function [A]"] = sum(pybamm.Index(points, k) * hats[k] for k in range(POINTS))
    values["Total heat transfer coefficient [W.m-2.K-1]"] = pybamm.InputParameter("cooling")
    model = pybamm.lithium_ion.SPM({"thermal": "lumped", "heat of mixing": "false"})
    cell = pybamm.Simulation(model, parameter_values=values)
    cell.solve([0, 1], inputs={"load": np.ones(POINTS), "cooling": 10})  # which builds the model
    return cell


LOAD = sbtg.Signal((2, 11), points=POINTS, interpolation="linear")  # amperes


@sbtg.system(static={"cooling": (8, 14)}, signals={"load": LOAD}, horizon=HORIZON, setup=build)
def battery(inputs, cell):
    given = {"load": inputs.signals["load"](CORNERS), "cooling": inputs.static["cooling"]}
    run = cell.solve(CORNERS, t_interp=np.linspace(0, HORIZON, 141), inputs=given)
    outputs = {
        "volts": run["Voltage [V]"].data,
        "celsius": run["X-averaged cell temperature [C]"].data,
    }
    return sbtg.Trace(run.t, outputs, complete=run.termination == "event: Minimum voltage [V]")


REQUIREMENTS = {
    "hot cell": Requirement(battery, "always celsius < limit", (25, 150), "signals, static"),
    "hot and nearly full": Requirement(
        battery, "always (volts > 3.7 -> celsius < limit)", (25, 150), "signals, static"
    ),
}
