"""Scouts with no model, which no plateau or chaos misleads."""

import numpy as np

from partx.algorithm.scouting.scout import Goal, Scout
from partx.base.arrays import Floats
from partx.models.distances import gaps

_CANDIDATES = 16


class Scatter(Scout):
    """Random points, many of them with values at the bounds, where violations often lie."""

    promise = 0.1
    local = False

    def promise_for(self, goal: Goal) -> float:
        # On a plateau no model has a slope to follow.
        ties = np.count_nonzero(goal.values == goal.values[goal.centre]) - 1
        return self.promise * (1 + 40 * (ties / max(len(goal.values) - 1, 1)) ** 2)

    def propose(self, goal: Goal, rng: np.random.Generator) -> Floats:
        terrain = goal.terrain
        # The corners are few, so the longer a search lasts, the less they have left to show.
        fresh = rng.random() < 30 / len(goal.x)
        extreme = rng.choice([0.0, 0.5, 1.0] if fresh or terrain.series else [0.0, 0.0, 0.2])
        if terrain.series:
            return (terrain.shake if rng.random() < 0.6 else terrain.draw)(4, rng, extreme)
        points = terrain.draw(_CANDIDATES, rng, extreme)
        return points[np.argsort(-gaps(points, goal.x), kind="stable")]


class Mutation(Scout):
    """The centre, with a few random changes."""

    promise = 0.05

    def propose(self, goal: Goal, rng: np.random.Generator) -> Floats:
        parents = np.tile(goal.x[goal.centre], (_CANDIDATES, 1))
        return goal.terrain.vary(parents, rng)


class Nudge(Scout):
    """The centre, with its signals moved a little. A sensitive system may need no more."""

    promise = 0.15

    def ready(self, goal: Goal) -> bool:
        return bool(goal.terrain.series)

    def propose(self, goal: Goal, rng: np.random.Generator) -> Floats:
        point = goal.x[goal.centre].copy()
        size = 10 ** rng.uniform(-2.5, -1.3)
        for axes in goal.terrain.series:
            values = point[axes]
            if rng.random() < 0.4:  # what nearly failed once gets many chances
                period = int(rng.integers(2, 4))
                start = rng.integers(max(len(axes) - period, 0) + 1)
                values = np.resize(values[start : start + period], len(axes))
            low, high = size * rng.standard_normal(2)
            point[axes] = values + low + (high - low) * values
        point = point + 0.3 * size * rng.standard_normal((_CANDIDATES, len(point)))
        return np.asarray(1 - np.abs(1 - np.abs(point))).clip(0, 1)
