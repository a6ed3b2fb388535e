"""Part-X on a plain function."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from partx.algorithm.certification import Certification, certification_streams
from partx.algorithm.certifier import Aim, check_goal
from partx.algorithm.function import FunctionEvaluator
from partx.algorithm.loop import Loop
from partx.algorithm.scheduler import Scheduler
from partx.algorithm.settings import Settings, check_budget, for_noise, least_budget
from partx.algorithm.split import Split, holdout_of
from partx.algorithm.summary import summarize
from partx.algorithm.tile_models import deepen
from partx.base.arrays import Floats
from partx.base.box import Box
from partx.base.domain import Domain
from partx.base.errors import InputError
from partx.results.result import Result
from partx.results.wording import describe_goal


def search(
    f: Callable[[Floats], Any],
    bounds: ArrayLike,
    *,
    budget: int,
    seed: int | np.random.Generator = 0,
    constraints: Any = (),
    settings: Settings | None = None,
    vectorized: bool = False,
    aim: Aim = "bound",
    target: float | None = None,
    stochastic: bool = False,
) -> Result:
    """Find where a function is negative, and bound the share of its inputs for which it is.

    Args:
        f: a function from one point, of shape (d,), to a number. A negative one is a violation, and
            0 is inconclusive. NaN or an exception is a failed evaluation.
        bounds: (lower, upper) for each input.
        budget: the most evaluations of `f`; at least 20 with the default settings.
        seed: a whole number or a NumPy generator, which fixes the result.
        constraints: `scipy.optimize.LinearConstraint`s, or functions from a point to whether it is
            feasible. Infeasible points are never evaluated.
        settings: the algorithm's parameters; by default `Settings()`.
        vectorized: whether `f` takes points of shape (n, d), and returns values of shape (n,).
        aim: what the random draws are for: a tight "bound", or an "estimate" of a rare share.
        target: stop early, once the share is shown to be below this or above it.
        stochastic: whether `f` is random. Volumes are then shares of its evaluations.

    Example:
        ```python
        import partx

        found = partx.search(lambda x: x @ x - 0.25, [(-1, 1), (-1, 1)], budget=100)
        assert found.falsified
        print(found.volume.lower, found.volume.upper)  # the true share is 0.196
        ```
    """
    return Search(
        f,
        bounds,
        seed=seed,
        constraints=constraints,
        settings=settings,
        vectorized=vectorized,
        aim=aim,
        target=target,
        stochastic=stochastic,
    ).run(budget)


class Search:
    """A Part-X search that you can go on with, after looking at its result.

    Args:
        f: the function, as for `search`.
        bounds: (lower, upper) for each input.
        seed: a whole number or a NumPy generator, which fixes the result.
        constraints: `scipy.optimize.LinearConstraint`s, or functions from a point to whether it is
            feasible.
        settings: the algorithm's parameters; by default `Settings()`.
        vectorized: whether `f` takes points of shape (n, d), and returns values of shape (n,).
        aim: what the random draws are for: a tight "bound", or an "estimate" of a rare share.
        target: stop early, once the violating share is shown to be below this or above it.
        stochastic: whether `f` is random.

    Example:
        ```python
        import partx

        search = partx.Search(lambda x: x @ x - 0.25, [(-1, 1), (-1, 1)])
        print(search.run(50).volume)
        assert len(search.run(30).x) == 80
        ```
    """

    def __init__(
        self,
        f: Callable[[Floats], Any],
        bounds: ArrayLike,
        *,
        seed: int | np.random.Generator = 0,
        constraints: Any = (),
        settings: Settings | None = None,
        vectorized: bool = False,
        aim: Aim = "bound",
        target: float | None = None,
        stochastic: bool = False,
    ) -> None:
        check_goal(aim, target)
        domain = Domain(Box.from_bounds(bounds), constraints)
        settings = settings or Settings()
        least = least_budget(settings, domain.box.dimension)
        self._split = Split(holdout_of(settings), least, target, estimating=aim == "estimate")
        if self._split.holdout == 0 and (target is not None or aim == "estimate"):
            raise InputError(
                "aim and target need random draws: set holdout above 0, or leave it out."
            )
        rng = np.random.default_rng(seed)
        evaluator = FunctionEvaluator(f, len(domain.box.lower), vectorized)
        settings = for_noise(settings) if stochastic else settings
        self._loop = Loop(evaluator, 0, domain, settings, rng)
        self._loop.begin()  # which takes its streams from `rng` before certification does
        streams = certification_streams(rng)
        certification = Certification(
            evaluator,
            domain,
            lambda: streams,
            aim=aim,
            target=target,
            stochastic=stochastic,
            partition=self._loop.partition,
        )
        self._scheduler = Scheduler(evaluator, self._loop, certification, self._split)
        self._goal = aim, target

    def run(self, budget: int) -> Result:
        """Evaluate the function some more, going on from the regions and the draws so far.

        Args:
            budget: how many more evaluations to make. It makes fewer once the target is decided.

        Returns:
            All that is known, from this call and the earlier ones.
        """
        count, certification = self._scheduler.evaluator.count, self._scheduler.certification
        check_budget(budget, 1 if count else self._split.least)
        if not count and (word := self._split.shortfall(budget)):
            warnings.warn(word, stacklevel=2)
        drawn = certification.draws
        self._scheduler.run(count + budget)
        partition = self._loop.partition()
        if certification.draws > drawn:
            deepen(partition)
        if not certification.draws:
            return summarize(partition, None)
        volume = certification.ledgers[0].volume()
        return summarize(partition, volume, describe_goal(volume, *self._goal))
