"""Inputs that are valid by construction: each kind maps its own block of a vector to its values.

    positions  →  coordinates  →  values

An optimizer chooses *positions* within a box. Every position gives a valid value, and uniform
positions give the declared distribution, on which every bound rests. A *coordinate* says where one
number of the value, such as the second event's time, lies on its own `Axis`. For independent inputs
it is the position itself. In a *coupled* block it depends on several positions.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from sbtg.inputs.axes import Axis, Cells, Value
from sbtg.inputs.cases import Case

CASE_TOLERANCE = 1e-5
"""A case may miss a limit by this fraction of the range, since a summary prints six digits."""


class Block(ABC):
    """One or more inputs, and the axes that they take. Unless a subclass says so, it is uncoupled.

    Methods on arrays take the block's own columns in the last dimension, for one vector or many.

    Attributes:
        columns: for each input, by the name that the user knows it by, its columns in the block.
        axes: for each column, by its flat name, what its coordinates stand for.
        constants: the parts of its inputs that never vary, by their flat names.
        optional: the flat names of the axes whose parts may be absent.
    """

    columns: dict[str, slice]
    axes: dict[str, Axis]
    constants: Mapping[str, Value] = {}
    optional: Set[str] = frozenset()
    coupled = False

    @abstractmethod
    def values(self, coordinates: Floats) -> dict[str, Any]:
        """What a simulator gets, for each of its inputs."""

    @abstractmethod
    def read(self, case: Case) -> tuple[dict[str, Any], Floats]:
        """The `values` that a user wrote down, exactly, and their coordinates."""

    @abstractmethod
    def describe(self, name: str) -> str:
        """One input's values and their distribution, as a phrase."""

    @property
    def weighted(self) -> bool:
        """Whether some values are likelier than others."""
        return self.coupled or any(axis.weighted for axis in self.axes.values())

    def bounds(self) -> Floats:
        """(columns, 2): the box of its positions."""
        return np.array([axis.ends for axis in self.axes.values()], dtype=float).reshape(-1, 2)

    def cells(self) -> list[Cells | None]:
        """For each column, the pieces within which all positions mean the same, if it has such."""
        cells = {axis: axis.cells() for axis in set(self.axes.values())}
        return [cells[axis] for axis in self.axes.values()]

    def canonical(self, positions: Floats) -> Floats:
        """One form for all positions that differ only in their order, or in unused columns."""
        return positions

    def coordinates(self, positions: Floats) -> Floats:
        """NaN where a part is absent, such as the third of two events."""
        return self.canonical(positions)

    def positions(self, coordinates: Floats) -> Floats:
        """The inverse of `coordinates`, for one vector. Invalid values give valid ones nearby."""
        return coordinates

    def unit(self, positions: Floats) -> Floats:
        """What a model of the samples should see: a number from 0 to 1 for each column."""
        lower, upper = self.bounds().T
        return np.asarray((self.canonical(positions) - lower) / (upper - lower))

    def each_values(self, positions: Floats) -> Iterator[dict[str, Any]]:
        """The `values` of each row."""
        return map(self.values, self.coordinates(positions))

    def plain(self, coordinates: Floats) -> dict[str, Any]:
        """The `values` as plain data, which `read` takes."""
        values = self.values(coordinates)
        return {n: v.tolist() if isinstance(v, np.ndarray) else v for n, v in values.items()}

    def flat(self, values: Mapping[str, Any]) -> dict[str, Value]:
        """Each number or text in its static `values`, by its flat name."""
        return {name: values[name] for name in self.columns}

    def between(self, name: str, lower: float, upper: float) -> str:
        """The positions between two on the axis of this flat name, as a phrase."""
        return self.axes[name].between(lower, upper)

    def onsets(self, coordinates: Floats) -> Floats:
        """For each column of one vector, the earliest time at which it can have an effect."""
        return np.full(len(coordinates), -np.inf)

    def far_out(self, positions: Floats) -> list[str]:
        """The flat names of those that lie far out in a distribution's tail."""
        places = zip(self.axes.items(), self.coordinates(positions).tolist(), strict=True)
        return [name for (name, axis), place in places if axis.is_far_out(place)]

    def middle(self) -> Floats:
        """The coordinates of its simplest values."""
        return np.array([axis.middle for axis in self.axes.values()], dtype=float)

    def with_fewer_parts(self, coordinates: Floats) -> Iterator[Floats]:
        """Coordinates that leave out some parts, such as events. The simplest come first."""
        return iter(())

    def separate_columns(self, coordinates: Floats) -> list[int]:
        """The columns within an input that shrinking may set to their middles one by one."""
        return []


def case_slack(lower: float, upper: float) -> float:
    """How wrong a difference between two values of this range may be, in a printed case."""
    return min(2 * CASE_TOLERANCE * max(abs(lower), abs(upper)), 1e-3 * (upper - lower))


def on_its_axis(lower: float, upper: float, ends: tuple[float, float]) -> str:
    """The phrase for `between` in a coupled block, where one position alone gives no value."""
    first, last = ((position - ends[0]) / (ends[1] - ends[0]) for position in (lower, upper))
    return f"from {100 * first:.3g}% to {100 * last:.3g}% of its axis"


class Rounding:
    """Rounds a range's values to about ten digits, so that a round number maps back to itself.

    Attributes:
        margin: a distance that is this much within a limit is still within it after rounding.
    """

    def __init__(self, lower: float, upper: float) -> None:
        size = max(upper - lower, 1e-4 * max(abs(lower), abs(upper))) or 1.0
        self._decimals = 10 - math.floor(math.log10(size))
        self._limits = lower, upper
        self.margin = 2 * 10.0**-self._decimals

    def __call__(self, values: Floats) -> Floats:
        return np.asarray(values.round(self._decimals).clip(*self._limits) + 0.0)


def to_twelve_digits(values: Floats) -> Floats:
    """Like a `Rounding`, for values that may be of any size."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (11 - np.floor(np.log10(np.abs(values))))
        return np.where(scale < 1e22, np.rint(values * scale) / scale, values)
