"""Sampling within a region, as tasks that advance side by side so that batches are wide."""

import functools
from collections.abc import Generator
from typing import Any

import numpy as np

from partx.algorithm.partition import Cell, Partition
from partx.algorithm.sources import Task, Trial
from partx.base.arrays import Floats, Ints
from partx.base.box import Box
from partx.base.errors import InputError

# How far samples keep from a face shared with another region, as a share of the side.
_MARGIN = 1e-6


def evaluated(x: Floats) -> Generator[list[Trial], list[int | None], Ints]:
    """Within a task: the rows that the points have among the partition's samples."""
    return np.array((yield [Trial(point) for point in x]), dtype=np.int64)


def spread(partition: Partition, cell: Cell, count: int) -> Task:
    """Add a Latin hypercube of `count` samples to the cell."""
    if count > 0:
        unit = partition.domain.latin_hypercube(cell.box, count, cell.rng)
        yield from _sample(partition, cell, unit)


def sample_region(partition: Partition, cell: Cell, adaptive: int) -> Task:
    """Algorithm 1: top the cell up to n₀ samples, then add the sampler's one by one."""
    yield from spread(partition, cell, partition.initial_samples - len(cell.rows))
    for _ in range(adaptive):
        view = partition.fit(cell)
        proposal = partition.settings.sampler.propose(view, cell.rng)
        if proposal is not None:
            unit = np.asarray(proposal, dtype=float).reshape(1, -1)
            if unit.shape[1] != cell.box.dimension or not ((unit >= 0) & (unit <= 1)).all():
                raise InputError(f"The sampler proposed {proposal}, not a point of the unit cube.")
            if (yield from _sample(partition, cell, unit)):
                continue
        yield from spread(partition, cell, 1)


def _sample(partition: Partition, cell: Cell, unit: Floats) -> Generator[list[Trial], Any, bool]:
    """Evaluate the new, feasible ones among points of the cell's unit cube; False if none is."""
    lower, upper = _interior(cell.box, partition.root.box)
    x = np.minimum(np.maximum(cell.box.from_unit(unit), lower), upper)
    if partition.domain.constrained:
        x = x[partition.domain.feasible(x)]
    x = x[partition.claim(x)]
    if len(x):
        rows = yield from evaluated(x)
        cell.rows = np.concatenate([cell.rows, rows])
    return len(x) > 0


@functools.lru_cache(maxsize=1024)
def _interior(box: Box, whole: Box) -> tuple[Floats, Floats]:
    margin = np.maximum(_MARGIN * (box.upper - box.lower), np.abs(np.spacing(box.upper)))
    lower = box.lower + margin * (box.lower > whole.lower)
    upper = box.upper - margin * (box.upper < whole.upper)
    return lower, upper
