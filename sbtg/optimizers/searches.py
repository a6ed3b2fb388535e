"""An optimizer's search as a source for the scheduler: a plug-in's, and several that take turns."""

import contextlib
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import numpy as np

import partx
from partx.algorithm.partition import Partition
from partx.algorithm.scheduler import evaluate_all
from partx.algorithm.sources import Evaluator, Source, Task, Tasks, Trial
from partx.algorithm.summary import summarize
from partx.algorithm.tile_models import deepen
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.events import Conclusion
from sbtg.evaluation.objective import Objective, Stop, Wait
from sbtg.support.coroutine import Coroutine


class SearchSource(Source):
    """The search for one requirement, and its conclusions from the run."""

    evaluator: Evaluator
    requirement: int

    @property
    def is_settled(self) -> bool:
        """Whether it has answered its question, so that more budget is of no use."""
        return False

    def partition(self) -> Partition | None:
        """Part-X's partition of all the run's samples, if the search has one."""
        return None

    def conclusions(self, certified: bool) -> dict[int, Conclusion]:
        """By subject. `certified` says whether the run has draws."""
        partition = self.partition()
        if partition is None:
            return {}
        if certified:
            deepen(partition)
        found = summarize(partition, None)
        return {self.requirement: Conclusion(found.volume, found)}


class PlugInSearch(Tasks, SearchSource):
    """An optimizer that owns its loop, and waits at each call of its objective."""

    def __init__(
        self, evaluator: RunEvaluator, requirement: int, optimize: Callable[[Objective], Any]
    ) -> None:
        super().__init__()
        self.evaluator, self.requirement = evaluator, requirement
        self.objective = Objective(evaluator, requirement, lambda trials: self._wait(trials))
        self._optimize = optimize
        self._returned: Any = None

    def begin(self) -> None:
        self.start([[self._calls()]])

    def conclusions(self, certified: bool) -> dict[int, Conclusion]:
        returned = self._returned
        if isinstance(returned, partx.Volume):
            return {self.requirement: Conclusion(returned, claimed=True)}
        if (found := super().conclusions(certified)) or not isinstance(returned, partx.Result):
            return found
        # A record keeps a partition's samples as numbers of evaluations.
        partition = returned if np.array_equal(returned.x, self.objective.x) else None
        return {self.requirement: Conclusion(returned.volume, partition, claimed=True)}

    def _calls(self) -> Task:
        if self.evaluator.requirements == 1:
            # With no turns to take, it stays on the caller's thread, which some libraries need.
            self._run(partial(evaluate_all, self.evaluator))
            return
        with contextlib.closing(Coroutine(self._run)) as optimizer:
            trials = optimizer.advance()
            while not optimizer.finished:
                trials = optimizer.advance((yield trials))

    def _run(self, wait: Wait) -> None:
        self._wait, self._returned = wait, None
        with contextlib.suppress(Stop):
            self._returned = self._optimize(self.objective)


class SearchesInTurn(Tasks):
    """Each requirement has a search of its own, so none can hide another, whatever their scales.

    The searches take turns, and every simulation is judged for all. They start from equal random
    streams, so their openings coincide, and a point that two of them ask for is simulated once.
    """

    def __init__(self, evaluator: RunEvaluator, searches: list[SearchSource]) -> None:
        super().__init__()
        self._evaluator, self._searches = evaluator, searches
        # For each point, its row and the searches that have had it.
        self._shared: dict[bytes, tuple[int | None, set[int]]] = {}

    def begin(self) -> None:
        for search in self._searches:
            search.begin()
        self.start([[self._take_turns()]])

    def end(self) -> None:
        super().end()
        for search in self._searches:
            search.end()

    def _take_turns(self) -> Task:
        evaluator = self._evaluator
        waiting = [search.ask(evaluator.room) for search in self._searches]
        asked = [0] * len(waiting)
        while live := [turn for turn, trials in enumerate(waiting) if trials]:
            wanting = [turn for turn in live if turn in evaluator.unviolated] or live
            turn = min(wanting, key=asked.__getitem__)
            asked[turn] += len(waiting[turn])
            rows = yield from self._rows_for(turn, waiting[turn])
            for trial, row in rows.items():
                self._searches[turn].tell(trial, row)
            waiting[turn] = self._searches[turn].ask(evaluator.room)

    def _rows_for(
        self, turn: int, trials: list[Trial]
    ) -> Generator[list[Trial], list[int | None], dict[Trial, int | None]]:
        """Answer from another search's evaluation where there is one, but only once."""
        rows = {}
        for trial in trials:
            row, askers = self._shared.get(trial.x.tobytes(), (None, {turn}))
            if turn not in askers:
                askers.add(turn)
                rows[trial] = row
        if new := [trial for trial in trials if trial not in rows]:
            rows.update(zip(new, (yield new), strict=True))
            if None not in rows.values():
                self._shared |= {trial.x.tobytes(): (rows[trial], {turn}) for trial in new}
        return rows


class SearchesSideBySide(Source):
    """`SearchesInTurn` for an asynchronous run, where none waits for another's results."""

    shares_workers = True

    def __init__(self, evaluator: RunEvaluator, searches: list[SearchSource]) -> None:
        self._evaluator, self._searches = evaluator, searches
        self._asked = dict.fromkeys(searches, 0)
        self._askers: dict[Trial, SearchSource] = {}

    def begin(self) -> None:
        for search in self._searches:
            search.begin()

    def ask(self, room: int) -> list[Trial]:
        return self._from_the_next(lambda search: search.ask(room))

    def spare(self) -> list[Trial]:
        return self._from_the_next(lambda search: search.spare())

    def tell(self, trial: Trial, row: int | None) -> None:
        self._askers.pop(trial).tell(trial, row)

    def end(self) -> None:
        self._askers = {}
        for search in self._searches:
            search.end()

    def _from_the_next(self, ask: Callable[[SearchSource], list[Trial]]) -> list[Trial]:
        """Ask the search with the fewest trials so far, of those that have found no violation."""
        wanting = [s for s in self._searches if s.requirement in self._evaluator.unviolated]
        for search in sorted(wanting or self._searches, key=self._asked.__getitem__):
            if trials := ask(search):
                self._asked[search] += len(trials)
                self._askers |= dict.fromkeys(trials, search)
                return trials
        return []


def as_one(evaluator: RunEvaluator, searches: list[SearchSource]) -> Source:
    if len(searches) == 1:
        return searches[0]
    side_by_side = evaluator.asynchronous and searches[0].shares_workers
    return (SearchesSideBySide if side_by_side else SearchesInTurn)(evaluator, searches)
