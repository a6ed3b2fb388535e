"""The partition as certification uses it: its models steer the draws, and the draws refine it."""

import functools
from collections.abc import Callable

import numpy as np

from partx.algorithm.classification import classify
from partx.algorithm.partition import Partition
from partx.algorithm.settings import Settings
from partx.base.arrays import Floats
from partx.base.box import Box
from partx.base.domain import Domain
from partx.base.values import Samples, Values
from partx.bounds.tiles import Piece, Tiles
from partx.models.view import RegionView
from partx.results.region import OPEN

# Predictions for one set of tiles, for each evaluation that it serves. Each takes microseconds.
_PROBES = 16


class TileModels:
    """The models behind one run's tiles: Part-X's own, or else those of a partition made here.

    Nothing is fitted until tiles are wanted.
    """

    def __init__(self, domain: Domain, settings: Settings, rng: np.random.Generator) -> None:
        self._domain = domain
        self._settings = settings
        self._rng = rng
        self._given: Callable[[], Partition | None] = lambda: None
        self._own: Partition | None = None
        self.samples = Samples(len(domain.box.lower))

    def begin(self, x: Floats, values: Values, given: Callable[[], Partition | None]) -> None:
        self._given = given
        self._own = None
        self.samples = Samples(x.shape[1])
        self.samples.record(x, values)

    def tiles(self, evaluations: int) -> Tiles:
        """Tiles from all samples so far. A run with more evaluations gets finer ones."""
        partition = self._given() or self._update_own()
        deepen(partition)
        return _tiles_of(partition, evaluations)

    def _update_own(self) -> Partition:
        self._own = self._own or Partition(self._domain, self._settings, self._rng.spawn(1)[0])
        samples, new = self.samples, slice(self._own.count, None)
        rows = self._own.record(samples.x[new], Values(samples.y[new], samples.inconclusive[new]))
        for cell in self._own.place(rows):
            classify(self._own, cell)
        return self._own


def deepen(partition: Partition) -> None:
    """Cut the regions in doubt, for as long as they hold more samples than a model can use."""
    cells = partition.leaves
    while crowded := [
        cell
        for cell in cells
        if cell.label in OPEN
        and partition.distinct(cell) > partition.model_size
        and len(partition.cuttable_axes(cell))
    ]:
        cells = partition.branch(crowded)
        for cell in cells:
            classify(partition, cell)


def _tiles_of(partition: Partition, evaluations: int) -> Tiles:
    whole = partition.domain.box
    pieces = []
    for cell in partition.leaves:
        lower, upper = whole.to_unit(np.array([cell.box.lower, cell.box.upper]))
        predict = functools.partial(_predict, partition.cautious_view(cell), cell.box, whole)
        if (upper > lower).all():
            pieces.append(Piece(lower, upper, predict))
    count = _PROBES * min(max(evaluations, 500), 20_000) // (2 * (2 * whole.dimension + 1))
    return Tiles(pieces, count, partition.domain.feasibility_in(whole))


def _predict(view: RegionView, box: Box, whole: Box, unit: Floats) -> tuple[Floats, Floats]:
    return view.predict(box.to_unit(whole.from_unit(unit)))
