"""A region's samples and model, as samplers see them, and the samples that a model is fitted to."""

from collections.abc import Callable

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from partx.models.distances import gaps
from partx.models.surrogate import Model, Surrogate

HUGE = 1e150
"""Values near the largest float stand for infinity, and would overflow in a model."""


class RegionView:
    """One region, in the coordinates of its own unit cube.

    Attributes:
        x: (n, d) samples.
        y: (n,) their values; NaN where an evaluation failed.
        constrained: whether `feasible` can be false.
    """

    def __init__(
        self,
        x: Floats,
        y: Floats,
        model: Model | None,
        feasible: Callable[[Floats], Bools] | None = None,
    ) -> None:
        self.x, self.y, self._model, self._feasible = x, y, model, feasible
        self.constrained, failed = feasible is not None, np.isnan(y)
        self._failed = failed if np.count_nonzero(failed) else None

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and deviation at (m, d) points.

        Both are NaN where the nearest sample failed: nothing is known there, least of all safety.
        """
        if self._model is None:
            return np.full(len(x), np.nan), np.full(len(x), np.nan)
        mean, deviation = self._model.predict(x)
        if self._failed is not None:
            lost = gaps(x, self.x[self._failed]) <= gaps(x, self.x[~self._failed])
            return np.where(lost, np.nan, mean), np.where(lost, np.nan, deviation)
        return mean, deviation

    def feasible(self, x: Floats) -> Bools:
        """Which of the (m, d) points meet the constraints. For a costly one, it is a guess."""
        return self._feasible(x) if self._feasible else np.ones(len(x), dtype=bool)


def fit_model(surrogate: Surrogate, x: Floats, y: Floats, previous: Model | None) -> Model | None:
    """Fit to the evaluations that succeeded. None if there are none."""
    x, y = usable(x, y)
    return surrogate.fit(x, y, previous) if len(y) else None


def usable(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The samples without failures, and with infinities made finite."""
    if np.count_nonzero(np.abs(y) < HUGE) == len(y):
        return x, y
    succeeded = ~np.isnan(y)
    return x[succeeded], finite(y[succeeded])


def finite(y: Floats) -> Floats:
    """`y` with each infinity replaced by the largest finite magnitude, of the same sign."""
    ordinary = np.abs(y) < HUGE
    if ordinary.all():
        return y
    limit = np.abs(y[ordinary]).max(initial=0.0) or 1.0
    return np.asarray(np.clip(y, -limit, limit))


def representatives(y: Floats, limit: int) -> Ints:
    """The sorted indices of at most `limit` values: the least, those nearest zero, and a spread."""
    if len(y) <= limit:
        return np.arange(len(y))
    chosen = np.zeros(len(y), dtype=bool)
    chosen[np.argsort(y, kind="stable")[: limit // 6 + 1]] = True
    chosen[np.argsort(np.abs(y), kind="stable")[: limit // 6]] = True
    others = np.flatnonzero(~chosen)
    spread = np.linspace(0, len(others) - 1, limit - int(chosen.sum())).astype(np.int64)
    chosen[others[spread]] = True
    return np.flatnonzero(chosen)
