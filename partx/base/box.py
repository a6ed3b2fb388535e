"""Axis-aligned boxes, and the map between a box and its unit cube."""

import math
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError


def check_range(pair: Any, name: str) -> tuple[float, float]:
    """`pair` as finite (lower, upper), or an error about the range called `name`."""
    try:
        if isinstance(pair, str):
            raise TypeError
        lower, upper = (float(value) for value in pair)
    except (TypeError, ValueError):
        raise InputError(
            f"The range of {name} must be two numbers, (lower, upper), not {pair!r}."
        ) from None
    if not math.isfinite(upper - lower):
        raise InputError(f"The range of {name}, ({lower:g}, {upper:g}), must have finite bounds.")
    if lower > upper:
        raise InputError(
            f"The range of {name}, ({lower:g}, {upper:g}), is reversed: put the lower bound first."
        )
    return lower, upper


class Box:
    """A box in the caller's units. Its unit cube leaves out the axes of zero width."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower, upper
        free = np.flatnonzero(upper > lower)
        # A single point keeps one idle axis, so that no array has zero columns.
        self.free = free if len(free) else np.zeros(1, dtype=np.int64)
        self.sides: Floats = (upper - lower)[self.free]
        self._divisors = self.sides if len(free) else np.ones(1)

    @classmethod
    def from_bounds(cls, bounds: Any) -> "Box":
        try:
            pairs = [check_range(pair, f"input {axis}") for axis, pair in enumerate(bounds)]
        except TypeError:
            pairs = []
        if not pairs:
            raise InputError("bounds must hold one (lower, upper) pair for each input.")
        lower, upper = np.array(pairs).T.copy()
        return cls(lower, upper)

    @property
    def dimension(self) -> int:
        """The number of axes of the unit cube."""
        return len(self.free)

    def to_unit(self, x: Floats) -> Floats:
        """(n, inputs) to (n, dimension)."""
        return (x - self.lower).take(self.free, axis=1) / self._divisors

    def from_unit(self, unit: Floats) -> Floats:
        """(n, dimension) to (n, inputs), never outside the box."""
        if len(self.free) == len(self.lower):
            x = self.lower + unit * self.sides
        else:
            x = np.tile(self.lower, (len(unit), 1))
            x[:, self.free] += unit * self.sides
        return np.minimum(x, self.upper, out=x)

    def check_points(self, x: Any) -> Floats:
        """`x` as an (n, inputs) array of points of this box."""
        inputs = len(self.lower)
        try:
            points = np.array(x, dtype=float)
        except (TypeError, ValueError):
            raise InputError("Points must be numbers, one row for each point.") from None
        if points.ndim < 2:
            points = points.reshape((-1, 1) if inputs == 1 else (1, -1))
        if points.ndim != 2 or points.shape[1] != inputs:
            raise InputError(f"Points must have shape (n, {inputs}), not {np.shape(x)}.")
        inside = (points >= self.lower) & (points <= self.upper)
        if not inside.all():
            row, axis = np.argwhere(~inside)[0]
            raise InputError(
                f"Point {row} lies outside the bounds: input {axis} is {points[row, axis]}, "
                f"and its range is ({self.lower[axis]:g}, {self.upper[axis]:g})."
            )
        return points
