"""Ordinary kriging, the built-in surrogate."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from partx.models import kriging_kernels as kernels
from partx.models.surrogate import Model, Surrogate
from partx.models.view import representatives

# Length scales are tuned again once the data has grown by this factor, on at most so many points.
_GROWTH = 1.15
_TUNING_POINTS = 200
# The prior's deviation is then a factor of five in a length: it only rules out the absurd.
_PULL = 0.4
# A noisy model's choice of nuggets: noise from 0.001 to 10 times the process's deviation.
_NUGGETS = np.logspace(-6, 2, 13)


class KrigingModel(Model):
    """The kriging predictor for given length scales. Its deviation includes the nugget's noise."""

    def __init__(
        self,
        x: Floats,
        y: Floats,
        log_lengths: Floats,
        gaussian: bool,
        extends: "KrigingModel | None" = None,
        nugget: float = kernels.NUGGET,
    ) -> None:
        self.x, self.log_lengths, self.gaussian = x, log_lengths, gaussian
        self.nugget = nugget
        self.tuned_on: int = extends.tuned_on if extends else len(x)
        self._inverse_lengths = np.exp(-log_lengths)
        self._scaled = np.ascontiguousarray(x * self._inverse_lengths)
        self._factor: Floats = np.empty((len(x), len(x)))
        known = len(extends.x) if extends else 0
        if extends:
            self._factor[:known, :known] = extends._factor
        standard, centre, scale = standardize(y)
        mean, variance, self._ones, self._residual = kernels.factorize(
            self._scaled, standard, gaussian, nugget, self._factor, known
        )
        self._units = centre + scale * mean, scale, scale * math.sqrt(variance)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        points = np.multiply(x, self._inverse_lengths, order="C")
        fitted = self._scaled, self.gaussian, self._factor, self._ones, self._residual
        mean, deviation = kernels.posterior(points, *fitted, self._units)
        if self.nugget > kernels.NUGGET:
            deviation = np.hypot(deviation, self._units[2] * math.sqrt(self.nugget))
        return mean, deviation


@dataclass(frozen=True, kw_only=True)
class Kriging(Surrogate):
    """The default surrogate: a Gaussian process with one length scale for each axis.

    Args:
        kernel: "matern" for Matérn 5/2, or "gaussian" for the paper's.
        prior: whether a weak log-normal prior steadies the length scales on few points. Without it
            they maximise the likelihood, as in the paper.

    Example:
        ```python
        import partx

        settings = partx.Settings(surrogate=partx.Kriging(kernel="gaussian"))
        print(partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60, settings=settings))
        ```
    """

    kernel: Literal["matern", "gaussian"] = "matern"
    prior: bool = True

    def __post_init__(self) -> None:
        if self.kernel not in ("matern", "gaussian"):
            raise InputError(unknown("kernel", self.kernel, ("matern", "gaussian")))

    def fit(self, x: Floats, y: Floats, previous: Model | None) -> Model:
        gaussian = self.kernel == "gaussian"
        centre = math.log(0.5 * math.sqrt(x.shape[1]))
        starts = [(np.full(x.shape[1], centre), 16)]
        if isinstance(previous, KrigingModel):
            if len(x) < _GROWTH * previous.tuned_on and _begins_with(x, previous.x):
                return KrigingModel(x, y, previous.log_lengths, gaussian, extends=previous)
            # With no prior and few points the likelihood has plateaus, which a fresh start escapes.
            steady = self.prior or min(len(x), previous.tuned_on) >= 20 * x.shape[1]
            starts = [*([] if steady else starts), (previous.log_lengths, 8)]
        subset = representatives(y, _TUNING_POINTS)
        standard, _, scale = standardize(y[subset])
        if not scale:
            return KrigingModel(x, y, starts[-1][0], gaussian)
        pull = _PULL if self.prior else 0.0
        fits = [
            kernels.tune(x[subset], standard, gaussian, kernels.NUGGET, start, centre, pull, steps)
            for start, steps in starts
        ]
        return KrigingModel(x, y, min(fits, key=lambda fit: fit[0])[1], gaussian)


class NoisyKriging(Kriging):
    """Kriging with a fitted nugget, for a random simulator. It smooths its samples."""

    def fit(self, x: Floats, y: Floats, previous: Model | None) -> Model:
        gaussian = self.kernel == "gaussian"
        centre = math.log(0.5 * math.sqrt(x.shape[1]))
        lengths = np.full(x.shape[1], centre)
        if isinstance(previous, KrigingModel):
            if len(x) < _GROWTH * previous.tuned_on and _begins_with(x, previous.x):
                return KrigingModel(x, y, previous.log_lengths, gaussian, previous, previous.nugget)
            # Halfway back, since very short lengths can pass for noise and would never recover.
            lengths = (lengths + previous.log_lengths) / 2
        subset = representatives(y, _TUNING_POINTS)
        standard, _, scale = standardize(y[subset])
        if not scale:
            return KrigingModel(x, y, lengths, gaussian)

        def likeliest_nugget(log_lengths: Floats) -> float:
            scaled = x[subset] * np.exp(-log_lengths)
            misfits = [_misfit(scaled, standard, gaussian, each) for each in _NUGGETS]
            return float(_NUGGETS[np.argmin(misfits)])

        pull = _PULL if self.prior else 0.0
        nugget = likeliest_nugget(lengths)
        _, lengths = kernels.tune(x[subset], standard, gaussian, nugget, lengths, centre, pull, 8)
        return KrigingModel(x, y, lengths, gaussian, nugget=likeliest_nugget(lengths))


def _misfit(x: Floats, y: Floats, gaussian: bool, nugget: float) -> float:
    """The negative profile log likelihood."""
    factor = np.empty((len(x), len(x)))
    variance = kernels.factorize(x, y, gaussian, nugget, factor, 0)[1]
    return 0.5 * len(x) * math.log(variance) + float(np.log(factor.diagonal()).sum())


def _begins_with(x: Floats, head: Floats) -> bool:
    return x[: len(head)].tobytes() == head.tobytes()


def standardize(y: Floats) -> tuple[Floats, float, float]:
    """`y` mapped onto [-1, 1], with the centre and the scale. A constant has scale 0."""
    low, high = float(y.min()), float(y.max())
    centre, scale = low / 2 + high / 2, high / 2 - low / 2
    return (y - centre) / (scale or 1.0), centre, scale
