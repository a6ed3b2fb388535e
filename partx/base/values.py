"""What is known of evaluated points."""

from typing import NamedTuple

import numpy as np

from partx.base.arrays import Bools, Floats, Ints


class Values(NamedTuple):
    """`y` is negative exactly for a violation, and NaN for a failed evaluation.

    An `inconclusive` point is known neither to violate nor to satisfy, though its value may still
    guide the search. It counts in an upper bound, and never in a lower.
    """

    y: Floats
    inconclusive: Bools

    def outcomes(self, doubtful: Bools | None = None) -> tuple[Bools, Bools]:
        """Which points count in a lower bound, and which in an upper.

        The `doubtful` ones count as inconclusive.
        """
        violated = self.y < 0
        unsafe = violated | self.inconclusive
        if doubtful is None:
            return violated, unsafe
        return violated & ~doubtful, unsafe | doubtful


def values_by_sign(y: Floats) -> Values:
    """The values of a plain function. Its 0 has no known side."""
    return Values(y, np.isnan(y) | (y == 0))


class Samples:
    """Points with their values, in arrays that grow."""

    def __init__(self, inputs: int) -> None:
        self._x, self._y = np.empty((0, inputs)), np.empty(0)
        self._inconclusive = np.empty(0, dtype=bool)
        self.count = 0

    @property
    def x(self) -> Floats:
        return self._x[: self.count]

    @property
    def y(self) -> Floats:
        return self._y[: self.count]

    @property
    def inconclusive(self) -> Bools:
        return self._inconclusive[: self.count]

    def record(self, x: Floats, values: Values) -> Ints:
        """Store samples, and return their rows."""
        rows = np.arange(self.count, self.count + len(x))
        self.count += len(x)
        if self.count > len(self._y):
            self._x = np.resize(self._x, (2 * self.count, self._x.shape[1]))
            self._y = np.resize(self._y, 2 * self.count)
            self._inconclusive = np.resize(self._inconclusive, 2 * self.count)
        self._x[rows] = x
        self._y[rows] = values.y
        self._inconclusive[rows] = values.inconclusive
        return rows
