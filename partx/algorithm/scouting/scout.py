"""What a scout is, and what it is told."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from partx.algorithm.scouting.terrain import Terrain
from partx.base.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Goal:
    """One way to violate, and all samples as they bear on it.

    Attributes:
        way: its number.
        x: (n, d) samples, in the unit cube.
        terms: (n, m) the numbers that must all be negative; +inf where nothing is known, and -inf
            for one that says nothing because another rules the sample out.
        values: (n,) the greatest of each sample's terms.
        failed: (n,) whose evaluation failed.
        centre: the sample to improve on. After a restart it is not the best of all.
        since: how many samples there were at that restart.
    """

    way: int
    terrain: Terrain
    x: Floats
    terms: Floats
    values: Floats
    failed: Bools
    centre: int
    since: int

    def nearest(self, count: int) -> Ints:
        """Up to `count` samples with a value, the nearest to the centre first."""
        rows = np.flatnonzero(np.isfinite(self.values))
        features = self.terrain.features(self.x)
        distances = np.square(features[rows] - features[self.centre]).sum(axis=1)
        return rows[np.argsort(distances, kind="stable")[:count]]

    def radius(self, rng: np.random.Generator) -> float:
        """How far along an axis to look. It shrinks as samples gather round the centre."""
        neighbours = self.x[self.nearest(4 + min(self.terrain.dimension, 20))]
        farthest = np.abs(neighbours - self.x[self.centre])[:, ~self.terrain.discrete]
        spread = np.sqrt(np.square(farthest).mean(axis=1).max()) if farthest.size else 0.5
        return float(max(spread, 1e-6) * 2 ** rng.uniform(-1, 1.5))

    def around(self, radius: float) -> tuple[Floats, Floats]:
        """The corners of a box round the centre. Whole numbers keep room for a step or more."""
        reach = np.where(self.terrain.discrete, max(radius, 0.35), radius)
        centre = self.x[self.centre]
        return np.maximum(centre - reach, 0.0), np.minimum(centre + reach, 1.0)


class Scout(ABC):
    """Proposes points anywhere in the box.

    Attributes:
        promise: the reward that it is expected to earn before it has earned any.
        local: whether its points are meant to improve on the goal's centre.
    """

    promise: float
    local = True

    def promise_for(self, goal: Goal) -> float:
        """0 if it is not ready. Most restarts lead nowhere, so they leave more to exploring."""
        return self.promise * self.ready(goal) * (0.5 if self.local and goal.since else 1.0)

    def ready(self, goal: Goal) -> bool:
        """Whether there are enough samples for it."""
        return True

    @abstractmethod
    def propose(self, goal: Goal, rng: np.random.Generator) -> Floats:
        """(m, d) points of the unit cube, the best first. The first new, feasible ones are used."""
