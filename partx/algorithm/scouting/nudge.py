"""A scout for systems so sensitive that a near miss only needs more chances."""

import numpy as np

from partx.algorithm.scouting.scout import Goal, Scout
from partx.base.arrays import Floats

_CANDIDATES = 8
# Models that have found nothing in so many samples may well be fitting chaos.
_MODELS_CHANCE = 100
# So its promise then grows, up to about that of all other scouts together.
_MOST_GROWTH = 6


class Nudge(Scout):
    """One of the best samples, with its signals moved a little, or a stretch of them repeated."""

    promise = 0.2
    local = False

    def promise_for(self, goal: Goal) -> float:
        growth = np.clip(len(goal.x) / _MODELS_CHANCE, 1, _MOST_GROWTH)
        return float(super().promise_for(goal) * growth)

    def ready(self, goal: Goal) -> bool:
        return bool(goal.terrain.series)

    def propose(self, goal: Goal, rng: np.random.Generator) -> Floats:
        best = np.argsort(goal.values, kind="stable")[: 1 + len(goal.x) // 50]
        point = goal.x[rng.choice(best)].copy()
        for axes in goal.terrain.series:
            if rng.random() < 0.7:
                point[axes] = _repeated(point[axes], rng)
        # The first samples are mostly at the bounds, so at first it is worth more to leave them.
        pinning = rng.random() < len(goal.x) / (len(goal.x) + _MODELS_CHANCE / 2)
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
    points = point + size * rng.standard_normal((_CANDIDATES, len(point)))
    # Reflecting at the bounds, since clipping would try the same value there again and again.
    return np.asarray(1 - np.abs(1 - np.abs(points))).clip(0, 1)


def _repeated(values: Floats, rng: np.random.Generator) -> Floats:
    """Two or three neighbouring values over and over. A large swing is the likeliest choice."""
    period = min(int(rng.choice([2, 2, 3])), len(values))
    stretches = np.lib.stride_tricks.sliding_window_view(values, period)
    swings = np.ptp(stretches, axis=1) * rng.uniform(0.7, 1, len(stretches))
    return np.resize(stretches[swings.argmax()], len(values))
