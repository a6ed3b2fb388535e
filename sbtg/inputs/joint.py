"""Static inputs that vary together: by a multivariate normal or a Dirichlet distribution."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.inputs.axes import FAR_OUT, Axis, Cells, RangeAxis, Value
from sbtg.inputs.blocks import CASE_TOLERANCE, Block, Rounding, on_its_axis, to_twelve_digits
from sbtg.inputs.cases import Case
from sbtg.inputs.distribution_axes import TAIL
from sbtg.inputs.distributions import check_keys
from sbtg.inputs.independent import by_element
from sbtg.traces.trace import element_names


@dataclass(frozen=True)
class Joint:
    """The declaration, as a file or a record holds it."""

    data: dict[str, Any]


def from_multivariate(declared: Any, key: str) -> Joint | None:
    """None if it is not one of SciPy's multivariate distributions."""
    kind = type(declared)
    if kind.__module__ != "scipy.stats._multivariate":
        return None
    if kind.__name__ == "multivariate_normal_frozen":
        moments = {"mean": declared.mean.tolist(), "cov": declared.cov.tolist()}
        return Joint({"distribution": "multivariate_normal"} | moments)
    if kind.__name__ == "dirichlet_frozen":
        return Joint({"distribution": "dirichlet", "alpha": declared.alpha.tolist()})
    raise InputError(
        f"{key} can vary together by multivariate_normal(mean, cov) or dirichlet(alpha). For "
        "another distribution, draw many rows from it, and give sbtg.Observed(rows)."
    )


class JointBlock(Block):
    """Its positions go from 0 to 1. Under one name, its values are an array."""

    coupled = True

    def __init__(self, names: list[str], axes: list[Axis], title: str) -> None:
        self._names, self._title = names, title
        self._is_array = len(names) == 1 and not self._stands_alone()
        flat = element_names(names[0], (len(axes),)) if self._is_array else names
        if len(flat) != len(axes):
            raise InputError(f"it has {len(axes)} dimensions, for {len(names)} names.")
        self.axes = dict(zip(flat, axes, strict=True))
        self.columns = {name: slice(k, k + 1) for k, name in enumerate(names)}
        if self._is_array:
            self.columns = {names[0]: slice(0, len(axes))}

    @abstractmethod
    def coordinates(self, positions: Floats) -> Floats: ...

    @abstractmethod
    def positions(self, coordinates: Floats) -> Floats: ...

    @abstractmethod
    def unit(self, positions: Floats) -> Floats:
        """Each value's own cumulative probability, so that an effect goes to its true cause."""

    def bounds(self) -> Floats:
        return np.tile([0.0, 1.0], (len(self.axes), 1))

    def cells(self) -> list[Cells | None]:
        return [None] * len(self.axes)

    def values(self, coordinates: Floats) -> dict[str, Any]:
        places = zip(self.axes.values(), coordinates.tolist(), strict=True)
        return self._gathered([axis.value(place) for axis, place in places])

    def read(self, case: Case) -> tuple[dict[str, Any], Floats]:
        if self._is_array:
            case = by_element(case, self._names[0], (len(self.axes),))
        values = [case.value(name, axis) for name, axis in self.axes.items()]
        pairs = zip(self.axes.values(), values, strict=True)
        return self._gathered(values), np.array([axis.position(value) for axis, value in pairs])

    def flat(self, values: Mapping[str, Any]) -> dict[str, Value]:
        if not self._is_array:
            return super().flat(values)
        return dict(zip(self.axes, np.ravel(values[self._names[0]]).tolist(), strict=True))

    def describe(self, name: str) -> str:
        if self._is_array:
            return f"an array of {len(self.axes)}, from {self._title}"
        together = f"{', '.join(self._names)} vary together, by" if self._names[1:] else "from"
        return f"{together} {self._title}"

    def between(self, name: str, lower: float, upper: float) -> str:
        return on_its_axis(lower, upper, (0, 1))

    def separate_columns(self, coordinates: Floats) -> list[int]:
        return list(range(len(self.axes))) if self._is_array else []

    def _stands_alone(self) -> bool:
        """Whether one name stands for one number, and not for an array."""
        return False

    def _gathered(self, values: list[Value]) -> dict[str, Any]:
        if self._is_array:
            return {self._names[0]: np.array(values)}
        return dict(zip(self._names, values, strict=True))


