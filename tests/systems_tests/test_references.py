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


# From the logs of ERATOMMSD/falstar and ATheNA-SBST/ATheNA. Each input has its form, its text, and
# some rows of quantity, time and value.
FEW = {
    "AT": [
        (
            "held",
            "[0.0 75.0 325.0; 10.0 100.0 0.0; 25.0 100.0 0.0; 30.0 100.0 0.0]",
            [("A", None, -11.751420211349)],
        ),
        (
            "held",
            "[0.0 25.0 0.0; 10.0 0.0 243.75; 20.0 0.0 325.0; 30.0 0.0 325.0]",
            [("B", None, -10.137448044526899)],
        ),
        (
            "held",
            "[0.0 0.0 243.75; 10.0 50.0 162.5; 20.0 0.0 325.0; 30.0 0.0 325.0]",
            [("C", None, -4.737579267860745)],
        ),
        (
            "held",
            "[0.0 37.5 0.0; 10.0 0.0 325.0; 25.0 0.0 325.0; 30.0 0.0 325.0]",
            [("F", None, -1.501937034466863)],
        ),
        (
            "pchip",
            "89.1133034115645 102.75850920385628 109.5805013302513 12.515693487023082 "
            "98.84289055526122 36.76407701593272 77.61754265719884 3.61494823424351 "
            "5.64849839748376 3.701375596230111",
            [
                ("speed", 7.0, 75.29771228470732),
                ("rpm", 7.0, 3740.3185264740728),
                ("gear", 7.0, 3.0),
                ("speed", 20.0, 120.07072089318645),
            ],
        ),
    ],
    "SC": [
        (
            "pchip",
            "3.98666438706595 3.991751583957823 4.003223325804931 4.0130503876917105 "
            "4.000910690290751 3.990857774907313 4.0080870799377495 3.9965252928277706 "
            "4.0040633036970545 3.989733154155747 4.009674443529654 3.9868097040449655 "
            "4.009518790356511 4.0136341675261304 4.003559514146561 4.011968444322119 "
            "3.984315067080044 4.015903331739474 3.9906274456205435 4.006544214409458",
            [
                ("pressure", 3.9513606831254187, 86.68165465963841),
                ("pressure", 32.50000000000033, 87.4651300444444),
                ("T", 15.000000000000096, 79.35390948250925),
                ("F", 15.000000000000096, 111.43075273348491),
                ("Q", 15.000000000000096, 9076.79195332052),
            ],
        ),
    ],
    "NN": [
        (
            "pchip",
            "2.998749339444534 2.8607676737929095 1.000178969692877",
            [
                ("position", 0.2, 2.000540491353147),
                ("position", 0.6, 4.034955598164264),
                ("position", 1.0, 3.6060549760693896),
            ],
        ),
        (
            "held",
            "[0 1.4546720449343393]",
            [("position", 2.48, 1.4681117)],
        ),
    ],
    "AFC": [
        (
            "ramp 0.01",
            "1089.233114745477 48.7335655626454 36.87637326159131 26.195605237155622 "
            "36.38876704454472 32.90341704056048 7.001589632932845 29.826467697963924 "
            "1.1625971160591326 48.40671589038361 4.243670112492985",
            [
                ("mu", 1.5, -0.014675935474204871),
                ("mu", 40.6, -0.007435674002763459),
                ("AFC29", None, -0.0004874907952311441),
            ],
        ),
        (
            "ramp 0.05",
            "945.4672044934339 67.53516679419506 77.14730914665469 74.7250934150195 "
            "69.02219101203818 67.8562785573277 73.1661750717438 64.93468371207427 "
            "74.65512088029243 80.03605730539874 66.16491429259142",
            [("mu", 10.01417, 0.175999), ("mu", 10.5834, 0.031642), ("mu", 11.18259, 0.00251)],
        ),
    ],
}


@pytest.mark.parametrize("model", CHECKS)
def test_a_few_reference_rows(model):
    CHECKS[model]([(form, text, *row) for form, text, rows in FEW[model] for row in rows])
