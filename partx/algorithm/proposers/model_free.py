"""Proposers with no model, which no plateau or chaos misleads."""

import numpy as np

from partx.algorithm.proposers.base import Proposer, Subproblem
from partx.base.arrays import Floats
from partx.models.distances import gaps

# Up to about so many samples, the corners of the box still have much to show.
_EARLY = 30
# The points in a proposal, of which the first new and feasible one is taken.
_CANDIDATES, _PERTURBED = 16, 8
# Models that have found nothing in so many samples may well be fitting chaos.
_MODELS_CHANCE = 100
# So the perturbation's weight then grows, up to about that of all other proposers together.
_MOST_GROWTH = 6


class RandomPoints(Proposer):
    """Random points, many of them with values at the bounds, where violations often lie."""

    prior_weight = 0.1
    local = False

    def __init__(self) -> None:
        # The rows of its samples, while they come one at a time. The first of all is random too.
        self._own = {0}

    def weight(self, problem: Subproblem) -> float:
        # On a plateau no model has a slope to follow.
        ties = np.count_nonzero(problem.values == problem.values[problem.incumbent]) - 1
        flatness = (ties / max(len(problem.values) - 1, 1)) ** 2
        weight = self.prior_weight * (1 + 40 * flatness)  # most turns, if all values are equal
        if problem.space.signals and len(problem.x) < _EARLY:
            # A swinging signal also teaches the models of the dynamics most. And until one of
            # them has beaten chance, there is no sign that they suit the system.
            weight *= 5 if len(problem.x) > 1 and problem.incumbent in self._own else 2
        return weight

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        space = problem.space
        self._own.add(len(problem.x))
        if space.signals and rng.random() < 0.75:
            return space.swinging(_CANDIDATES, rng, extreme=rng.choice([0.5, 1.0], p=[0.25, 0.75]))
        # `extreme` is the chance of a value at a bound. Few corners are left to try later on.
        early = bool(space.signals) or rng.random() < _EARLY / len(problem.x)
        extreme = rng.choice([0.0, 0.5, 1.0] if early else [0.0, 0.0, 0.2])
        if space.signals:
            return space.draw(_CANDIDATES, rng, extreme)
        points = space.draw(_CANDIDATES, rng, extreme)
        return points[np.argsort(-gaps(points, problem.x), kind="stable")]


class Mutation(Proposer):
    """The incumbent, with a few random changes."""

    prior_weight = 0.07

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        parents = np.tile(problem.x[problem.incumbent], (_CANDIDATES, 1))
        return problem.space.vary(parents, rng)


class SignalPerturbation(Proposer):
    """One of the best samples, with its signals moved a little, or a stretch of them repeated.

    It suits systems so sensitive that a near miss only needs more chances.
    """

    prior_weight = 0.2
    local = False

    def weight(self, problem: Subproblem) -> float:
        growth = np.clip(len(problem.x) / _MODELS_CHANCE, 1, _MOST_GROWTH)
        return float(super().weight(problem) * growth)

    def ready(self, problem: Subproblem) -> bool:
        return bool(problem.space.signals)

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        best = np.argsort(problem.values, kind="stable")[: 1 + len(problem.x) // 50]
        point = problem.x[rng.choice(best)].copy()
        for axes in problem.space.signals:
            if rng.random() < 0.7:
                point[axes] = _repeated(point[axes], rng)
        # The first samples are mostly at the bounds, so at first it is worth more to leave them.
        pinning = rng.random() < len(problem.x) / (len(problem.x) + _MODELS_CHANCE / 2)
        return _pinned(point, rng) if pinning else _shifted(point, rng)


def _shifted(point: Floats, rng: np.random.Generator) -> Floats:
    """The low values move together, and so do the high ones."""
    size = 10 ** rng.uniform(-2, -1.3)  # from a hundredth of the range to a twentieth
    low, high = size * rng.standard_normal(2)
    return _blurred(point + low + (high - low) * point, size / 2, rng)


def _pinned(point: Floats, rng: np.random.Generator) -> Floats:
    """The values near one bound, most likely one that the point touches, lie on it."""
    touching = np.array([np.sum(point == 0), np.sum(point == 1)]) + 0.1
    bound = rng.choice(2, p=touching / touching.sum())
    size = 10 ** rng.uniform(-2, -0.7)  # the others move by up to a fifth of the range
    return np.where(np.abs(point - bound) < 0.1, float(bound), _blurred(point, size, rng))


def _blurred(point: Floats, size: float, rng: np.random.Generator) -> Floats:
    points = point + size * rng.standard_normal((_PERTURBED, len(point)))
    # Reflecting at the bounds, since clipping would try the same value there again and again.
    return np.asarray(1 - np.abs(1 - np.abs(points))).clip(0, 1)


def _repeated(values: Floats, rng: np.random.Generator) -> Floats:
    """Two or three neighbouring values over and over. A large swing is the likeliest choice."""
    period = min(int(rng.choice([2, 2, 3])), len(values))
    stretches = np.lib.stride_tricks.sliding_window_view(values, period)
    swings = np.ptp(stretches, axis=1) * rng.uniform(0.7, 1, len(stretches))
    return np.resize(stretches[swings.argmax()], len(values))
