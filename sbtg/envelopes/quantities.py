"""The quantities that an envelope may limit: parameters, and summaries of signals and events."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from partx.base.arrays import Floats
from sbtg.inputs.axes import Axis, ChoiceAxis, Value
from sbtg.inputs.event_blocks import EventBlock
from sbtg.inputs.signal_blocks import SignalBlock
from sbtg.inputs.space import Space

Table = dict[str, Floats]
"""A column for each quantity, by its name. A choice's holds the index of its value."""

# Each takes a row of numbers for each input, with NaN for an event that is absent.
_STATISTICS: dict[str, Callable[[Floats], Floats]] = {
    "min": lambda rows: np.fmin.reduce(rows, axis=1),
    "max": lambda rows: np.fmax.reduce(rows, axis=1),
    "mean": lambda rows: rows.mean(axis=1),
    "range": lambda rows: np.ptp(rows, axis=1),
    "sum": lambda rows: np.nansum(rows, axis=1),
}
MOST_VALUES = 32
"""Of a choice with more values than this, only the first so many are told apart."""


@dataclass(frozen=True)
class Quantity:
    """One number of an input, or a `statistic` of several that lie on the same `axis`.

    Attributes:
        source: the parameter, the signal, or the events' field, as in `meals.grams`.
        columns: where its numbers lie in a vector.
        counted: for the statistic "count", the value whose occurrences are counted.
    """

    source: str
    axis: Axis
    columns: list[int]
    statistic: str | None = None
    counted: Value | None = None

    @property
    def name(self) -> str:
        if self.statistic == "count":
            return f"count({self.source} is {self.counted!r})"
        return f"{self.statistic}({self.source})" if self.statistic else self.source

    @property
    def choices(self) -> tuple[Value, ...]:
        """Its values, if they have no order."""
        return () if self.statistic else _unordered_values(self.axis)

    @property
    def discrete(self) -> bool:
        return self.axis.discrete and self.statistic != "mean"

    def of(self, numbers: Floats) -> Floats:
        """From the `numbers` of its columns."""
        if self.statistic == "count":
            return np.asarray((numbers == _unordered_values(self.axis).index(self.counted)).sum(1))
        return _STATISTICS[self.statistic](numbers) if self.statistic else numbers[:, 0]


def quantities_of(space: Space) -> dict[str, Quantity]:
    """By name. A parameter keeps its name, even if that looks like a summary's."""
    found = list(_all_quantities(space))
    parameters = {each.name for each in found if not each.statistic}
    return {q.name: q for q in found if not (q.statistic and q.name in parameters)}


def table_of(space: Space, quantities: dict[str, Quantity], x: Floats) -> Table:
    """For (n, d) vectors."""
    coordinates, table = space.coordinates(x), {}
    numbers: dict[int, Floats] = {}  # by the first column, since a distribution is slow to map
    for name, each in quantities.items():
        if (key := each.columns[0]) not in numbers:
            at = coordinates[:, each.columns]
            convert = each.axis.codes if _unordered_values(each.axis) else None
            numbers[key] = (convert or each.axis.numbers_where_present)(at)
        table[name] = each.of(numbers[key]).astype(float)
    return table


def _all_quantities(space: Space) -> Iterator[Quantity]:
    for block, columns in space.blocks.items():
        first, names = columns.start, list(block.axes)
        if isinstance(block, SignalBlock):
            if points := list(range(first, first + block.free_values)):
                statistics = ("max", "min", "mean", "range")[: 4 if len(points) > 1 else 1]
                yield from _summaries(next(iter(block.columns)), block.axis, points, statistics)
        elif isinstance(block, EventBlock):
            [name] = block.columns
            if count := block.axes.get(f"{name}.count"):
                yield Quantity(f"{name}.count", count, [first])
            for field, slots in block.field_columns.items():
                statistics = ("max", "min", "sum")[: 2 if field == "time" else 3]
                axis, own = block.axes[names[slots[0]]], (first + slots).tolist()
                yield from _summaries(f"{name}.{field}", axis, own, statistics)
        else:
            for column, (name, axis) in enumerate(block.axes.items(), first):
                yield Quantity(name, axis, [column])


def _summaries(
    source: str, axis: Axis, columns: list[int], statistics: tuple[str, ...]
) -> list[Quantity]:
    if values := _unordered_values(axis):
        return [Quantity(source, axis, columns, "count", each) for each in values[:MOST_VALUES]]
    return [Quantity(source, axis, columns, statistic) for statistic in statistics]


def _unordered_values(axis: Axis) -> tuple[Value, ...]:
    """Those of a choice among texts or truth values. Numbers have an order."""
    if not isinstance(axis, ChoiceAxis):
        return ()
    has_truths = any(isinstance(value, bool) for value in axis.listed)
    return axis.listed if has_truths or not axis.numeric else ()
