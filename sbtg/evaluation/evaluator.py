"""A run's evaluator: it owns the budget, the early stop, failures and the record."""

import math
import sys
import time
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence

import numpy as np

import partx
from partx.algorithm.scheduler import spend
from partx.algorithm.sources import Evaluator, Phase, Source, Trial
from partx.algorithm.tried import Tried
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
    Pace,
    Restart,
    Snapshot,
    TimeEnd,
    judgements_of,
    points_of,
)
from sbtg.evaluation.forecast import Forecast
from sbtg.evaluation.keeping import TraceKeeper
from sbtg.evaluation.nudges import StandIn
from sbtg.evaluation.runner import Batch, Outcome, Runner
from sbtg.evaluation.simulations import Simulations, TimeUp
from sbtg.evaluation.streams import Streams
from sbtg.evaluation.thinning import MOST_TRACES
from sbtg.evaluation.worst import WorstCases
from sbtg.requirements.judgement import as_values
from sbtg.support.errors import RunError, SpecificationError

# In seconds. A run that ends sooner gains nothing from a snapshot.
_FIRST_SNAPSHOT = 3.0


class Diverged(BaseException):
    """A resumed run proposed another point than the one on record."""


class NoTimeToReplay(BaseException):
    """A resumed run's time has ended before it was back where its record ends."""


