"""The one evaluator: it owns a run's budget, early stop, failures and record."""

import math
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from partx import Result
from partx.base.arrays import Floats
from partx.base.errors import HOPELESS
from sbtg.evaluation.bench import Bench, Outcome
from sbtg.evaluation.events import Evaluation, Event, Log, Snapshot, WorstCase
from sbtg.support.errors import RunError, SpecificationError

# In seconds. A run that ends sooner gains nothing from a snapshot.
_FIRST_SNAPSHOT = 3.0

Dispatch = Callable[[Floats, float], Iterator[tuple[int, Outcome]]]
"""Like `Bench.evaluate`, but it yields each outcome with its row, in any order."""


class Stop(BaseException):
    """Ends the optimizer: the budget is spent, or the violation that was asked for is found."""


class Diverged(BaseException):
    """A resumed optimizer proposed another point than the one on record."""


class Evaluator:
    """Numbers the points as they are proposed, and answers from the log where it can.

    A resumed run is simply run again: the optimizer gets the recorded answers, and so comes back to
    the state in which it was interrupted, without that state ever being stored. `most` is the
    last budget of all.

    Replaying a record rests on these invariants:

    - A number stands for one point for ever. An optimizer that proposes another has `Diverged`.
    - A recorded evaluation is never simulated again, and the optimizer sees only what is recorded.
    - `history` is in the order of the numbers, whatever order the simulations ended in. The record
      may have gaps, from simulations that were in flight at a kill; replaying fills them.
    - Only `history` counts against the budget, and the record never grows beyond `most`.
    """

    def __init__(
        self, bench: Bench, dispatch: Dispatch, log: Log, emit: Callable[[Event], None], most: int
    ) -> None:
        self._bench, self._dispatch, self._emit = bench, dispatch, emit
        self._known, self._worst = dict(log.evaluations), log.worst
        self._cursor, self._most = 0, most
        self._worked = False
        self._snapshot_due = time.monotonic() + _FIRST_SNAPSHOT
        self.history: list[Evaluation] = []
        self.budget = 0
        self.stopped = False
        self.ending: BaseException | None = None
        """Raised again at every call, in case the optimizer swallowed it."""

    def evaluate(self, x: Floats) -> Floats:
        """The robustness of each row of `x`; NaN for a failure."""
        if self.ending:
            raise self.ending
        first = len(self.history)
        try:
            while not self.stopped and (rest := x[len(self.history) - first :]).size:
                room = self.budget - len(self.history)
                if not room:
                    raise Stop
                self._batch(rest[: room if self._worked else min(room, HOPELESS - first)])
                if not self._worked and len(self.history) >= HOPELESS:
                    self.require_success()
        except Stop:
            raise
        except BaseException as error:
            self.ending = error
            raise
        if self.stopped:
            raise Stop
        return np.array([evaluation.robustness for evaluation in self.history[first:]])

    def require_success(self) -> None:
        if not self._worked:
            raise RunError(
                f"The first {len(self.history)} evaluations all failed, so the run was stopped. "
                f"The first cause:\n{self.history[0].note}"
            )

    def adopt(self) -> None:
        """Take everything on record as done, for an optimizer that does not repeat itself."""
        self._cursor, self.ending, self.history = max(self._known), None, []
        self._take(sorted(self._known))

    def show_progress(self, partition: Callable[[], Result]) -> None:
        """Record the partition now and then, spending about 1% of the time on it."""
        began = time.monotonic()
        if began > self._snapshot_due and not self.unvisited:
            self._emit(Snapshot(partition()))
            self._snapshot_due = time.monotonic() + 100 * (time.monotonic() - began)

    @property
    def unvisited(self) -> bool:
        """Whether the record holds evaluations that the optimizer has not asked for again."""
        return not self.stopped and len(self._known) > len(self.history)

    def _batch(self, x: Floats) -> None:
        numbers = range(self._cursor + 1, self._cursor + 1 + len(x))
        points, missing = [row.tobytes() for row in x.astype("<f8")], []
        self._cursor += len(x)
        for row, number in enumerate(numbers):
            known = self._known.get(number)
            if known is None:
                missing.append(row)
            elif known.x != points[row]:
                raise Diverged
            elif self._stops(known.robustness):
                break
        if len(self._known) + len(missing) > self._most:  # the gaps are those of an adopted record
            raise Diverged
        if missing:
            least = self._worst.robustness if self._worst else math.nan
            for index, outcome in self._dispatch(x[missing], least):
                row = missing[index]
                self._record(numbers[row], x[row], points[row], outcome)
        self._take(numbers)

    def _record(self, number: int, x: Floats, point: bytes, outcome: Outcome) -> None:
        robustness, seconds, vacuous, note, trace, mismatch = outcome
        self._worked |= not math.isnan(robustness)
        if mismatch and not self._worked:
            raise SpecificationError(note)
        worst = self._worst
        if trace is not None and (
            not worst or self._rank(robustness, number) < self._rank(worst.robustness, worst.number)
        ):
            space = self._bench.simulator.space
            signals = space.inputs(x).table(space.horizon) if space.signals else None
            self._worst = WorstCase(number, robustness, trace, signals)
            # It goes first: an evaluation that is on record is never simulated again.
            self._emit(self._worst)
        self._known[number] = Evaluation(number, point, robustness, seconds, vacuous, note)
        self._emit(self._known[number])

    def _rank(self, robustness: float, number: int) -> tuple[float, int]:
        """A run that stops keeps its first violation, not a worse one that was in flight."""
        return (-math.inf if self._stops(robustness) else robustness), number

    def _stops(self, robustness: float) -> bool:
        return self._bench.stop_on_violation and robustness < 0

    def _take(self, numbers: Sequence[int]) -> None:
        for number in numbers:
            evaluation = self._known[number]
            self.history.append(evaluation)
            self._worked |= not math.isnan(evaluation.robustness)
            if self._stops(evaluation.robustness):
                self.stopped = True
                return
