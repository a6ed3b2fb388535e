"""Scores for the next sample, and the search for the point that scores best."""

import math
from collections.abc import Callable

import numpy as np

from partx.arrays import Floats
from partx.compiled import kernel
from partx.distances import gaps
from partx.view import RegionView

Score = Callable[[Floats, Floats], Floats]
"""Means and deviations to scores; higher is better."""

_CANDIDATES = 64
_ROUNDS = 2
# A candidate this close to a sample would tell nothing new.
_LEAST_GAP = 1e-4


@kernel
def log_expected_improvement(mean: Floats, deviation: Floats, best: float) -> Floats:
    """log E[max(best − Y, 0)], which still ranks points where the improvement underflows."""
    scores = np.empty(len(mean))
    for j in range(len(mean)):
        spread = max(deviation[j], 1e-300)
        z = max((best - mean[j]) / spread, -1e150)
        log_density = -0.5 * z * z - 0.5 * math.log(2 * math.pi)
        if z > -25:
            gain = math.log(z * 0.5 * math.erfc(-z / math.sqrt(2)) + math.exp(log_density))
        else:
            gain = log_density - 2 * math.log(-z)
        scores[j] = math.log(spread) + gain
    return scores


def chance_below(mean: Floats, deviation: Floats, level: float = 0.0) -> Floats:
    """P(Y < level) at each point; 1 where nothing is known."""
    from scipy.special import ndtr

    with np.errstate(all="ignore"):
        chance = np.where(deviation > 0, ndtr((level - mean) / deviation), ~(mean >= level))
    return np.asarray(chance, dtype=float)


def maximize(view: RegionView, score: Score, rng: np.random.Generator) -> Floats | None:
    """A new feasible point of high score, (d,), or None if no candidate is feasible."""
    points, scores = explore(view, score, rng)
    scores[gaps(points, view.x) < _LEAST_GAP**2] = -np.inf
    return points[np.argmax(scores)] if len(points) else None


def explore(view: RegionView, score: Score, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Feasible candidates and their scores: a broad round, then rounds near the best so far.

    Candidates are clipped to the cube, so they land on faces and corners, where extremes often lie.
    """
    dimension = view.x.shape[1]
    broad = rng.random((2 * _CANDIDATES, dimension))
    broad[_CANDIDATES:] = 2 * broad[_CANDIDATES:] - 0.5
    batch = np.concatenate([broad, perturb(view.x[np.argsort(view.y)[:2]], _CANDIDATES, rng)])
    points, scores = np.empty((0, dimension)), np.empty(0)
    for remaining in range(_ROUNDS + dimension // 8, -1, -1):
        batch = np.minimum(np.maximum(batch, 0.0), 1.0)
        batch = batch[view.feasible(batch)]
        if len(batch):
            points = np.concatenate([points, batch])
            scores = np.concatenate([scores, np.fmax(score(*view.predict(batch)), -np.inf)])
        if remaining:
            batch = perturb(points[np.argsort(-scores, kind="stable")[:3]], _CANDIDATES, rng)
    return points, scores


def perturb(centres: Floats, count: int, rng: np.random.Generator) -> Floats:
    """`count` points round the centres, each moved along a few axes by a step of random size."""
    if not len(centres):
        return centres
    shape = (count, centres.shape[1])
    return _perturb(centres, rng.standard_normal(shape), rng.random(shape), rng.random(count))


@kernel
def _perturb(centres: Floats, moves: Floats, draws: Floats, sizes: Floats) -> Floats:
    count, dimension = moves.shape
    share = min(0.7, 4 / dimension)
    for j in range(count):
        step = math.exp(-4.5 * sizes[j] ** 2)
        for axis in range(dimension):
            moved = step * moves[j, axis] if draws[j, axis] < share else 0.0
            moves[j, axis] = centres[j % len(centres), axis] + moved
    return moves
