"""Which regions get an iteration's evaluations."""

from dataclasses import dataclass, field

import numpy as np

from partx.algorithm.partition import Cell, Partition
from partx.algorithm.refinement import BATCH
from partx.base.arrays import Floats
from partx.results.region import CLASSIFIED, OPEN, Label

# A model that is sure of itself may still be wrong, so no region's doubt counts as less than this.
_LEAST_DOUBT = 1e-3


@dataclass(frozen=True)
class Allocation:
    """The regions to cut or to sample whole, the samples for each, and those for refinement."""

    adaptive: int
    cut: list[Cell] = field(default_factory=list)
    whole: list[Cell] = field(default_factory=list)
    refining: int = 0


def allocate(partition: Partition, stop: int, *, refine: bool, workers: int = 1) -> Allocation:
    """The next iteration of a search that ends at `stop` samples, with `workers` to keep busy."""
    settings, left = partition.settings, stop - partition.count
    adaptive = settings.adaptive_samples
    # The first cut is only as good as the model of the whole box, so that gets extra samples.
    wanted = partition.initial_samples + 3 * adaptive
    if settings.best_first and not partition.root.children and partition.count < wanted:
        first = min(wanted, stop) - max(partition.initial_samples, partition.count)
        return Allocation(max(first, 0), whole=[partition.root])
    cut = [cell for cell in partition.leaves if cell.label in OPEN]
    refining = 0
    if refine:
        # Once a violation is known, the map matters more than the depth of the worst case.
        refining = min(BATCH * (3 if (partition.y < 0).any() else adaptive), left)
    if settings.best_first:
        each = settings.branches * (adaptive + partition.initial_samples // 2)
        # Few cuts at a time keep the order best-first; a long search needs wider batches.
        wanted = max(4, stop // 500, workers // settings.branches)
        affordable = (left - refining) // each
        cut = _most_doubtful(partition)[: min(wanted, affordable)]
    return Allocation(adaptive, cut=cut, refining=refining)


def _most_doubtful(partition: Partition) -> list[Cell]:
    """The open regions and those that have outgrown their models, by expected wrong volume."""
    cells = [
        cell
        for cell in partition.leaves
        if cell.label in OPEN
        or (
            cell.label in CLASSIFIED
            and len(cell.rows) > partition.model_size
            and len(partition.cuttable_axes(cell))
        )
    ]
    return sorted(cells, key=lambda cell: -cell.volume * (cell.doubt + _LEAST_DOUBT))


def cost(partition: Partition, cells: list[Cell], adaptive: int) -> int:
    """The evaluations that Algorithm 1 needs in these cells."""
    return sum(max(partition.initial_samples - len(cell.rows), 0) + adaptive for cell in cells)


def by_metric(
    partition: Partition, count: int, rng: np.random.Generator, *, idle: bool
) -> dict[Cell, int]:
    """Continued sampling: share `count` among the labelled regions, by their chance to violate.

    The best-first search shares it by expected wrong volume instead: it samples a satisfying
    region, where an error does most harm, no less than a violating one. An `idle` search, one with
    nothing to cut, also returns to the undecided regions.
    """
    cells = [cell for cell in partition.leaves if cell.label in CLASSIFIED]
    if idle and any(cell.label is Label.UNDECIDED for cell in partition.leaves):
        return by_volume(partition, count, rng)
    if partition.settings.best_first:
        weights = [cell.volume * (cell.doubt + _LEAST_DOUBT) for cell in cells]
    else:
        weights = [cell.negative_chance for cell in cells]
    return _share(cells, np.array(weights), count, rng)


def by_volume(partition: Partition, count: int, rng: np.random.Generator) -> dict[Cell, int]:
    """The last allocation: share `count` among all regions, by volume."""
    cells = [cell for cell in partition.leaves if cell.label is not Label.INFEASIBLE]
    return _share(cells, np.array([cell.volume for cell in cells]), count, rng)


def _share(
    cells: list[Cell], weights: Floats, count: int, rng: np.random.Generator
) -> dict[Cell, int]:
    if not cells:
        return {}
    if not weights.sum() > 0:
        weights = np.array([cell.box_share for cell in cells])
    counts = rng.multinomial(count, weights / weights.sum())
    return {cell: int(n) for cell, n in zip(cells, counts, strict=True) if n}
