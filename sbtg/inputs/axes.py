"""One axis of the search: how a position on it stands for a value in the user's own terms.

A position that is uniform between the axis's ends gives a value with the declared distribution. So
a fraction of the searched box's volume is always a probability.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown

Value = float | int | str | bool

# With more values than this, an axis is as good as continuous, and its cells are not listed.
MOST_CELLS = 100_000
# A value in a tail with less than this probability is pointed out, since a search may go there.
FAR_OUT = 1e-4


class NotDeclared(InputError):
    """A case is well formed, but is none of the inputs that were declared."""


class Cells(NamedTuple):
    """The pieces of a discrete axis. All positions between two `edges` give one value."""

    ordered: bool
    edges: Floats


class Axis(ABC):
    """Unless a subclass says otherwise, it takes any number within its limits.

    Attributes:
        ends: the least and the greatest position.
        limits: the least and the greatest of `numbers`.
        discrete: whether it has separate values, with none between them.
        weighted: whether positions are probabilities, because some values are likelier than others.
        numeric: whether every value is a number or a truth value.
    """

    ends: tuple[float, float]
    limits: tuple[float, float]
    discrete = False
    weighted = False
    numeric = True
    _title = ""

    @abstractmethod
    def value(self, position: float) -> Value:
        """What a simulator gets."""

    @abstractmethod
    def numbers(self, positions: Floats) -> Floats:
        """The values as floats. A choice with texts among its values counts them from 0."""

    def numbers_where_present(self, positions: Floats) -> Floats:
        """NaN, which marks a part that is absent, stays NaN."""
        absent = np.isnan(positions)
        return np.where(absent, np.nan, self.numbers(np.where(absent, self.ends[0], positions)))

    def codes(self, positions: Floats) -> Floats:
        """Numbers that are equal exactly where the values are the same. NaN stays NaN."""
        return self.numbers_where_present(positions)

    @property
    def middle(self) -> float:
        """The position of its median."""
        middle = (self.ends[0] + self.ends[1]) / 2
        return self.position(self.value(middle)) if self.discrete else middle

    def is_far_out(self, position: float) -> bool:
        """Whether it lies far out in a distribution's tail."""
        return False

    def values(self, positions: Floats) -> Any:
        """The values as an array of their own type."""
        return self.numbers(positions)

    def each_value(self, positions: Floats) -> list[Value]:
        return [self.value(position) for position in positions.tolist()]

    def check(self, given: Any, name: str) -> Value:
        """The value that the user means by `given`, or an error about the input called `name`."""
        return number_within(given, self.limits, name)

    def position(self, value: Any) -> float:
        """Where a checked value lies; for a discrete one, the middle of its cell."""
        return float(value)

    def describe(self) -> str:
        """The declaration as a phrase."""
        return self._title or self.between(*self.ends)

    def between(self, lower: float, upper: float) -> str:
        """The values between two positions, as a phrase."""
        return f"{self.value(lower):.6g} to {self.value(upper):.6g}"

    def cells(self) -> Cells | None:
        return None


class RangeAxis(Axis):
    """A position is the value itself."""

    def __init__(self, lower: float, upper: float) -> None:
        self.ends = self.limits = lower, upper

    def value(self, position: float) -> float:
        return position

    def numbers(self, positions: Floats) -> Floats:
        return positions.copy()


class IntegerAxis(Axis):
    """A position is rounded. Half a unit more at each end gives every value the same share."""

    discrete = True

    def __init__(self, lower: int, upper: int) -> None:
        self.limits = lower, upper
        self.ends = lower - 0.5, upper + 0.5

    def value(self, position: float) -> int:
        return int(min(math.floor(position + 0.5), self.limits[1]))

    def numbers(self, positions: Floats) -> Floats:
        return np.asarray(np.minimum(np.floor(positions + 0.5), self.limits[1]))

    def values(self, positions: Floats) -> Any:
        return self.numbers(positions).astype(np.int64)

    def check(self, given: Any, name: str) -> int:
        number = number_within(given, self.limits, name)
        if not number.is_integer():
            raise InputError(f"{name} takes whole numbers, not {given!r}.")
        return int(number)

    def describe(self) -> str:
        return f"{self.between(*self.ends)}, whole numbers"

    def between(self, lower: float, upper: float) -> str:
        return f"{math.floor(lower + 0.5)} to {math.ceil(upper - 0.5)}"

    def cells(self) -> Cells | None:
        lower, upper = self.ends
        return Cells(True, np.arange(lower, upper + 0.5)) if upper - lower <= MOST_CELLS else None


