"""A cruise control that holds 25 m/s on a hilly road, with a fault and with its fix."""

import numpy as np

import sbtg

STEP, BRAKES, ENGINE = 0.25, -3000, 1450  # in seconds and newtons


def car(integral_limit, heaviest=1600):
    @sbtg.system(
        static={"mass": (1000, heaviest), "wind": (-5, 5), "temperature": (-10, 40)},
        signals={"slope": sbtg.Signal((-0.08, 0.08), points=3, interpolation="constant")},
        horizon=60,
    )
    def cruise(inputs):
        mass, wind = inputs.static["mass"], inputs.static["wind"]
        drag = 144 / (273 + inputs.static["temperature"])
        times, speeds, integral = np.arange(0, 60 + STEP, STEP), [25], 300
        for slope in inputs.signals["slope"](times[:-1]):
            error = 25 - speeds[-1]
            force = min(max(900 * error + integral, BRAKES), ENGINE)
            integral = min(integral + 400 * error * STEP, integral_limit)
            force -= drag * (speeds[-1] + wind) ** 2
            speeds.append(speeds[-1] + STEP * (force / mass - 9.81 * slope))
        return sbtg.Trace(times, {"speed": speeds, "acceleration": np.gradient(speeds, STEP)})

    return cruise


original = car(integral_limit=np.inf)
fixed = car(integral_limit=ENGINE)

requirements = {
    "overshoot": sbtg.STL("always speed < 28"),
    "sag": sbtg.STL("always speed > 15"),
    "comfort": sbtg.STL("always abs(acceleration) < 2"),
}
