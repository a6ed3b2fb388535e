"""The one evaluator: it owns a run's budget, early stop, failures and record."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import partx
from partx.base.arrays import Floats
from partx.base.errors import HOPELESS
from sbtg.evaluation.batch import Batch, FinishLine, Outcome
from sbtg.evaluation.bench import Bench
from sbtg.evaluation.events import Entry, Event, Log, Phase, Snapshot
from sbtg.evaluation.streams import simulator_seed
from sbtg.evaluation.thinning import MOST_TRACES
from sbtg.evaluation.worst import WorstCases
from sbtg.support.errors import RunError, SpecificationError

# In seconds. A run that ends sooner gains nothing from a snapshot.
_FIRST_SNAPSHOT = 3.0

Dispatch = Callable[[Batch], Iterator[tuple[int, Outcome]]]
"""Like `Bench.evaluate`, but it yields each outcome with its row, in any order."""


class Stop(BaseException):
    """Ends a phase: its budget is spent, or the violations that were asked for are found."""


class Diverged(BaseException):
    """A resumed run proposed another point than the one on record."""


@dataclass(frozen=True)
class Terms:
    """What is fixed for a run. `most` is the last of its budgets."""

    seed: int
    most: int
    stop_on_violation: bool


class Evaluator:
    """Numbers the points as they are proposed, and answers from the log where it can.

    A resumed run is simply run again: each phase gets the recorded answers, and so comes back to
    the state in which it was interrupted, without that state ever being stored. That rests on
    these invariants:

    - A number stands for one point and phase for ever. A run that proposes another has `Diverged`.
    - A recorded evaluation is never simulated again, and a phase sees only what is recorded.
    - `history` is in the order of the numbers, whatever order the simulations ended in. The record
      may have gaps, from simulations that were in flight at a kill; replaying fills them.
    - Only `history` counts against the budget, and the record never grows beyond `terms.most`.

    Attributes:
        limit: the length that `history` may reach in the present phase.
        unviolated: the indices of the requirements that nothing in `history` violates.
        ending: what ended the run. It is raised at every call, in case an optimizer swallowed it.
    """

    def __init__(
        self,
        bench: Bench,
        terms: Terms,
        log: Log,
        dispatch: Dispatch,
        emit: Callable[[Event], None],
    ) -> None:
        self.bench = bench
        self.terms = terms
        self.history: list[Entry] = []
        self.limit = 0
        self.unviolated = set(range(len(bench.judges)))
        self.ending: BaseException | None = None
        self._dispatch = dispatch
        self._emit = emit
        self._known = dict(log.entries)
        self._cursor = 0
        self._worked = False
        self._snapshot_due = time.monotonic() + _FIRST_SNAPSHOT
        first_violation = terms.stop_on_violation and len(bench.judges) == 1
        self._worst = WorstCases(bench, log.worst, emit, first_violation)

    @property
    def stopped(self) -> bool:
        return self.terms.stop_on_violation and not self.unviolated

    @property
    def remaining(self) -> int:
        return max(self.limit - len(self.history), 0)

    @property
    def unvisited(self) -> bool:
        """Whether the record holds evaluations that the run has not asked for again."""
        return not self.stopped and len(self._known) > len(self.history)

    @property
    def last_recorded(self) -> int:
        return max(self._known, default=0)

    def evaluate(
        self, x: Floats, phase: Phase, traced: bool = False, seeds: Sequence[int | None] = ()
    ) -> list[Entry]:
        """An entry for each row of `x`. A random simulator gets new `seeds` if none are given."""
        if self.ending:
            raise self.ending
        first = len(self.history)
        try:
            while not self.stopped and (done := len(self.history) - first) < len(x):
                end = done + self._room(traced)
                self._batch(x[done:end], phase, traced, seeds[done:end])
                if len(self.history) >= HOPELESS:
                    self.require_success()
        except Stop:
            raise
        except BaseException as error:
            self.ending = error
            raise
        if self.stopped:
            raise Stop
        return self.history[first:]

    def require_success(self) -> None:
        if not self._worked:
            raise RunError(
                f"The first {len(self.history)} evaluations all failed, so the run was stopped. "
                f"The first cause:\n{self.history[0].judgements[0].reason}"
            )

    def adopt(self, last: int) -> None:
        """Begin again, taking what is on record up to number `last` as done."""
        self.history = []
        self.unviolated = set(range(len(self.bench.judges)))
        self.ending = None
        self._cursor = last
        self._take(number for number in sorted(self._known) if number <= last)

    def show_progress(self, partition: Callable[[], "partx.Result"]) -> None:
        """Record the partition now and then, spending about 1% of the time on it."""
        began = time.monotonic()
        if began > self._snapshot_due and not self.unvisited and len(self.bench.judges) == 1:
            self._emit(Snapshot(partition()))
            self._snapshot_due = time.monotonic() + 100 * (time.monotonic() - began)

    def _room(self, traced: bool) -> int:
        """How many points may go into the next batch."""
        if not (room := self.remaining):
            raise Stop
        if not self._worked:
            room = min(room, max(HOPELESS - len(self.history), 1))
        if traced and self._cursor < MOST_TRACES:
            room = min(room, MOST_TRACES - self._cursor)
        return room

    def _batch(self, x: Floats, phase: Phase, traced: bool, given: Sequence[int | None]) -> None:
        numbers = range(self._cursor + 1, self._cursor + 1 + len(x))
        traced = traced and self._cursor < MOST_TRACES
        self._cursor += len(x)
        points = [row.tobytes() for row in x.astype("<f8")]
        unviolated = frozenset(self.unviolated) if self.terms.stop_on_violation else None
        finish = FinishLine(unviolated)
        missing = self._missing(numbers, points, phase, finish)
        if missing:
            seeds = [self._seed(numbers[row], given[row] if given else None) for row in missing]
            batch = Batch(x[missing], seeds, self._worst.ranks(), unviolated, traced)
            # With several requirements, only at the end is it known which rows are part of the run.
            doubtful = unviolated is not None and len(self.bench.judges) > 1
            outcomes = self._dispatch(batch)
            for index, outcome in _violations_in_turn(outcomes) if doubtful else outcomes:
                row = missing[index]
                if row <= finish.row:
                    facts = outcome.judgements, outcome.seconds, outcome.thinned
                    entry = Entry(numbers[row], phase, points[row], seeds[index], *facts)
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
            elif known.point != points[row] or known.phase != phase:
                raise Diverged
            else:
                finish.note(row, known.judgements)
                if row >= finish.row:
                    break
        if len(self._known) + len(missing) > self.terms.most:
            raise Diverged
        return missing

    def _seed(self, number: int, given: int | None) -> int | None:
        if not self.bench.simulator.stochastic:
            return None
        return simulator_seed(self.terms.seed, number) if given is None else given

    def _record(self, entry: Entry, outcome: Outcome) -> None:
        # Later on it is one more failure. By the number, it is the same on any count of workers.
        if outcome.mismatch and entry.number == 1:
            raise SpecificationError(outcome.mismatch)
        # The worst case goes first: an evaluation that is on record is never simulated again.
        if outcome.whole is not None:
            self._worst.offer(entry, outcome.whole)
        self._known[entry.number] = entry
        self._emit(entry)

    def _take(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            entry = self._known[number]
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
