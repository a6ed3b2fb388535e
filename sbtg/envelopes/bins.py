"""Random points, sorted into bins whose edges are round numbers. A cut is a box of such bins.

So limits are round before they are chosen, and are never rounded afterwards.
"""

from dataclasses import dataclass

import numpy as np

from partx.base.arrays import Floats, Ints
from sbtg.envelopes.cuts import Between, Cut, OneOf, weighted_sum
from sbtg.envelopes.quantities import MOST_VALUES, Quantity, Table

# Each bin holds about the same share of the points.
_BINS = 250
ABSENT = -1
"""The bin of a point for which the quantity has no value."""

Box = dict[int, tuple[int, int]]
"""For each ruler that it limits, by its index: the first bin and the last."""


@dataclass(frozen=True)
class Ruler:
    """One direction along which the points are binned.

    That is a weighted sum of quantities, or whether a choice has the value with the index `value`.

    Attributes:
        edges: bin k is from `edges[k - 1]` up to just below `edges[k]`.
        bins: the bin of each point.
    """

    weights: dict[str, float]
    edges: Floats
    bins: Ints
    value: int | None = None

    @property
    def last(self) -> int:
        return len(self.edges)

    def grown(self, side: tuple[int, int], share: float) -> tuple[int, int]:
        """With as many more bins at each end as hold at most this share of the points."""
        counts = np.bincount(self.bins[self.bins != ABSENT], minlength=self.last + 1)
        before, reach = np.cumsum([0, *counts]), share * len(self.bins)
        first = before.searchsorted(before[side[0]] - reach, side="left")
        end = before.searchsorted(before[side[1] + 1] + reach, side="right") - 1
        return min(int(first), side[0]), max(int(end) - 1, side[1])


def rulers_for(table: Table, quantities: dict[str, Quantity]) -> list[Ruler]:
    """One for each number that varies, and one for each value of a choice."""
    rulers = []
    for name, each in quantities.items():
        for value in range(min(len(each.choices), MOST_VALUES)):
            rulers.append(Ruler({name: 1}, np.ones(1), 1 * (table[name] == value), value))
        if not each.choices:
            rulers.append(ruler_along({name: 1}, table, each.discrete))
    distinct = {each.bins.tobytes(): each for each in reversed(rulers) if np.ptp(each.bins)}
    return list(distinct.values())[::-1]


def ruler_along(weights: dict[str, float], table: Table, discrete: bool = False) -> Ruler:
    numbers = weighted_sum(weights, table)
    known = numbers[~np.isnan(numbers)]
    edges = np.unique(known)[1:]
    if len(edges) > _BINS or (len(edges) and not discrete):
        edges = _round_quantiles(known, discrete)
    bins = np.where(np.isnan(numbers), ABSENT, edges.searchsorted(numbers, side="right"))
    return Ruler(weights, edges, bins.astype(np.int16))


def _round_quantiles(numbers: Floats, discrete: bool) -> Floats:
    """Each is a multiple of 1, 2 or 5 times a power of ten, and about a bin from its neighbours."""
    quantiles = np.quantile(numbers, np.linspace(0, 1, _BINS + 1), method="nearest")
    places = np.arange(1, _BINS)
    before, after = np.maximum(places - 4, 0), np.minimum(places + 4, _BINS)
    widths = (quantiles[after] - quantiles[before]) / (after - before)
    widths = np.maximum(widths, max(1e-4 * np.ptp(quantiles[[2, -3]]), discrete, 1e-300))
    powers = 10 ** np.floor(np.log10(widths))
    steps = powers * np.array([1, 2, 5, 10])[np.digitize(widths / powers, [1.5, 3.3, 7])]
    multiples = np.round(quantiles[places] / steps) * steps + 0.0
    return np.unique([float(f"{each:.14g}") for each in multiples])


def as_cut(box: Box, rulers: list[Ruler], quantities: dict[str, Quantity]) -> Cut:
    cut: Cut = []
    allowed: dict[str, set[int]] = {}
    for index, (first, last) in sorted(box.items()):
        ruler = rulers[index]
        if ruler.value is None:
            at_least = float(ruler.edges[first - 1]) if first else None
            below = float(ruler.edges[last]) if last < ruler.last else None
            cut.append(Between(ruler.weights, at_least, below))
            continue
        [name] = ruler.weights
        values = allowed.setdefault(name, set(range(len(quantities[name].choices))))
        allowed[name] = values & {ruler.value} if first else values - {ruler.value}
    for name, values in allowed.items():
        cut.append(OneOf(name, [quantities[name].choices[k] for k in sorted(values)]))
    return cut
