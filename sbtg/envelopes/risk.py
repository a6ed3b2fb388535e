"""A model of where one requirement is violated. It only guides: no certificate rests on it."""

import numpy as np

from partx.base.arrays import Floats
from partx.models.kriging import NoisyKriging
from partx.models.surrogate import Model
from partx.models.view import representatives, usable

_MOST_SAMPLES = 400
# A model's deviations are widened to fit its errors on so many of the latest samples.
_CHECKED = 80


class RiskModel:
    """Predicts each point's *clearance*: its robustness, in standard deviations of the model.

    It allows for noise even in a deterministic system, whose ripples and steps look the same.
    """

    def __init__(self) -> None:
        self._model: Model | None = None
        self._scale, self._errors = 1.0, [1.0] * 8

    def fit(self, x: Floats, y: Floats, new: int = 0) -> None:
        """`y` is negative for a violation. The last `new` samples first test the present model."""
        if self._model and new:
            tested, values = usable(x[-new:][:_CHECKED], y[-new:][:_CHECKED])
            mean, deviation = self._model.predict(tested)
            errors = np.abs(self._warped(values) - mean) / (deviation + 1e-9)
            self._errors = [*self._errors, *errors.tolist()][-_CHECKED:]
        x, y = usable(x, y)
        if len(y):
            self._scale = float(np.quantile(np.abs(y), 0.75)) or 1.0
            rows = representatives(y, _MOST_SAMPLES)
            self._model = NoisyKriging().fit(x[rows], self._warped(y[rows]), self._model)

    def clearance(self, x: Floats) -> Floats:
        if self._model is None:
            return np.zeros(len(x))
        mean, deviation = self._model.predict(x)
        return np.asarray(mean / (self.widening * (deviation + 1e-9)))

    @property
    def widening(self) -> float:
        """How many times larger its latest errors were than it expected."""
        return max(float(np.quantile(self._errors, 0.9)) / 1.64, 1.0)

    def _warped(self, y: Floats) -> Floats:
        """This keeps 0 where it is, and tames values far from it."""
        return np.asarray(np.arcsinh(y / self._scale))
