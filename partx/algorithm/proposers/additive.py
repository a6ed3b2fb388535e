"""A proposer that takes each axis to act on its own, which is quickest to learn where it is so."""

import itertools

import numpy as np

from partx.algorithm.proposers.base import Proposer, Subproblem
from partx.algorithm.proposers.warps import best_fit
from partx.base.arrays import Bools, Floats

# Beyond these, a fit takes too long.
_MOST_SAMPLES = 150
_MOST_AXES = 60
# The positions that are tried along each axis, and the bumps that make up its wiggles.
_POSITIONS, _BUMPS = 96, 16
# The models that are tried: the size of the wiggles, and the variance that is left unexplained.
_WIGGLES = (0.01, 0.3)
_NOISES = (1e-5, 1e-2)


class Additive(Proposer):
    """Fits a sum of one curve for each axis, and goes to the lowest point of each curve.

    A choice's curve is a number for each of its values, so all choices are learnt at once.
    """

    prior_weight = 0.1

    def weight(self, problem: Subproblem) -> float:
        return super().weight(problem) * (2.5 if problem.space.discrete.any() else 1.0)

    def ready(self, problem: Subproblem) -> bool:
        space = problem.space
        enough = np.isfinite(problem.values).sum() >= space.dimension + 6
        return bool(enough and not space.signals and space.dimension <= _MOST_AXES)

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        space = problem.space
        rows = problem.nearest(_MOST_SAMPLES)
        if not np.ptp(problem.values[rows]):
            return problem.x[:0]
        lower, upper = problem.around(problem.radius(rng) if problem.restarted_at else 1.0)
        lower, upper = lower * ~space.unordered, np.maximum(upper, space.unordered)
        shares = np.linspace(-0.02, 1.02, _POSITIONS)[:, None] + rng.uniform(-0.01, 0.01)
        positions = lower + shares.clip(0, 1) * (upper - lower)
        points = space.snapped(np.vstack([problem.x[rows], positions]))
        fits = []
        for wiggle, noise in itertools.product(_WIGGLES, _NOISES):
            basis = _basis(points, space.unordered, wiggle)
            design = basis[: len(rows)].reshape(len(rows), -1)
            kernel = 100 + design @ design.T + noise * np.eye(len(rows))  # 100: any mean will do
            fits.append((best_fit(kernel, problem.values[rows]), basis, design))
        fit, basis, design = min(fits, key=lambda each: each[0].error)

        # Curves drawn from those that fit the samples, so that an untried value has its chance.
        size = np.sqrt(max(float(fit.values @ fit.weights), 0.0) / len(rows))
        drawn = size * rng.random() * rng.standard_normal((design.shape[1], 8))
        coefficients = drawn + design.T @ (fit.weights[:, None] - fit.inverse @ design @ drawn)
        by_axis = coefficients.reshape(space.dimension, -1, drawn.shape[1])
        curves = basis[len(rows) :].swapaxes(0, 1) @ by_axis
        return np.take_along_axis(positions, curves.argmin(axis=1).T, axis=0)


def _basis(points: Floats, unordered: Bools, wiggle: float) -> Floats:
    """(points, axes, functions): a parabola and narrow bumps, or a mark for each of a choice's."""
    offsets = points[:, :, None] - np.linspace(0, 1, _BUMPS)
    bumps = wiggle * np.maximum(1 - np.abs(offsets) * (_BUMPS - 1) / 1.5, 0.0)
    basis = np.dstack([points - 0.5, 2 * (points - 0.5) ** 2, bumps])
    for axis in np.flatnonzero(unordered):
        marks = np.unique(points[:, axis], return_inverse=True)[1]
        basis[:, axis] = 0.3 * (marks[:, None] % basis.shape[2] == np.arange(basis.shape[2]))
    return basis
