"""Part-X without sampling, as a judge of other tools' samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from partx.algorithm.classification import classify
from partx.algorithm.function import check_samples
from partx.algorithm.holdout import Check
from partx.algorithm.partition import Partition
from partx.algorithm.settings import Settings
from partx.algorithm.summary import summarize
from partx.base.box import Box
from partx.base.domain import Domain
from partx.bounds.intervals import allowed_error, binomial_volume
from partx.results.region import OPEN
from partx.results.result import Result


def assess(
    x: ArrayLike,
    y: ArrayLike,
    bounds: ArrayLike,
    *,
    random: bool = False,
    seed: int = 0,
    constraints: Any = (),
    settings: Settings | None = None,
) -> Result:
    """Partition, label and estimate from (n, d) points `x` with (n,) values `y`.

    A NaN value is a failed evaluation. Only with `random` is there a distribution-free interval:
    it is the caller's word that the points are independent, uniform over the feasible space, and
    as many as was decided in advance.
    """
    domain = Domain(Box.from_bounds(bounds), constraints)
    points, values = check_samples(domain, x, y)
    partition = Partition(domain, settings or Settings(), np.random.default_rng(seed))
    cells = partition.place(partition.record(points, values))
    while cells:
        for cell in cells:
            classify(partition, cell)
        enough = partition.settings.branches * partition.initial_samples
        crowded = [c for c in cells if c.label in OPEN and partition.distinct(c) >= enough]
        cells = partition.branch(crowded)
    if not random:
        return summarize(partition, None)
    violations, failures = int((values < 0).sum()), int(np.isnan(values).sum())
    volume = binomial_volume(violations, failures, len(values), allowed_error(0))
    return summarize(partition, Check(volume, refutes=False))
