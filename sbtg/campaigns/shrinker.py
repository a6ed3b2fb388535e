"""The simplifications that shrinking tries, in their order."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from sbtg.inputs.space import Space

# The fraction of the budget for simplifying the inputs. The rest is kept for rounding them.
_FOR_STRUCTURE = 0.8
# A number is rounded to at most this many digits of its range.
_MOST_DIGITS = 4
# A coupled coordinate maps back to within this fraction of its range.
_ROUND_TRIP = 1e-7


class _Spent(Exception):
    """This step's part of the budget is used up."""


class Shrinker:
    """Tries ever smaller simplifications, and keeps each that `violates`.

    It changes coordinates, which stand for single values, and the blocks map those to a vector.

    Attributes:
        x: the simplest violating vector so far.
        spent: how many vectors were simulated.
        complete: whether it had tried all that it knows before the budget ended.
    """

    def __init__(self, space: Space, x: Floats, violates: Callable[[Floats], bool]) -> None:
        self.x = space.canonical(x)
        self.spent = 0
        self.complete = False
        self._at = space.coordinates(x)
        self._space = space
        self._axes = list(space.axes.values())
        self._middle = np.concatenate([block.middle() for block in space.blocks])
        self._slack = _ROUND_TRIP * space.coupled * np.ptp([a.ends for a in self._axes], axis=1)
        self._violates = violates
        self._tried: set[bytes] = set()
        self._limit = 0
        columns = np.arange(len(x))
        self._inputs = {name: columns[own] for name, own in space.columns.items()}
        self._signals = [
            self._inputs[name][: signal.free_values]
            for name, signal in space.control_points.items()
        ]

    @property
    def essential(self) -> list[str]:
        """The inputs that are not at their middles."""
        moved = self._differ(self._at, self._middle)
        return [name for name, columns in self._inputs.items() if moved[columns].any()]

    def run(self, budget: int) -> None:
        self._limit = math.ceil(_FOR_STRUCTURE * budget)
        settled = False
        with contextlib.suppress(_Spent):
            while not settled:  # one simplification can make room for another
                before = self.x
                self._leave_out_parts()
                self._to_middle(list(self._inputs.values()))
                self._parts_to_middle()
                self._simplify_signals()
                settled = self.x is before
        self._limit = budget
        with contextlib.suppress(_Spent):
            for columns in self._equal_values():
                self._round(columns)
            self.complete = settled

    def _leave_out_parts(self) -> None:
        for block, own in self._space.blocks.items():
            columns = np.arange(own.start, own.stop)
            while any(
                self._try(columns, fewer) for fewer in block.with_fewer_parts(self._at[columns])
            ):
                pass

    def _parts_to_middle(self) -> None:
        for block, own in self._space.blocks.items():
            if columns := block.separate_columns(self._at[own]):
                self._to_middle([np.array([own.start + column]) for column in columns])

    def _to_middle(self, groups: list[Ints]) -> None:
        """All of them at once if that violates, and else each half in turn."""
        columns = np.concatenate(groups)
        if not self._try(columns, self._middle[columns]) and len(groups) > 1:
            self._to_middle(groups[: len(groups) // 2])
            self._to_middle(groups[len(groups) // 2 :])

    def _simplify_signals(self) -> None:
        # A constant is the simplest, so every signal gets that chance before any is cut up.
        varying = [points for points in self._signals if len(points) and not self._level(points)]
        for points in varying:
            self._level_halves(points)
            self._join_pieces(points)
        for name, signal in self._space.control_points.items():
            if signal.free_times:
                times = self._inputs[name][signal.free_values :]
                self._try(times, self._middle[times])

    def _level(self, points: Ints) -> bool:
        """Give the points one value: the middle, a typical one, or an extreme."""
        values, axis = self._at[points], self._axes[points[0]]
        if self._try(points, self._middle[points]) or not np.ptp(values):
            return True
        # The first value comes first: late points often have no effect, and mislead the median.
        own = [values[0], np.sort(values)[len(values) // 2], values.max(), values.min()]
        ends = [] if axis.weighted or axis.discrete else list(axis.ends)
        return any(self._try(points, value) for value in [*own, *ends])

    def _level_halves(self, points: Ints) -> None:
        for half in np.array_split(points, 2):
            if len(half) and not self._level(half):
                self._level_halves(half)

    def _join_pieces(self, points: Ints) -> None:
        """Let a piece away from the middle take its neighbour's value."""
        for edge in range(1, len(points)):
            pieces = np.split(points, np.flatnonzero(np.diff(self._at[points])) + 1)
            for left, right in itertools.pairwise(pieces):
                ends = [left[-1], right[0]]
                if right[0] == points[edge] and (self._at[ends] != self._middle[ends]).all():
                    if not self._try(right, self._at[left[0]]):
                        self._try(left, self._at[right[0]])
                    break

    def _equal_values(self) -> Iterator[Ints]:
        """The columns that are rounded together, since they hold one value of one input."""
        for columns in self._inputs.values():
            columns = columns[self._differ(self._at, self._middle)[columns]]
            keys = [(self._axes[column].ends, self._at[column]) for column in columns]
            for key in dict.fromkeys(keys):
                yield columns[[each == key for each in keys]]

    def _round(self, columns: Ints) -> None:
        axis = self._axes[columns[0]]
        if axis.discrete:
            return
        value = float(axis.value(self._at[columns[0]]))
        # A distribution's limits lie far out in its tails.
        low, high = axis.numbers(np.array([0.05, 0.95]) if axis.weighted else np.array(axis.ends))
        coarsest = -math.floor(math.log10((high - low) / 2))
        for digits in range(coarsest, coarsest + _MOST_DIGITS):
            nearest = round(value, digits)
            other = round(nearest + math.copysign(10.0**-digits, value - nearest), digits)
            for rounded in (nearest, other):
                inside = axis.limits[0] <= rounded <= axis.limits[1]
                if inside and self._try(columns, axis.position(rounded + 0.0), exactly=True):
                    return

    def _try(self, columns: Ints, coordinates: Floats | float, exactly: bool = False) -> bool:
        """Whether the vector violates with these coordinates, which it then keeps.

        Where they give no valid input, it takes valid ones nearby, unless they must hold `exactly`.
        """
        wanted, x = self._at.copy(), self.x.copy()
        wanted[columns] = coordinates
        for block, own in self._space.blocks.items():
            if not np.array_equal(wanted[own], self._at[own], equal_nan=True):
                x[own] = block.positions(wanted[own])
        at = np.where(self._space.coupled, self._space.coordinates(x), x)
        if exactly and self._differ(at, wanted)[columns].any():
            return False
        if not self._differ(at, self._at).any():
            return True
        if x.tobytes() in self._tried or not self._space.domain().feasible(x[None])[0]:
            return False
        if self.spent >= self._limit:
            raise _Spent
        self.spent += 1
        # A vector that was kept once is not gone back to either, so shrinking always ends.
        self._tried.add(x.tobytes())
        if violated := self._violates(x):
            self.x, self._at = x, at
        return violated

    def _differ(self, one: Floats, other: Floats) -> Bools:
        """An absent event's NaN never differs, since the events' count shows that change."""
        return np.asarray(np.abs(one - other) > self._slack)
