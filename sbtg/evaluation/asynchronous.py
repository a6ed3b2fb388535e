"""The evaluator that starts a trial as soon as a worker is free, and tells each result at once."""

import itertools
from collections import deque
from dataclasses import dataclass

from partx.algorithm.sources import Trial
from sbtg.evaluation.evaluator import Diverged, RunEvaluator
from sbtg.evaluation.events import Restart, State


@dataclass
class _Flight:
    """A trial that has had a place on a worker, here or in the recorded run.

    Attributes:
        seen: how many results the run had at that moment.
        sent: whether this process has started it.
        interrupted: whether an earlier process may have started it.
    """

    trial: Trial
    seen: int
    sent: bool = False
    interrupted: bool = False


class AsynchronousEvaluator(RunEvaluator):
    """Evaluations are numbered as they end, so the record has no gaps.

    Each wait is a step, whose `Pace` says how many results had come, and how many trials the
    workers then wanted. Between two steps nothing depends on the clock. So replaying the steps
    gives every source the same questions and answers, and ends with the same trials in flight.
    """

    asynchronous = True

    def adopt(self, restart: Restart) -> None:
        super().adopt(restart)
        self._simulations.abandon()
        self.width = 1
        self._proposals = 0
        self._waiting: deque[Trial] = deque()
        self._flights: dict[int, _Flight] = {}
        self._pending: set[Trial] = set()

    def _take_pace(self, budget: int | None = None) -> None:
        super()._take_pace(budget)
        self.width = self._pace.width or 1

    def _pace_now(self, more: int | None) -> tuple[int | None, int]:
        return self._simulations.width, self.count + len(self._flights)

    def _evaluate(self, pending: list[Trial]) -> dict[Trial, int | None]:
        new = list(itertools.takewhile(lambda t: t not in self._pending, reversed(pending)))
        self._pending.update(new)
        self._waiting.extend(reversed(new))
        rows = self._give_places()
        if not self.is_replaying:
            self._send()
        if not rows and self._flights and not (new and len(self._flights) < self.width):
            rows = self._wait()
        self._pending.difference_update(rows)
        return rows

    def _give_places(self) -> dict[Trial, int | None]:
        """Give free workers to the waiting trials. Return those for which the run has no room."""
        while self._waiting and len(self._flights) < min(self.width, self.room):
            self._proposals = max(self._proposals, self._cursor) + 1
            trial = self._waiting.popleft()
            # Until its first wait here, a run does what it had done before it was resumed.
            replayed = self._pace_is_recorded and self._marks_cuts
            begun = replayed if self._last_step else self._may_have_begun(trial)
            self._flights[self._proposals] = _Flight(trial, self.count, interrupted=begun)
        if len(self._flights) < self.room:
            return {}
        refused, self._waiting = self._waiting, deque()
        return dict.fromkeys(refused)

    def _send(self) -> None:
        for proposal, flight in self._flights.items():
            if not flight.sent:
                flight.sent = True
                self._simulations.start(proposal, self._batch([flight.trial], [proposal], proposal))

    def _wait(self) -> dict[Trial, int | None]:
        if pace := self._paces.get(self._step + 1):
            rows = self._replay(pace.evaluations - self.count)
        elif self.unvisited:  # a kill came between some results and their step
            rows = self._replay(len(self._known) - self.count)
        else:
            rows = self._collect()
        self._give_up_if_hopeless()
        if self.stopped:
            rows |= self._abandon()
        self._take_pace()
        return rows

    def _replay(self, count: int) -> dict[Trial, int | None]:
        rows: dict[Trial, int | None] = {}
        for _ in range(count):
            known = self._known.get(self._cursor + 1)
            proposal = known.origin.proposal if known and known.origin else None
            if not known or proposal not in self._flights:
                raise Diverged
            trial = self._flights.pop(proposal).trial
            self._require_same(known, trial)
            rows[trial] = self._take_next()
        return rows

    def _collect(self) -> dict[Trial, int | None]:
        rows: dict[Trial, int | None] = {}
        # A recorded pace is an earlier job's, so the run is not to wait long with that one.
        width = None if self._pace_is_recorded else self.width
        for proposal, outcome in self._simulations.collect(width):
            if outcome.state:
                self.emit(State(outcome.state))
            if not self.stopped:
                flight = self._flights.pop(proposal)
                number, trial, seen = self._cursor + 1, flight.trial, flight.seen
                entry = self._entry(number, trial, outcome, proposal, seen, flight.interrupted)
                self._record(entry, outcome)
                rows[trial] = self._take_next()
        return rows

    def _take_next(self) -> int:
        self._cursor += 1
        self._take([self._cursor])
        return self.count - 1

    def _abandon(self) -> dict[Trial, int | None]:
        self._simulations.abandon()
        self.abandoned = len(self._flights)
        dropped = [*(flight.trial for flight in self._flights.values()), *self._waiting]
        self._flights, self._waiting = {}, deque()
        return dict.fromkeys(dropped)
