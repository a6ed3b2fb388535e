"""Four of ARCH-COMP's models against Simulink's own results.

Each check takes rows of (form, input, quantity, time, value). A few rows stand here, and all
are checked where the reference folder is present.
"""

import csv
import functools

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, PchipInterpolator

import sbtg
from systems.condenser import Condenser
from systems.fuel import FuelControl
from systems.magnet import Magnet
from systems.transmission import Transmission


def numbers(text):
    return np.array([row.split() for row in text.strip("[]").split(";")], dtype=float)


def held(times, values):
    return lambda t: values[np.searchsorted(times, t, side="right") - 1]


def pchip(values, span):
    return PchipInterpolator(np.linspace(0, span, len(values)), values)


def at_time(trace, name, time):
    return trace[name][round(time * 100)]


@functools.cache
def robustness_of(problem):
    return sbtg.load_problem(problem).specification.robustness


def transmission_error(form, text, quantity, time, value):
    table = numbers(text)
    if form == "held":
        throttle, brake = held(table[:, 0], table[:, 1]), held(table[:, 0], table[:, 2])
    else:
        throttle, brake = pchip(table[0, :7], 50), pchip(table[0, 7:], 50)
    trace = Transmission().simulate(sbtg.Inputs(signals={"throttle": throttle, "brake": brake}))
    if time is not None:
        return at_time(trace, quantity, time) - value
    speed, rpm, gear = (trace[name][:3001] for name in ("speed", "rpm", "gear"))
    quantities = {
        "AT1": lambda: robustness_of("at1")(trace),
        "A": lambda: 120 - speed.max(),
        "B": lambda: speed[gear == 3].min() - 30,
        "C": lambda: speed[gear == 4].min() - 40,
        "D": lambda: -np.minimum(speed - 50, 60 - speed)[1000:].min(),
        "E": lambda: max(80 - speed[:1001].max(), rpm.max() - 4500),
        "F": lambda: max(50 - speed[:1001].max(), rpm.max() - 2700),
    }
    return quantities[quantity]() - value


def condenser_error(form, text, quantity, time, value):
    grid = np.arange(3501) / 100
    samples = pchip(numbers(text)[0], 35)(grid)
    steam = functools.partial(np.interp, xp=grid, fp=samples)
    trace = Condenser().simulate(sbtg.Inputs(signals={"steam": steam}))
    name = {"T": "temperature", "F": "flow", "Q": "heat"}.get(quantity, quantity)
    return CubicSpline(trace.times, trace[name])(time) - value


def magnet_error(form, text, quantity, time, value):
    table = numbers(text)
    reference = held(table[:, 0], table[:, 1]) if form == "held" else pchip(table[0], 40)
    trace = Magnet().simulate(sbtg.Inputs(signals={"reference": reference}))
    return (robustness_of("nn")(trace) if time is None else at_time(trace, quantity, time)) - value


def fuel_error(form, text, quantity, time, value):
    """The pedal moves to each new value in a ramp that ends where its piece begins."""
    rpm, *values = numbers(text)[0]
    ramp = float(form.split()[1])
    corners = [corner for start in range(0, 50, 5) for corner in (start, start + 5 - ramp)]
    pedal = functools.partial(np.interp, xp=corners, fp=np.repeat(values, 2))
    trace = FuelControl().simulate(sbtg.Inputs(signals={"pedal": pedal, "rpm": lambda t: rpm}))
    if time is None:
        return robustness_of(quantity.lower())(trace) - value
    return np.interp(time, trace.times, trace[quantity]) - value


def check_transmission(rows):
    for row in rows:
        assert abs(transmission_error(*row)) < 1e-8, row


def check_condenser(rows):
    tolerances = {"pressure": 6e-5, "T": 1e-5, "F": 3e-4, "Q": 0.02}
    for row in rows:
        assert abs(condenser_error(*row)) < tolerances[row[2]], row


def check_magnet(rows):
    """The loop is chaotic, so its robustness values can be checked only as a group."""
    for row in rows:
        if row[2] == "position":
            assert abs(magnet_error(*row)) < (2e-4 if row[0] == "held" else 1e-5), row
    if misses := [abs(magnet_error(*row)) for row in rows if row[2] == "NN"]:
        assert np.median(misses) < 0.006
        assert max(misses) < 0.03


def check_fuel(rows):
    for row in rows:
        assert abs(fuel_error(*row)) < (4e-4 if row[2] == "mu" else 1e-4), row


CHECKS = {"AFC": check_fuel, "AT": check_transmission, "SC": check_condenser, "NN": check_magnet}


@pytest.mark.parametrize("model", CHECKS)
def test_every_reference_row(model, shared):
    with (shared / "arch" / model / "reference.csv").open() as file:
        lines = list(csv.reader(file))[1:]
    assert len(lines) >= 59
    CHECKS[model](
        [
            (form, text, quantity, float(time) if time else None, float(value))
            for form, text, quantity, time, value, _ in lines
        ]
    )
