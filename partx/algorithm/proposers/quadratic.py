"""A proposer that follows curvature, as along a narrow valley that no axis lies along."""

import numpy as np

from partx.algorithm.proposers.base import Proposer, Subproblem
from partx.algorithm.proposers.warps import best_fit
from partx.base.arrays import Floats

# Beyond these, a fit takes too long and is still far from determined.
_MOST_SAMPLES = 300
_MOST_AXES = 60
# The variances that are tried for what a quadratic leaves out: from next to nothing to much.
_MISFITS = (1e-7, 1e-4, 1e-2)
# It passes its turn on if it errs by more than this part of how far the low values spread.
_MOST_ERROR = 0.15


class Quadratic(Proposer):
    """Fits the least curved quadratic near the incumbent, and goes to its minimum."""

    prior_weight = 0.12

    def ready(self, problem: Subproblem) -> bool:
        axes = np.count_nonzero(~problem.space.unordered)
        return bool(0 < axes <= _MOST_AXES and np.isfinite(problem.values).sum() >= axes + 4)

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        free = ~problem.space.unordered
        axes = np.count_nonzero(free)
        coefficients = (axes + 1) * (axes + 2) // 2
        rows = problem.nearest(min(int(coefficients * rng.uniform(1.1, 1.8)) + 3, _MOST_SAMPLES))
        alike = problem.space.snapped(problem.x[rows])
        rows = rows[(alike[:, ~free] == alike[0, ~free]).all(axis=1)]
        rows = rows[np.isfinite(problem.margins[rows]).all(axis=1)]
        incumbent = problem.x[problem.incumbent]
        offsets = (problem.x[rows] - incumbent)[:, free]
        if len(rows) < 3 or not np.ptp(problem.values[rows]) or not offsets.any():
            return problem.x[:0]
        scale = np.sqrt(np.square(offsets).sum(axis=1).mean())
        slope, curvature, error = _fit(offsets / scale, problem.values[rows])
        if error > _MOST_ERROR * (np.median(problem.values[rows]) - problem.values[rows].min()):
            return problem.x[:0]
        radius = problem.radius(rng) * np.sqrt(axes) / scale
        if len(rows) > coefficients:  # then it can be trusted further
            radius *= rng.choice([1, 3])
        room = -incumbent[free] / scale, (1 - incumbent[free]) / scale
        step = scale * _descend(slope, curvature, radius, *room)
        # Steps that all lie along one line would leave the other directions undetermined.
        blur = np.linalg.norm(step) / np.sqrt(axes) * rng.uniform(0, 0.3)
        points = np.tile(incumbent, (8, 1))
        points[:, free] += step
        inside = free & (points[0] > 1e-9) & (points[0] < 1 - 1e-9)
        points += blur * inside * rng.standard_normal(points.shape)
        return np.asarray(points.clip(0, 1))


def _fit(offsets: Floats, values: Floats) -> tuple[Floats, Floats, float]:
    """The gradient, the Hessian and the error, on the scale that best predicts left-out samples."""
    products = offsets @ offsets.T
    squares = products.diagonal()
    # The constant and the slope are nearly free, and the curvature is kept small.
    kernel = 100 + 10 * products + products**2
    # A quadratic errs by the cube of the distance, so far samples count for less.
    misfits = [np.diag(1e-8 + size * squares**3) for size in _MISFITS]
    fits = [best_fit(kernel + misfit, values) for misfit in misfits]
    error, _, weights, _ = min(fits, key=lambda fit: fit.error)
    return 10 * weights @ offsets, 2 * (offsets.T * weights) @ offsets, error * np.ptp(values)


def _descend(
    slope: Floats, curvature: Floats, radius: float, lower: Floats, upper: Floats
) -> Floats:
    """About the lowest point within the radius and the bounds. An axis that meets one stays."""
    step = np.zeros(len(slope))
    free = np.ones(len(slope), dtype=bool)
    for _ in range(4):
        bends, directions = np.linalg.eigh(curvature[np.ix_(free, free)])
        pulls = directions.T @ (slope + curvature @ (step * ~free))[free]
        least = max(-bends[0], 0.0)
        dampings = least + (np.linalg.norm(pulls) / radius + 1e-12) * np.geomspace(1e-4, 1, 40)
        trials = -pulls / (bends + dampings[:, None])
        short = np.linalg.norm(trials, axis=1) <= radius * (1 + 1e-9)
        step[free] = directions @ trials[short.argmax()]
        outside = (step < lower) | (step > upper)
        step = step.clip(lower, upper)
        free &= ~outside
        if not outside.any() or not free.any():
            break
    return step
