"""Algorithms 2 and 3: a region's extreme quantiles, and its label."""

import math
from statistics import NormalDist

import numpy as np

from partx.algorithm.partition import Cell, Partition
from partx.algorithm.settings import TOLERANCE, NoisySettings
from partx.base.arrays import Floats
from partx.bounds.theorems import region_delta
from partx.models.acquisition import chance_below, explore
from partx.models.view import RegionView
from partx.results.region import CLASSIFIED, Label

_WITHDRAWN = {
    Label.SATISFYING: Label.RECLASSIFIED_SATISFYING,
    Label.VIOLATING: Label.RECLASSIFIED_VIOLATING,
}
# The points that measure the doubt of a region whose samples already rule out a label.
_FEW = 512


def classify(partition: Partition, cell: Cell) -> None:
    """Refit the cell's model and update its label."""
    before, supported = cell.label, _supported_label(partition, cell)
    if before in CLASSIFIED:
        cell.label = before if supported is before else _WITHDRAWN[before]
    elif supported:
        cell.label = supported
    elif not len(partition.cuttable_axes(cell)):
        cell.label = Label.UNDECIDED
    elif before is Label.INFEASIBLE:
        cell.label = Label.REMAINING
    for label in CLASSIFIED:
        if (before is label) != (cell.label is label):
            partition.deltas[label].append(delta(partition, cell, label))


def delta(partition: Partition, cell: Cell, label: Label) -> float:
    """The paper's δ for the cell having `label`."""
    chance = cell.negative_chance if label is Label.VIOLATING else 1 - cell.negative_chance
    settings = partition.settings
    return region_delta(
        chance, len(cell.rows), cell.level, settings.significance, settings.branches
    )


def _supported_label(partition: Partition, cell: Cell) -> Label | None:
    """The label that both the samples and the model support, if there is one."""
    partition.fit(cell)
    settings, view = partition.settings, partition.cautious_view(cell)
    noisy = isinstance(settings, NoisySettings)
    sign = _sign(view.y, TOLERANCE if noisy else 0.0)
    possible = sign and partition.has_enough(cell)
    count = settings.rounds * settings.round_size
    points = cell.rng.random((count if possible else min(count, _FEW), cell.box.dimension))
    if view.constrained:
        points = points[view.feasible(points)]
    if len(points) < 2 * settings.rounds:
        return None
    mean, deviation = view.predict(points)
    chance = chance_below(mean, deviation)
    cell.negative_chance = float(chance.mean())
    cell.doubt = float(np.minimum(chance, 1 - chance).mean())
    if not possible:
        return None
    z = NormalDist().inv_cdf(1 - settings.significance / 2)
    # With noise, the deviation is that of one simulation, so the quantile bounds its chance.
    reach = NormalDist().inv_cdf(1 - TOLERANCE) if noisy else z
    if not _least_quantile(sign * mean - reach * deviation, settings.rounds, z) > 0:
        return None
    if settings.cautious and not (
        _spans(view, points) and _extremes_agree(view, sign, reach, cell)
    ):
        return None
    return Label.SATISFYING if sign > 0 else Label.VIOLATING


def _sign(y: Floats, tolerance: float) -> float:
    """The samples' common sign, or 0. Each may have the other one with chance `tolerance`."""
    if np.isnan(y).any():  # inconclusive
        return 0.0
    # The expected number of exceptions, and two standard deviations more.
    expected = tolerance * len(y)
    allowed = math.ceil(expected + 2 * math.sqrt(expected))
    violations = int((y < 0).sum())
    if min(violations, len(y) - violations) > allowed:
        return 0.0
    return 1.0 if 2 * violations <= len(y) else -1.0


def _least_quantile(quantiles: Floats, rounds: int, z: float) -> float:
    """The mean of each round's minimum, less z standard errors."""
    size = len(quantiles) // rounds
    minima = quantiles[: size * rounds].reshape(rounds, size).min(axis=1)
    return float(minima.mean() - z * minima.std(ddof=1) / math.sqrt(rounds))


def _spans(view: RegionView, points: Floats) -> bool:
    """Whether the samples reach across the region: a cluster says little about the rest of it."""
    occupied = np.minimum(view.x * 4, 3).astype(np.int64), (points * 4).astype(np.int64)
    have, need = ((quarters[..., None] == np.arange(4)).any(axis=0) for quarters in occupied)
    return bool((have.sum(axis=1) >= np.minimum(need.sum(axis=1), 3)).all())


def _extremes_agree(view: RegionView, sign: float, z: float, cell: Cell) -> bool:
    """Whether a search for the worst quantile, which random points miss, finds the same sign."""
    _, scores = explore(view, lambda mean, deviation: z * deviation - sign * mean, cell.rng)
    return bool((scores < 0).all())
