"""Problems on which one robustness number is a poor guide: four of each of six kinds.

The search was tuned on `TUNING`, and `UNTUNED` only measures it. Each half has violations inside
the box and on its faces, and requirements in STL and as functions.
"""

import numpy as np
from scipy.signal import lfilter

import sbtg
from specifications import STL

TIMES = np.linspace(0, 20, 401)
STEP = TIMES[1]
TUNING, UNTUNED = {}, {}


def problem_named(name):
    """One of these, or else a built-in one."""
    hard = TUNING | UNTUNED
    return hard[name][1] if name in hard else sbtg.load_problem(name)


def add(half, kind, requirement=None, **declaration):
    """Add a function from inputs to outputs. With no requirement, it returns the robustness."""

    def register(function):
        def simulate(inputs):
            outputs = function(inputs)
            if requirement is None:
                return sbtg.Trace([0], {"value": [outputs]})
            if np.ndim(next(iter(outputs.values()))):
                return sbtg.Trace(TIMES, outputs)
            return sbtg.Trace([0], {name: [value] for name, value in outputs.items()})

        system = sbtg.system(**declaration)(simulate)
        judge = STL(requirement) if isinstance(requirement, str) else requirement or the_value
        half[function.__name__] = kind, sbtg.Problem(system, judge)
        return function

    return register


def the_value(trace):
    return float(trace["value"][0])


def cube(dimension, **others):
    return {"static": {f"x{axis}": (0, 1) for axis in range(dimension)} | others}


def point(inputs):
    return np.array([value for name, value in inputs.static.items() if name.startswith("x")])


def driven(points, *names, interpolation="constant"):
    signal = sbtg.Signal((0, 1), points=points, interpolation=interpolation)
    return {"signals": dict.fromkeys(names, signal), "horizon": TIMES[-1]}


def lag(signal, seconds):
    kept = np.exp(-STEP / seconds)
    return lfilter([0, 1 - kept], [1, -kept], signal)


def spring(force, frequency, damping):
    """The position of a mass on a spring, which a constant force of 1 moves by 1."""
    radius = np.exp(-damping * frequency * STEP)
    poles = [1, -2 * radius * np.cos(frequency * STEP * np.sqrt(1 - damping**2)), radius**2]
    return lfilter([0, sum(poles)], poles, force)


def spot(dimension, seed):
    """A point well inside the cube."""
    return np.random.default_rng(seed).uniform(0.2, 0.8, dimension)


def tilt(dimension, seed, ratio):
    """A rotation, followed by stretches from 1 to `ratio`."""
    rotation = np.linalg.qr(np.random.default_rng(seed).standard_normal((dimension, dimension)))[0]
    return np.geomspace(1, ratio, dimension)[:, None] * rotation


def bell(x, centre, width):
    return np.exp(-np.sum((x - centre) ** 2) / (2 * width**2))


# A small term that always holds is the minimum nearly everywhere, and hides one that can fail.
SCALES = "unlike scales"


@add(TUNING, SCALES, "leak < 0.02 and load < 900", **cube(6))
def pump(inputs):
    x = point(inputs)
    return {"leak": 0.01 + 0.005 * np.sin(3 * x[0] + x[1]), "load": 950 * bell(x, spot(6, 1), 0.4)}


def shaker_limits(trace):
    return min(0.003 - trace["drift"].max(), 2700 - np.abs(trace["stress"]).max())


@add(TUNING, SCALES, shaker_limits, **driven(16, "force"))
def shaker(inputs):
    force = inputs.signals["force"](TIMES)
    return {"drift": 0.002 * lag(force, 6), "stress": 1000 * spring(force - 0.5, 1.2, 0.1)}


@add(UNTUNED, SCALES, "always (ripple < 0.05 and heat < 415)", **driven(8, "load", "fan"))
def converter(inputs):
    load, fan = (inputs.signals[name](TIMES) for name in ("load", "fan"))
    heat = 300 + 130 * lag(load**2 * (1 - 0.7 * lag(fan, 1)), 7)
    return {"ripple": 0.02 + 0.02 * lag(fan * (1 - load), 0.5), "heat": heat}


def bridge_limits(trace):
    return min(0.01 - trace["sag"][0], 5e4 - trace["tension"][0], trace["gap"][0] - 0.1)


@add(UNTUNED, SCALES, bridge_limits, **cube(5))
def bridge(inputs):
    x = point(inputs)
    tension = 5.1e4 / (1 + 2 * np.sum((x - spot(5, 2)) ** 2))
    return {"sag": 0.004 + 0.004 * x[0] * x[3], "tension": tension, "gap": 0.3 - 0.1 * x[1]}


