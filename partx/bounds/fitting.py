"""How the cloud finds the violations, and then follows them: the cross-entropy method.

Nothing here bears on whether the bounds hold, only on how tight they are.
"""

import math
from collections import deque

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from partx.bounds.cloud import Cloud, Gaussian, normal_scores

# A search favours the cube's faces, which lie at infinity in normal scores. Starts are moved in.
_START_LIMIT = 3.0
# The most points and batches that a fit looks at, so that its cost does not grow with the run.
_MEMORY, _BATCHES = 1000, 12
# Above this many inputs, the points are too few for a covariance matrix.
_FULL_COVARIANCE = 12
# A fit that is too narrow costs far more than one that is too wide.
_WIDENING = 1.3


class Fitter:
    """Keeps the least robust draws, and fits Gaussians to them."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._dimension = dimension
        self._enough = min(20 + dimension // 2, 35)
        self._starts: list[Gaussian] = []
        self._z = np.empty((0, dimension))
        self._y = np.empty(0)
        # How often all batches together were expected to draw each kept point: their sizes times
        # their densities. Weights from that are far steadier than from each draw's own batch.
        self._exposure = np.empty(0)
        self._clouds: deque[tuple[int, Cloud]] = deque(maxlen=_BATCHES)
        self._plain = 0

    @property
    def settled(self) -> bool:
        """Whether enough draws violate to fit to those alone."""
        return int((self._y == -np.inf).sum()) >= self._enough

    def start_from(self, unit: Floats) -> None:
        """Take the violations that a search found. With no density, they serve only as starts."""
        z = normal_scores(unit[-_MEMORY:]).clip(-_START_LIMIT, _START_LIMIT)
        self._starts = []
        for rows in _clusters(z, np.ones(len(z)), 6, self._rng) if len(z) else []:
            mean = z[rows].mean(axis=0)
            # No set that matters lies much further out than this, in any number of dimensions.
            mean *= min(1.0, 5.0 / max(math.sqrt((mean**2).sum()), 1e-9))
            self._starts.append(Gaussian(1.0, mean, 1.0))

    def add(self, cloud: Cloud | None, unit: Floats, y: Floats, unsafe: Bools) -> None:
        """Take a batch of draws from `cloud`, or with None from the inputs' own distribution."""
        old, count = len(self._y), len(y)
        if cloud:
            self._clouds.append((count, cloud))
        else:
            self._plain += count
        exposure = self._exposure + count * (cloud.density(self._z) if cloud else 1.0)
        y = np.concatenate([self._y, np.where(unsafe, -np.inf, y)])
        kept = np.flatnonzero(y == -np.inf)[-_MEMORY:]
        if len(kept) < self._enough:
            # Among equals, as on a plateau, the latest draws are kept.
            kept = np.sort(np.lexsort((-np.arange(len(y)), y))[: self._enough])
        fresh = normal_scores(unit[kept[kept >= old] - old])
        fresh_exposure = np.full(len(fresh), float(self._plain))
        for size, earlier in self._clouds:
            fresh_exposure += size * earlier.density(fresh)
        self._z = np.concatenate([self._z[kept[kept < old]], fresh])
        self._exposure = np.concatenate([exposure[kept[kept < old]], fresh_exposure])
        self._y = y[kept]

    def gaussians(self) -> list[Gaussian]:
        """The mixture for the next batch."""
        dimension = self._dimension
        wide = Gaussian(0.1, np.zeros(dimension), (1 + 2.2 / math.sqrt(dimension)) ** 2)
        fitted = self._fitted() if len(self._y) >= self._enough else []
        # The starts keep a share, lest a failure mode be lost that the first draws missed.
        share = (0.05 if self.settled else 0.2) if fitted else 0.9
        starts = [Gaussian(share / len(self._starts), each.mean, 1.0) for each in self._starts]
        return [wide, *starts, *fitted]

    def _fitted(self) -> list[Gaussian]:
        z, dimension = self._z, self._dimension
        weights = _tempered(-np.log(self._exposure), min(8 + dimension, 25))
        if dimension > _FULL_COVARIANCE:
            return _round_fit(z, weights)
        groups = _clusters(z, weights, 6 if dimension <= 4 else 2, self._rng)
        # A set that is thin along one axis is often long along the others, where the first draws
        # show only a part of it. So one Gaussian is fitted to all of them, and stretched.
        mean, covariance = _moments(z, weights)
        gaussians = [Gaussian(0.2, mean, _stretched(covariance))]
        # Relative to the points' own spread: an absolute floor would lose a small set.
        floor = np.diag(np.minimum(z.var(axis=0), 1.0))
        for rows in groups:
            # A light cluster gets more than its weight, since that weight is itself uncertain.
            share = 0.65 * (0.8 * weights[rows].sum() + 0.2 / len(groups))
            own = weights[rows] / weights[rows].sum()
            mean, covariance = _moments(z[rows], own)
            covariance = _WIDENING * covariance + floor * min((own**2).sum(), 0.3)
            gaussians.append(Gaussian(0.55 * share, mean, covariance))
            gaussians.append(Gaussian(0.3 * share, mean, _stretched(covariance)))
            gaussians.append(Gaussian(0.15 * share, mean, 1.0))
        return gaussians


