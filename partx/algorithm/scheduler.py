"""The one scheduler: it spends a budget on a search, and then on certification.

It serves `partx.search`, each run of a campaign, and a plug-in that hands its work on to Part-X.
"""

from dataclasses import dataclass

from partx.algorithm.certification import Certification
from partx.algorithm.sources import Evaluator, Source, Task, Tasks, Trial
from partx.algorithm.split import Split


@dataclass
class Scheduler:
    """With no `split`, the search gets the whole budget, and `certification` none."""

    evaluator: Evaluator
    search: Source
    certification: Certification
    split: Split | None

    def run(self, budget: int, kept: int = 0) -> None:
        """Bring the run to a total of `budget` evaluations, unless its target is decided first.

        The last `kept` of them are left to the caller. They come out of certification's part.
        """
        if self.certification.decided:
            return
        while (mark := min(self._next_mark(budget), budget - kept)) > self.evaluator.count:
            self.search_until(mark)
            if self.evaluator.count < mark:  # the run has stopped, or the search has no more to try
                break
        if self.split:
            self.certification.kept = kept
            spend(self.evaluator, self.certification, budget - kept)

    def search_until(self, mark: int) -> None:
        spend(self.evaluator, self.search, mark)

    def _next_mark(self, budget: int) -> int:
        """The search goes on for as long as the split allows it for any one requirement."""
        if not self.split:
            return budget
        rows, drawn = range(self.evaluator.count), self.certification.draws
        return max(
            self.split.next_mark(self.evaluator.values(requirement, rows).y, drawn, budget)
            for requirement in range(self.evaluator.requirements)
        )


def spend(evaluator: Evaluator, source: Source, limit: int) -> None:
    """One phase: evaluate what the source asks for, until the run has `limit` evaluations.

    The source is asked again whenever the evaluator returns. One that waits for all pending trials
    thus works in batches, and then a seed gives one result however long each evaluation takes.
    """
    evaluator.limit = limit
    if not evaluator.room:
        return
    pending: list[Trial] = []
    source.begin()
    try:
        while pending := pending + source.ask(max(evaluator.room - len(pending), 0)):
            rows = evaluator.evaluate(pending)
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
    spend(evaluator, given, evaluator.limit)
    return rows
