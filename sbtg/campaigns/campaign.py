"""A campaign under way. All runs' events arrive here: for the result, the store and the bar."""

import contextlib
import copy
import math
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial

from sbtg.campaigns.driver import Driver
from sbtg.campaigns.resumption import check_unchanged, opening_repeats, retry_failures
from sbtg.campaigns.time_limit import TimeLimit
from sbtg.evaluation.events import Event, Log, State, Summary
from sbtg.evaluation.failures import suspects
from sbtg.evaluation.simulations import Dispatch, Simulations
from sbtg.evaluation.state import StateWatch
from sbtg.execution.event_buffer import EventBuffer
from sbtg.execution.usage import Usage
from sbtg.findings.campaign import Findings, read_findings
from sbtg.findings.history import History, histories, is_finished
from sbtg.findings.volume import pooled_volume
from sbtg.optimizers.base import strategy_of
from sbtg.problem import Problem
from sbtg.result import Result, result_of
from sbtg.store.activity import Activity, publishing
from sbtg.store.writer import Writer
from sbtg.support.errors import RunError


class Campaign:
    """A campaign's runs, and its record.

    Attributes:
        report: is called after new events have arrived.
        least: the least robustness so far.
        usage: that of its workers, if it has any.
    """

    def __init__(self, problem: Problem, driver: Driver, writer: Writer | None) -> None:
        self.problem, self.driver, self.description = problem, driver, driver.description
        self.report: Callable[[], None] = lambda: None
        self.least = math.nan
        self.usage: Usage | None = None
        self._writer = writer
        # A finished run's log is replaced by its history, which takes far less memory.
        self._runs: list[Log | dict[int, History]] = [Log() for _ in range(self.description.runs)]
        self._reopening: Callable[[], None] | None = None
        self._retrying = False
        self._witness: Log | None = None
        self._forgotten: list[int] = []
        self._lock = threading.Lock()

    def restore(self, logs: Sequence[Log], reopening: Callable[[], None], retrying: bool) -> None:
        """Start from what the store holds. It stays as it is until `take_up` calls `reopening`.

        `retrying` says whether failures may be simulated again.
        """
        self._reopening, self._retrying = reopening, retrying
        begun = [log for log in logs if not all(entry.failed for entry in log.entries.values())]
        # A run's repeats notice if the system changed during it. If the resume falls between two
        # runs, or after an envelope was certified, none would. So a finished run is the witness:
        # one of its evaluations is simulated again.
        unwitnessed = len(begun) < len(logs) or logs[0].has_certificate()
        if unwitnessed and all(is_finished(self.description, log) for log in begun):
            self._witness = next(iter(begun), None)
        for run, log in enumerate(logs):
            # A system that never worked may have been repaired, so it starts afresh.
            if log.entries and all(entry.failed for entry in log.entries.values()):
                self._forgotten.append(run)
                continue
            self._runs[run] = log
            if not (retrying and any(suspects(log.trusted()))):
                self._fold_if_finished(run)
            self._note_least(log)

    def take_up(self, dispatch: Dispatch) -> None:
        """Check a resumed system by simulating, and only then change its record."""
        if not self._reopening:
            return
        self.driver.runner.resume()
        if self._witness:
            check_unchanged(self.driver, self._witness, dispatch)
        runs = self.unfinished()
        openings = [list(opening_repeats(self.driver, self.log(run), dispatch)) for run in runs]
        self._reopen()
        for run, repeats in zip(runs, openings, strict=True):
            if repeats:
                self.write(run, repeats)
            if self._retrying:
                retry_failures(self.driver, self.log(run), dispatch, partial(self.write, run))
            self._fold_if_finished(run)

    def take_up_test_by_test(self, dispatch: Dispatch) -> None:
        """`take_up` for `AskTell`: it records each repeat as it is told, and retries nothing."""
        for run in self.unfinished():
            for repeat in opening_repeats(self.driver, self.log(run), dispatch):
                self._reopen()
                self.write(run, [repeat])
            self._fold_if_finished(run)
        self._reopen()

    def watch_state(self) -> Callable[[], None]:
        """Gives a function that records which of the user's values have changed since this call."""
        if not (writer := self._writer):
            return lambda: None
        runner, optimizer = self.driver.runner, self.driver.strategy.optimizer
        watch = StateWatch(
            lambda: runner.present_values() | {"optimizer": strategy_of(optimizer).record}
        )

        def record() -> None:
            if writer.is_current and (places := watch.look()):
                with contextlib.suppress(RunError):  # such as a full disk, which is being reported
                    writer.write(0, [State(places)])

        return record

    def publishing_activity(self, limit: TimeLimit) -> contextlib.AbstractContextManager[None]:
        """Within it, a recorded campaign tells `report --watch` what it is doing."""
        began, before = time.monotonic(), self.evaluations

        def now() -> Activity:
            workers, busy = (self.usage.places(), self.usage.busy) if self.usage else (1, 1)
            rate = (self.evaluations - before) / (time.monotonic() - began)
            return Activity(workers, busy, rate, limit.left if limit.seconds else None)

        return publishing(self._writer.folder, now) if self._writer else contextlib.nullcontext()

    def hurry(self) -> None:
        """The job is ending, so nothing may wait long for the store."""
        if self._writer:
            self._writer.hurry()

    def unfinished(self) -> list[int]:
        return [run for run, entry in enumerate(self._runs) if isinstance(entry, Log)]

    @property
    def evaluations(self) -> int:
        return sum(
            len(run.entries) if isinstance(run, Log) else run[0].evaluations for run in self._runs
        )

    @property
    def searched(self) -> int:
        """The evaluations so far, apart from repeats."""
        return sum(
            sum(entry.repeats is None for entry in run.entries.values())
            if isinstance(run, Log)
            else int((~run[0].repeats).sum())
            for run in self._runs
        )

    @property
    def could_go_on(self) -> bool:
        return any(isinstance(run, Log) or run[0].timed_out for run in self._runs)

    def log(self, run: int) -> Log:
        log = self._runs[run]
        assert isinstance(log, Log)
        return log

    def run(self, run: int, simulations: Simulations) -> None:
        """Bring a run to its end, with its optimizer in this process."""
        with EventBuffer(partial(self.write, run)) as buffer:
            try:
                self.driver.run(run, self.log(run), simulations, buffer.put)
            except BaseException:
                self.hurry()
                raise

    def write(self, run: int, events: Sequence[Event]) -> None:
        with self._lock:
            log = self._runs[run]
            if isinstance(log, Log):
                for event in events:
                    log.add(event)
                if self._writer:
                    self._writer.write(run, events)
                if isinstance(events[-1], Summary):
                    self._runs[run] = histories(self.description, run, log)
                self._note_least(log)
        self.report()

    def result(self) -> Result:
        if self._reopening and self._writer:  # a resume has not got as far as changing the record
            return result_of(read_findings(self._writer.folder), self.problem)
        return result_of(self._findings(), self.problem)

    def upper_bound(self) -> float | None:
        """The one that the result would give now. A plug-in's claim is no bound."""
        findings = self._findings()
        volume = None if findings.claimed else pooled_volume(findings)
        return volume.upper if volume else None

    def _findings(self) -> Findings:
        """From copies: a fault in one run removes the bounds of all, but it may yet pass."""
        with self._lock:
            runs = [
                histories(self.description, run, entry)
                if isinstance(entry, Log)
                else {subject: copy.copy(history) for subject, history in entry.items()}
                for run, entry in enumerate(self._runs)
            ]
        folder = self._writer.folder if self._writer else None
        return Findings(self.description, runs, folder)

    def _reopen(self) -> None:
        reopening, self._reopening = self._reopening, None
        if reopening and self._writer:
            reopening()
            for run in self._forgotten:
                self._writer.forget(run)

    def _fold_if_finished(self, run: int) -> None:
        if is_finished(self.description, log := self.log(run)):
            self._runs[run] = histories(self.description, run, log)

    def _note_least(self, log: Log) -> None:
        for worst in log.worst.values():
            if not worst.robustness >= self.least:
                self.least = worst.robustness

    @property
    def done(self) -> int:
        """The budget that is spent, or no longer needed because a run has stopped early."""
        budget, done = self.description.budgets[-1], 0
        for run in self._runs:
            if isinstance(run, Log):
                done += len(run.entries)
            else:
                done += run[0].evaluations if run[0].timed_out else budget
        return done
