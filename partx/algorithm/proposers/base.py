"""What a proposer is, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from partx.algorithm.proposers.unit_space import UnitSpace
from partx.base.arrays import Floats, Ints


@dataclass(frozen=True)
class Subproblem:
    """One disjunct, and all samples as they bear on it.

    Attributes:
        disjunct: its number.
        x: (n, d) samples, in the unit cube.
        margins: (n, m) the numbers that must all be negative; +inf where nothing is known, and -inf
            for one that says nothing because another rules the sample out.
        values: (n,) the greatest of each sample's margins.
        robustness: (n,) that of the whole requirement; NaN where the evaluation failed.
        proposers: who proposed each sample; None if no proposer did.
        incumbent: the sample to improve on. After a restart it is not the best of all.
        restarted_at: how many samples there were at that restart; 0 if there was none.
    """

    disjunct: int
    space: UnitSpace
    x: Floats
    margins: Floats
    values: Floats
    robustness: Floats
    proposers: "Sequence[Proposer | None]"
    incumbent: int
    restarted_at: int

    @property
    def idle(self) -> int:
        """How many samples have come since the first that was about as low as the best."""
        least = self.values.min()
        return len(self.values) - 1 - int(np.argmax(self.values <= least + 0.05 * abs(least)))

    def rows_of(self, proposer: "Proposer") -> Ints:
        return np.flatnonzero([each is proposer for each in self.proposers])

    def nearest(self, count: int) -> Ints:
        """Up to `count` samples with a value, the nearest to the incumbent first."""
        rows = np.flatnonzero(np.isfinite(self.values))
        features = self.space.features(self.x)
        distances = np.square(features[rows] - features[self.incumbent]).sum(axis=1)
        return rows[np.argsort(distances, kind="stable")[:count]]

    def radius(self, rng: np.random.Generator) -> float:
        """How far along an axis to look. It shrinks as samples gather round the incumbent."""
        neighbours = self.x[self.nearest(4 + min(self.space.dimension, 20))]
        farthest = np.abs(neighbours - self.x[self.incumbent])[:, ~self.space.discrete]
        spread = np.sqrt(np.square(farthest).mean(axis=1).max()) if farthest.size else 0.5
        return float(max(spread, 1e-6) * 2 ** rng.uniform(-1, 1.5))

    def around(self, radius: float) -> tuple[Floats, Floats]:
        """The corners of a box round the incumbent. Whole numbers keep room for a step or more."""
        reach = np.where(self.space.discrete, max(radius, 0.35), radius)
        incumbent = self.x[self.incumbent]
        return np.maximum(incumbent - reach, 0.0), np.minimum(incumbent + reach, 1.0)


class Proposer(ABC):
    """Proposes points anywhere in the box.

    Attributes:
        prior_weight: the reward that the bandit expects of it before it has earned any.
        local: whether its points are meant to improve on the incumbent.
    """

    prior_weight: float
    local = True

    def weight(self, problem: Subproblem) -> float:
        """0 if it is not ready. Most restarts lead nowhere, so they leave more to exploring."""
        discount = 0.5 if self.local and problem.restarted_at else 1.0
        return self.prior_weight * self.ready(problem) * discount

    def ready(self, problem: Subproblem) -> bool:
        """Whether there are enough samples for it."""
        return True

    @abstractmethod
    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        """(m, d) points of the unit cube, the best first. The first new, feasible one is used.

        With none, the turn goes to another proposer.
        """