class ChoiceAxis(Axis):
    """Listed values, each with a cell: from k - 0.5 to k + 0.5, or as wide as its probability."""

    discrete = True
    ordered = False

    def __init__(self, listed: Sequence[Value], weights: Sequence[float] | None = None) -> None:
        self.listed = tuple(listed)
        self.weighted = weights is not None
        self.numeric = not any(isinstance(value, str) for value in listed)
        if weights is None:
            self.edges: Floats = np.arange(len(listed) + 1, dtype=float) - 0.5
        else:
            totals = np.cumsum([0.0, *weights])
            self.edges = totals / totals[-1]
        self.ends = float(self.edges[0]), float(self.edges[-1])
        self._numbers = np.array(listed if self.numeric else range(len(listed)), dtype=float)
        self._array = np.array(listed, dtype=None if self.numeric else object)
        self._inner_edges = self.edges[1:-1]
        self.limits = float(self._numbers.min()), float(self._numbers.max())

    def _cell(self, positions: Any) -> Any:
        return self._inner_edges.searchsorted(positions, side="right")

    def value(self, position: float) -> Value:
        if self.weighted:
            return self.listed[int(self._cell(position))]
        return self.listed[min(math.floor(position + 0.5), len(self.listed) - 1)]

    def numbers(self, positions: Floats) -> Floats:
        return np.asarray(self._numbers[self._cell(positions)])

    def values(self, positions: Floats) -> Any:
        return self._array[self._cell(positions)]

    def codes(self, positions: Floats) -> Floats:
        """As numbers, 1 and True would be the same, and so would two very large integers."""
        return np.where(np.isnan(positions), np.nan, self._first_alike[self._cell(positions)])

    @functools.cached_property
    def _first_alike(self) -> Floats:
        firsts: dict[str, int] = {}
        return np.array([firsts.setdefault(repr(v), k) for k, v in enumerate(self.listed)], float)

    def check(self, given: Any, name: str) -> Value:
        return listed_value(given, self.listed, name)

    def position(self, value: Any) -> float:
        cell = self.listed.index(value)
        return float(self.edges[cell : cell + 2].mean())

    def describe(self) -> str:
        if self._title or not self.weighted:
            return super().describe()
        shares = zip(self.listed, np.diff(self.edges), strict=True)
        return " or ".join(f"{value!r} ({100 * share:.3g}%)" for value, share in shares)

    def between(self, lower: float, upper: float) -> str:
        return " or ".join(map(repr, self._listed_between(lower, upper)))

    def _listed_between(self, lower: float, upper: float) -> tuple[Value, ...]:
        first = self._cell(lower)
        last = max(first, self._inner_edges.searchsorted(upper, side="left"))
        return self.listed[first : last + 1]

    def cells(self) -> Cells:
        return Cells(self.ordered, self.edges)


def number_within(given: Any, limits: tuple[float, float], name: str) -> float:
    try:
        number = float(given)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, not {given!r}.") from None
    lower, upper = limits
    if not lower <= number <= upper:
        raise NotDeclared(f"{name} is {number!r}, outside its range, {lower:.12g} to {upper:.12g}.")
    return number


def listed_value(given: Any, listed: Sequence[Value], name: str) -> Value:
    """The value that equals `given`, or is spelt like it, as in a table or on the command line."""
    if np.isscalar(given) and given in listed:
        return listed[listed.index(given)]
    texts = {str(value): value for value in listed}
    truths = {str(value).lower(): value for value in listed if isinstance(value, bool)}
    if str(given) in texts:
        return texts[str(given)]
    if str(given).lower() in truths:
        return truths[str(given).lower()]
    raise InputError(unknown(f"value of {name}", str(given), texts))
