"""How much of a value's variance each input explains, by a model of the samples."""

from collections.abc import Callable, Sequence

import numpy as np

from partx.base.arrays import Floats, Ints
from partx.models.kriging import KrigingModel, NoisyKriging
from partx.models.surrogate import Model

# A fit costs the cube of its points. Of more, those that lie furthest apart are used.
MODEL_SIZE = 300
# Each fit goes on from the last. Lengths must grow long before an idle input drops out.
_FITS = 3
# Pairs of points behind each index, which then has an error of a few percent of itself.
_DRAWS = 1024
# One sample in so many is kept from the model, to test it.
_HELD_OUT = 5
# Fewer samples than this test no model.
LEAST_SAMPLES = 15


class Sensitivity:
    """A model of `values` over the unit cube.

    Attributes:
        explained: the share of the variance that it predicts in samples that it has not seen.
    """

    def __init__(
        self, unit: Floats, values: Floats, as_seen: Callable[[Floats], Floats] = np.asarray
    ) -> None:
        """`as_seen` takes uniform points to where the samples can lie, such as times in order."""
        rows = far_apart(unit, MODEL_SIZE)
        x, y = unit[rows], values[rows]
        tested = np.arange(len(rows)) % _HELD_OUT == _HELD_OUT - 1
        first = fit(x[~tested], y[~tested])
        error = np.mean((first.predict(x[tested])[0] - y[tested]) ** 2)
        self.explained = float(max(1 - error / y.var(), 0)) if y.var() else 0.0
        self._model = KrigingModel(x, y, first.log_lengths, False, nugget=first.nugget)
        rng = np.random.default_rng(0)
        self._base, self._other = map(as_seen, rng.random((2, _DRAWS, unit.shape[1])))
        self._at_base = self._model.predict(self._base)[0]

    def sharpest_axes(self, most: int) -> Ints:
        """Those along which the model changes most quickly, in their own order."""
        return np.sort(np.argsort(self._model.log_lengths, kind="stable")[:most])

    def shares(self, groups: Sequence[Sequence[int]]) -> Floats:
        """Sobol's total effect of each group of axes, by Jansen's formula, scaled to sum to 1."""
        effects = np.zeros(len(groups))
        for index, axes in enumerate(groups):
            moved = self._base.copy()
            moved[:, axes] = self._other[:, axes]
            effects[index] = np.mean((self._model.predict(moved)[0] - self._at_base) ** 2)
        return np.asarray(effects / (effects.sum() or 1.0))


def fit(x: Floats, y: Floats) -> KrigingModel:
    """It has a nugget, for a robustness with steps and kinks as much as for noise."""
    model: Model | None = None
    for _ in range(_FITS):
        model = NoisyKriging().fit(x, y, model)
        assert isinstance(model, KrigingModel)
        model.tuned_on = 0  # or the next fit would take it as it is
    assert isinstance(model, KrigingModel)
    return model


def far_apart(points: Floats, count: int, first: int = 0) -> Ints:
    """Up to `count` rows from `first` on, each as far as can be from those before it."""
    rows = [first]
    gaps = np.full(len(points), np.inf)
    while len(rows) < min(count, len(points)):
        gaps = np.minimum(gaps, ((points - points[rows[-1]]) ** 2).sum(axis=1))
        gaps[rows[-1]] = -1
        rows.append(int(gaps.argmax()))
    return np.array(rows, dtype=np.int64)
