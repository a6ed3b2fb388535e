"""How the ranks of a table's columns vary together: a kernel density of their normal scores.

The scores are made uncorrelated, and each row gets a Gaussian kernel. The kernels are drawn in
toward the centre as they widen, so that the scores keep their variances and correlations. At a
bandwidth of 1 that leaves one Gaussian, the Gaussian copula. Narrower kernels follow curves and
clusters. A point of the unit cube gives each score in turn, as a quantile given those before it.
"""

import math

import numpy as np

from partx.base.arrays import Floats, Ints
from partx.base.compiled import Matrix, Vector, helper, kernel
from sbtg.inputs.distribution_axes import TAIL
from sbtg.inputs.joint import normal_probabilities, normal_quantiles

_BANDWIDTHS = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05)
# Added to the variances, so that columns which rise exactly together can be made uncorrelated.
_RIDGE = 1e-4
# In bandwidths: beyond this, a kernel's tail is lost in rounding.
_REACH = 12.0


def best_bandwidth(ranks: Ints) -> float:
    """The one at which each row is likeliest under the kernels of the others."""
    from scipy.spatial.distance import cdist
    from scipy.special import logsumexp

    rows = _whitened(ranks)[0]

    def likelihood(width: float) -> float:
        logs = -cdist(rows, math.sqrt(1 - width**2) * rows, "sqeuclidean") / (2 * width**2)
        np.fill_diagonal(logs, -np.inf)
        return float(logsumexp(logs, axis=1).sum() - rows.size * math.log(width))

    return max(_BANDWIDTHS, key=likelihood) if ranks.shape[1] > 1 else 1.0


def _whitened(ranks: Ints) -> tuple[Floats, Floats]:
    """The rows' uncorrelated scores, and the lower triangular matrix that mixes them again."""
    scores = normal_quantiles((ranks + 0.5) / len(ranks))
    mixing = np.linalg.cholesky(scores.T @ scores / len(scores) + _RIDGE * np.eye(ranks.shape[1]))
    return np.linalg.solve(mixing, scores.T).T, np.asarray(mixing, dtype=float)


class KernelDensity:
    """Maps positions to scores, and scores to each column's own cumulative probability."""

    def __init__(self, ranks: Ints, bandwidth: float) -> None:
        rows, self._mixing = _whitened(ranks)
        centres = math.sqrt(1 - bandwidth**2) * (rows if bandwidth < 1 else rows[:1])
        self._centres, self._bandwidth = np.ascontiguousarray(centres.T), bandwidth
        # All columns have the same scores, in other orders, so one table serves them all.
        means, deviation = centres[:, 0] * self._mixing[0, 0], bandwidth * self._mixing[0, 0]
        self._grid = np.linspace(-1, 1, 1201) * (means.max() + 7 * deviation)
        self._cumulative = normal_probabilities((self._grid[:, None] - means) / deviation).mean(1)

    def scores(self, positions: Floats) -> Floats:
        rows = np.array(positions, ndmin=2, order="C").clip(TAIL, 1 - TAIL)
        _transform(rows, self._centres, self._bandwidth, False)
        return np.asarray(np.einsum("nj,kj->nk", rows, self._mixing)).reshape(positions.shape)

    def positions(self, scores: Floats) -> Floats:
        rows = np.ascontiguousarray(np.linalg.solve(self._mixing, scores.T).T)
        _transform(rows, self._centres, self._bandwidth, True)
        return rows.clip(0, 1)

    def probabilities(self, scores: Floats) -> Floats:
        return np.asarray(np.interp(scores, self._grid, self._cumulative))

    def quantiles(self, probabilities: Floats) -> Floats:
        return np.asarray(np.interp(probabilities, self._cumulative, self._grid))


@kernel
def _transform(rows: Matrix, centres: Matrix, width: float, backward: bool) -> None:
    """Turn each row's probabilities into uncorrelated scores, or `backward`."""
    count = centres.shape[1]
    logs, weights = np.empty(count), np.empty(count)
    for row in rows:
        for k in range(count):
            logs[k] = 0.0
        for column in range(len(row)):
            own, greatest, total = centres[column], logs.max(), 0.0
            for k in range(count):
                weights[k] = math.exp(logs[k] - greatest) if logs[k] > greatest - 60 else 0.0
                total += weights[k]
            # The upper half is found from its own tail, which keeps its digits.
            if backward:
                score = row[column]
                row[column] = _tail(score, 1.0, own, weights, width)[0] / total
                if row[column] > 0.5:
                    row[column] = 1 - _tail(-score, -1.0, own, weights, width)[0] / total
            else:
                side = 1.0 if row[column] <= 0.5 else -1.0
                wanted = total * min(row[column], 1 - row[column])
                score = row[column] = side * _quantile(wanted, side, own, weights, width)
            for k in range(count):
                logs[k] -= 0.5 * ((score - own[k]) / width) ** 2


@helper
def _tail(
    score: float, side: float, centres: Vector, weights: Vector, width: float
) -> tuple[float, float]:
    """The weight below a score, and its slope. With a `side` of -1, the centres are mirrored."""
    below = slope = 0.0
    for k in range(len(centres)):
        distance = (score - side * centres[k]) / width
        if distance > _REACH:
            below += weights[k]
        elif distance > -_REACH and weights[k] > 0:
            below += weights[k] * 0.5 * math.erfc(-distance / math.sqrt(2))
            slope += weights[k] * math.exp(-0.5 * distance**2)
    return below, slope / (width * math.sqrt(2 * math.pi))


@helper
def _quantile(wanted: float, side: float, centres: Vector, weights: Vector, width: float) -> float:
    """Newton's method on the logarithm, with halving where that would leave the bracket."""
    upper = max(centres.max(), -centres.min()) + _REACH * width
    lower, score = -upper, 0.0
    for _ in range(200):
        below, slope = _tail(score, side, centres, weights, width)
        if below < wanted:
            lower = score
        else:
            upper = score
        step = math.log(wanted / below) * below / slope if below > 0 and slope > 0 else np.inf
        if abs(step) < 1e-9:
            return score + step
        score = score + step if lower < score + step < upper else (lower + upper) / 2
        if upper - lower < 1e-13:
            break
    return score
