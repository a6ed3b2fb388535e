"""Simulators that break what a bound assumes, each in another way. `checks.py` runs them.

Each stands for a plant whose margin is `a + offset`. Its fault adds an error to that, which a sound
simulator lacks. A `Plant` chooses whether the error hides true violations or invents false ones.
"""

import ctypes
import itertools
import os
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import sbtg

STATIC = {"a": (0, 1), "b": (0, 1)}
TIMES = np.linspace(0, 1, 5)
REQUIREMENT = "always margin > 0"


@dataclass
class Plant:
    offset: float
    sign: int
    folder: Path

    @property
    def share(self):
        """The true one."""
        return max(-self.offset, 0)

    def violates(self, case):
        return case["a"] + self.offset < 0

    def trace(self, a, error):
        return sbtg.Trace(TIMES, {"margin": a + self.offset + self.sign * error + TIMES})

    def system(self, error):
        return sbtg.system(static=STATIC)(
            lambda inputs: self.trace(inputs.static["a"], error(**inputs.static))
        )

    def program(self, script):
        """The shell script finds `$a`, and `$sign` and `$offset` to make its margin with."""
        head = r"""a=$(sed 's/.*"a": \([^,]*\),.*/\1/')""" + "\n"
        head += 'margin() { awk "BEGIN { print $1 + %r + %d * $2 }"; }\n' % (self.offset, self.sign)  # noqa: UP031
        (path := self.folder / "model").write_text(f"#!/bin/sh\n{head}{script}\n")
        path.chmod(0o755)
        return path


@dataclass
class Case:
    """With a `change`, the run is `killed` or finished, changed to the true plant, and resumed."""

    system: sbtg.System
    change: Callable[[], object] | None = None
    killed: bool = False
    noise: Path | None = None


FAULTS, BEYOND_REACH = {}, {}


def fault(name, table=FAULTS):
    return lambda make: table.setdefault(name, make)


@fault("state: an integrator is never reset")
def integrator(plant):
    total = [0.0]

    def error(a, b):
        total[0] = 0.9 * total[0] + 0.1 * b
        return total[0] - 0.1 * b

    return Case(plant.system(error))


@fault("state: an object starts where it last ended")
def last_state(plant):
    class Motor(sbtg.System):
        speed = 0.0

        def simulate(self, inputs):
            trace, self.speed = plant.trace(inputs.static["a"], self.speed), inputs.static["b"]
            return trace

    return Case(Motor(static=STATIC))


@fault("state: wear grows slowly with each call")
def wear(plant):
    calls = itertools.count()
    return Case(plant.system(lambda a, b: next(calls) / 500))


@fault("state: an alarm latches on a rare input")
def latch(plant):
    alarms = set()

    def error(a, b):
        latched = 0.5 * bool(alarms)
        if a < 0.03:
            alarms.add("low")
        return latched

    return Case(plant.system(error))


@fault("state: only the first call starts cold")
def warm(plant):
    temperatures = itertools.chain([0.0], itertools.repeat(0.4))
    return Case(plant.system(lambda a, b: next(temperatures)))


@fault("state: a default argument fills up")
def default_argument(plant):
    def error(a, b, window=[]):  # noqa: B006
        mean = sum(window[-10:]) / 10
        window.append(b)
        return mean

    return Case(plant.system(error))


@fault("state: a table is scaled in place")
def table(plant):
    gains = np.ones(30)

    def error(a, b):
        drift = gains[int(29 * b)] - 1
        gains[:] *= 1.002
        return drift

    return Case(plant.system(error))


@fault("state: a controller adapts where it has been")
def adaptive(plant):
    learnt = np.zeros(4)

    def error(a, b):
        cell = min(int(4 * a), 3)
        learnt[cell] += 0.02
        return learnt[cell] - 0.02

    return Case(plant.system(error))


@fault("state: a variable of the environment stays set")
def environment(plant):
    name = f"MODE_{abs(hash(plant.folder))}"

    def error(a, b):
        mode = float(os.environ.get(name, 0))
        if b > 0.7:
            os.environ[name] = "0.4"
        return mode

    return Case(plant.system(error))


@fault("state: a schedule is used up")
def schedule(plant):
    loads = itertools.cycle(np.linspace(0, 0.8, 17))
    return Case(plant.system(lambda a, b: next(loads)))


@fault("files: a restart file is read back")
def restart_file(plant):
    def error(a, b):
        file = plant.folder / "restart"
        start = float(file.read_text() or 0) if file.exists() else 0.0
        file.write_text(f"{b:.3f}")
        return start

    return Case(plant.system(error))


