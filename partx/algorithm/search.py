"""Part-X on a plain function: the loop, and then the interval."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from partx.algorithm.function import BatchFunction
from partx.algorithm.loop import Loop
from partx.algorithm.settings import Settings
from partx.base.arrays import Floats
from partx.base.box import Box
from partx.base.domain import Domain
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
        self._loop = Loop(BatchFunction(f, vectorized), domain, settings or Settings(), rng)

    def run(self, budget: int) -> Result:
        """Make `budget` more evaluations, and return all that is known."""
        return self._loop.run(budget)
