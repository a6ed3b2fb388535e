"""Part-X without sampling, as a judge of other tools' samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from partx.algorithm.classification import classify
from partx.algorithm.function import check_samples
from partx.algorithm.partition import Partition
from partx.algorithm.settings import Settings, for_noise
from partx.algorithm.summary import summarize
from partx.base.arrays import Floats
from partx.base.box import Box
from partx.base.domain import Domain
from partx.base.values import Values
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
    stochastic: bool = False,
) -> Result:
    """Map and estimate the violations from samples that were taken elsewhere.

    It evaluates nothing, so it can judge the samples of any tool.

    Args:
        x: the points, of shape (n, d).
        y: their values, of shape (n,). A negative one is a violation, NaN is a failed evaluation,
            and 0 is inconclusive.
        bounds: (lower, upper) for each input.
        random: your word that the points are independent, uniform over the feasible space, and as
            many as was decided in advance. Only then does the volume have bounds.
        seed: the seed for the random choices in cutting and labelling.
        constraints: those that the points meet, as for `search`.
        settings: the parameters of the cuts and the labels; by default `Settings()`.
        stochastic: whether the values are those of a random simulator.

    Example:
        ```python
        import numpy as np

        import partx

        x = np.random.default_rng(0).uniform(-1, 1, (100, 2))
        y = (x**2).sum(axis=1) - 0.25
        print(partx.assess(x, y, [(-1, 1), (-1, 1)], random=True).volume)
        ```
    """
    domain = Domain(Box.from_bounds(bounds), constraints)
    points, values = check_samples(domain, x, y)
    return assess_values(points, values, domain, random, stochastic, settings, seed)


def assess_values(
    x: Floats,
    values: Values,
    domain: Domain,
    random: bool = False,
    stochastic: bool = False,
    settings: Settings | None = None,
    seed: int = 0,
) -> Result:
    """As `assess`, for samples that have been checked and may have verdicts of their own."""
    settings = settings or Settings()
    if stochastic:
        settings = for_noise(settings)
    partition = partition_samples(x, values, domain, settings, seed)
    if not random:
        return summarize(partition, None)
    violations, inconclusive = int((values.y < 0).sum()), int(values.inconclusive.sum())
    return summarize(partition, binomial_volume(violations, inconclusive, len(x), allowed_error(0)))


def partition_samples(
    x: Floats, values: Values, domain: Domain, settings: Settings, seed: int = 0
) -> Partition:
    """Cut and label for as long as the regions in doubt have samples enough."""
    partition = Partition(domain, settings, np.random.default_rng(seed))
    cells = partition.place(partition.record(x, values))
    while cells:
        for cell in cells:
            classify(partition, cell)
        enough = partition.settings.branches * partition.initial_samples
        crowded = [c for c in cells if c.label in OPEN and partition.distinct(c) >= enough]
        cells = partition.branch(crowded)
    return partition
