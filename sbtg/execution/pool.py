"""Local worker processes, shared by all runs."""

import contextlib
import threading
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import loky

from sbtg.evaluation.runner import Batch, Outcome, Runner
from sbtg.execution.nursery import CAN_FORK, Nursery
from sbtg.execution.packing import pack
from sbtg.execution.roster import Roster
from sbtg.execution.worker import Worker, serve
from sbtg.support.errors import Cancelled, RunError


@dataclass(eq=False, frozen=True)
class _Request:
    """A request for a worker, other than those with the numbers to `avoid`."""

    avoid: Collection[int] = ()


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
        self._requests: list[_Request] = []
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

    def borrow(self) -> contextlib.AbstractContextManager[Worker]:
        return self._lend(self._request())

    def submit(self, batch: Batch, apart: bool, avoid: frozenset[int]) -> Future[list[Outcome]]:
        """Every task here is `apart`: it has a process to itself."""

        def task(request: _Request) -> list[Outcome]:
            with self._lend(request) as worker:
                if batch.fresh:
                    worker.close()
                return worker.evaluate(batch, self._timeout)

        # In one step, or later requests could fill all threads while they wait for an earlier one.
        with self._returned:
            request = self._request(avoid)
            future = self._threads.submit(task, request)
        future.add_done_callback(lambda _: self._withdraw(request))  # it may have been cancelled
        return future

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

    def _request(self, avoid: Collection[int] = ()) -> _Request:
        with self._returned:
            self._requests.append(_Request(avoid))
            return self._requests[-1]

    def _withdraw(self, request: _Request) -> None:
        with self._returned, contextlib.suppress(ValueError):
            self._requests.remove(request)
            self._returned.notify_all()

    @contextlib.contextmanager
    def _lend(self, request: _Request) -> Iterator[Worker]:
        """An idle worker that is not to be avoided. If all are, one is started afresh."""
        with self._returned:
            while not (worker := self._choose(request)):
                self._returned.wait(0.1)
            self._idle.remove(worker)
            self._withdraw(request)
        try:
            if worker.cancelled:
                raise Cancelled
            if worker.number in request.avoid:
                worker.close()
            yield worker
        finally:
            self._give_back(worker)

    def _choose(self, request: _Request) -> Worker | None:
        """Earlier requests choose first.

        The repeats rely on that: they take a run's first evaluation to be the first of a process.
        """
        earlier = self._requests[: self._requests.index(request)]
        if any(self._suitable(each.avoid) for each in earlier):
            return None
        return self._suitable(request.avoid)

    def _suitable(self, avoid: Collection[int]) -> Worker | None:
        """The one that was used last, if it will do."""
        any_will_do = all(worker.number in avoid for worker in self._workers)
        fit = [w for w in self._idle if any_will_do or w.cancelled or w.number not in avoid]
        return fit[-1] if fit else None

    def _give_back(self, worker: Worker) -> None:
        with self._returned:
            self._idle.append(worker)
            self._started.add(worker)
            self._returned.notify_all()
