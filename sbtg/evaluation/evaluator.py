"""A run's evaluator: it owns the budget, the early stop, failures and the record."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

import partx
from partx.algorithm.sources import Evaluator, Phase, Trial
from partx.base.arrays import Floats
from partx.base.errors import HOPELESS
from partx.base.values import Values
from sbtg.evaluation.agreement import MOST_SIGNATURES
from sbtg.evaluation.confirmation import Repeat, as_repeats
from sbtg.evaluation.description import Description
from sbtg.evaluation.events import (
    Discard,
    Entry,
    Event,
    Log,
    Origin,
    Restart,
    Snapshot,
    State,
    judgements_of,
    points_of,
)
from sbtg.evaluation.runner import Batch, FinishLine, Outcome, Runner
from sbtg.evaluation.streams import Streams
from sbtg.evaluation.thinning import MOST_TRACES
from sbtg.evaluation.worst import WorstCases
from sbtg.requirements.judgement import as_values
from sbtg.support.errors import RunError, SpecificationError

# In seconds. A run that ends sooner gains nothing from a snapshot.
_FIRST_SNAPSHOT = 3.0

Dispatch = Callable[[Batch], Iterator[tuple[int, Outcome]]]
"""Like `Runner.evaluate`, but it may yield the rows in any order."""


class Diverged(BaseException):
    """A resumed run proposed another point than the one on record."""


class RunEvaluator(Evaluator):
    """Numbers the points as they are proposed, and answers from the log where it can.

    A resumed run is simply run again: each source gets the recorded answers, and so comes back to
    the state in which it was interrupted, without that state ever being stored. That rests on
    these invariants:

    - A number stands for one point and phase for ever. A run that proposes another has `Diverged`.
    - A recorded evaluation is not simulated again, and a source sees only what is recorded. If a
      resume made good a failure, the sources still see that failure, as they did the first time.
    - `history` is in the order of the numbers, whatever order the simulations ended in. The record
      may have gaps, from simulations that were in flight at a kill; replaying fills them.
    - Only `history` counts against the budget, and the record never grows beyond the last one.

    Attributes:
        stages: the index and the size of each budget that the run is to go through.
        adopted: how much of `history` is from before a fresh start.
        doubted: the number up to which it may be another system's.
        unviolated: the indices of the requirements that nothing in `history` violates.
        ending: what ended the run. It is raised at every call, in case an optimizer swallowed it.
    """

    def __init__(
        self,
        runner: Runner,
        description: Description,
        run: int,
        log: Log,
        dispatch: Dispatch,
        emit: Callable[[Event], None],
    ) -> None:
        self.runner, self.description = runner, description
        self.requirements = len(runner.judges)
        self._run, self._start = run, len(description.versions) - 1
        self._repeating = False
        self._dispatch, self._emit = dispatch, emit
        self._known = dict(log.entries)
        self._worked = False
        self._snapshot_due = time.monotonic() + _FIRST_SNAPSHOT
        first_violation = description.stop_on_violation and self.requirements == 1
        self._worst = WorstCases(runner, log.worst, emit, first_violation)
        self.adopt(log.restart or Restart(last=0, stage=0, reason=""))

    def adopt(self, restart: Restart) -> None:
        """Begin, taking what is on record up to the restart as done."""
        self.history: list[Entry] = []
        self.unviolated = set(range(self.requirements))
        self.ending: BaseException | None = None
        self.streams = Streams.of_run(self.description, self._run, restart.last)
        self.doubted = restart.doubted
        self.stages = list(enumerate(self.description.budgets))[restart.stage :]
        self._cursor = restart.last
        self._take(number for number in sorted(self._known) if number <= restart.last)
        self.adopted = len(self.history)

    @property
    def count(self) -> int:
        return len(self.history)

    @property
    def stopped(self) -> bool:
        return self.description.stop_on_violation and not self.unviolated and not self._repeating

    @property
    def unvisited(self) -> bool:
        """Whether the record holds evaluations that the run has not asked for again."""
        return not self.stopped and len(self._known) > len(self.history)

    @property
    def last_recorded(self) -> int:
        return max(self._known, default=0)

    def latest(self, rows: Iterable[int] | None = None) -> list[Entry]:
        """The history, or some rows of it, with the failures that a resume made good."""
        entries = self.history if rows is None else [self.history[row] for row in rows]
        return [self._known[entry.number] for entry in entries]

    def trusted(self) -> list[Entry]:
        """The latest history, without what may be another system's."""
        return [entry for entry in self.latest() if entry.number > self.doubted]

    def reach_of_record(self, budget: int) -> int:
        """How far within `budget` the record's search and draws take the history."""
        numbers = (number for number, entry in self._known.items() if entry.repeats is None)
        counts = (self.count + number - self._cursor for number in numbers)
        return max((count for count in counts if count <= budget), default=0)

    def discard_surplus(self) -> None:
        """Forget what was in flight beyond the violation at which the run has stopped."""
        if not self.stopped:
            return
        last = self._cursor = self.history[-1].number
        surplus = [n for n, entry in self._known.items() if n > last and entry.repeats is None]
        if surplus:
            self._emit(Discard(last))
        for number in surplus:
            del self._known[number]

    def take_repeats(self) -> None:
        """Take those that come next in the record, as they are."""
        while (entry := self._known.get(self._cursor + 1)) and entry.repeats is not None:
            self._cursor += 1
            self._take([self._cursor])

    def repeat(self, repeats: list[Repeat]) -> None:
        """Make these, even if the run has stopped."""
        self._repeating, self.limit = True, self.count + len(repeats)
        try:
            for _, alike in itertools.groupby(repeats, key=lambda each: (each.refined, each.fresh)):
                self.evaluate(list(alike))
        finally:
            self._repeating = False

    def evaluate(self, pending: list[Trial]) -> dict[Trial, int | None]:
        """It waits for all of them."""
        first = self.count
        try:
            while self.room and (left := pending[self.count - first :]):
                self._batch(left)
                if self.count >= HOPELESS:
                    self.require_success()
        except BaseException as error:
            self.ending = error
            raise
        return dict.fromkeys(pending) | dict(zip(pending, range(first, self.count), strict=False))

    def points(self, rows: Sequence[int]) -> Floats:
        return points_of([self.history[row] for row in rows], len(self.runner.space.names))

    def values(self, subject: int, rows: Sequence[int]) -> Values:
        return as_values(judgements_of([self.history[row] for row in rows], subject))

    def require_success(self) -> None:
        if not self._worked:
            raise RunError(
                f"The first {len(self.history)} evaluations all failed, so the run was stopped. "
                f"The first cause:\n{self.history[0].judgements[0].reason}"
            )

    def show_progress(self, partition: Callable[[], partx.Result]) -> None:
        """Record the partition now and then, spending about 1% of the time on it."""
        began = time.monotonic()
        if began > self._snapshot_due and not self.unvisited and self.requirements == 1:
            self._emit(Snapshot(partition()))
            self._snapshot_due = time.monotonic() + 100 * (time.monotonic() - began)

    def _batch(self, pending: list[Trial]) -> None:
        """Evaluate as many of them as may go together."""
        room, traced = self.room, pending[0].traced and self._cursor < MOST_TRACES
        if not self._worked:
            room = min(room, max(HOPELESS - self.count, 1))
        if traced:
            room = min(room, MOST_TRACES - self._cursor)
        trials = pending[:room]
        x, phase = np.array([trial.x for trial in trials]), trials[0].phase
        numbers = range(self._cursor + 1, self._cursor + 1 + len(x))
        self._cursor += len(x)
        points = [row.tobytes() for row in x.astype("<f8")]
        stops = self.description.stop_on_violation and not self._repeating
        unviolated = frozenset(self.unviolated) if stops else None
        finish = FinishLine(unviolated)
        missing = self._missing(numbers, points, phase, finish)
        if missing:
            seeds = [self._seed_for(numbers[row], trials[row].seed) for row in missing]
            signed = self._repeating or numbers[0] <= MOST_SIGNATURES
            batch = Batch(x[missing], seeds, self._worst.ranks(), unviolated, traced, signed)
            repeats = [trial for row in missing if isinstance(trial := trials[row], Repeat)]
            batch = as_repeats(batch, repeats) if repeats else batch
            # With several requirements, only at the end is it known which rows are part of the run.
            doubtful = unviolated is not None and self.requirements > 1
            outcomes = self._dispatch(batch)
            for index, outcome in _violations_in_turn(outcomes) if doubtful else outcomes:
                row = missing[index]
                if outcome.state:
                    self._emit(State(outcome.state))
                if row <= finish.row:
                    entry = Entry(
                        *(numbers[row], phase, points[row], seeds[index], outcome.judgements),
                        *(outcome.seconds, outcome.thinned, outcome.signature),
                        repeats[index].original.number if repeats else None,
                        batch.refined,
                        Origin(self._start, outcome.worker, self.count, len(self._known) + 1),
                    )
                    self._record(entry, outcome)
                    finish.note(row, outcome.judgements)
        self._take(numbers)

    def _missing(
        self, numbers: range, points: list[bytes], phase: Phase, finish: FinishLine
    ) -> list[int]:
        """The rows that the record lacks, up to the one at which it says that the run stops."""
        missing = []
        for row, number in enumerate(numbers):
            known = self._known.get(number)
            if known is None:
                missing.append(row)
            # Any repeat that is on record will do.
            elif known.phase != phase or (known.point != points[row] and not self._repeating):
                raise Diverged
            else:
                finish.note(row, known.as_told().judgements)
                if row >= finish.row:
                    break
        if len(self._known) + len(missing) > self.description.budgets[-1]:
            raise Diverged
        return missing

    def _seed_for(self, number: int, given: int | None) -> int | None:
        if not self.runner.space.stochastic:
            return None
        return self.streams.simulator_seed(number) if given is None else given

    def _record(self, entry: Entry, outcome: Outcome) -> None:
        # Later on it is one more failure. By the number, it is the same on any count of workers.
        if outcome.mismatch and entry.number == 1:
            raise SpecificationError(outcome.mismatch)
        # The worst case goes first: an evaluation that is on record is never simulated again.
        # One at half the step would not replay, so it is kept only as the first violation.
        if outcome.whole is not None and (not entry.refined or self._is_first_violation(entry)):
            self._worst.offer(entry, outcome.whole)
        self._known[entry.number] = entry
        self._emit(entry)

    def _is_first_violation(self, entry: Entry) -> bool:
        return any(entry.judgements[requirement].violated for requirement in self.unviolated)

    def _take(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            entry = self._known[number].as_told()
            self.history.append(entry)
            for requirement, judgement in enumerate(entry.judgements):
                self._worked = self._worked or not judgement.failed
                if judgement.violated:
                    self.unviolated.discard(requirement)
            if self.stopped:
                return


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
