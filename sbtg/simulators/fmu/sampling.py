"""The times at which an FMU is sampled."""

import math
import warnings

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.simulators.fmu.description import ModelFile

DEFAULT_STEPS = 500
# Each step is a call from Python, so this many already take a few tenths of a second.
MOST_CHOSEN_STEPS = 100_000
# A step that asks for more is a mistake: the times and inputs alone would take gigabytes.
MOST_STEPS = 10_000_000
# Times that differ by less than this fraction differ only by rounding.
ROUNDING = 1e-9


def coincide(time: float, other: float) -> bool:
    return math.isclose(time, other, rel_tol=ROUNDING)


def _whole_steps(span: float, step: float) -> int:
    return math.floor(span / step * (1 + ROUNDING))


def _divides(step: float, span: float) -> bool:
    return coincide(_whole_steps(span, step) * step, span)


def choose_step(model: ModelFile, horizon: float, at_most: float = math.inf) -> float:
    """The default step, divided until it is `at_most` long and no longer than the FMU asks."""
    step = horizon / DEFAULT_STEPS
    wanted = min(step / at_most if at_most > 0 else math.inf, MOST_CHOSEN_STEPS // DEFAULT_STEPS)
    step /= max(math.ceil(max(wanted, step / model.longest_step) * (1 - ROUNDING)), 1)
    base = model.base_step
    if base is None or _divides(base, step):
        return step
    multiples = range(_whole_steps(step, base), 0, -1)
    fitting = (k for k in multiples if _divides(k * base, horizon))
    return base * next(fitting, max(len(multiples), 1))


def check_step(model: ModelFile, horizon: float, step: float) -> None:
    name = model.path.name
    if horizon / step > MOST_STEPS:
        whose = f", which {name} asks for," if coincide(step, choose_step(model, horizon)) else ""
        raise InputError(
            f"A step of {step:g}{whose} gives more than {MOST_STEPS:,} samples. Give a longer "
            "step, or a shorter horizon."
        )
    if model.base_step is not None and not _divides(model.base_step, step):
        raise InputError(
            f"{name} has a fixed step of {model.base_step:g}, so the step must be a multiple of "
            f"that, not {step:g}."
        )
    if not model.variable_step and not _divides(step, horizon):
        end = _whole_steps(horizon, step) * step
        message = (
            f"{name} takes only whole steps of {step:g}, so its traces end at {end:g}, before "
            f"the horizon. Make the horizon a multiple of the step."
        )
        warnings.warn(message, stacklevel=3)


def sample_times(
    model: ModelFile, horizon: float, step: float, jumps: Floats
) -> tuple[Floats, Floats]:
    """The times of the samples, and for each the time at which the inputs are read.

    They differ only by rounding: a sample that stands for a jump reads the value after it.
    """
    times: Floats = np.arange(_whole_steps(horizon, step) + 1, dtype=float) * step
    if _divides(step, horizon):
        times[-1] = horizon
    elif model.variable_step:
        times = np.append(times, horizon)
    if not len(jumps):
        return times, times
    nearest = np.minimum(np.rint(jumps / step).astype(int), len(times) - 1)
    on_grid = np.abs(times[nearest] - jumps) <= ROUNDING * jumps
    readings = times.copy()
    np.maximum.at(readings, nearest[on_grid], jumps[on_grid])
    if not model.variable_step:
        return times, readings
    between = jumps[~on_grid]
    places = times.searchsorted(between)
    return np.insert(times, places, between), np.insert(readings, places, between)
