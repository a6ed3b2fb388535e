"""CommonRoad's single-track drift model of a saloon car, steered by a driver or by a robot."""

import numpy as np
from vehiclemodels.init_std import init_std
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_std import vehicle_dynamics_std

import sbtg
from outside.requirement import Requirement

STEP = 0.005
TIMES = np.arange(801) * STEP


def drive(car, speed, steering, acceleration):
    """The wheels follow the angles in `steering`, as fast as the car lets them."""
    state, rows = init_std([0, 0, 0, speed, 0, 0, 0], car), []
    for angle, pedal in zip(steering.tolist(), acceleration.tolist(), strict=True):
        rows.append((state[1], state[5], state[6]))
        rates = vehicle_dynamics_std(state, [20 * (angle - state[2]), pedal], car)
        state = [value + STEP * rate for value, rate in zip(state, rates, strict=True)]
    return sbtg.Trace(
        TIMES, dict(zip(("side", "yaw_rate", "slip"), np.transpose(rows), strict=True))
    )


STEERING = sbtg.Signal((-0.02, 0.02), points=8, interpolation="linear")
BRAKING = sbtg.Pulses(height=(-2, -0.5), width=(0.2, 0.8), count=2, gap=0.2)


@sbtg.system(
    signals={"steering": STEERING, "braking": BRAKING}, horizon=4, setup=parameters_vehicle2
)
def driver(inputs, car):
    return drive(car, 27, inputs.signals["steering"](TIMES), inputs.signals["braking"](TIMES))


SINE = {
    "speed": (24, 30),
    "hertz": (0.2, 2),
    "angle": (0.01, 0.025),
    "dwell": (0, 0.6),
    "brake_at": (0, 3),
}


@sbtg.system(static=SINE, horizon=4, setup=parameters_vehicle2)
def robot(inputs, car):
    """One period of a sine, which dwells at its second peak; and half a second of braking."""
    given = inputs.static
    running = TIMES - np.clip(TIMES - 0.75 / given["hertz"], 0, given["dwell"])
    steering = given["angle"] * np.sin(2 * np.pi * np.minimum(given["hertz"] * running, 1))
    braking = -2.0 * np.clip(5 - 20 * np.abs(TIMES - given["brake_at"] - 0.25), 0, 1)
    return drive(car, given["speed"], steering, braking)


REQUIREMENTS = {
    "skid": Requirement(driver, "always abs(slip) < limit", (0, 3), "signals, events"),
    "sine with dwell": Requirement(robot, "always abs(yaw_rate) < limit", (0, 3), "static"),
}
