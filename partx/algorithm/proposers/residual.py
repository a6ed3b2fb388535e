"""A proposer that looks for a narrow basin in the side of a broad one."""

from dataclasses import replace

import numpy as np

from partx.algorithm.proposers.base import Proposer, Subproblem
from partx.algorithm.proposers.improvement import Improvement
from partx.base.arrays import Floats

# In more dimensions, samples hardly ever come near a narrow basin.
_MOST_AXES = 12
# So many of the deepest samples are considered, and as many of the others.
_CANDIDATES = 24


class ResidualSearch(Proposer):
    """Takes the broad trend off the values, and descends on what is left.

    A sample near a narrow basin is seldom low, and the slope there leads away. But it is lower
    than the trend, and more so toward the basin.
    """

    prior_weight = 0.4
    local = False

    def __init__(self) -> None:
        self._descent = Improvement(local=True)

    def ready(self, problem: Subproblem) -> bool:
        axes = problem.space.dimension
        enough = np.isfinite(problem.values).sum() > (axes + 2) ** 2
        return bool(problem.restarted_at and axes <= _MOST_AXES and enough)

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        rows = np.flatnonzero(np.isfinite(problem.values))
        x = problem.x[rows]
        left = _detrended(x, problem.values[rows], rng)
        candidates = np.argsort(left, kind="stable")[: len(rows) // 2]
        candidates = np.union1d(candidates[:_CANDIDATES], rng.choice(candidates, _CANDIDATES))
        # A basin that many samples crowd has been seen to its bottom.
        squares = np.square(x[candidates, None] - x).sum(axis=2)
        crowd = min(3 * x.shape[1] + 3, len(x) - 1)
        room = np.partition(squares, crowd, axis=1)[:, crowd]
        incumbent = int(rows[candidates[np.argmin(left[candidates] * room)]])
        values = np.full(len(problem.x), np.inf)
        values[rows] = left
        return self._descent.propose(
            replace(problem, margins=values[:, None], values=values, incumbent=incumbent), rng
        )


def _detrended(x: Floats, values: Floats, rng: np.random.Generator) -> Floats:
    """What a quadratic and a few broad bumps leave unexplained, if they ignore the outliers."""
    centred = np.hstack([np.ones((len(x), 1)), x - 0.5])
    first, second = np.triu_indices(centred.shape[1])
    middles = rng.random((2 * x.shape[1], x.shape[1]))
    bumps = np.exp(-8 * np.square(x[:, None] - middles).mean(axis=2))
    design = np.hstack([centred[:, first] * centred[:, second], bumps])
    ridge = np.diag(np.repeat([1e-9, 1e-3], [len(first), len(middles)]))
    weights = np.ones(len(x))
    for _ in range(5):
        weighted = design.T * weights
        left = values - design @ np.linalg.solve(weighted @ design + ridge, weighted @ values)
        weights = 1 / (1 + np.abs(left) / (np.quantile(np.abs(left), 0.7) + 1e-300))
    return np.asarray(left)
