"""Requirements on other people's simulators, in scenarios of our own. A file is one package.

The packages were put in alphabetical order and dealt in turn to two halves. The search was tuned on
`TUNING`, and `UNTUNED` only measures it.
"""

import csv
import functools
import importlib
from pathlib import Path

import sbtg

TUNING = ("cantera", "gymnasium", "jsbsim", "ngspice", "simglucose")
UNTUNED = ("commonroad", "highway", "mujoco", "pybamm", "wntr")
LIMITS = Path(__file__).with_name("limits.csv")
# How far a limit lies from the worst of 300 random inputs toward the worst known case.
HALFWAY, NEAR_THE_WORST = 0.5, 0.9


@functools.cache
def requirements_on(package):
    """By name. It raises `ImportError` if the simulator is absent."""
    return importlib.import_module(f"outside.on_{package}").REQUIREMENTS


def known_limits():
    """For each requirement, the limits that random inputs and the worst known case just keep."""
    rows = csv.DictReader(LIMITS.read_text(encoding="utf-8").splitlines())
    return {row["requirement"]: (float(row["random"]), float(row["worst"])) for row in rows}


def problem_on(package, name, fraction):
    requirement = requirements_on(package)[name]
    random, worst = known_limits()[name]
    limit = random + fraction * (worst - random)
    return sbtg.Problem(requirement.system, requirement.with_limit(limit))
