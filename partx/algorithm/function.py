"""The values that a caller supplies, from a function or as samples, and the checks on them."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from partx.algorithm.sources import Evaluator, Trial
from partx.base.arrays import Floats
from partx.base.domain import Domain
from partx.base.errors import HOPELESS, InputError
from partx.base.values import Samples, Values, values_by_sign


class FunctionEvaluator(Evaluator):
    """Applies the caller's function to all pending trials. A failed evaluation gives NaN."""

    def __init__(self, function: Callable[[Floats], Any], inputs: int, vectorized: bool) -> None:
        if not callable(function):
            raise InputError(f"f must be a function of one point, not {function!r}.")
        self._function, self._vectorized = function, vectorized
        self._calls = self._exceptions = 0
        self._samples = Samples(inputs)

    @property
    def count(self) -> int:
        return self._samples.count

    def evaluate(self, pending: list[Trial]) -> dict[Trial, int | None]:
        x = np.array([trial.x for trial in pending])
        answers = self._function(x.copy()) if self._vectorized else list(map(self._one, x.copy()))
        values = values_by_sign(_values(answers, len(x), "f must return"))
        return dict(zip(pending, self._samples.record(x, values).tolist(), strict=True))

    def points(self, rows: Sequence[int]) -> Floats:
        return self._samples.x[rows]

    def values(self, subject: int, rows: Sequence[int]) -> Values:
        return values_by_sign(self._samples.y[rows])

    def _one(self, point: Floats) -> Any:
        self._calls += 1
        try:
            value = self._function(point)
        except Exception as error:
            self._exceptions += 1
            if self._exceptions == self._calls == HOPELESS:
                raise
            if self._exceptions == 1:
                warnings.warn(
                    f"f raised {error!r}; such evaluations count as failed.", stacklevel=1
                )
            return math.nan
        if value is None:
            raise InputError("f returned None; it must return a number.")
        return np.squeeze(value)


def _values(given: Any, count: int, demand: str) -> Floats:
    try:
        values = np.array(given, dtype=float).reshape(count)
    except (TypeError, ValueError):
        raise InputError(f"{demand} one number for each of the {count} points.") from None
    # False, as a number, is 0: it would pass for satisfied.
    if np.asarray(given).dtype == bool:
        raise InputError(f"{demand} numbers, negative for a violation, not True or False.")
    return values


def check_samples(domain: Domain, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Values]:
    """Given samples as (n, d) feasible points and (n,) values."""
    points = domain.box.check_points(x)
    values = _values(y, len(points), "y must hold")
    if not len(points):
        raise InputError("There are no samples; give at least one.")
    infeasible = np.flatnonzero(~domain.feasible(points))
    if len(infeasible):
        raise InputError(f"Point {infeasible[0]} does not meet the constraints; leave it out.")
    return points, values_by_sign(values)
