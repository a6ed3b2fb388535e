"""Nudges: simulations next to a counterexample, which show whether it survives a small change.

In a chaotic system, a violation may need its inputs to the last digit, and is then of little use.
If a run's worst case is such a one, it looks among its other violations for one that survives. A
last nudge of that one *stands in* as the worst case.
"""

from dataclasses import dataclass

import numpy as np

from partx.algorithm.sources import Trial
from partx.base.arrays import Bools, Floats
from sbtg.inputs.blocks import CASE_TOLERANCE
from sbtg.inputs.space import Space

NUDGE = CASE_TOLERANCE
"""The greatest change, as a fraction of a range. Printing a case changes it by about as much."""


@dataclass(eq=False, slots=True, kw_only=True)
class StandIn(Trial):
    """If it violates the `requirement`, it becomes the worst case, though others be less robust."""

    requirement: int


def nudged(space: Space, x: Floats, rng: np.random.Generator) -> Floats:
    """The (n, d) points with each continuous position moved a little, and within its range."""
    lower, upper = space.bounds.T
    steps = _reach(space, x) * rng.uniform(0.5, 1, x.shape) * rng.choice([-1, 1], x.shape)
    outside = (x + steps < lower) | (x + steps > upper)
    return np.asarray(np.where(outside, x - steps, x + steps))


def are_neighbours(space: Space, x: Floats, point: Floats) -> Bools:
    """Which rows are no farther from the point than two nudges of one case are from each other."""
    return np.asarray((np.abs(x - point) <= 2.01 * _reach(space, point)).all(axis=1))


def _reach(space: Space, x: Floats) -> Floats:
    lower, upper = space.bounds.T
    continuous = np.array([cells is None for cells in space.discrete])
    # A position in a distribution's tail stands for a value that changes far more quickly.
    weighted = np.array([axis.weighted for axis in space.axes.values()])
    sizes = np.where(weighted, 2 * np.minimum(x - lower, upper - x), upper - lower)
    return np.asarray(NUDGE * sizes * continuous)
