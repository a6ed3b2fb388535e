"""From a partition to a result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from partx.algorithm.classification import delta
from partx.algorithm.partition import Cell, Partition
from partx.algorithm.settings import NoisySettings
from partx.bounds.intervals import Volume
from partx.bounds.theorems import theorems
from partx.models.acquisition import chance_below, explore
from partx.models.kriging import KrigingModel
from partx.models.view import RegionView
from partx.results.landscape import INTEGRATION_POINTS, Patch, even_points
from partx.results.region import CLASSIFIED, Label, Region, carries_label
from partx.results.result import Result


def summarize(
    partition: Partition, certified: Volume | None, remarks: Sequence[str] = ()
) -> Result:
    """A snapshot of the partition, with the volume from random draws if there were any."""
    cells = list(enumerate(partition.leaves))
    patches = tuple(_patch(partition, cell, index) for index, cell in cells)
    regions = [_region(partition, cell, patches[index], index) for index, cell in cells]
    total = sum(region.volume for region in regions)
    regions = [replace(region, volume=region.volume / total) for region in regions]
    estimate = min(sum(region.volume * region.violating_share for region in regions), 1.0)
    return Result(
        x=partition.x.copy(),
        y=partition.y.copy(),
        inconclusive=partition.inconclusive.copy(),
        regions=tuple(regions),
        volume=certified or Volume(estimate),
        theorems=theorems(partition.deltas[Label.SATISFYING], partition.deltas[Label.VIOLATING]),
        stochastic=isinstance(partition.settings, NoisySettings),
        _remarks=tuple(remarks),
        _box=partition.domain.box,
        _patches=patches,
    )


def _region(partition: Partition, cell: Cell, patch: Patch, index: int) -> Region:
    """The cell as a region, its volume not yet divided by the feasible share of the box."""
    view, label = partition.cautious_view(cell), cell.label
    if label in CLASSIFIED and not carries_label(len(cell.rows), cell.box.dimension):
        label = Label.REMAINING
    labelled = label in CLASSIFIED
    unit = patch.points(index)
    feasible_share = len(unit) / INTEGRATION_POINTS
    if not len(unit) and len(cell.rows):  # a sliver, which only its samples stand for
        unit, feasible_share = cell.box.to_unit(partition.x[cell.rows]), 0.1 / INTEGRATION_POINTS
    share, chance = float(label is Label.VIOLATING), 0.0
    if len(unit):
        chance = _violation_chance(view, partition, cell, index)
        if isinstance(partition.settings, NoisySettings):
            share = float(chance_below(*view.predict(unit)).mean())
        elif not labelled:
            share = float(np.mean(~(view.predict(unit)[0] >= 0)))
    return Region(
        lower=tuple(cell.box.lower.tolist()),
        upper=tuple(cell.box.upper.tolist()),
        label=label,
        level=cell.level,
        volume=cell.box_share * feasible_share,
        samples=tuple(sorted(cell.rows.tolist())),
        violating_share=share,
        doubt=cell.doubt,
        violation_chance=chance,
        delta=delta(partition, cell, label) if labelled else None,
    )


def _violation_chance(view: RegionView, partition: Partition, cell: Cell, index: int) -> float:
    if (partition.y[cell.rows] < 0).any() or partition.inconclusive[cell.rows].any():
        return 1.0
    _, chances = explore(view, chance_below, np.random.default_rng(index))
    return float(chances.max(initial=0.0))


def _patch(partition: Partition, cell: Cell, index: int) -> Patch:
    feasible = None
    if partition.domain.constrained:
        points = cell.box.from_unit(even_points(cell.box, index))
        feasible = partition.domain.likely_feasible(points)
    patch = Patch(cell.box, partition.visible_rows(cell), cell.training, feasible, cell.model)
    if isinstance(model := cell.model, KrigingModel):
        # The length scales rebuild the model exactly, and take far less room.
        lengths = model.log_lengths.tolist()
        return replace(
            patch, model=None, log_lengths=lengths, gaussian=model.gaussian, nugget=model.nugget
        )
    return patch
