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
    """Evaluate `f` `budget` times, to map where it is negative and bound how much of it is.

    Args:
        f: takes one point, (d,), and returns a number. NaN or an exception is a failed evaluation.
            With `vectorized`, it takes (n, d) points and returns (n,) values.
        bounds: (lower, upper) for each input.
        constraints: `scipy.optimize.LinearConstraint`s, or functions from a point to whether it is
            feasible. Infeasible points are never evaluated.
        aim: "estimate" spends the random draws on the estimate of a rare share, not on its bound.
        target: stop early, once the share is shown to be below this one or above it.
        stochastic: whether `f` is random. Volumes are then shares of its evaluations.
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
        """Make `budget` more evaluations, and return all that is known.

        It makes fewer once the target is decided. The draws of earlier calls still count.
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