class NormalBlock(JointBlock):
    """Independent normal numbers are mixed by the symmetric root of the correlations.

    Of all roots, that one keeps each value closest to its own position.
    """

    def __init__(self, names: list[str], arguments: dict[str, Any]) -> None:
        check_keys("multivariate_normal", arguments, ["mean", "cov"], [])
        self._mean = _numbers(arguments["mean"], "mean", 1)
        cov = _numbers(arguments["cov"], "cov", 2)
        if cov.shape != self._mean.shape * 2 or not (cov.diagonal() > 0).all():
            raise InputError(
                "cov needs a row and a column for each mean, and variances above 0. Declare a "
                "value that does not vary by itself."
            )
        self._deviations = np.sqrt(cov.diagonal())
        correlations = cov / self._deviations / self._deviations[:, None]
        sizes, directions = np.linalg.eigh(correlations)
        if not np.allclose(correlations, correlations.T) or sizes[0] < -1e-9:
            raise InputError("cov must be symmetric and positive semidefinite.")
        self._root = (directions * np.sqrt(np.where(sizes > 1e-12, sizes, 0))) @ directions.T
        self._inverse = np.linalg.pinv(self._root, rcond=1e-7)
        reach = -normal_quantiles(np.zeros(1)) * np.abs(self._root).sum(axis=1) * self._deviations
        limits = list(
            zip((self._mean - reach).tolist(), (self._mean + reach).tolist(), strict=True)
        )
        self._roundings = [Rounding(*each) for each in limits]
        title = f"a normal distribution with mean {_shown(self._mean)} and covariance {_shown(cov)}"
        super().__init__(names, [RangeAxis(*each) for each in limits], title)

    def coordinates(self, positions: Floats) -> Floats:
        values = self._mean + self._deviations * self._scores(positions)
        return np.stack([each(values[..., k]) for k, each in enumerate(self._roundings)], axis=-1)

    def positions(self, coordinates: Floats) -> Floats:
        return normal_probabilities(self._inverse @ ((coordinates - self._mean) / self._deviations))

    def unit(self, positions: Floats) -> Floats:
        return normal_probabilities(self._scores(positions))

    def far_out(self, positions: Floats) -> list[str]:
        places = zip(self.axes, self.unit(positions).tolist(), strict=True)
        return [name for name, place in places if min(place, 1 - place) < FAR_OUT]

    def _scores(self, positions: Floats) -> Floats:
        # einsum, unlike BLAS, rounds a row the same way in any batch.
        return np.asarray(np.einsum("...j,kj->...k", normal_quantiles(positions), self._root))


class DirichletBlock(JointBlock):
    """Each position gives a gamma-distributed amount, and the values are their fractions."""

    def __init__(self, names: list[str], arguments: dict[str, Any]) -> None:
        check_keys("dirichlet", arguments, ["alpha"], [])
        self._alpha = _numbers(arguments["alpha"], "alpha", 1)
        if len(self._alpha) < 2 or not (self._alpha > 0).all():
            raise InputError("alpha must be two or more numbers above 0.")
        title = f"a Dirichlet distribution with alpha {_shown(self._alpha)}, which sums to 1"
        super().__init__(names, [RangeAxis(0.0, 1.0)] * len(self._alpha), title)

    def coordinates(self, positions: Floats) -> Floats:
        logs = self._log_amounts(positions)
        amounts = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return to_twelve_digits(amounts / amounts.sum(axis=-1, keepdims=True))

    def positions(self, coordinates: Floats) -> Floats:
        """The largest fraction makes up for any error in the sum."""
        from scipy.special import gammainc, gammaln

        fractions = coordinates.copy()
        fractions[fractions.argmax()] += 1 - fractions.sum()
        logs = np.log(np.maximum(fractions, 1e-300))
        # Any total gives these fractions. It is the mean, unless that puts an amount in a tail.
        total = math.log(self._alpha.sum())
        for tail in (1e-4, TAIL):
            least, most = (
                self._log_amounts(np.full(len(logs), p)) - logs for p in (tail, 1 - tail)
            )
            total = min(max(total, least[fractions > 1e-9].max()), most.min())
        small = np.exp(np.minimum(self._alpha * (logs + total) - gammaln(self._alpha + 1), 0))
        usual: Floats = gammainc(self._alpha, np.exp(logs + total))
        return np.asarray(np.where(logs + total < -100, small, usual))

    def read(self, case: Case) -> tuple[dict[str, Any], Floats]:
        values, fractions = super().read(case)
        if abs(fractions.sum() - 1) > CASE_TOLERANCE * len(fractions):
            raise InputError(f"{', '.join(self._names)} must sum to 1, not {fractions.sum():g}.")
        return values, fractions

    def unit(self, positions: Floats) -> Floats:
        from scipy.special import betainc

        alpha = self._alpha
        return np.asarray(betainc(alpha, alpha.sum() - alpha, self.coordinates(positions)))

    def middle(self) -> Floats:
        return np.asarray(self._alpha / self._alpha.sum())

    def _log_amounts(self, positions: Floats) -> Floats:
        """With a small alpha, the amounts themselves would underflow."""
        from scipy.special import gammaincinv, gammaln

        positions = positions.clip(TAIL, 1 - TAIL)
        small = (np.log(positions) + gammaln(self._alpha + 1)) / self._alpha
        usual = np.log(np.maximum(gammaincinv(self._alpha, positions), 1e-300))
        return np.asarray(np.where(small < -100, small, usual))


def normal_quantiles(probabilities: Floats) -> Floats:
    from scipy.special import ndtri

    nearer_tail = np.maximum(np.minimum(probabilities, 1 - probabilities), TAIL)
    return np.asarray(np.copysign(ndtri(nearer_tail), probabilities - 0.5))


def normal_probabilities(scores: Floats) -> Floats:
    from scipy.special import ndtr

    return np.asarray(ndtr(scores))


def _numbers(given: Any, name: str, dimensions: int) -> Floats:
    try:
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim != dimensions or not numbers.size or not np.isfinite(numbers).all():
        form = "a list of numbers" if dimensions == 1 else "a list of rows of numbers"
        raise InputError(f"{name} must be {form}, not {given!r}.")
    return numbers


def _shown(numbers: Any) -> str:
    return f"[{', '.join(map(_shown, numbers))}]" if np.ndim(numbers) else f"{numbers:.6g}"
