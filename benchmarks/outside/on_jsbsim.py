"""JSBSim: a Cessna 172 under a simple autopilot meets gusts, and a wave of the wind."""

import jsbsim
import numpy as np

import sbtg
from outside.requirement import Requirement

jsbsim.FGJSBBase().debug_lvl = 0
TIMES = np.linspace(0, 15, 376)
OUTPUTS = {"alpha": "aero/alpha-deg", "feet": "position/h-sl-ft", "slip": "aero/beta-deg"}


def fly(knots, winds):
    """`winds` has the feet in a second at each time, by the direction that they blow to."""
    # A new aircraft each time, since run_ic() leaves some state. This one's file opens no port.
    plane = jsbsim.FGFDMExec(None)
    plane.load_model("c172p")
    plane.set_dt(TIMES[1])
    plane["ic/h-sl-ft"], plane["ic/vc-kts"] = 3000, knots
    plane.run_ic()
    plane["propulsion/set-running"] = -1
    plane.do_trim(1)
    trimmed, rows = plane["attitude/theta-rad"], []
    for step in range(len(TIMES)):
        rows.append([plane[name] for name in OUTPUTS.values()])
        for direction, speeds in winds.items():
            plane[f"atmosphere/wind-{direction}-fps"] = speeds[step]
        error = plane["attitude/theta-rad"] - trimmed - 0.004 * (3000 - plane["position/h-sl-ft"])
        plane["fcs/elevator-cmd-norm"] = 2 * error + 0.5 * plane["velocities/q-rad_sec"]
        plane["fcs/aileron-cmd-norm"] = -plane["attitude/phi-rad"]
        plane.run()
    return sbtg.Trace(TIMES, dict(zip(OUTPUTS, np.transpose(rows), strict=True)))


GUSTS = {
    "down": sbtg.Pulses(height=(-12, 12), width=(0.5, 2.5), count=3, gap=0.3),
    "north": sbtg.Signal((-15, 15), points=5, rate=4),
}


@sbtg.system(static={"knots": (70, 100)}, signals=GUSTS, horizon=15)
def gusts(inputs):
    return fly(inputs.static["knots"], {name: inputs.signals[name](TIMES) for name in GUSTS})


WAVE = {
    "knots": (70, 110),
    "hertz": (0.05, 1.2),
    "speed": (3, 8),
    "tilt": (-1.5, 1.5),
    "sweep": (-0.03, 0.03),
}


@sbtg.system(static=WAVE, horizon=15)
def wave(inputs):
    given = inputs.static
    wind = given["speed"] * np.sin(2 * np.pi * (given["hertz"] + given["sweep"] * TIMES) * TIMES)
    return fly(
        given["knots"], {"east": wind * np.cos(given["tilt"]), "down": wind * np.sin(given["tilt"])}
    )


REQUIREMENTS = {
    "height lost": Requirement(gusts, "always feet > limit", (2800, 3000), "events, signals"),
    "Dutch roll": Requirement(wave, "always abs(slip) < limit", (0, 30), "static"),
}
