"""The evaluator that waits for each whole batch, so that a seed gives one result."""

import itertools
import math
from collections.abc import Iterator

from partx.algorithm.sources import Phase, Trial
from partx.base.errors import HOPELESS
from sbtg.evaluation.confirmation import Repeat
from sbtg.evaluation.evaluator import Diverged, RunEvaluator
from sbtg.evaluation.events import State
from sbtg.evaluation.runner import FinishLine, Outcome
from sbtg.evaluation.thinning import MOST_TRACES


class BatchEvaluator(RunEvaluator):
    """Evaluations are numbered as they are proposed, whatever order the simulations end in.

    So the record may have gaps, from simulations that were in flight at a kill. Replaying fills
    them.
    """

    def _evaluate(self, pending: list[Trial]) -> dict[Trial, int | None]:
        first = self.count
        while self.room and (left := pending[self.count - first :]):
            self._evaluate_alike(self._together(left))
            self._give_up_if_hopeless()
            if left[0].phase is not Phase.CONFIRMATION:
                self._take_pace()
        return dict.fromkeys(pending) | dict(zip(pending, range(first, self.count), strict=False))

    def _pace_now(self, more: int | None) -> tuple[int | None, int]:
        """Under a time limit, a batch goes in parts, each half of what is likely to be left."""
        if self._simulations.deadline == math.inf:
            return None, self.count
        width = self._simulations.width
        return width * max((more or 0) // (2 * width), 1), self.count

    def _together(self, pending: list[Trial]) -> list[Trial]:
        """As many of the first as may go in one batch."""
        room = self.room
        if pending[0].phase is not Phase.CONFIRMATION:
            room = min(room, self._pace.width or room)
        if not self._worked:
            room = min(room, max(HOPELESS - self.count, 1))
        if pending[0].traced and self._cursor < MOST_TRACES:
            room = min(room, MOST_TRACES - self._cursor)
        return list(next(itertools.groupby(pending[:room], key=_kind))[1])

    def _evaluate_alike(self, trials: list[Trial]) -> None:
        numbers = range(self._cursor + 1, self._cursor + 1 + len(trials))
        self._cursor += len(trials)
        stops = self._stops_on_violation
        finish = FinishLine(frozenset(self.unviolated) if stops else None)
        if missing := self._missing(numbers, trials, finish):
            interrupted = {row for row in missing if self._may_have_begun(trials[row])}
            wanted = [trials[row] for row in missing], [numbers[row] for row in missing]
            outcomes = self._simulations.evaluate(self._batch(*wanted, numbers[0]))
            # With several requirements, only at the end is it known which rows are part of the run.
            doubtful = stops and self.requirements > 1
            for index, outcome in _violations_in_turn(outcomes) if doubtful else outcomes:
                row = missing[index]
                if outcome.state:
                    self.emit(State(outcome.state))
                if row <= finish.row:
                    number, begun = numbers[row], row in interrupted
                    entry = self._entry(number, trials[row], outcome, number, self.count, begun)
                    self._record(entry, outcome)
                    finish.note(row, outcome.judgements)
        self._take(numbers)

    def _missing(self, numbers: range, trials: list[Trial], finish: FinishLine) -> list[int]:
        """The rows that the record lacks, up to the one at which it says that the run stops."""
        missing = []
        for row, (number, trial) in enumerate(zip(numbers, trials, strict=True)):
            known = self._known.get(number)
            if known is None:
                missing.append(row)
                continue
            self._require_same(known, trial)
            finish.note(row, known.as_told().judgements)
            if row >= finish.row:
                break
        if len(self._known) + len(missing) > self.description.budgets[-1]:
            raise Diverged
        return missing


def _kind(trial: Trial) -> object:
    return (trial.refined, trial.fresh) if isinstance(trial, Repeat) else trial.phase


def _violations_in_turn(outcomes: Iterator[tuple[int, Outcome]]) -> Iterator[tuple[int, Outcome]]:
    """The outcomes, with each violation held back until all rows before it have come."""
    arrived: dict[int, Outcome | None] = {}
    turn = 0
    for row, outcome in outcomes:
        held = any(judgement.violated for judgement in outcome.judgements)
        arrived[row] = outcome if held else None
        if not held:
            yield row, outcome
        while turn in arrived:
            if (waiting := arrived.pop(turn)) is not None:
                yield turn, waiting
            turn += 1
