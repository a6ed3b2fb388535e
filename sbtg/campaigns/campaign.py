"""A campaign under way. All runs' events arrive here: for the result, the store and the bar."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import partial

from sbtg.campaigns.driver import Driver
from sbtg.evaluation.evaluator import Dispatch
from sbtg.evaluation.events import Event, Log, Summary
from sbtg.execution.event_buffer import EventBuffer
from sbtg.findings.campaign import Findings
from sbtg.findings.history import History, histories
from sbtg.problem import Problem
from sbtg.result import Result
from sbtg.store.writer import Writer


class Campaign:
    """`report` is told how much of the campaign's budget is done, and the least robustness."""

    def __init__(self, problem: Problem, driver: Driver, writer: Writer | None) -> None:
        self.problem, self.driver, self.description = problem, driver, driver.description
        self.report: Callable[[int, float], None] = lambda done, least: None
        self._writer = writer
        # A finished run's log gives way to its far smaller arrays.
        self._runs: list[Log | dict[int, History]] = [Log() for _ in range(self.description.runs)]
        self._least = math.nan
        self._lock = threading.Lock()

    def restore(self, run: int, log: Log) -> None:
        """Start from what the store holds."""
        by_subject = histories(self.description, run, log)
        found = by_subject[0]
        if (
            self._writer
            and log.entries
            and all(h.failed == h.evaluations for h in by_subject.values())
        ):
            # A system that never worked may have been repaired, so it starts afresh.
            self._writer.forget(run)
            return
        self._runs[run] = by_subject if found.finished else log
        self._show(log)

    def unfinished(self) -> list[int]:
        return [run for run, entry in enumerate(self._runs) if isinstance(entry, Log)]

    def log(self, run: int) -> Log:
        log = self._runs[run]
        assert isinstance(log, Log)
        return log

    def run(self, run: int, dispatch: Dispatch) -> None:
        """Bring a run to its end, with its optimizer in this process."""
        with EventBuffer(partial(self.write, run)) as buffer:
            self.driver.run(run, self.log(run), dispatch, buffer.put)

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
                self._show(log)

    def result(self) -> Result:
        with self._lock:
            runs = [
                histories(self.description, run, entry) if isinstance(entry, Log) else entry
                for run, entry in enumerate(self._runs)
            ]
        folder = self._writer.folder if self._writer else None
        return Result(Findings(self.description, runs, folder), self.problem)

    def _show(self, log: Log) -> None:
        for worst in log.worst.values():
            if not worst.robustness >= self._least:
                self._least = worst.robustness
        budget = self.description.budgets[-1]
        done = sum(len(e.entries) if isinstance(e, Log) else budget for e in self._runs)
        self.report(done, self._least)
