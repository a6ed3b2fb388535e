"""Local worker processes, shared by all runs."""

import contextlib
import threading
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import loky

from sbtg.evaluation.runner import Batch, Outcome, Runner
from sbtg.execution.nursery import CAN_FORK, Nursery
from sbtg.execution.packing import pack
from sbtg.execution.roster import Roster
from sbtg.execution.worker import Worker, serve
from sbtg.support.errors import Cancelled, RunError


class Pool:
    """`Remote` has the same members, and says what they are for."""

    are_machines = False

    def __init__(self, runner: Runner, width: int, timeout: float | None) -> None:
        self.width, self.window, self._timeout = width, 2 * width, timeout
        self.roster = Roster()
        packed = pack(runner, alone=width == 1)
        self._nursery = Nursery(serve) if CAN_FORK else None
        self._workers = [Worker(packed, self._nursery) for _ in range(width)]
        self._idle: list[Worker] = []
        self._started: set[Worker] = set()
        self._returned = threading.Condition()
        # Starting is all imports. One at a time on each core, the first are at work while the
        # others load; all at once, none would be ready until all were.
        self._starters = ThreadPoolExecutor(loky.cpu_count())
        for worker in self._workers:
            self._starters.submit(worker.start).add_done_callback(
                # One that failed tries again at its first task, which reports the cause.
                lambda _, worker=worker: self._give_back(worker)  # type: ignore[misc]
            )
        self._threads = ThreadPoolExecutor(width)

    @property
    def places(self) -> int:
        return len(self._started)

    @property
    def wanted(self) -> int:
        return max(self.places - len(self.roster.dropped & self.numbers()), 1)

    @contextlib.contextmanager
    def borrow(self, avoid: Collection[int] = ()) -> Iterator[Worker]:
        """An idle worker that is not to be avoided. If all are, one is started afresh."""
        with self._returned:
            while not (worker := self._choose(avoid)):
                self._returned.wait(0.1)
            self._idle.remove(worker)
        try:
            if worker.cancelled:
                raise Cancelled
            if worker.number in avoid:
                worker.close()
            yield worker
        finally:
            self._give_back(worker)

    def submit(self, batch: Batch, apart: bool, avoid: frozenset[int]) -> Future[list[Outcome]]:
        """Every task here is `apart`: it has a process to itself."""

        def task() -> list[Outcome]:
            with self.borrow(avoid) as worker:
                if batch.fresh:
                    worker.close()
                return worker.evaluate(batch, self._timeout)

        return self._threads.submit(task)

    def numbers(self) -> set[int]:
        return {worker.number for worker in self._workers}

    def name(self, number: int) -> str | None:
        return "one of the worker processes" if number in self.numbers() else None

    def was_withdrawn(self, future: Future[list[Outcome]]) -> bool:
        return False

    def watch(self) -> None:
        """A worker that dies is started again, so there is nothing to watch."""

    def broken(self, error: Exception) -> RunError:
        return RunError(f"A worker process failed: {type(error).__name__}: {error}.")

    def cancel(self) -> None:
        """Make every busy worker's caller kill it."""
        for worker in self._workers:
            worker.cancelled = True

    def close(self) -> None:
        self.cancel()
        self._starters.shutdown()
        self._threads.shutdown(cancel_futures=True)
        with ThreadPoolExecutor(self.width) as closing:
            list(closing.map(Worker.close, self._workers))
        if self._nursery:
            self._nursery.close()

    def _choose(self, avoid: Collection[int]) -> Worker | None:
        """The one that was used last, if it will do."""
        any_will_do = all(worker.number in avoid for worker in self._workers)
        fit = [w for w in self._idle if any_will_do or w.cancelled or w.number not in avoid]
        return fit[-1] if fit else None

    def _give_back(self, worker: Worker) -> None:
        with self._returned:
            self._idle.append(worker)
            self._started.add(worker)
            self._returned.notify_all()
