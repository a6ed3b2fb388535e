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
        size = 10 ** rng.uniform(-2.5, -1.3)  # from a three-hundredth of the range to a twentieth
        for axes in goal.terrain.series:
            values = _repeated(point[axes], rng) if rng.random() < 0.6 else point[axes]
            low, high = size * rng.standard_normal(2)
            point[axes] = values + low + (high - low) * values
        points = point + 0.3 * size * rng.standard_normal((_CANDIDATES, len(point)))
        # Reflecting at the bounds, since clipping would try the same value there again and again.
        return np.asarray(1 - np.abs(1 - np.abs(points))).clip(0, 1)


def _repeated(values: Floats, rng: np.random.Generator) -> Floats:
    """Two or three neighbouring values over and over. A large swing is the likeliest choice."""
    period = min(int(rng.choice([2, 2, 3])), len(values))
    stretches = np.lib.stride_tricks.sliding_window_view(values, period)
    swings = np.ptp(stretches, axis=1) * rng.uniform(0.7, 1, len(stretches))
    return np.resize(stretches[swings.argmax()], len(values))
