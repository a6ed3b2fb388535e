"""The inputs that a run has tried, so that a deterministic system is never given one twice."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from partx.algorithm.sources import Evaluator
from partx.base.arrays import Bools, Floats
from partx.base.domain import Domain

Keys = Callable[[Floats], list[bytes]]
"""For (n, d) points: what is equal for two of them exactly if they are the same input."""

# A space with more cells is not listed, and so never known to be exhausted.
_MOST_CELLS = 300_000
# Listing is worth its time once the run has an evaluation for each so many cells.
_CELLS_FOR_EACH = 20
# The random points that are tried for each new one that is wanted.
_TRIES = 50


def point_keys(x: Floats) -> list[bytes]:
    """The keys for a space in which no two points are the same input."""
    return [row.tobytes() for row in x.astype("<f8")]


class _Listed(NamedTuple):
    point: Floats
    probability: float


class Census(NamedTuple):
    """A finite space: the `rows` of the inputs that were tried, and the inputs' probabilities."""

    rows: list[int]
    tried: Floats
    untried: Floats

    @property
    def all_tried(self) -> bool:
        return not len(self.untried)


class Tried:
    """An input is *taken* once it has a row, or a source has claimed it for a trial.

    Args:
        distinct: whether to keep from repeating an input. If not, every claim succeeds.
        edges: if every axis is discrete, the edges of each one's cells.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        domain: Domain,
        distinct: bool = False,
        keys: Keys = point_keys,
        edges: Sequence[Floats] | None = None,
    ) -> None:
        self.distinct, self.keys = distinct, keys
        self._evaluator, self._domain = evaluator, domain
        cells = math.prod(len(each) - 1 for each in edges) if edges else math.inf
        listable = distinct and cells <= _MOST_CELLS and not domain.costly
        self._edges, self._cells = (edges, cells) if listable else (None, math.inf)
        self._rows: dict[bytes, int] = {}
        self._seen = evaluator.first_trusted
        self._claimed: set[bytes] = set()

    def row_of(self, key: bytes) -> int | None:
        """The first row with this input."""
        if new := range(self._seen, self._evaluator.count):
            self._seen = new.stop
            for row, each in zip(new, self.keys(self._evaluator.points(new)), strict=True):
                self._rows.setdefault(each, row)
        return self._rows.get(key)

    def is_taken(self, key: bytes) -> bool:
        return self.distinct and (key in self._claimed or self.row_of(key) is not None)

    def take(self, key: bytes) -> bool:
        """Claim an input, and say whether it was new."""
        if self.is_taken(key):
            return False
        if self.distinct:
            self._claimed.add(key)
        return True

    def claim(self, x: Floats, most: int | None = None) -> Bools:
        """Take the first `most` of the points that are new, and say which those are."""
        wanted = len(x) if most is None else most
        if not self.distinct:
            return np.arange(len(x)) < wanted
        granted = np.zeros(len(x), dtype=bool)
        for index, key in enumerate(self.keys(x)):
            if wanted and self.take(key):
                granted[index], wanted = True, wanted - 1
        return granted

    def release(self, point: Floats) -> None:
        """Give up the claim of a trial that was not evaluated."""
        self._claimed.discard(self.keys(point[None])[0])

    def release_all(self) -> None:
        """At the end of a phase, when no trial is pending."""
        self._claimed.clear()

    def claim_random(self, count: int, rng: np.random.Generator) -> Floats:
        """Up to `count` new feasible points. There are fewer only if few or none are left."""
        x = self._domain.uniform(count, rng)
        x = x[self.claim(x)]
        if len(x) < count:
            more = self._domain.uniform((count - len(x)) * _TRIES, rng)
            x = np.concatenate([x, more[self.claim(more, count - len(x))]])
        return x if len(x) else self.claim_likeliest(count)

    def claim_likeliest(self, count: int) -> Floats:
        """Up to `count` of the inputs that are left, if the space can be listed."""
        left = (each.point for key, each in self._inputs.items() if not self.is_taken(key))
        x = np.array(list(itertools.islice(left, count))).reshape(-1, len(self._domain.box.lower))
        return x[self.claim(x)]

    def census(self) -> Census | None:
        """None if the space is not finite, or is far larger than the run."""
        listed = "_inputs" in vars(self) and self._inputs
        if not (listed or self._cells <= _CELLS_FOR_EACH * self._evaluator.count):
            return None
        rows = [self.row_of(key) for key in self._inputs]
        probabilities = np.array([each.probability for each in self._inputs.values()])
        tried = np.array([row is not None for row in rows], dtype=bool)
        found = [row for row in rows if row is not None]
        return Census(found, probabilities[tried], probabilities[~tried])

    @cached_property
    def _inputs(self) -> dict[bytes, _Listed]:
        """Every feasible input, the likeliest first. Several cells may be the same input."""
        if not self._edges:
            return {}
        x = _product([(each[1:] + each[:-1]) / 2 for each in self._edges])
        sizes = _product([np.diff(each) / np.ptp(each) for each in self._edges]).prod(axis=1)
        kept = self._domain.feasible(x) & (sizes > 0)
        x, sizes = x[kept], sizes[kept] / math.fsum(sizes[kept])
        inputs: dict[bytes, _Listed] = {}
        for key, point, size in zip(self.keys(x), x, sizes.tolist(), strict=True):
            earlier = inputs.get(key, _Listed(point, 0.0))
            inputs[key] = _Listed(earlier.point, earlier.probability + size)
        return dict(sorted(inputs.items(), key=lambda item: -item[1].probability))


def _product(columns: list[Floats]) -> Floats:
    """A row for each way to take one number from each column."""
    table = np.empty((1, 0))
    for column in columns:
        table = np.column_stack([table.repeat(len(column), axis=0), np.tile(column, len(table))])
    return table