def _moments(z: Floats, weights: Floats) -> tuple[Floats, Floats]:
    mean = np.einsum("n,nd->d", weights, z)
    return mean, np.einsum("nd,ne->de", weights[:, None] * (z - mean), z - mean)


def _stretched(covariance: Floats) -> Floats:
    """Twice as wide in each direction, but not beyond a standard normal unless it was already."""
    variances, axes = np.linalg.eigh(covariance)
    wider = np.maximum(np.minimum(4 * variances, 1.2), variances)
    return np.asarray(np.einsum("dk,k,ek->de", axes, wider, axes))


def _round_fit(z: Floats, weights: Floats) -> list[Gaussian]:
    """One mean, with its noise shrunk away, and one scale."""
    mean = np.einsum("n,nd->d", weights, z)
    variance = float(np.einsum("n,nd->", weights, (z - mean) ** 2)) / z.shape[1]
    noise = variance * float((weights**2).sum())
    clear = mean**2 > 9 * noise
    faint = mean[~clear]
    if len(faint):  # James and Stein's rule, for the axes that do not stand out
        mean[~clear] *= max(1 - noise / max(float((faint**2).mean()), 1e-300), 0.0)
    variance = float(np.einsum("n,nd->", weights, (z - mean) ** 2)) / z.shape[1]
    return [Gaussian(0.6, mean, max(variance, 0.25)), Gaussian(0.25, mean, (1 + variance) / 2)]


def _tempered(log_weights: Floats, size: float) -> Floats:
    """Weights that sum to 1, flattened until they count for `size` equal ones."""
    power = 1.0
    while True:
        weights = np.exp(power * (log_weights - log_weights.max()))
        weights /= weights.sum()
        if 1 / (weights**2).sum() >= size or power < 1e-3:
            return np.asarray(np.maximum(weights, 1e-12))
        power *= 0.8


def _clusters(z: Floats, weights: Floats, most: int, rng: np.random.Generator) -> list[Ints]:
    """The rows of each of up to `most` groups, by k-means from centres that lie far apart."""
    centres = z[[rng.choice(len(z), p=weights / weights.sum())]]
    for _ in range(most - 1):
        odds = np.sqrt(weights) * _square_distances(z, centres).min(axis=1)
        if odds.sum() > 0:
            centres = np.concatenate([centres, z[[rng.choice(len(z), p=odds / odds.sum())]]])
    for _ in range(4):
        nearest = _square_distances(z, centres).argmin(axis=1)
        groups = [np.flatnonzero(nearest == index) for index in np.unique(nearest)]
        centres = np.array([np.average(z[rows], axis=0, weights=weights[rows]) for rows in groups])
    return groups


def _square_distances(z: Floats, centres: Floats) -> Floats:
    return np.asarray(((z[:, None] - centres) ** 2).sum(axis=2))
