"""Monotone transforms of the values, which turn a cone, a steep bowl or a bell into a parabola."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Floats

# How far below the least value a cone's tip lies, or above the greatest a bell's rim, as a share
# of the values' range. The steps are fine, since a wrong offset blunts the tip.
_OFFSETS = np.geomspace(1e-3, 3, 32)[:, None]
_POWERS = (0.5, 1.5, 2.0, 3.0)


class Fit(NamedTuple):
    """A kernel model of warped `values`, with its `error` on left-out samples."""

    error: float
    values: Floats
    weights: Floats
    inverse: Floats


def best_fit(kernel: Floats, values: Floats) -> Fit:
    """On the scale that best predicts the low values. `kernel` is the samples' matrix."""
    inverse = np.asarray(np.linalg.inv(kernel), dtype=float)
    shares = (values - values.min()) / np.ptp(values)
    warped, slopes = map(np.vstack, zip(*_warps(shares), strict=True))
    weights = warped @ inverse
    # Dividing by the slope takes an error back to the values' own scale.
    errors = np.abs(weights / inverse.diagonal() / slopes)[:, shares <= np.median(shares)]
    best = errors.mean(axis=1).argmin()
    return Fit(errors[best].mean(), warped[best], weights[best], inverse)


def _warps(shares: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Rising functions of values in [0, 1], with their slopes: a row for each offset."""
    yield shares, np.ones(len(shares))
    above, below = shares + _OFFSETS, 1 + _OFFSETS - shares
    for power in _POWERS:
        yield above**power, power * above ** (power - 1)
    yield np.log(above), 1 / above
    yield -np.log(below), 1 / below
    for rate in (0.5, 1, 1.5, 2, 3, 4, 6):
        yield np.exp(rate * shares), rate * np.exp(rate * shares)
