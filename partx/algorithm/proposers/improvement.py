"""Bayesian optimization by the probability of improvement, aimed at a violation."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from partx.algorithm.proposers.base import Proposer, Subproblem
from partx.base.arrays import Floats, Ints
from partx.models.distances import gaps
from partx.models.ensemble import MEMBERS, Ensemble
from partx.models.view import representatives

# A model costs the cube of its samples, and a proposal should take a few hundredths of a second.
_MOST_SAMPLES = 80
_MOST_MARGINS = 6
# The least part of the gap to a violation that a proposal aims to close: over the box, and nearby.
_LEAST_AIM, _LEAST_LOCAL_AIM = 0.3, 0.03
# With no gain for more than so many samples, its weight fades, down to this part.
_PATIENCE, _LEAST_FADED = 10, 0.2
# The last stretch begins once the gap to a violation is this part of the usual one.
_CLOSE, _LAST_STRETCH_WEIGHT = 0.1, 0.4


class Improvement(Proposer):
    """Goes where all margins are likeliest to close much of the gap to a violation.

    So it explores while the gap is wide, and wastes no samples on the last digits of a safe
    minimum. If it is `local`, it keeps to a box round the incumbent. The maximum of smooth margins
    has creases, which a model of each margin does not have to learn.
    """

    def __init__(self, *, local: bool) -> None:
        self.local = local
        self.prior_weight = 0.12 if local else 0.8
        self._models: dict[tuple[int, int], Ensemble] = {}

    def weight(self, problem: Subproblem) -> float:
        if not self.local:
            # A model that has long gained nothing may be fitting chaos, or missing a narrow basin.
            return float(
                super().weight(problem) * np.clip(_PATIENCE / (problem.idle + 1), _LEAST_FADED, 1)
            )
        if _is_last_stretch(problem):
            return _LAST_STRETCH_WEIGHT * (self.ready(problem) and problem.idle > 2)
        # After a restart, the model of the whole box would leave the new basin at once.
        return super().weight(problem) * bool(problem.restarted_at)

    def ready(self, problem: Subproblem) -> bool:
        known = problem.values[np.isfinite(problem.values)]
        least = 12 if self.local else 8 if problem.space.signals else 3
        return len(known) >= least and known.min() < known.max()

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        space, within = problem.space, None
        if self.local:
            if _is_last_stretch(problem):
                problem = replace(problem, incumbent=int(problem.values.argmin()))
                rows, within = _round_the_best(problem, rng)
            else:
                rows = problem.nearest(min(10 + 4 * space.dimension, _MOST_SAMPLES))
                within = problem.around(problem.radius(rng))
            lower, upper = within
            anywhere = rng.uniform(lower, upper, (31, len(lower)))
            starts = np.vstack([problem.x[problem.incumbent], anywhere])
        else:
            rows = np.flatnonzero(np.isfinite(problem.values))
            rows = rows[representatives(problem.values[rows], _MOST_SAMPLES)]
            best = rows[np.argsort(problem.values[rows], kind="stable")[:4]]
            varied = space.vary(problem.x[best].repeat(12, axis=0), rng)
            starts = np.vstack([varied, space.draw(124, rng)])
        # Models expect samples that fill a unit cube.
        known = space.summaries(problem.x[rows])
        origin = known.min(axis=0) if self.local else 0.0
        spans = np.ptp(known, axis=0)
        side = np.maximum(spans, 0.05 * spans.max() or 1.0) if self.local else 1.0

        def features(points: Floats) -> Floats:
            return (space.summaries(points) - origin) / side

        models = self._fit(problem, rows, (known - origin) / side, rng)
        if not models:
            return problem.x[:0]
        level = self._level(problem, problem.values[rows], rng)
        return likeliest_below(level, models, features, problem, starts, rng, within)

    def _fit(
        self, problem: Subproblem, rows: Ints, features: Floats, rng: np.random.Generator
    ) -> list[Ensemble]:
        few = problem.margins.shape[1] <= _MOST_MARGINS
        margins = problem.margins[rows] if few else problem.values[rows, None]
        models = []
        for index, margin in enumerate(margins.T):
            if (known := np.isfinite(margin)).any() and np.ptp(margin[known]):
                if (key := (problem.disjunct, index)) not in self._models:
                    self._models[key] = Ensemble(features.shape[1], rng)
                models.append(self._models[key])
                models[-1].fit(
                    features[known], margin[known], rng, 1 / margins.shape[1], members_for(problem)
                )
        return models

    def _level(self, problem: Subproblem, values: Floats, rng: np.random.Generator) -> float:
        least = problem.values[problem.incumbent] if self.local else problem.values.min()
        gap = min(abs(least), 3 * np.ptp(values))
        if self.local:
            return float(least - gap * _LEAST_LOCAL_AIM ** rng.random())
        # A safe minimum just above 0 would hold it for ever, so in time it aims deeper.
        if rng.random() < min(problem.idle / (2 * _PATIENCE), 0.5):
            gap = max(gap, (np.median(values) - least) / 2)
        return float(least - gap * _LEAST_AIM ** rng.random())


def _is_last_stretch(problem: Subproblem) -> bool:
    """Whether the gap is so small that a model of the whole box cannot see what closes it."""
    least, usual = np.quantile(problem.values[np.isfinite(problem.values)], [0, 0.75])
    return bool(0 <= least < _CLOSE * usual)


def _round_the_best(
    problem: Subproblem, rng: np.random.Generator
) -> tuple[Ints, tuple[Floats, Floats]]:
    """The samples in a box round the best few, and that box."""
    space, rows = problem.space, np.flatnonzero(np.isfinite(problem.values))
    ranked = problem.x[rows[np.argsort(problem.values[rows], kind="stable")]]
    x = ranked[: rng.integers(4, 8 + min(space.dimension, 20))]
    margin = 0.3 * np.ptp(x, axis=0) + 0.02 + 0.2 * space.discrete
    # Along an axis that matters little, the best few may all lie in one ripple, so it may open.
    widths = np.ptp(ranked[: 3 * len(x)], axis=0) * rng.uniform(0.5, 1, space.dimension)
    margin[widths.argmax()] += rng.random() < 0.5
    lower, upper = np.maximum(x.min(axis=0) - margin, 0), np.minimum(x.max(axis=0) + margin, 1)
    outside = np.maximum(lower - problem.x[rows], problem.x[rows] - upper) / (upper - lower)
    outside = outside.max(axis=1)
    inside = np.count_nonzero(outside <= 0)
    nearest = np.argsort(outside, kind="stable")[: min(inside + 3, _MOST_SAMPLES)]
    return rows[nearest], (lower, upper)


def members_for(problem: Subproblem) -> int:
    """More samples leave less doubt about a model's settings, and make each member slower."""
    count = len(problem.x)
    return MEMBERS if count < 60 else MEMBERS // 2 if count < 100 else MEMBERS // 4


def likeliest_below(
    level: float,
    models: Sequence[Ensemble],
    features: Callable[[Floats], Floats],
    problem: Subproblem,
    starts: Floats,
    rng: np.random.Generator,
    within: tuple[Floats, Floats] | None = None,
) -> Floats:
    """Points, by the chance that all models are below the level at their `features`."""
    failed = np.isnan(problem.robustness)

    def cost(points: Floats) -> Floats:
        at = features(points)
        costs = -np.sum([model.log_chance_below(at, level) for model in models], axis=0)
        if failed.any():  # a model stays unsure there, and would go back for ever
            costs[gaps(points, problem.x[failed]) < gaps(points, problem.x[~failed])] = np.inf
        return np.asarray(costs)

    rounds = 5 + min(problem.space.dimension // 3, 5)
    return problem.space.minimize(cost, starts, rng, rounds=rounds, population=48, within=within)
