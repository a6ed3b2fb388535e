"""The search phase: the optimizer, run once for each requirement."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.evaluation.evaluator import Evaluator, Stop
from sbtg.evaluation.events import Entry, Phase
from sbtg.evaluation.objective import Objective, Spend
from sbtg.optimizers.base import Strategy
from sbtg.support.coroutine import Coroutine
from sbtg.support.errors import RunError, describe_error


class Searches:
    """Each requirement has a search of its own, so none can hide another, whatever their scales.

    The searches take turns, and every simulation is judged for all. They start from equal random
    streams, so their openings coincide, and a point that two of them ask for is simulated once.

    Attributes:
        returned: what the optimizer last returned, for each search.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        strategy: Strategy,
        stream: Callable[[], np.random.Generator],
        count: int,
    ) -> None:
        self._evaluator = evaluator
        self._strategy = strategy
        self._spends: list[Spend] = [self._spend] * count
        self.objectives = [
            Objective(evaluator, search, stream(), partial(self._spend_for, search))
            for search in range(count)
        ]
        self.returned: list[Any] = [None] * count
        self._shared: dict[bytes, tuple[Entry, set[int]]] = {}

    def run(self, limit: int) -> None:
        """Search until the run has `limit` evaluations, or stops, or the optimizer returns."""
        self._evaluator.limit = limit
        if self._evaluator.stopped or not self._evaluator.remaining:
            return
        if len(self.objectives) == 1:
            self._optimize(0, self._spend)
        else:
            self._take_turns()
        if self._evaluator.ending:
            raise self._evaluator.ending

    def _take_turns(self) -> None:
        searches = [Coroutine(partial(self._paused, k)) for k in range(len(self.objectives))]
        try:
            requests = [search.advance() for search in searches]
            asked = [0] * len(searches)
            while live := [k for k, search in enumerate(searches) if not search.finished]:
                wanting = [k for k in live if k in self._evaluator.unviolated] or live
                turn = min(wanting, key=asked.__getitem__)
                x, traced = requests[turn]
                asked[turn] += len(x)
                try:
                    answer = self._spend_once(turn, x, traced)
                except Stop as stop:
                    requests[turn] = searches[turn].advance(error=stop)
                else:
                    requests[turn] = searches[turn].advance(answer)
        finally:
            for search in searches:
                search.close()

    def _paused(self, search: int, pause: Callable[[Any], Any]) -> None:
        self._optimize(search, lambda x, traced: pause((x, traced)))

    def _optimize(self, search: int, spend: Spend) -> None:
        self._spends[search] = spend
        self.returned[search] = None
        try:
            with contextlib.suppress(Stop):
                self.returned[search] = self._strategy.explore(self.objectives[search])
        except (Exception, SystemExit) as error:
            if self._evaluator.ending:
                return
            if isinstance(error, InputError) and not self._evaluator.history:
                raise
            raise RunError(f"The optimizer raised {describe_error(error)}") from error

    def _spend_for(self, search: int, x: Floats, traced: bool) -> list[Entry]:
        return self._spends[search](x, traced)

    def _spend(self, x: Floats, traced: bool) -> list[Entry]:
        return self._evaluator.evaluate(x, Phase.SEARCH, traced)

    def _spend_once(self, search: int, x: Floats, traced: bool) -> list[Entry]:
        """Answer from another search's evaluation where there is one, but only once."""
        found: dict[int, Entry] = {}
        for row, point in enumerate(x):
            entry, askers = self._shared.get(point.tobytes(), (None, {search}))
            if entry and search not in askers:
                askers.add(search)
                found[row] = entry
        new = [row for row in range(len(x)) if row not in found]
        for row, entry in zip(new, self._spend(x[new], traced), strict=True):
            self._shared[x[row].tobytes()] = entry, {search}
            found[row] = entry
        return [found[row] for row in range(len(x))]
