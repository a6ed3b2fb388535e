"""Giving simulations to parallel workers as tasks, and trying again what a worker failed."""

import itertools
import math
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from typing import Self

from partx.base.errors import InputError
from sbtg.evaluation.failures import may_pass
from sbtg.evaluation.runner import Batch, FinishLine, Outcome, Runner, failure, is_worse, rank
from sbtg.evaluation.simulations import Simulations
from sbtg.execution.pool import Pool
from sbtg.execution.remote import Remote
from sbtg.execution.usage import Usage
from sbtg.execution.worker import Lost
from sbtg.simulators.base import VECTOR_SIZE
from sbtg.support.errors import Cancelled, RunError

# Quick simulations travel together, in tasks of about this many seconds.
_TASK_SECONDS = 0.05
# A failure is the input's own once it has recurred on a healthy worker, or after this many tries.
_MOST_TRIES = 4


@dataclass(frozen=True)
class _Task:
    """Rows that go to one worker. One that is tried again has its earlier `failures`.

    Attributes:
        rows: their places in a batch, or their tickets.
        batch: those rows alone.
    """

    rows: range
    batch: Batch
    avoid: frozenset[int] = frozenset()
    failures: tuple[Outcome, ...] = ()

    def only(self, row: int) -> Self:
        index = row - self.rows.start
        return replace(self, rows=range(row, row + 1), batch=self.batch.only(index))


