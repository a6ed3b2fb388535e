"""Proposers with no model, so that plateaus and chaos cannot mislead them."""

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

    def weight(self, problem: Subproblem) -> float:
        weight = self.prior_weight * (1 + 100 * _flatness(problem) ** 2)
        if problem.space.signals and len(problem.x) < _EARLY:
            # A swinging signal also teaches the models of the dynamics most. And until one of
            # them has beaten chance, there is no sign that they suit the system.
            unbeaten = len(problem.x) > 1 and problem.proposers[problem.incumbent] in (self, None)
            weight *= 5 if unbeaten else 2
        return weight

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        space = problem.space
        uniform = rng.random((_CANDIDATES, space.dimension))
        if _flatness(problem) > rng.uniform(0.2, 0.7) and rng.random() < 0.95:
            return uniform  # the bounds have shown nothing, so no part of the box is preferred
        # Exact corners are worth most where there are few enough to try a good part of them.
        if rng.random() < (0.4 if space.dimension <= 8 else 0.1) * min(_EARLY / len(problem.x), 1):
            corners = np.vstack([space.swinging(8, rng, 1.0), space.draw(_CANDIDATES, rng, 1.0)])
            corners = np.where(space.unordered, corners, corners.round())
            return np.vstack([_in_order(corners, problem), uniform])
        # `extreme` is the chance of a value at a bound.
        if (space.signals or space.events) and rng.random() < 0.75:
            points = space.swinging(
                _CANDIDATES, rng, extreme=rng.choice([0.5, 1.0], p=[0.25, 0.75])
            )
        else:
            early = bool(space.signals) or rng.random() < _EARLY / len(problem.x)
            points = space.draw(_CANDIDATES, rng, rng.choice([0, 0.5] if early else [0, 0, 0.2]))
        # Where samples already crowd the bounds, it goes inside.
        usual = gaps(uniform, problem.x)
        points = points[gaps(points, problem.x) > 0.7 * np.median(usual)]
        return np.vstack([_in_order(points, problem), uniform[np.argsort(-usual, kind="stable")]])


def _in_order(points: Floats, problem: Subproblem) -> Floats:
    """The farthest from all samples first; but signals, which are all far apart, stay as drawn."""
    if problem.space.signals:
        return points
    return points[np.argsort(-gaps(points, problem.x), kind="stable")]


def _flatness(problem: Subproblem) -> float:
    """About the part of the samples that tie with the best. No model has a slope there."""
    ties = np.count_nonzero(problem.values == problem.values.min()) - 1
    return float(ties / (len(problem.values) + 1))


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
