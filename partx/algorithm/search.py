"""Part-X on a plain function: the loop, and then the interval."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from partx.algorithm.function import BatchFunction
from partx.algorithm.holdout import Check, Prediction
from partx.algorithm.loop import Loop
from partx.algorithm.settings import Settings, check_budget, least_budget
from partx.algorithm.summary import summarize
from partx.base.arrays import Floats
from partx.base.box import Box
from partx.base.domain import Domain
from partx.bounds.intervals import allowed_error
from partx.results.result import Result


def search(
    f: Callable[[Floats], Any],
    bounds: ArrayLike,
    *,
    budget: int,
    seed: int | np.random.Generator = 0,
    constraints: Any = (),
    settings: Settings | None = None,
    vectorized: bool = False,
) -> Result:
    """Evaluate `f` exactly `budget` times, to map where it is negative.

    Args:
        f: takes one point, (d,), and returns a number. NaN or an exception is a failed evaluation.
            With `vectorized`, it takes (n, d) points and returns (n,) values.
        bounds: (lower, upper) for each input.
        constraints: `scipy.optimize.LinearConstraint`s, or functions from a point to whether it is
            feasible. Infeasible points are never evaluated.
    """
    return Search(
        f, bounds, seed=seed, constraints=constraints, settings=settings, vectorized=vectorized
    ).run(budget)


class Search:
    """A search that can go on from its partition. The arguments are those of `search`."""

    def __init__(
        self,
        f: Callable[[Floats], Any],
        bounds: ArrayLike,
        *,
        seed: int | np.random.Generator = 0,
        constraints: Any = (),
        settings: Settings | None = None,
        vectorized: bool = False,
    ) -> None:
        domain = Domain(Box.from_bounds(bounds), constraints)
        rng = np.random.default_rng(seed)
        self._function = BatchFunction(f, vectorized)
        self._loop = Loop(self._function, domain, settings or Settings(), rng)
        [self._rng] = rng.spawn(1)
        self._intervals = 0
        self._upper = 1.0

    def run(self, budget: int) -> Result:
        """Make `budget` more evaluations, and return all that is known."""
        partition = self._loop.partition
        fresh = self._fresh_samples(budget)
        stop = partition.count + budget - fresh
        while partition.count < stop:
            self._loop.step(stop)
        return summarize(partition, self._hold_out(fresh) if fresh else None)

    def _hold_out(self, fresh: int) -> Check:
        partition = self._loop.partition
        prediction = Prediction(partition, fresh, self._rng)
        x = partition.domain.uniform(fresh, self._rng)
        values = self._function(x)
        check = prediction.check(x, values, allowed_error(self._intervals))
        self._intervals += 1
        # The fresh points may teach the models only now that the bound is drawn.
        self._loop.absorb(x, values)
        lower, upper = check.volume.lower or 0.0, check.volume.upper or 0.0
        self._upper = upper if lower > self._upper else min(upper, self._upper)
        return replace(check, volume=replace(check.volume, upper=self._upper))

    def _fresh_samples(self, budget: int) -> int:
        """How many of the evaluations to set aside. An extension's share is of the whole."""
        partition = self._loop.partition
        first = least_budget(partition.settings, partition.domain.box.dimension)
        check_budget(budget, 1 if partition.count else first)
        wanted = round(partition.settings.holdout * (partition.count + budget))
        return min(wanted, max(budget - first, 0) if not partition.count else (budget + 1) // 2)
