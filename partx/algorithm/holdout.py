"""The distribution-free interval: test a frozen prediction on fresh random points.

For any set A fixed before the points are drawn,

    volume = P(A) + P(violating, outside A) − P(not violating, in A).

Each term gets exact binomial bounds: the first from cheap draws that only ask the models, the
others from the fresh evaluations. Good models make the last two small; bad ones widen the interval.
"""

import math
from dataclasses import dataclass

import numpy as np

from partx.algorithm.partition import Partition
from partx.algorithm.tree import Cell
from partx.base.arrays import Bools, Floats
from partx.base.values import Values
from partx.bounds.intervals import Volume, at_least, at_most, binomial_volume
from partx.results.region import CLASSIFIED, Label

# How each end of the interval splits its error among the three terms.
_INTEGRAL, _OUTWARD, _INWARD = 0.1, 0.7, 0.2


@dataclass(frozen=True)
class Check:
    """What the fresh points showed. `refutes` is whether they prove the models' volume biased."""

    volume: Volume
    refutes: bool


class Prediction:
    """The set A that the partition now takes to violate. Use it before the partition changes."""

    def __init__(self, partition: Partition, fresh: int, rng: np.random.Generator) -> None:
        self._partition = partition
        # With no violation in sight, the empty set gives the tightest bound.
        self._empty = not (partition.y < 0).any()
        self._base, self._mass, self._hits, self._draws = 0.0, 0.0, 0, 1
        if not self._empty:
            self._integrate(min(max(100 * fresh, 10_000), 400_000), rng)

    def check(self, x: Floats, values: Values, error: float) -> Check:
        """The interval from fresh uniform points `x`."""
        violating, n = values.y < 0, len(x)
        unsafe = violating | values.inconclusive
        if self._empty:
            failures = int((unsafe & ~violating).sum())
            return Check(
                binomial_volume(int(violating.sum()), failures, n, error), bool(unsafe.any())
            )
        inside, side = self._contains(x), error / 2
        missed, false = int((unsafe & ~inside).sum()), int((~unsafe & inside).sum())
        upper = (
            self._measure(at_most(self._hits, self._draws, _INTEGRAL * side))
            + at_most(missed, n, _OUTWARD * side)
            - at_least(false, n, _INWARD * side)
        )
        lower = (
            self._measure(at_least(self._hits, self._draws, _INTEGRAL * side))
            + at_least(int((violating & ~inside).sum()), n, _INWARD * side)
            - at_most(int((~violating & inside).sum()), n, _OUTWARD * side)
        )
        estimate = self._measure(self._hits / self._draws) + (missed - false) / n
        estimate, lower, upper = (min(max(v, 0.0), 1.0) for v in (estimate, lower, upper))
        volume = Volume(estimate, lower, upper, n)
        return Check(volume, abs(missed - false) > 2 * math.sqrt(missed + false))

    def _measure(self, share: float) -> float:
        return self._base + self._mass * share

    def _integrate(self, draws: int, rng: np.random.Generator) -> None:
        """Estimate P(A). Without constraints the labelled regions' volumes are exact."""
        partition = self._partition
        if partition.domain.constrained:
            self._mass, self._draws = 1.0, draws // 4
            self._hits = int(self._contains(partition.domain.uniform(self._draws, rng)).sum())
            return
        self._base = sum(c.box_share for c in partition.leaves if c.label is Label.VIOLATING)
        mixed = [cell for cell in partition.leaves if cell.label not in CLASSIFIED]
        if mixed:
            shares = np.array([cell.box_share for cell in mixed])
            self._mass = float(shares.sum())
            self._draws = max(int(draws * self._mass), 1000)
            counts = rng.multinomial(self._draws, shares / self._mass)
            for cell, count in zip(mixed, counts, strict=True):
                unit = rng.random((count, cell.box.dimension))
                self._hits += int(self._holds(cell, unit).sum())

    def _contains(self, x: Floats) -> Bools:
        inside = np.zeros(len(x), dtype=bool)
        for cell, rows in self._partition.root.route(x, np.arange(len(x))):
            inside[rows] = self._holds(cell, cell.box.to_unit(x[rows]))
        return inside

    def _holds(self, cell: Cell, unit: Floats) -> Bools:
        if cell.label in CLASSIFIED or not len(unit):
            return np.full(len(unit), cell.label is Label.VIOLATING)
        return self._partition.cautious_view(cell).predict(unit)[0] < 0
