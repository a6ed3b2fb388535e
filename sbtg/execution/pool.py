"""Local worker processes, shared by all runs."""

import contextlib
import queue
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import loky

from sbtg.evaluation.runner import Batch, Outcome, Runner
from sbtg.execution.worker import Worker, evaluate, pack
from sbtg.support.errors import Cancelled


class Pool:
    def __init__(self, runner: Runner, width: int, timeout: float | None) -> None:
        self.width, self.window, self._timeout = width, 2 * width, timeout
        packed = pack(runner)
        self._workers = [Worker(packed) for _ in range(width)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        # Starting is all imports. One at a time on each core, the first are at work while the
        # others load; all at once, none would be ready until all were.
        self._starters = ThreadPoolExecutor(loky.cpu_count())
        for worker in self._workers:
            self._starters.submit(worker.start).add_done_callback(
                # One that failed tries again at its first task, which reports the cause.
                lambda _, worker=worker: self._idle.put(worker)  # type: ignore[misc]
            )
        self._threads = ThreadPoolExecutor(width)

    @contextlib.contextmanager
    def borrow(self) -> Iterator[Worker]:
        worker = self._idle.get()
        try:
            if worker.cancelled:
                raise Cancelled
            yield worker
        finally:
            self._idle.put(worker)

    def submit(self, batch: Batch, apart: bool) -> Future[list[Outcome]]:
        """Every task here is `apart`: it has a process to itself."""

        def task() -> list[Outcome]:
            with self.borrow() as worker:
                return list(worker.call(evaluate, batch, timeout=self._timeout))

        return self._threads.submit(task)

    def watch(self) -> None:
        """A worker that dies is started again, so there is nothing to watch."""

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
