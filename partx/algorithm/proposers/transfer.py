"""A proposer that learns from an earlier version of the system, or from a cheap model of it."""

from typing import NamedTuple

import numpy as np

from partx.algorithm.proposers.base import Proposer, Subproblem
from partx.algorithm.proposers.improvement import likeliest_below, members_for
from partx.algorithm.proposers.unit_space import UnitSpace
from partx.base.arrays import Floats, Ints
from partx.models.distances import gaps
from partx.models.ensemble import Ensemble
from partx.models.view import HUGE, representatives

# Its points keep about this far from the earlier ones, which are not to be simulated again.
_APART = 1e-4
# What is left of its weight after each of its samples that was no better than most others.
_AFTER_A_MISS = 0.3
# Up to so many samples it keeps to the earlier points, and does not explore.
_FIRST = 4
# A model is fitted to so many of the earlier results, and of the new ones.
_MOST_EARLIER, _MOST_NEW = 90, 30
# How far apart the versions are on their axis. They then seem much alike, until shown not to be.
_VERSIONS_APART = 0.3


class EarlierResults(NamedTuple):
    """(n, d) points of the unit cube, and their (n,) robustness on another system."""

    x: Floats
    y: Floats


class Transfer(Proposer):
    """Bayesian optimization on the earlier and the new results, with the version as one more axis.

    The model learns how alike the versions are. Where a fix has removed one violation, it goes on
    to the next lowest basin.
    """

    prior_weight = 2.0
    local = False

    def __init__(self, earlier: EarlierResults, space: UnitSpace, rng: np.random.Generator) -> None:
        self._earlier, self._space = earlier, space
        self._features = space.summaries(earlier.x)
        self._model = Ensemble(self._features.shape[1] + 1, rng)

    def weight(self, problem: Subproblem) -> float:
        values = np.nan_to_num(problem.robustness, nan=np.inf, posinf=np.inf)
        own, others = values[problem.rows_of(self)], np.delete(values, problem.rows_of(self))
        usual = np.median(others if len(others) > 1 else self._earlier.y)
        # Misses among many hits are only its exploring.
        misses = max(np.count_nonzero(own >= usual) - np.count_nonzero(own < usual) / 2, 0)
        return float(self.prior_weight * _AFTER_A_MISS**misses / (1 + len(own) / 8))

    def opening(self, rng: np.random.Generator) -> Floats:
        return self._beside(self._earlier.x[np.argsort(self._earlier.y, kind="stable")], rng)

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        space, earlier = self._space, self._earlier
        new = np.flatnonzero(np.abs(problem.robustness) < HUGE)
        new = new[representatives(problem.robustness[new], _MOST_NEW)]
        near = len(new) > 2 and rng.random() < 0.6
        old = self._near(problem) if near else self._low_and_spread(rng)
        values = np.concatenate([earlier.y[old], problem.robustness[new]])
        if not len(new) or not np.ptp(values):
            return problem.x[:0]

        def features(points: Floats, version: float = _VERSIONS_APART) -> Floats:
            return np.column_stack([space.summaries(points), np.full(len(points), version)])

        known = np.vstack([features(earlier.x[old], version=0), features(problem.x[new])])
        self._model.fit(known, values, rng, max(12 / len(new), 1), members_for(problem))
        least = problem.robustness[new].min()
        level = least - min(abs(least), 3 * np.ptp(values)) * rng.uniform(0.1 if near else 0.7, 1)
        lowest = old[np.argsort(earlier.y[old], kind="stable")[:60]]
        starts = np.vstack([earlier.x[lowest], problem.x[new], space.draw(32, rng)])
        if len(new) < _FIRST and not near:
            chances = self._model.log_chance_below(features(earlier.x[lowest]), level)
            return self._beside(earlier.x[lowest[np.argsort(-chances, kind="stable")]], rng)
        within = problem.around(0.3 * 0.15 ** rng.random()) if near else None
        points = likeliest_below(level, [self._model], features, problem, starts, rng, within)
        return self._beside(points, rng)

    def _low_and_spread(self, rng: np.random.Generator) -> Ints:
        ranks = self._earlier.y.argsort(kind="stable").argsort()
        return np.argsort(ranks * rng.random(len(ranks)))[:_MOST_EARLIER]

    def _near(self, problem: Subproblem) -> Ints:
        incumbent = self._space.summaries(problem.x[[problem.incumbent]])
        return np.argsort(gaps(self._features, incumbent), kind="stable")[: _MOST_EARLIER // 2]

    def _beside(self, points: Floats, rng: np.random.Generator) -> Floats:
        moved = points + _APART * rng.standard_normal(points.shape) * ~self._space.discrete
        repeated = gaps(points, self._earlier.x) < _APART**2
        return np.where(repeated[:, None], 1 - np.abs(1 - np.abs(moved)), points)
