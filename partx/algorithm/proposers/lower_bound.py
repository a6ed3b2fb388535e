"""A proposer that fits a Gaussian process to each margin, and goes where all may be low."""

from collections.abc import Callable

import numpy as np

from partx.algorithm.proposers.base import Proposer, Subproblem
from partx.base.arrays import Floats, Ints
from partx.models.distances import gaps
from partx.models.surrogate import Model, Surrogate
from partx.models.view import representatives

# A model costs the cube of its samples, and a proposal should take a few hundredths of a second.
_MOST_SAMPLES = 120
_MOST_MARGINS = 6

Transform = Callable[[Floats], Floats]


class LowerBoundSearch(Proposer):
    """Bayesian optimization, over the whole box or, if it is `local`, round the incumbent.

    The maximum of smooth margins has creases, which a model of each margin does not have to learn.
    """

    prior_weight = 0.15

    def __init__(self, surrogate: Surrogate, *, local: bool) -> None:
        self.local = local
        self._surrogate = surrogate
        self._models: dict[tuple[int, int], Model] = {}

    def ready(self, problem: Subproblem) -> bool:
        known = problem.values[np.isfinite(problem.values)]
        least = 8 if self.local or problem.space.signals else 3
        return len(known) >= least and known.min() < known.max()

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        space = problem.space
        if self.local:
            rows = np.sort(problem.nearest(min(20 + 4 * space.dimension, _MOST_SAMPLES)))
            lower, upper = problem.around(problem.radius(rng))
            starts = np.vstack(
                [problem.x[problem.incumbent], rng.uniform(lower, upper, (31, len(lower)))]
            )
        else:
            rows = np.flatnonzero(np.isfinite(problem.values))
            rows = rows[representatives(problem.values[rows], _MOST_SAMPLES)]
            lower, upper = np.zeros(space.dimension), np.ones(space.dimension)
            best = rows[np.argsort(problem.values[rows], kind="stable")[:4]]
            starts = np.vstack([problem.x[best], space.draw(124, rng)])
        # Models expect samples that fill a unit cube.
        features = space.features(problem.x[rows])
        origin = features.min(axis=0) if self.local else 0.0
        side = (float(np.ptp(features, axis=0).max()) or 1.0) if self.local else 1.0
        damp = _damping(problem.values[rows])
        models = self._fit(problem, rows, (features - origin) / side, damp)
        # The lower confidence bound. Near the incumbent, the mean is worth more.
        deviations_below = rng.uniform(0, 1) if self.local else rng.uniform(0.5, 2)
        # Once the best basin is known to be safe, only the chance of a violation is of interest.
        by_chance = not self.local and (problem.restarted_at or rng.random() < 0.3)
        violation = damp(np.zeros(1))
        failed = problem.failed

        def score(points: Floats) -> Floats:
            at = (space.features(points) - origin) / side
            means, deviations = np.array([model.predict(at) for model in models]).swapaxes(0, 1)
            odds = (means - violation) / (deviations + 1e-9)
            scores = (odds if by_chance else means - deviations_below * deviations).max(axis=0)
            if failed.any():  # a model stays unsure there, and would go back for ever
                scores[gaps(points, problem.x[failed]) < gaps(points, problem.x[~failed])] = np.inf
            return np.asarray(scores)

        rounds = 4 + min(space.dimension // 3, 8)
        return space.minimize(
            score, starts, rng, rounds=rounds, population=64, within=(lower, upper)
        )

    def _fit(
        self, problem: Subproblem, rows: Ints, features: Floats, damp: Transform
    ) -> list[Model]:
        margins = (
            problem.margins[rows]
            if problem.margins.shape[1] <= _MOST_MARGINS
            else problem.values[rows, None]
        )
        models = []
        for index, margin in enumerate(damp(margins).T):
            if (known := np.isfinite(margin)).any():
                previous = self._models.get((problem.disjunct, index))
                models.append(self._surrogate.fit(features[known], margin[known], previous))
                self._models[problem.disjunct, index] = models[-1]
        return models


def _damping(values: Floats) -> Transform:
    """A scale that is logarithmic far from the low values, which alone matter."""
    least = values.min()
    above = values[values > least]
    scale = 2 * (np.median(above) - least) if len(above) else 1.0
    return lambda margins: np.arcsinh((margins - least) / scale)
