"""The partition as certification uses it: its models steer the draws, and the draws refine it."""

import functools
from collections.abc import Callable

import numpy as np

from partx.algorithm.classification import classify
from partx.algorithm.partition import Partition
from partx.base.arrays import Bools, Floats
from partx.base.box import Box
from partx.base.values import Values
from partx.bounds.tiles import Piece, Tiles
from partx.models.view import RegionView
from partx.results.region import OPEN

# Predictions for one set of tiles, for each evaluation that it serves. Each takes microseconds.
_PROBES = 16


def absorb(partition: Partition, x: Floats, values: Values) -> None:
    """Add samples to a partition that no search is working on."""
    for cell in partition.place(partition.record(x, values)):
        classify(partition, cell)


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


def tiles_of(partition: Partition, evaluations: int) -> Tiles:
    """Tiles from the present models, as fine as a run of so many evaluations deserves."""
    whole = partition.domain.box
    pieces = []
    for cell in partition.leaves:
        lower, upper = whole.to_unit(np.array([cell.box.lower, cell.box.upper]))
        predict = functools.partial(_predict, partition.cautious_view(cell), cell.box, whole)
        if (upper > lower).all():
            pieces.append(Piece(lower, upper, predict))
    feasible: Callable[[Floats], Bools] | None = None
    if partition.domain.constrained:
        feasible = functools.partial(_feasible, partition)
    count = _PROBES * min(max(evaluations, 500), 20_000) // (2 * (2 * whole.dimension + 1))
    return Tiles(pieces, count, feasible)


def _predict(view: RegionView, box: Box, whole: Box, unit: Floats) -> tuple[Floats, Floats]:
    return view.predict(box.to_unit(whole.from_unit(unit)))


def _feasible(partition: Partition, unit: Floats) -> Bools:
    return partition.domain.feasible(partition.domain.box.from_unit(unit))