# Outside the mode, the robustness is the guard's constant margin.
GUARD = "guard on a mode"


@add(TUNING, GUARD, "always (mode > 1.5 -> speed < 78)", **driven(8, "pedal", "lever"))
def gearbox(inputs):
    pedal, lever = (inputs.signals[name](TIMES) for name in ("pedal", "lever"))
    mode = np.floor(2.99 * lag(lever, 1))
    return {"mode": mode, "speed": 100 * lag(pedal * (1 - 0.3 * mode), 3)}


@add(TUNING, GUARD, "(1.5 < mode and mode < 2.5) -> error < 40", **cube(6))
def selector(inputs):
    x = point(inputs)
    mode = np.floor(2.5 * (x[0] + x[1]))
    return {"mode": mode, "error": 41 * bell(x[2:], spot(4, 3), 0.35) + 30 * abs(mode - 2)}


@add(UNTUNED, GUARD, "always (open > 0.5 -> level < 46)", **driven(10, "inflow", "command"))
def sluice(inputs):
    inflow, command = (inputs.signals[name](TIMES) for name in ("inflow", "command"))
    opened = 1.0 * (lag(command, 0.8) > 0.7)
    return {"open": opened, "level": 50 * lag(inflow - 0.6 * opened, 4)}


@add(UNTUNED, GUARD, "always (phase > 1.5 -> abs(swing) < 19)", **cube(5))
def crane(inputs):
    x = point(inputs)
    phase = 1.0 * (2 + 4 * x[0] < TIMES) + (8 + 20 * x[1] < TIMES)
    size = 30 * bell(x[2:], spot(3, 4), 0.25)
    return {"phase": phase, "swing": size * np.exp(-TIMES / 25) * np.sin(2 * TIMES)}


# The robustness is the greatest of several smooth terms.
TOGETHER = "several conditions"


@add(TUNING, TOGETHER, "abs(a - 1) > 0.03 or abs(b - 0.3) > 0.02 or abs(c) > 0.03", **cube(6))
def alignment(inputs):
    x = point(inputs)
    return {"a": x[0] + x[1] * x[2] * 2, "b": x[3] * np.cos(x[0]), "c": x[4] - x[5] ** 2 - x[1] / 3}


def docking_miss(trace):
    place, speed = trace["place"][-1], trace["speed"][-1]
    return max(abs(place - 6) - 0.05, abs(speed - 0.2) - 0.01, trace["speed"].max() - 0.6)


@add(TUNING, TOGETHER, docking_miss, **driven(6, "thrust", interpolation="pchip"))
def docking(inputs):
    speed = lag(inputs.signals["thrust"](TIMES) ** 2, 2)
    return {"place": np.cumsum(speed) * STEP, "speed": speed}


WINDOW = "not eventually[10,20] (0.6 < a and a < 0.62 and 0.3 < b and b < 0.32 and c > 0.85)"


@add(UNTUNED, TOGETHER, WINDOW, **driven(5, "first", "second"))
def mixer(inputs):
    first, second = (inputs.signals[name](TIMES) for name in ("first", "second"))
    return {"a": lag(first, 3), "b": lag(first * second, 5), "c": lag(second, 1.5)}


def linkage_miss(trace):
    return max(abs(trace[name][0] - aim) for name, aim in (("u", 1), ("v", 1.4), ("w", 0.4))) - 0.03


@add(UNTUNED, TOGETHER, linkage_miss, **cube(5))
def linkage(inputs):
    x = point(inputs)
    angles = np.cumsum(1.5 * x[:3])
    return {
        "u": np.cos(angles) @ [1, x[3], 0.5],
        "v": np.sin(angles) @ [1, x[3], 0.5],
        "w": x[4] * x[0] * 2,
    }


# No axis lies along the valley.
VALLEY = "tilted valley"
TILTS = [tilt(15, 5, 10), tilt(8, 6, 20), tilt(15, 7, 8), tilt(10, 8, 12)]


@add(TUNING, VALLEY, **cube(15))
def trough(inputs):
    return np.sum((TILTS[0] @ (point(inputs) - spot(15, 5))) ** 2) - 0.15


@add(TUNING, VALLEY, **cube(8))
def gorge(inputs):
    end = np.append(spot(6, 6), [0, 1])
    return np.linalg.norm(TILTS[1] @ (point(inputs) - end)) - 0.2


