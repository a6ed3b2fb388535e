"""Part-X on a plain function: the loop, and then certification."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from partx.algorithm.certifier import Aim, Asked, Certifier, check_goal
from partx.algorithm.function import BatchFunction
from partx.algorithm.loop import Loop
from partx.algorithm.noise import for_noise
from partx.algorithm.partition import Partition
from partx.algorithm.settings import Settings, check_budget, least_budget
from partx.algorithm.split import Split, share_of
from partx.algorithm.summary import summarize
from partx.algorithm.survey import deepen, joined
from partx.base.arrays import Floats
from partx.base.box import Box
from partx.base.domain import Domain
from partx.base.errors import InputError
from partx.base.values import Values
from partx.bounds.streams import certification_stream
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
        self._split = Split(share_of(settings), least, target, estimating=aim == "estimate")
        if self._split.share == 0 and (target is not None or aim == "estimate"):
            raise InputError(
                "aim and target need random draws: set holdout above 0, or leave it out."
            )
        if stochastic:
            settings = for_noise(settings)
        rng = np.random.default_rng(seed)
        self._function = BatchFunction(f, vectorized)
        self._loop = Loop(self._function, domain, settings, rng)
        self._certifier = Certifier(
            domain, certification_stream(rng), aim=aim, target=target, stochastic=stochastic
        )
        self._draws: list[tuple[Floats, Values]] = []
        self._batch: Asked | None = None
        self._goal = aim, target

    def run(self, budget: int) -> Result:
        """Make `budget` more evaluations, and return all that is known.

        It makes fewer once the target is decided. The draws of earlier calls still count.
        """
        # An interrupted call may have left some draws waiting.
        partition, ledger = self._absorb_draws(), self._certifier.ledger
        check_budget(budget, 1 if partition.count else self._split.least)
        total = partition.count + budget
        if not partition.count and (word := self._split.shortfall(total)):
            warnings.warn(word, stacklevel=2)
        if not self._certifier.decided:
            self._search(total)
            self._certify(total - partition.count)
        if not ledger.draws:
            return summarize(partition, None)
        volume = ledger.volume()
        return summarize(partition, volume, describe_goal(volume, *self._goal))

    def _search(self, total: int) -> None:
        partition, drawn = self._loop.partition, self._certifier.ledger.draws
        while (mark := self._split.next_mark(partition.y, drawn, total)) > partition.count:
            while partition.count < mark:
                self._loop.step(mark)

    def _certify(self, left: int) -> None:
        if not left:
            return
        partition, certifier = self._loop.partition, self._certifier
        values = Values(partition.y, partition.inconclusive)
        certifier.learn(partition.x, values, self._absorb_draws)
        while left and not certifier.decided:
            # A batch that was interrupted is tried again: it may have been the violating one.
            self._batch = self._batch or certifier.ask(left)
            x = self._batch.x[:left]
            values = self._function(x)
            certifier.tell(self._batch, values)
            self._batch = None
            self._draws.append((x, values))
            left -= len(x)
        deepen(self._absorb_draws())

    def _absorb_draws(self) -> Partition:
        """Refitting after every batch would cost much and gain little, so the draws wait."""
        if self._draws:
            self._loop.absorb(*joined(self._draws))
            self._draws = []
        return self._loop.partition
