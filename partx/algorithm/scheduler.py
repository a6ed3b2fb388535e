"""The one scheduler: it spends a budget on a search and on certification.

It serves `partx.search`, each run of a campaign, and a plug-in that hands its work on to Part-X.
The two take turns, as the split says. In an asynchronous run the turns overlap: a worker for which
the search has nothing gets a draw.
"""

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from partx.algorithm.certification import Certification
from partx.algorithm.sources import Evaluator, LateTasks, Source, Task, Tasks, Trial
from partx.algorithm.split import Evidence, Split
from partx.algorithm.tried import Tried

Limit = Callable[[int], int]
"""A number of evaluations, from the number that the run can afford."""

# In an asynchronous run, the late tasks start so many rounds of the workers before its end.
_LATE_ROUNDS = 2


@dataclass
class Scheduler:
    """With no `split`, the search gets the whole budget, and `certification` none.

    Both stop short by what the `late` tasks reserve, and get back what those do not use.
    """

    evaluator: Evaluator
    search: Source
    certification: Certification
    split: Split | None
    tried: Tried | None = None
    late: LateTasks = field(default_factory=LateTasks)

    def run(self, budget: int, kept: int = 0, closing: Source | None = None) -> None:
        """Bring the run to a total of `budget` evaluations, unless its target is decided first.

        The last `kept` of them are left to the caller. They come out of certification's part. An
        asynchronous run gives them to `closing`, if there is one, while its last draws are ending.
        """
        if self.certification.decided:
            return
        self._budget, self._kept, self._scale = budget, kept, sys.maxsize
        self._began_with = self.evaluator.count - self.drawn, self.evaluator.count
        self._search_and_draw(closing)
        if not self.evaluator.asynchronous and self._reserved(self.evaluator.affordable):
            self.late.open(self.plan(self.evaluator.affordable), self._room())
            self.spend(self.late, self._last)
            if self._room() and not self.certification.decided:
                self._search_and_draw(closing)

    def _search_and_draw(self, closing: Source | None) -> None:
        asynchronous = self.evaluator.asynchronous
        if not (asynchronous and self.search.shares_workers):
            self._search_turns()
        if asynchronous:
            self.spend(_Overlap(self, self._kept, closing), self.plan if closing else self._last)
        elif split := self.split:
            # Draws may go far faster than the search, which would then get most of a time limit.
            self._scale = self.evaluator.affordable
            while self._draws_pause(split):
                self._search_turns()
            self._draw_until(self.end)

    def spend(self, source: Source, limit: Limit) -> None:
        self.evaluator.limit_by(limit)
        try:
            spend(self.evaluator, source)
        finally:
            if self.tried:
                self.tried.release_all()

    def draws(self) -> Source:
        """The source of the draws. A subclass may put repeats before them."""
        return self.certification

    def plan(self, affordable: int) -> int:
        return min(self._budget, affordable)

    def end(self, affordable: int) -> int:
        """The number of evaluations at which the search and the draws must end."""
        return self._last(affordable) - self._reserved(affordable)

    def _last(self, affordable: int) -> int:
        return self.plan(affordable) - self._kept

    def _reserved(self, affordable: int) -> int:
        return self.late.reserves(self.plan(affordable))

    def _room(self) -> int:
        return max(self._last(self.evaluator.affordable) - self.evaluator.count, 0)

    def allowance(self) -> Limit:
        """How many evaluations may be the search's: the most that any one requirement asks for."""
        if not (split := self.split):
            return self.plan
        evidence, (searched, spent) = self._evidence(), self._began_with

        @functools.lru_cache(maxsize=1)
        def rule(affordable: int) -> int:
            scale = self.plan(min(affordable, self._scale))
            allowed = max(split.allowance(each, scale) for each in evidence)
            if affordable >= self._budget or not spent:
                return allowed
            # A resumed job also splits its own time limit, whatever the earlier job spent on each.
            own = (each.since(searched, spent) for each in evidence)
            return min(allowed, searched + max(split.allowance(e, scale - spent) for e in own))

        return rule

    @property
    def drawn(self) -> int:
        """How many of the run's rows are draws."""
        inherited = max(ledger.draws for ledger in self.certification.inherited.values())
        return min(inherited + len(self.certification.rows), self.evaluator.count)

    def _evidence(self) -> list[Evidence]:
        evaluator, rows = self.evaluator, range(self.evaluator.count)
        found = []
        for requirement in range(evaluator.requirements):
            y = evaluator.values(requirement, rows).y
            searched = np.delete(y, self.certification.rows)
            found.append(Evidence(searched, len(y) - self.drawn, len(y), bool((y < 0).any())))
        return found

    def _search_turns(self) -> None:
        evaluator = self.evaluator
        while not self.certification.decided:
            mark = functools.partial(self._mark, self.allowance(), self.drawn)
            if mark(evaluator.affordable) <= evaluator.count:
                return
            before = evaluator.count
            self.spend(self.search, mark)
            if evaluator.count < max(evaluator.lowest_limit, before + 1):
                return  # the run has stopped, or the search has no more to try

    def _mark(self, allowance: Limit, drawn: int, affordable: int) -> int:
        return min(allowance(affordable) + drawn, self.end(affordable))

    def _draws_pause(self, split: Split) -> bool:
        """Draw until the search's next turn. False if it has no more turns."""
        evaluator, evidence = self.evaluator, self._evidence()

        def pause(affordable: int) -> int:
            scale = self.plan(min(affordable, self._scale))
            return min(*(split.next_look(each, scale) for each in evidence), self.end(affordable))

        if pause(evaluator.affordable) >= self.end(evaluator.affordable):
            return False
        self._draw_until(pause)
        return evaluator.count >= evaluator.limit

    def _draw_until(self, limit: Limit) -> None:
        def noting(affordable: int) -> int:
            self.certification.later = self.plan(affordable) - limit(affordable)
            return limit(affordable)

        self.spend(self.draws(), noting)


