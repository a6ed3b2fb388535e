"""Rising scales of the values, one of which may suit a simple model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Floats


class Fit(NamedTuple):
    """A kernel model of warped `values`, with its `error` on left-out samples."""

    error: float
    values: Floats
    weights: Floats
    inverse: Floats


def best_fit(kernel: Floats, values: Floats) -> Fit:
    """On the scale that best predicts the low values. `kernel` is the samples' matrix."""
    inverse = np.asarray(np.linalg.inv(kernel), dtype=float)
    low = values <= np.median(values)
    fits = []
    for warped, slopes in _warps((values - values.min()) / np.ptp(values)):
        weights = inverse @ warped
        # Dividing by the slope takes an error back to the values' own scale.
        errors = np.abs(weights / inverse.diagonal() / slopes)
        fits.append(Fit(errors[low].mean(), warped, weights, inverse))
    return min(fits, key=lambda fit: fit.error)


def _warps(shares: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Rising functions of values in [0, 1], with their slopes.

    They turn a cone, a steep bowl or a bell into something like a parabola.
    """
    yield shares, np.ones(len(shares))
    for offset in (0.03, 0.15, 0.6):
        yield (shares + offset) ** 2, 2 * (shares + offset)
        yield np.log(shares + offset), 1 / (shares + offset)
    for offset in (0.001, 0.02, 0.2):
        yield -np.log(1 + offset - shares), 1 / (1 + offset - shares)