@add(UNTUNED, VALLEY, **cube(15))
def ravine(inputs):
    return np.log(0.8 + np.sum((TILTS[2] @ (point(inputs) - spot(15, 7))) ** 2))


@add(UNTUNED, VALLEY, **cube(10))
def canyon(inputs):
    offset = point(inputs) - np.append(spot(9, 8), 1)
    bent = offset + 0.4 * np.roll(offset, 1) ** 2
    return np.sum((TILTS[3] @ bent) ** 2) ** 0.75 - 0.15


# Neighbouring choices have nothing in common.
DISCRETE = "integers and choices"
LETTERS = list("abcdef")


def choices(*names):
    return dict.fromkeys(names, sbtg.Choice(LETTERS))


def entry(inputs, name, table):
    return table[LETTERS.index(inputs.static[name])]


@add(TUNING, DISCRETE, **cube(3, teeth=sbtg.Integer(1, 20), **choices("oil", "alloy")))
def gears(inputs):
    oil = entry(inputs, "oil", [0.5, 0.9, 0.0, 0.8, 0.3, 0.6])
    alloy = entry(inputs, "alloy", [0.4, 0.7, 0.2, 0.9, 0.0, 0.5])
    wear = 3 * np.sum((point(inputs) - spot(3, 9)) ** 2)
    return oil + alloy + wear + 0.06 * abs(inputs.static["teeth"] - 13) - 0.05


@add(TUNING, DISCRETE, **cube(2, retries=sbtg.Integer(0, 7), **choices("protocol")))
def network(inputs):
    centre = entry(inputs, "protocol", [spot(2, seed) for seed in range(10, 16)])
    floor = entry(inputs, "protocol", [0.2, 0.4, 0.1, 0.5, -0.02, 0.3])
    return floor + 4 * np.sum((point(inputs) - centre) ** 2) + 0.05 * (7 - inputs.static["retries"])


@add(UNTUNED, DISCRETE, **cube(2, **choices("tyre", "road", "load")))
def braking(inputs):
    tyre = entry(inputs, "tyre", [0.9, 0.6, 0.8, 1.0, 0.5, 0.7])
    road = entry(inputs, "road", [0.7, 1.0, 0.4, 0.8, 0.6, 0.85])
    load = entry(inputs, "load", [0.8, 0.55, 0.7, 0.6, 1.0, 0.75])
    return 0.96 - tyre * road * load * bell(point(inputs), np.array([1.0, 0.35]), 0.5)


COUNTS = dict.fromkeys(("tasks", "slots", "cores"), sbtg.Integer(1, 12))


@add(UNTUNED, DISCRETE, **cube(2, **COUNTS, **choices("policy")))
def scheduler(inputs):
    tasks, slots, cores = (inputs.static[name] for name in COUNTS)
    fit = (tasks - 9) ** 2 + (slots - tasks + 4) ** 2 + (cores - 3) ** 2
    policy = entry(inputs, "policy", [0.6, 0.25, 0.8, 0.0, 0.7, 0.4])
    return 0.04 * fit + policy + 2 * np.sum((point(inputs) - spot(2, 16)) ** 2) - 0.03


# Going downhill from almost anywhere ends at a safe minimum.
BASINS = "broad and narrow basin"


def basins(inputs, broad, narrow, width):
    x = point(inputs)
    return (
        0.2
        + np.sum((x - broad) ** 2)
        - (0.5 + np.sum((narrow - broad) ** 2)) * bell(x, narrow, width)
    )


@add(TUNING, BASINS, **cube(2))
def pothole(inputs):
    return basins(inputs, np.array([0.3, 0.35]), np.array([0.78, 0.7]), 0.025)


@add(TUNING, BASINS, **cube(4))
def crevice(inputs):
    return basins(inputs, np.full(4, 0.35), np.array([0.8, 1.0, 0.25, 0.7]), 0.11)


@add(UNTUNED, BASINS, **cube(3))
def sinkhole(inputs):
    return basins(inputs, np.array([0.65, 0.6, 0.3]), np.array([0.2, 0.3, 0.75]), 0.06)


@add(UNTUNED, BASINS, **cube(4))
def ledge(inputs):
    x = point(inputs)
    broad = 0.3 + 0.5 * np.sum((x - 0.6) ** 2)
    return min(broad, 12 * np.sum((x - np.array([0.15, 0.0, 0.8, 0.3])) ** 2) - 0.06)
