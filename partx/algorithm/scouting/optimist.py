"""A scout that models each term of the goal, and goes where all of them may be low."""

from collections.abc import Callable

import numpy as np

from partx.algorithm.scouting.scout import Goal, Scout
from partx.base.arrays import Floats, Ints
from partx.models.distances import gaps
from partx.models.subset import representatives
from partx.models.surrogate import Model, Surrogate

# A model costs the cube of its samples, and a proposal should take a few hundredths of a second.
_MOST_SAMPLES = 120
_MOST_TERMS = 6

Scale = Callable[[Floats], Floats]


class Optimist(Scout):
    """Bayesian optimization, over the whole box or, if it is `local`, round the centre.

    The maximum of smooth terms has creases, which a model of each term does not have to learn.
    """

    def __init__(self, surrogate: Surrogate, *, local: bool) -> None:
        self.local = local
        self.promise = 0.15
        self._surrogate = surrogate
        self._models: dict[tuple[int, int], Model] = {}

    def ready(self, goal: Goal) -> bool:
        known = goal.values[np.isfinite(goal.values)]
        least = 8 if self.local or goal.terrain.series else 3
        return len(known) >= least and known.min() < known.max()

    def propose(self, goal: Goal, rng: np.random.Generator) -> Floats:
        terrain = goal.terrain
        if self.local:
            rows = np.sort(goal.nearest(min(20 + 4 * terrain.dimension, _MOST_SAMPLES)))
            lower, upper = goal.around(goal.radius(rng))
            starts = np.vstack([goal.x[goal.centre], rng.uniform(lower, upper, (31, len(lower)))])
        else:
            rows = np.flatnonzero(np.isfinite(goal.values))
            rows = rows[representatives(goal.values[rows], _MOST_SAMPLES)]
            lower, upper = np.zeros(terrain.dimension), np.ones(terrain.dimension)
            best = rows[np.argsort(goal.values[rows], kind="stable")[:4]]
            starts = np.vstack([goal.x[best], terrain.draw(124, rng)])
        # Models expect samples that fill a unit cube.
        features = terrain.features(goal.x[rows])
        origin = features.min(axis=0) if self.local else 0.0
        side = (float(np.ptp(features, axis=0).max()) or 1.0) if self.local else 1.0
        damp = _damping(goal.values[rows])
        models = self._fit(goal, rows, (features - origin) / side, damp)
        # How many deviations below the mean to hope for. Near the centre, the mean is worth more.
        daring = rng.uniform(0, 1) if self.local else rng.uniform(0.5, 2)
        # Once the best basin is known to be safe, only the chance of a violation is of interest.
        gambling = not self.local and (goal.since or rng.random() < 0.3)
        violation = damp(np.zeros(1))
        failed = goal.failed

        def hope(points: Floats) -> Floats:
            at = (terrain.features(points) - origin) / side
            means, deviations = np.array([model.predict(at) for model in models]).swapaxes(0, 1)
            odds = (means - violation) / (deviations + 1e-9)
            hopes = (odds if gambling else means - daring * deviations).max(axis=0)
            if failed.any():  # a model stays unsure there, and would go back for ever
                hopes[gaps(points, goal.x[failed]) < gaps(points, goal.x[~failed])] = np.inf
            return np.asarray(hopes)

        rounds = 4 + min(terrain.dimension // 3, 8)
        return terrain.minimize(hope, starts, rng, rounds=rounds, brood=64, within=(lower, upper))

    def _fit(self, goal: Goal, rows: Ints, features: Floats, damp: Scale) -> list[Model]:
        terms = goal.terms[rows] if goal.terms.shape[1] <= _MOST_TERMS else goal.values[rows, None]
        models = []
        for index, term in enumerate(damp(terms).T):
            if (known := np.isfinite(term)).any():
                previous = self._models.get((goal.way, index))
                models.append(self._surrogate.fit(features[known], term[known], previous))
                self._models[goal.way, index] = models[-1]
        return models


def _damping(values: Floats) -> Scale:
    """A scale that is logarithmic far from the low values, which alone matter."""
    least = values.min()
    above = values[values > least]
    scale = 2 * (np.median(above) - least) if len(above) else 1.0
    return lambda terms: np.arcsinh((terms - least) / scale)
