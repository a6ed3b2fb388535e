"""Where all runs' events arrive: the result so far, the store and the progress bar."""

import math
import threading
from collections.abc import Callable, Sequence

from sbtg.description import Description
from sbtg.events import Event, Log, Summary
from sbtg.result import Result
from sbtg.run import Run
from sbtg.store.writer import Writer


class Ledger:
    """`report` is told how much of the campaign's budget is done, and the least robustness."""

    def __init__(
        self,
        description: Description,
        writer: Writer | None,
        report: Callable[[int, float], None],
    ) -> None:
        self._description, self._writer, self._report = description, writer, report
        # A finished run's log gives way to its far smaller arrays.
        self._runs: list[Log | Run] = [Log() for _ in range(description.runs)]
        self._least = math.nan
        self._lock = threading.Lock()

    def restore(self, run: int, log: Log) -> None:
        """Start from what the store holds."""
        found = Run(self._description, run, log)
        if self._writer and found.evaluations and found.failed == found.evaluations:
            # A system that never worked may have been repaired, so it starts afresh.
            self._writer.forget(run)
            return
        self._runs[run] = found if found.finished else log
        self._show(log)

    def unfinished(self) -> list[int]:
        return [run for run, entry in enumerate(self._runs) if isinstance(entry, Log)]

    def seed(self, run: int) -> int:
        return self._description.seed + run

    def log(self, run: int) -> Log:
        log = self._runs[run]
        assert isinstance(log, Log)
        return log

    def write(self, run: int, events: Sequence[Event]) -> None:
        with self._lock:
            log = self._runs[run]
            if isinstance(log, Log):
                for event in events:
                    log.add(event)
                if self._writer:
                    self._writer.write(run, events)
                if isinstance(events[-1], Summary):
                    self._runs[run] = Run(self._description, run, log)
                self._show(log)

    def result(self) -> Result:
        with self._lock:
            runs = [
                Run(self._description, run, entry) if isinstance(entry, Log) else entry
                for run, entry in enumerate(self._runs)
            ]
        return Result(self._description, runs, self._writer.folder if self._writer else None)

    def _show(self, log: Log) -> None:
        if log.worst and not log.worst.robustness >= self._least:
            self._least = log.worst.robustness
        budget = self._description.budgets[-1]
        done = sum(len(e.evaluations) if isinstance(e, Log) else budget for e in self._runs)
        self._report(done, self._least)
