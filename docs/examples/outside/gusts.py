"""JSBSim: can gusts bring a Cessna 172 near a stall while its autopilot holds the height?"""

import jsbsim
import numpy as np

import sbtg

jsbsim.FGJSBBase().debug_lvl = 0
updraft = sbtg.Pulses(height=(-15, 15), width=(0.5, 3), count=3, gap=0.5)  # ft/s
tailwind = sbtg.Signal((-15, 15), points=5, rate=3)  # ft/s
winds = {"updraft": updraft, "tailwind": tailwind}
requirement = sbtg.STL("always alpha < 14")  # degrees


@sbtg.system(static={"knots": (65, 90)}, signals=winds, horizon=20)
def cessna(inputs):
    # A new aircraft each time, since run_ic() leaves some state. This one's file opens no port.
    plane = jsbsim.FGFDMExec(None)
    plane.load_model("c172p")
    plane.set_dt(0.02)
    plane["ic/h-sl-ft"], plane["ic/vc-kts"] = 3000, inputs.static["knots"]
    plane.run_ic()
    plane["propulsion/set-running"] = -1  # all engines
    plane.do_trim(1)
    times, alpha, height = np.linspace(0, 20, 1001), [], []
    trimmed = plane["attitude/theta-rad"]
    for up, tail in zip(*(inputs.signals[name](times) for name in winds), strict=True):
        alpha.append(plane["aero/alpha-deg"])
        height.append(plane["position/h-sl-ft"])
        plane["atmosphere/wind-down-fps"], plane["atmosphere/wind-north-fps"] = -up, tail
        error = plane["attitude/theta-rad"] - trimmed - 0.004 * (3000 - height[-1])
        plane["fcs/elevator-cmd-norm"] = 3 * error + plane["velocities/q-rad_sec"]
        plane["fcs/aileron-cmd-norm"] = -plane["attitude/phi-rad"]
        plane.run()
    return sbtg.Trace(times, {"alpha": alpha, "height": height})


if __name__ == "__main__":
    print(sbtg.falsify(cessna, requirement, options=sbtg.Options(budget=100)))
