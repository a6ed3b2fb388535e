"""Cantera: hydrogen burns in a stirred combustor, and ignites in a closed vessel."""

import cantera
import numpy as np

import sbtg
from outside.requirement import Requirement


def load():
    return cantera.Solution("h2o2.yaml", transport_model=None)


def feed(gas, species, reactor, times, flow):
    gas.TPX = 300, cantera.one_atm, species
    source = cantera.Reservoir(gas, clone=True)
    return cantera.MassFlowController(source, reactor, mdot=cantera.Tabulated1(times, flow))


FLOWS = {  # grams in a second
    "fuel": sbtg.Signal((0.5, 0.9), points=6, interpolation="linear"),
    "air": sbtg.Signal((28, 45), points=6, interpolation="linear"),
}


@sbtg.system(signals=FLOWS, horizon=0.025, setup=load)
def combustor(inputs, gas):
    gas.TPX = 300, cantera.one_atm, "H2:1.3, O2:1, N2:3.76"
    gas.equilibrate("HP")
    reactor = cantera.IdealGasReactor(gas, volume=1e-3, clone=True)
    corners = np.linspace(0, 0.025, 6)
    fuel, air = (inputs.signals[name](corners) / 1000 for name in FLOWS)
    feed(gas, "H2:1", reactor, corners, fuel)
    inlet = feed(gas, "O2:1, N2:3.76", reactor, corners, air)
    outside = cantera.Reservoir(gas, clone=True)
    cantera.PressureController(reactor, outside, primary=inlet, K=1e-5)
    network = cantera.ReactorNet([reactor])
    network.rtol, network.atol = 1e-5, 1e-10
    times, rows = np.linspace(0, 0.025, 101), []
    for time in times:
        network.advance(time)
        phase = reactor.phase
        rows.append([reactor.T, *(1e3 * phase.X[phase.species_index(s)] for s in ("H2", "O"))])
    return sbtg.Trace(
        times, dict(zip(("kelvin", "unburnt", "atoms"), np.transpose(rows), strict=True))
    )


CHARGE = {
    "kelvin": (900, 1250),
    "bar": (1, 12),
    "richness": (0.3, 3),
    "nitrogen": (2, 8),
    "steam": (0, 1),
}


@sbtg.system(static=CHARGE, setup=load)
def vessel(inputs, gas):
    given = inputs.static
    mixture = {"H2": 2 * given["richness"], "O2": 1, "N2": given["nitrogen"], "H2O": given["steam"]}
    gas.TPX = given["kelvin"], 1e5 * given["bar"], mixture
    reactor = cantera.IdealGasReactor(gas, clone=False)
    network = cantera.ReactorNet([reactor])
    network.rtol, network.atol = 1e-6, 1e-12
    times, rows = np.linspace(0, 2e-3, 101), []
    for time in times:
        network.advance(time)
        rows.append([reactor.T, 1e3 * gas.X[gas.species_index("O")]])
    return sbtg.Trace(times, dict(zip(("kelvin", "atoms"), np.transpose(rows), strict=True)))


REQUIREMENTS = {
    "hot liner": Requirement(
        combustor, "always[0.005,0.025] kelvin < limit", (1500, 3000), "signals"
    ),
    "thermal shock": Requirement(
        combustor,
        "always[0.004,0.018] (kelvin > 2000 -> always[0,0.007] kelvin > limit)",
        (1000, 2000),
        "signals",
    ),
    "oxygen atoms": Requirement(vessel, "always[0.001,0.002] atoms < limit", (0, 100), "static"),
}
