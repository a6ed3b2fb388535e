"""A region's samples and model, as samplers see them, and the samples that a model is fitted to."""

from collections.abc import Callable

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from partx.models.distances import gaps
from partx.models.surrogate import Model, Surrogate

HUGE = 1e150
"""Values near the largest float stand for infinity, and would overflow in a model."""


class RegionView:
    """One region's samples and model, as a `Sampler` or a `BranchingRule` is given them.

    Its points are scaled so that the region is the unit cube.

    Attributes:
        x: the samples, of shape (n, d).
        y: their values, of shape (n,); NaN where an evaluation failed.
        constrained: whether `feasible` can be false.

    Example:
        ```python
        import numpy as np

        import partx

        class LeastKnown(partx.Sampler):
            def propose(self, region, rng):
                points = rng.random((100, region.x.shape[1]))
                _, deviation = region.predict(points)
                return points[np.argmax(np.nan_to_num(deviation) * region.feasible(points))]

        settings = partx.Settings(sampler=LeastKnown())
        print(partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60, settings=settings))
        ```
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
        """Predict the function's values with the region's model.

        Args:
            x: points of the unit cube, of shape (m, d).

        Returns:
            The mean and the standard deviation, each of shape (m,). Both are NaN where the nearest
            sample failed, since nothing is known there.
        """
        if self._model is None:
            return np.full(len(x), np.nan), np.full(len(x), np.nan)
        mean, deviation = self._model.predict(x)
        if self._failed is not None:
            lost = gaps(x, self.x[self._failed]) <= gaps(x, self.x[~self._failed])
            return np.where(lost, np.nan, mean), np.where(lost, np.nan, deviation)
        return mean, deviation

    def feasible(self, x: Floats) -> Bools:
        """Test points against the constraints. For a costly constraint, the answer is a guess.

        Args:
            x: points of the unit cube, of shape (m, d).

        Returns:
            Whether each is feasible, of shape (m,).
        """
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
