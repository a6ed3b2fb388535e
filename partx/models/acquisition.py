"""Scores for the next sample, and the search for the point that scores best."""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Array, Matrix, Vector, expect, kernel
from partx.models.distances import gaps
from partx.models.kriging_kernels import factorize, posterior, tune
from partx.models.view import RegionView

Score = Callable[[Floats, Floats], Floats]
"""Means and deviations to scores; higher is better."""

# A round is one block of the compiled predictor, and a few rounds keep a proposal near 1 ms.
_CANDIDATES = 64
_ROUNDS = 2
# There is one more round for each eight axes, as long as those rounds times the axes are within
# this. Without a limit, the candidates would need memory by the square of the axes.
_ROUNDS_TIMES_AXES = 160_000
MOST_AXES = 10_000
"""With this many, a search needs about a gigabyte."""
# A candidate this close to a sample would tell nothing new.
_LEAST_GAP = 1e-4


@kernel
def log_expected_improvement(mean: Vector, deviation: Vector, best: float) -> Floats:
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


def expect_kernels() -> None:
    """Called before a search's first simulations, so that compiling can go on beside them."""
    expect(tune, factorize, posterior, _moves, _near_best, log_expected_improvement)


def improvement_on(best: float) -> Score:
    return lambda mean, deviation: log_expected_improvement(mean, deviation, best)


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
    return points[scores.argmax()] if len(points) else None


def explore(view: RegionView, score: Score, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Feasible candidates and their scores: a broad round, then rounds near the best so far.

    Candidates are clipped to the cube, so they land on faces and corners, where extremes often lie.
    """
    dimension = view.x.shape[1]
    rounds = _ROUNDS + min(dimension // 8, _ROUNDS_TIMES_AXES // dimension)
    moves = _moves(rng.random((rounds + 1, _CANDIDATES, dimension + 1)))
    broad = rng.random((2 * _CANDIDATES, dimension))
    broad[_CANDIDATES:] = (2 * broad[_CANDIDATES:] - 0.5).clip(0, 1)
    batch = np.concatenate([broad, _near_best(view.x, -view.y, 2, moves[0])])
    points, scores = np.empty((0, dimension)), np.empty(0)
    for remaining in range(rounds, -1, -1):
        if view.constrained:
            batch = batch[view.feasible(batch)]
        if len(batch):
            points = np.concatenate([points, batch])
            scores = np.concatenate([scores, score(*view.predict(batch))])
        if remaining:
            batch = _near_best(points, scores, 3, moves[remaining])
    return points, np.fmax(scores, -np.inf)


@kernel
def _moves(draws: Annotated[Floats, Array("float64", 3)]) -> Floats:
    """From uniform draws, steps of random size along a few axes. The last column gives the size."""
    rounds, count, dimension = len(draws), draws.shape[1], draws.shape[2] - 1
    moves, share = np.empty((rounds, count, dimension)), min(0.7, 4 / dimension)
    for k in range(rounds):
        for j in range(count):
            size = 0.6 * math.exp(-4.5 * draws[k, j, dimension] ** 2)
            for axis in range(dimension):
                draw = draws[k, j, axis] / share
                logistic = math.log(draw / (1 - draw)) if 0 < draw < 1 else 0.0
                moves[k, j, axis] = size * logistic
    return moves


@kernel
def _near_best(points: Matrix, scores: Vector, leaders: int, moves: Matrix) -> Floats:
    """The best few points in turn, each moved by one of `moves` and clipped to the cube."""
    leaders, left = min(leaders, len(points)), scores.copy()
    near = np.empty((len(moves) if leaders else 0, points.shape[1]))
    for leader in range(leaders):
        best = 0
        for j in range(len(left)):
            if left[j] > left[best] or math.isnan(left[best]):
                best = j
        left[best] = math.nan
        for j in range(leader, len(moves), leaders):
            for axis in range(points.shape[1]):
                near[j, axis] = min(max(points[best, axis] + moves[j, axis], 0.0), 1.0)
    return near