class _Overlap(Source):
    """The search for as much as it is allowed and can use, and the draws on the other workers."""

    def __init__(self, scheduler: Scheduler, kept: int, closing: Source | None) -> None:
        self._scheduler, self._evaluator = scheduler, scheduler.evaluator
        self._search = scheduler.search if scheduler.search.shares_workers else None
        self._draws = scheduler.draws() if scheduler.split else None
        self._closing, self._kept = closing, kept if closing else 0
        self._owners: dict[Trial, Source] = {}
        self._searched = self._evaluator.count - scheduler.drawn
        self._allowance, self._reviewed = scheduler.allowance(), self._evaluator.count
        self._closes = False
        scheduler.certification.later = kept

    def begin(self) -> None:
        for source in filter(None, (self._search, self._draws, self._closing)):
            source.begin()

    def ask(self, room: int) -> list[Trial]:
        if not self._closes and (trials := self._ask_all(max(room - self._kept, 0))):
            return trials
        if self._scheduler.late in self._owners.values():
            return []
        # The slowest simulations take long enough to end for the closing trials to go beside them.
        over = room <= self._kept or not self._owners
        few = len(self._owners) <= self._evaluator.width // 4
        self._closes |= over and few and bool(self._closing and room)
        return self._from(self._closing, room) if self._closes else []

    def tell(self, trial: Trial, row: int | None) -> None:
        self._owners.pop(trial).tell(trial, row)

    def end(self) -> None:
        for source in filter(None, (self._search, self._draws, self._closing)):
            source.end()
        self._scheduler.late.end()

    def _ask_all(self, room: int) -> list[Trial]:
        """The late tasks start while there is still other work to go beside them."""
        late, plan = self._scheduler.late, self._scheduler.plan(self._evaluator.affordable)
        beside = min(_LATE_ROUNDS * (self._evaluator.width - 1), plan // 5)
        if room <= late.reserves(plan) + beside or self._scheduler.certification.decided:
            late.open(plan, room)
        trials = self._noted(late, late.ask(room))
        return trials or self._ask_both(max(room - late.reserves(plan), 0))

    def _ask_both(self, room: int) -> list[Trial]:
        if not room or self._scheduler.certification.decided:
            return []
        allowed, split = min(self._left_to_search(), room), self._scheduler.split
        if allowed and (trials := self._from(self._search, allowed)):
            return trials
        # The search's part is its own only if the user stated it.
        reserved = allowed if split and split.holdout is not None else 0
        if trials := self._from(self._draws, room - reserved):
            return trials
        return self._noted(self._search, self._search.spare()) if self._search and allowed else []

    def _left_to_search(self) -> int:
        if not self._search:
            return 0
        count, affordable = self._evaluator.count, self._evaluator.affordable
        # A review takes a time in proportion to the run's length.
        if self._allowance(affordable) <= self._searched and count > 1.01 * self._reviewed:
            self._allowance, self._reviewed = self._scheduler.allowance(), count
        return max(self._allowance(affordable) - self._searched, 0)

    def _from(self, source: Source | None, room: int) -> list[Trial]:
        return self._noted(source, source.ask(room)) if source and room else []

    def _noted(self, source: Source, trials: list[Trial]) -> list[Trial]:
        self._owners |= dict.fromkeys(trials, source)
        self._searched += len(trials) if source is self._search else 0
        return trials


def spend(evaluator: Evaluator, source: Source) -> None:
    """One phase: evaluate what the source asks for, up to the evaluator's limit.

    The source is asked again whenever the evaluator returns. One that waits for all pending trials
    thus works in batches, and then a seed gives one result however long each evaluation takes.
    """
    if not evaluator.room:
        return
    pending: list[Trial] = []
    source.begin()
    try:
        while True:
            if len(pending) < evaluator.width:
                pending += source.ask(max(evaluator.room - len(pending), 0))
            if not pending:
                return
            if rows := evaluator.evaluate(pending):
                pending = [trial for trial in pending if trial not in rows]
            for trial, row in rows.items():
                source.tell(trial, row)
    finally:
        source.end()


def evaluate_all(evaluator: Evaluator, trials: list[Trial]) -> list[int | None]:
    """The rows of given trials, for a caller that waits for them. None where there was no room."""
    rows: list[int | None] = [None] * len(trials)

    def task() -> Task:
        rows[:] = yield trials

    given = Tasks()
    given.start([[task()]])
    spend(evaluator, given)
    return rows