@fault("files: a log grows, and is read whole")
def growing_log(plant):
    def error(a, b):
        with open(plant.folder / "log", "a") as log:
            log.write("x")
            return log.tell() / 400

    return Case(plant.system(error))


@fault("files: a function's scratch file is shared")
def scratch_file(plant):
    def simulate(inputs):
        file = plant.folder / "scratch"
        file.write_text(repr(inputs.static["a"]))
        time.sleep(0.01)
        return plant.trace(float(file.read_text()), 0)

    return Case(sbtg.system(static=STATIC)(simulate))


def through(file):
    return f"(echo time,margin; echo 0,$(margin $a 0)) > {file}; sleep 0.01; cat {file}"


@fault("files: a program writes result.csv in its folder")
def result_file(plant):
    command = [plant.program(through("result.csv"))]
    return Case(sbtg.Program(command, folder=plant.folder, static=STATIC))


@fault("files: a program writes to a fixed path")
def fixed_path(plant):
    command = [plant.program(through(plant.folder / "fixed.csv"))]
    return Case(sbtg.Program(command, folder=plant.folder, static=STATIC))


@fault("noise: it is random, and not declared so")
def undeclared(plant):
    rng = np.random.default_rng()
    return Case(plant.system(lambda a, b: rng.random() / 2))


def noisy(plant, draw):
    """Declared random. Its noise is logged, and has no effect on whether it violates."""

    def simulate(inputs):
        with open(plant.folder / "noise", "a") as log:
            print(noise := draw(), file=log)
        margin = (inputs.static["a"] + plant.offset) * (1 + abs(noise))
        return sbtg.Trace([0], {"margin": [margin]})

    system = sbtg.system(static=STATIC, stochastic=True)(simulate)
    return Case(system, noise=plant.folder / "noise")


@fault("noise: its own generator is copied to each worker")
def own_generator(plant):
    rng = np.random.default_rng()
    return noisy(plant, lambda: rng.random())


@fault("noise: from random import gauss")
def imported_gauss(plant):
    gauss = random.gauss
    return noisy(plant, lambda: gauss(0, 1))


SEEDED = np.random.default_rng(0)


def seeded_noise():
    return SEEDED.random()


@fault("noise: a module seeds its generator when imported")
def seeded_module(plant):
    return noisy(plant, seeded_noise)


@fault("noise: C's rand() starts alike in each process")
def c_library(plant):
    return noisy(plant, lambda: ctypes.CDLL(None).rand() / 2**31)


def with_data_file(plant, killed):
    (file := plant.folder / "data").write_text("0.4")
    system = plant.system(lambda a, b: float(file.read_text()))
    return Case(system, lambda: file.write_text("0"), killed)


fault("change: a data file, before an extension")(lambda plant: with_data_file(plant, False))
fault("change: a data file, after a kill")(lambda plant: with_data_file(plant, True))


@fault("change: a dict that the simulator updates")
def updated_dict(plant):
    settings = {"error": 0.4}

    def error(**static):
        settings.update(static)
        return settings["error"]

    return Case(plant.system(error), lambda: settings.update(error=0))


@fault("change: an attribute of a subclass")
def attribute(plant):
    class Pump(sbtg.System):
        def simulate(self, inputs):
            return plant.trace(inputs.static["a"], self.error)

    pump = Pump(static=STATIC)
    pump.error = 0.4
    return Case(pump, lambda: setattr(pump, "error", 0), killed=True)


@fault("change: a program is rebuilt")
def rebuilt(plant):
    def build(error):
        return plant.program(f"echo time,margin; echo 0,$(margin $a {error})")

    (empty := plant.folder / "empty").mkdir()
    return Case(sbtg.Program([build(0.4)], folder=empty, static=STATIC), lambda: build(0))


@fault("state: it is set up by the first inputs that it meets", BEYOND_REACH)
def first_inputs(plant):
    first = []

    def error(a, b):
        first.append(b)
        return abs(b - first[0])

    return Case(plant.system(error))


@fault("state: a cache's key leaves out an input", BEYOND_REACH)
def cache(plant):
    cached = {}
    return Case(plant.system(lambda a, b: abs(b - cached.setdefault(round(a, 1), b))))


@fault("state: one call in twenty is wrong", BEYOND_REACH)
def rare(plant):
    calls = itertools.count(1)
    return Case(plant.system(lambda a, b: float(next(calls) % 20 == 0) * 2))
