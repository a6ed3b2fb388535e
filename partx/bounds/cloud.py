"""Importance sampling for rare violations: a *cloud* of Gaussians round those that are known.

It is mixed with *plain* draws, from the inputs' own distribution. The Gaussians are over normal
scores, z = Φ⁻¹(u), in which a plain draw is standard normal and a thin sliver at a face of the cube
is a wide tail.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Floats
from partx.bounds.proposal import Draws, Proposal, ScoreRange

# The fraction of a cloud's draws that are plain. An upper bound rests on those.
PLAIN_FOR_BOUND, PLAIN_FOR_ESTIMATE = 0.7, 0.1
# Normal scores beyond this are those of a face of the cube, to double precision.
_FACE = 8.2


class Gaussian(NamedTuple):
    """One part of a mixture. `covariance` is a matrix, or one variance for all."""

    share: float
    mean: Floats
    covariance: Floats | float


class Cloud(Proposal):
    """The inputs' own distribution with share `plain`, and `gaussians` with the rest."""

    def __init__(self, gaussians: Sequence[Gaussian], plain: float) -> None:
        shares = np.array([gaussian.share for gaussian in gaussians])
        self._shares = (1 - plain) * shares / shares.sum()
        self._plain = plain
        self.scale = self.unguessed = ScoreRange(most=1 / plain)
        # A row for each Gaussian. Its deviations are along its own axes, if any Gaussian has such.
        self._means = np.array([gaussian.mean for gaussian in gaussians])
        self._axes: Floats | None = None
        covariances = [gaussian.covariance for gaussian in gaussians]
        ones = np.ones(self._means.shape[1])
        if any(np.ndim(each) for each in covariances):
            matrices = [each if np.ndim(each) else np.diag(each * ones) for each in covariances]
            variances, self._axes = np.linalg.eigh(np.array(matrices))
        else:
            variances = np.outer(np.array(covariances), ones)
        self._deviations = np.sqrt(np.maximum(variances, 1e-12))

    def draw(self, count: int, rng: np.random.Generator) -> Draws:
        from scipy.special import ndtr

        z = rng.standard_normal((count, self._means.shape[1]))
        sources = rng.choice(len(self._shares) + 1, count, p=[*self._shares, self._plain])
        moved = sources < len(self._shares)
        own = sources[moved]
        steps = z[moved] * self._deviations[own]
        if self._axes is not None:
            # einsum, unlike BLAS, rounds the same way with any number of threads.
            steps = np.einsum("nk,ndk->nd", steps, self._axes[own])
        z[moved] = self._means[own] + steps
        return Draws(ndtr(z), self.density(z), np.zeros(count))

    def density(self, z: Floats) -> Floats:
        """That of the whole mixture, whichever part of it a draw came from."""
        # By Gaussian, axis and point: with the points last, the inner loops are long.
        steps = np.ascontiguousarray(z.T) - self._means[:, :, None]
        if self._axes is not None:
            steps = np.einsum("gdn,gdk->gkn", steps, self._axes)
        squares = (z**2).sum(axis=1) - ((steps / self._deviations[:, :, None]) ** 2).sum(axis=1)
        logs = squares / 2 - np.log(self._deviations).sum(axis=1, keepdims=True)
        # The limit, against overflow, changes a score by less than 1e-260.
        ratios = np.exp(np.minimum(logs, 600.0))
        return np.asarray(self._plain + (self._shares[:, None] * ratios).sum(axis=0))


def normal_scores(unit: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(np.clip(ndtri(unit), -_FACE, _FACE))