class Dispatcher(Simulations):
    """Serves one run. If that stops at a violation, `evaluate` finishes every row before it."""

    def __init__(
        self,
        runner: Runner,
        workers: Pool | Remote,
        usage: Usage,
        timed: bool,
        cancelled: threading.Event,
    ) -> None:
        self._runner, self._workers, self._usage = runner, workers, usage
        self._timed, self._cancelled = timed, cancelled
        self._flying: dict[Future[list[Outcome]], _Task] = {}
        self._seconds = math.inf
        # Dask blames every task on a worker that died. Once that has happened, each task gets a
        # process of its own, so that only the guilty input fails.
        self._apart = False
        self._deaths = 0
        usage.note(self, 0)

    @property
    def width(self) -> int:
        return self._usage.share_of(self, self._workers.wanted)

    @property
    def running(self) -> int:
        begun = itertools.islice(self._flying.values(), self._workers.places)
        return sum(len(task.rows) for task in begun)

    def evaluate(self, batch: Batch) -> Iterator[tuple[int, Outcome]]:
        finish = FinishLine(batch.unviolated)
        sent, end = 0, len(batch.x)
        try:
            while sent < end or any(task.rows.start < end for task in self._flying.values()):
                while sent < end and len(self._flying) < self._workers.window:
                    task = self._next_task(batch, sent, end)
                    self._submit(task)
                    sent = task.rows.stop
                for row, outcome in self._wait():
                    yield row, outcome
                    batch = _with_worst(batch, outcome)
                    finish.note(row, outcome.judgements)
                    end = int(min(end, finish.row))
        finally:
            self.abandon()

    def start(self, ticket: int, batch: Batch) -> None:
        self._submit(_Task(range(ticket, ticket + 1), batch, frozenset(batch.avoid)))

    def collect(self, width: int | None = None) -> list[tuple[int, Outcome]]:
        while not (ended := self._wait()) and self.width == width:
            pass
        return ended

    def abandon(self) -> None:
        for future in self._flying:
            future.cancel()
        self._flying = {}
        self._note_usage()

    def close(self) -> None:
        self.abandon()
        self._usage.leave(self)

    def _wait(self) -> list[tuple[int, Outcome]]:
        """Wait a moment. Give the rows that have ended, and resubmit those that get another try."""
        self._watch()
        if self._cancelled.is_set():
            raise Cancelled
        self.check_time()
        self._note_usage()
        ended = []
        done = wait(self._flying, timeout=0.1, return_when=FIRST_COMPLETED).done
        for future in [each for each in self._flying if each in done]:
            settled, again = self._settle(self._flying.pop(future), future)
            ended += settled
            for task in again:
                self._submit(task)
        return ended

    def _note_usage(self) -> None:
        self._usage.note(self, len(self._flying), self._seconds if self._seconds < math.inf else 0)

    def _next_task(self, batch: Batch, first: int, end: int) -> _Task:
        size = math.ceil(len(batch.x) / self._workers.width)
        if batch.avoid:
            size = 1
        elif self._runner.simulator.vectorized:
            size = min(size, VECTOR_SIZE)
        else:
            size = 1 if self._timed else max(1, min(size, int(_TASK_SECONDS / self._seconds)))
        part = batch.part(rows := range(first, min(first + size, end)))
        return _Task(rows, part, frozenset(part.avoid))

    def _submit(self, task: _Task) -> None:
        avoid = task.avoid | self._workers.roster.dropped
        try:
            self._flying[self._workers.submit(task.batch, self._apart, avoid)] = task
        except Exception as error:
            raise self._workers.broken(error) from error

    def _watch(self) -> None:
        try:
            self._workers.watch()
        except OSError as error:
            raise self._workers.broken(error) from error

    def _settle(
        self, task: _Task, future: Future[list[Outcome]]
    ) -> tuple[list[tuple[int, Outcome]], list[_Task]]:
        """The rows of a task that have their outcome, and the tasks for the others."""
        outcomes, roster = self._outcomes(future, len(task.rows)), self._workers.roster
        if not outcomes:  # send each alone, to blame only the one at fault
            return [], [task.only(row) for row in task.rows]
        settled, again = [], []
        for row, outcome in zip(task.rows, outcomes, strict=False):
            was_healthy = roster.is_healthy(outcome.worker)
            roster.note(outcome.worker, worked=not outcome.raised)
            failures = (*task.failures, outcome)
            if not outcome.raised:
                self._blame_workers(task.failures, outcome)
                settled.append((row, outcome))
            elif (avoid := self._avoid_in_retry(failures, was_healthy)) is not None:
                again.append(replace(task.only(row), avoid=avoid, failures=failures))
            else:  # the cause from a worker that can simulate is the input's own
                telling = [each for each in failures if each.worker in roster.proven]
                settled.append((row, (telling or failures)[-1]))
        return settled, again

    def _avoid_in_retry(
        self, failures: tuple[Outcome, ...], was_healthy: bool
    ) -> frozenset[int] | None:
        """The workers that another try is not to use; None if the input is to be blamed."""
        roster, tried = self._workers.roster, frozenset(each.worker for each in failures)
        others = self._workers.numbers() - tried - roster.dropped
        promising = others - roster.failing or others & roster.proven
        stochastic = self._runner.space.stochastic
        suspect = bool(others) and self._workers.are_machines  # a node may be bad in any way
        if stochastic:  # it may fail by its noise, which a second try could replace
            suspect = suspect and roster.keeps_failing(failures[-1].worker)
        if not (suspect or may_pass(failures[-1].judgements[0].reason, stochastic)):
            return None
        hopeless = not others or (failures[-1].worker in roster.proven and others <= roster.failing)
        if len(failures) > 1 and (was_healthy or hopeless or len(failures) == _MOST_TRIES):
            return None
        return tried | (others - promising) if promising else tried

    def _blame_workers(self, failures: tuple[Outcome, ...], success: Outcome) -> None:
        for each in failures:
            if each.worker != success.worker and (name := self._workers.name(each.worker)):
                self._workers.roster.blame(each.worker, name, each.judgements[0].reason or "")

    def _outcomes(self, future: Future[list[Outcome]], size: int) -> list[Outcome]:
        """Empty if the task was lost, and it is not yet known which simulation is to blame."""
        requirements = len(self._runner.judges)
        if self._workers.was_withdrawn(future):
            return []
        try:
            outcomes = future.result()
        except (InputError, RunError):
            raise
        except Lost as lost:
            lone = failure(lost.cause, lost.seconds, requirements)._replace(worker=lost.worker)
            return [lone] if size == 1 else []
        except Exception as error:
            if type(error).__name__ != "KilledWorker":  # which Dask raises after several tries
                raise self._workers.broken(error) from error
            self._apart = True
            # Those in flight at the time may all be lost a few times; more has another cause.
            self._deaths += 1
            if self._deaths > 4 * self._workers.window:
                raise RunError(
                    "The cluster's workers keep dying, even with each simulation in a separate "
                    "process. Look in their logs, for instance for a lack of memory; then resume."
                ) from None
            return []
        # Sending a simulation costs something however quick it is. A failure may be far quicker.
        if seconds := [outcome.seconds for outcome in outcomes if not outcome.raised]:
            self._seconds = 5e-5 + sum(seconds) / len(seconds)
        return outcomes


def _with_worst(batch: Batch, outcome: Outcome) -> Batch:
    """The batch with its worst cases updated, so that later tasks send back fewer whole traces."""
    if outcome.whole is None:
        return batch
    pairs = zip(outcome.judgements, batch.worst, strict=True)
    return replace(batch, worst=[rank(new) if is_worse(new, old) else old for new, old in pairs])
