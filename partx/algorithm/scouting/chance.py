"""Scouts with no model, which no plateau or chaos misleads."""

import numpy as np

from partx.algorithm.scouting.scout import Goal, Scout
from partx.base.arrays import Floats
from partx.models.distances import gaps

_CANDIDATES = 16
# Up to about so many samples, the corners of the box still have much to show.
_EARLY = 30


class Scatter(Scout):
    """Random points, many of them with values at the bounds, where violations often lie."""

    promise = 0.1
    local = False

    def __init__(self) -> None:
        # The rows of its samples, while they come one at a time. The first of all is random too.
        self._own = {0}

    def promise_for(self, goal: Goal) -> float:
        # On a plateau no model has a slope to follow.
        ties = np.count_nonzero(goal.values == goal.values[goal.centre]) - 1
        flatness = (ties / max(len(goal.values) - 1, 1)) ** 2
        promise = self.promise * (1 + 40 * flatness)  # most of the turns, if all values are equal
        if goal.terrain.series and len(goal.x) < _EARLY:
            # A swinging signal also teaches the models of the dynamics most. And until one of
            # them has beaten chance, there is no sign that they suit the system.
            promise *= 5 if len(goal.x) > 1 and goal.centre in self._own else 2
        return promise

    def propose(self, goal: Goal, rng: np.random.Generator) -> Floats:
        terrain = goal.terrain
        self._own.add(len(goal.x))
        if terrain.series and rng.random() < 0.75:
            return terrain.shake(_CANDIDATES, rng, extreme=rng.choice([0.5, 1.0], p=[0.25, 0.75]))
        # `extreme` is the chance of a value at a bound. Few corners are left to try later on.
        early = bool(terrain.series) or rng.random() < _EARLY / len(goal.x)
        extreme = rng.choice([0.0, 0.5, 1.0] if early else [0.0, 0.0, 0.2])
        if terrain.series:
            return terrain.draw(_CANDIDATES, rng, extreme)
        points = terrain.draw(_CANDIDATES, rng, extreme)
        return points[np.argsort(-gaps(points, goal.x), kind="stable")]


class Mutation(Scout):
    """The centre, with a few random changes."""

    promise = 0.07

    def propose(self, goal: Goal, rng: np.random.Generator) -> Floats:
        parents = np.tile(goal.x[goal.centre], (_CANDIDATES, 1))
        return goal.terrain.vary(parents, rng)