class RunEvaluator(Evaluator):
    """Numbers the evaluations, and answers from the log where it can.

    A resumed run is simply run again: each source gets the recorded answers, and so comes back to
    the state in which it was interrupted, without that state ever being stored. That rests on
    these invariants:

    - A number stands for one point and phase for ever. A run that proposes another has `Diverged`.
    - A recorded evaluation is not simulated again, and a source sees only what is recorded. If a
      resume retried a failure with success, the sources still see the failure, as they first did.
    - What the clock and the workers decide is taken only at fixed steps, and recorded as a `Pace`.
    - `history` is in the order of the numbers. Only it counts against the budget, and the record
      never grows beyond the last budget.

    Attributes:
        stages: the index and the size of each budget that the run is to go through.
        ladders: the recorded ladders, if the run is to certify an envelope.
        adopted: how much of `history` is from before a fresh start.
        doubted: the number up to which the evaluations may be those of another system.
        unviolated: the indices of the requirements that nothing in `history` violates.
        ending: what ended the run. It is raised at every call, in case an optimizer swallowed it.
        closing: how many repeats are to end the present budget; None once they have begun.
        was_pressed: whether the time has at any step seemed too short for the present budget.
        abandoned: how many simulations were in flight when the run ended.
    """

    def __init__(
        self,
        runner: Runner,
        description: Description,
        run: int,
        log: Log,
        simulations: Simulations,
        emit: Callable[[Event], None],
        *,
        distinct: bool,
        confirms: bool,
    ) -> None:
        self.runner, self.description, self.emit = runner, description, emit
        self.requirements = len(runner.judges)
        self._run, self._start = run, len(description.versions) - 1
        self._simulations, self._distinct = simulations, distinct
        self._known, self.ladders = dict(log.entries), list(log.ladders)
        self._worked = self._past_the_stop = self._pace_is_recorded = False
        self._has_read_the_clock = False
        # With no repeats a simulator is taken to obey its seed, so that a kill changes nothing.
        # But a time limit cuts off the slow simulations again and again.
        timed_out = log.summary is not None and log.summary.time_end is TimeEnd.CUT
        self._marks_cuts = (confirms or timed_out) and not simulations.outlive_us
        was_drawing = log.draws is not None or bool(log.ladders) or description.samples_uniformly
        cut = self._marks_cuts and was_drawing and log.was_interrupted()
        self._cut_short = _workers_at_the_end(log) if cut else 0
        self._snapshot_due = time.monotonic() + _FIRST_SNAPSHOT
        self._forecast = Forecast(simulations.deadline)
        first_violation = description.stop_on_violation and self.requirements == 1
        self._worst = WorstCases(runner, log, emit, first_violation)
        self._keeper = TraceKeeper(self.requirements, description.runs)
        for entry in log.entries.values():
            self._keeper.count(entry.judgements, entry.kept is not None)
        self.adopt(log.restart or Restart(last=0, stage=0, reason=""))
        self._paces, self._last_step = dict(log.paces), max(log.paces, default=0)

    def adopt(self, restart: Restart) -> None:
        """Begin the run, with the recorded evaluations up to the restart as its history."""
        self.history: list[Entry] = []
        self.unviolated = set(range(self.requirements))
        self.ending: BaseException | None = None
        self.streams = Streams.of_run(self.description, self._run, restart.last)
        self.doubted = restart.doubted
        self.stages = list(enumerate(self.description.budgets))[restart.stage :]
        self.closing: int | None = 0
        self.abandoned, self.was_pressed = 0, False
        self._cursor = restart.last
        self._take(number for number in sorted(self._known) if number <= restart.last)
        self.adopted, self._unviolated_at_limit = len(self.history), len(self.unviolated)
        self.first_trusted = sum(entry.number <= restart.doubted for entry in self.history)
        space = self.runner.space
        self.tried = Tried(self, space.domain(), self._distinct, self.keys, space.edges)
        self._paces, self._last_step, self._step = {}, 0, 0
        self._pace = Pace(0, 0, None, None, 0)

    @property
    def count(self) -> int:
        return len(self.history)

    @property
    def budget(self) -> int:
        """The budget that the run is now going towards."""
        return self._pace.budget

    @property
    def stopped(self) -> bool:
        return self._stops_on_violation and not self.unviolated

    @property
    def _stops_on_violation(self) -> bool:
        return self.description.stop_on_violation and not self._past_the_stop

    @property
    def unvisited(self) -> bool:
        """Whether the record holds evaluations that the run has not asked for again."""
        return not self.stopped and len(self._known) > len(self.history)

    @property
    def is_replaying(self) -> bool:
        """Whether the record goes on beyond where the run is."""
        return self._step < self._last_step or self.unvisited

    @property
    def last_recorded(self) -> int:
        return max(self._known, default=0)

    @property
    def recorded(self) -> list[Entry]:
        """All that is on record, in order: also what lies beyond a gap that is still open."""
        return [self._known[number] for number in sorted(self._known)]

    @property
    def next_budget(self) -> int | None:
        """The budget with which it went on after a time limit; None if that has only just come."""
        if pace := self._paces.get(self._step + 1):
            return pace.budget
        return self.description.budgets[-1] if not self._has_read_the_clock else None

    def keys(self, x: Floats) -> list[bytes]:
        return self.runner.space.keys(x, self._distinct)

    def latest(self, rows: Iterable[int] | None = None) -> list[Entry]:
        """The history, or some rows of it, with the new results of failures that were retried."""
        entries = self.history if rows is None else [self.history[row] for row in rows]
        return [self._known[entry.number] for entry in entries]

    def trusted(self) -> list[Entry]:
        """The latest history, without what may be another system's."""
        return self.latest(range(self.first_trusted, self.count))

    def begin_budget(self, budget: int, closing: int) -> None:
        """Go towards this budget: for the first time, or again after the time had ended."""
        self.closing, self.was_pressed = closing, False
        self._take_pace(budget)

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
            self.emit(Discard(last))
        for number in surplus:
            del self._known[number]

    def take_repeats(self) -> None:
        """Add the record's next repeats to the history, unless a source will ask for them."""
        while (entry := self._known.get(self._cursor + 1)) and entry.repeats is not None:
            if self.asynchronous and entry.origin and entry.origin.proposal is not None:
                return
            self._cursor += 1
            self._take([self._cursor])

    def repeat(self, repeats: Source, count: int) -> None:
        """Make up to `count` repeats, even if the run has stopped at a violation."""
        self._past_the_stop, limit = True, self.count + count
        self.limit_by(lambda _: limit)
        try:
            spend(self, repeats)
        finally:
            self._past_the_stop = False

    def evaluate(self, pending: list[Trial]) -> dict[Trial, int | None]:
        try:
            with self._forecast.evaluating():
                return self._evaluate(pending)
        except BaseException as error:
            self.ending = error
            if isinstance(error, TimeUp):
                self.abandoned = error.running
                self._simulations.abandon()
            raise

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
            self.emit(Snapshot(partition()))
            self._snapshot_due = time.monotonic() + 100 * (time.monotonic() - began)

    @abstractmethod
    def _evaluate(self, pending: list[Trial]) -> dict[Trial, int | None]: ...

    @abstractmethod
    def _pace_now(self, more: int | None) -> tuple[int | None, int]:
        """The pace's width, and how many simulations have been started, with `more` to come."""

    def _take_pace(self, budget: int | None = None) -> None:
        """One step: from the record while it lasts, and then from the clock and the workers."""
        self._pace_is_recorded = self.is_replaying
        self._step += 1
        if self._pace_is_recorded:
            pace = self._paces.get(self._step, self._pace)
            if time.monotonic() > self._simulations.deadline:
                raise NoTimeToReplay
        else:
            pace = self._measure_pace(budget or self._pace.budget)
            after_time_ended = budget and self._pace.affordable is not None
            if pace[2:] != self._pace[2:] or self.asynchronous or after_time_ended:
                self.emit(pace)
        self._pace = pace._replace(budget=budget or pace.budget)
        self.plans_blindly = pace.blind
        self.was_pressed |= pace.affordable is not None
        affordable = sys.maxsize if pace.affordable is None else pace.affordable
        # A first violation may make the run reserve some of its budget.
        if (affordable, len(self.unviolated)) != (self.affordable, self._unviolated_at_limit):
            self.affordable, self._unviolated_at_limit = affordable, len(self.unviolated)
            self.limit = self.limit if budget else self.limit_rule(affordable)
            self.lowest_limit = min(self.lowest_limit, self.limit)

    def _measure_pace(self, budget: int) -> Pace:
        more, blind, width = None, False, self._simulations.width
        if self.closing is not None and self._simulations.deadline < math.inf:
            more = self._forecast.more(self.history, width, self.closing)
            self._has_read_the_clock, blind = True, more is None
            self._simulations.deadline = self._forecast.last_moment
        pace_width, started = self._pace_now(more)
        affordable = None if more is None else started + more + (self.closing or 0)
        if self.closing is None:
            affordable = self._pace.affordable
        elif affordable is not None and affordable >= budget:
            affordable = None
        return Pace(self._step, self.count, pace_width, affordable, budget, blind)

    def _batch(self, trials: Sequence[Trial], proposals: Sequence[int], first: int) -> Batch:
        """For trials that are alike. `first` is the first proposal of all that go together."""
        repeats = [trial for trial in trials if isinstance(trial, Repeat)]
        batch = Batch(
            np.array([trial.x for trial in trials]),
            list(map(self._seed_for, trials, proposals)),
            self._worst.ranks(any(isinstance(trial, StandIn) for trial in trials)),
            unviolated=frozenset(self.unviolated) if self._stops_on_violation else None,
            traced=trials[0].traced and first <= MOST_TRACES,
            keeper=None if repeats else self._keeper,
            signed=bool(repeats) or first <= MOST_SIGNATURES,
        )
        return as_repeats(batch, repeats) if repeats else batch

    def _seed_for(self, trial: Trial, proposal: int) -> int | None:
        if not self.runner.space.stochastic:
            return None
        if trial.seed is not None:
            return trial.seed
        if trial.draw is not None:
            return self.streams.seed_of_draw(trial.draw)
        return self.streams.simulator_seed(proposal)

    def _entry(
        self,
        number: int,
        trial: Trial,
        outcome: Outcome,
        proposal: int,
        seen: int,
        interrupted: bool,
    ) -> Entry:
        repeat = trial if isinstance(trial, Repeat) else None
        return Entry(
            *(number, trial.phase, trial.x.astype("<f8").tobytes()),
            *(self._seed_for(trial, proposal), outcome.judgements, outcome.seconds),
            *(outcome.thinned, outcome.signature),
            repeats=repeat.original.number if repeat else None,
            refined=bool(repeat and repeat.refined),
            origin=Origin(self._start, outcome.worker, seen, len(self._known) + 1, proposal),
            interrupted=interrupted,
            stands_in=trial.requirement if isinstance(trial, StandIn) else None,
        )

    def _may_have_begun(self, trial: Trial) -> bool:
        """Where the record does not say which draws were in flight, it is the first to come."""
        uniform = self.description.samples_uniformly and trial.phase is Phase.SEARCH
        begun = (trial.draw is not None or uniform) and self._cut_short > 0
        self._cut_short -= begun
        return begun

    def _require_same(self, known: Entry, trial: Trial) -> None:
        """Raise if the trial is not the recorded one. A repeat matches any recorded repeat."""
        same_point = isinstance(trial, Repeat) or known.point == trial.x.astype("<f8").tobytes()
        if known.phase != trial.phase or not same_point:
            raise Diverged

    def _record(self, entry: Entry, outcome: Outcome) -> None:
        # Requirements that do not fit the first trace are an error. Later, that is only a failed
        # evaluation. Going by the number makes this the same on any number of workers.
        if outcome.mismatch and entry.number == 1:
            raise SpecificationError(outcome.mismatch)
        # The worst case is emitted first, since a recorded evaluation is never simulated again.
        # One at half the step would not replay, so it is kept only as the first violation.
        if outcome.whole is not None and (not entry.refined or self._is_first_violation(entry)):
            self._worst.offer(entry, outcome.whole)
        if outcome.kept and self._keeper.wants(entry.point, entry.judgements, entry.seconds):
            entry = entry._replace(kept=outcome.kept)
        self._keeper.count(entry.judgements, entry.kept is not None)
        self._known[entry.number] = entry
        self.emit(entry)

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

    def _give_up_if_hopeless(self) -> None:
        if self.count >= HOPELESS:
            self.require_success()


def _workers_at_the_end(log: Log) -> int:
    origins = [entry.origin for entry in log.entries.values() if entry.origin]
    latest = max((origin.start for origin in origins), default=0)
    return len({origin.worker for origin in origins if origin.start == latest})
