"""For rare violations: Gaussians round those that are known, mixed with the inputs' own law.

They live in normal scores, z = Φ⁻¹(u), where that law is the standard normal one. A thin sliver
at a face of the cube is a wide tail there.
"""

import math
from collections.abc import Sequence

import numpy as np

from partx.base.arrays import Floats
from partx.bounds.proposal import Draws, Proposal, Scale

# Normal scores beyond this are those of a face of the cube, to double precision.
_FACE = 8.2


class Gaussian:
    """A normal law with a share in a mixture. `covariance` is a matrix, or one variance for all."""

    def __init__(self, share: float, mean: Floats, covariance: Floats | float) -> None:
        self.share = share
        self.mean = mean
        if isinstance(covariance, float):
            self._deviations = np.full(len(mean), math.sqrt(covariance))
            self._axes = None
        else:
            variances, self._axes = np.linalg.eigh(covariance)
            self._deviations = np.sqrt(np.maximum(variances, 1e-12))

    def place(self, standard: Floats) -> Floats:
        """Standard normal draws, (n, d), as draws of this law."""
        scaled = standard * self._deviations
        # einsum, unlike BLAS, rounds the same way with any number of threads.
        turned = scaled if self._axes is None else np.einsum("nk,dk->nd", scaled, self._axes)
        return np.asarray(self.mean + turned)

    def log_ratio(self, z: Floats) -> Floats:
        """The logarithm of its density over the standard normal one."""
        moved = z - self.mean
        turned = moved if self._axes is None else np.einsum("nd,dk->nk", moved, self._axes)
        squares = (z**2).sum(axis=1) - ((turned / self._deviations) ** 2).sum(axis=1)
        return np.asarray(squares / 2 - np.log(self._deviations).sum())


class Cloud(Proposal):
    """The inputs' own law with share `plain`, and `gaussians` with the rest."""

    def __init__(self, gaussians: Sequence[Gaussian], plain: float) -> None:
        self._gaussians = gaussians
        shares = np.array([gaussian.share for gaussian in gaussians])
        self._shares = (1 - plain) * shares / shares.sum()
        self._plain = plain
        self.scale = self.unguessed = Scale(most=1 / plain)

    def draw(self, count: int, rng: np.random.Generator) -> Draws:
        from scipy.special import ndtr

        z = rng.standard_normal((count, len(self._gaussians[0].mean)))
        sources = rng.choice(len(self._shares) + 1, count, p=[*self._shares, self._plain])
        for index, gaussian in enumerate(self._gaussians):
            z[sources == index] = gaussian.place(z[sources == index])
        return Draws(ndtr(z), self.density(z), np.zeros(count))

    def density(self, z: Floats) -> Floats:
        """That of the whole mixture, whichever part of it a draw came from."""
        logs = np.array([gaussian.log_ratio(z) for gaussian in self._gaussians])
        # The limit, against overflow, changes a score by less than 1e-260.
        ratios = np.exp(np.minimum(logs, 600.0))
        return np.asarray(self._plain + (self._shares[:, None] * ratios).sum(axis=0))


def normal_scores(unit: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(np.clip(ndtri(unit), -_FACE, _FACE))
