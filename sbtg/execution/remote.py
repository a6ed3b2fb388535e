"""Simulations on a `concurrent.futures` executor or a Dask cluster."""

from concurrent.futures import Future
from typing import Any

from sbtg.evaluation.runner import Batch, Outcome, Runner
from sbtg.execution.task import simulate
from sbtg.execution.worker import pack

# The width of an executor that does not say, or of a cluster that has no worker yet.
_GUESSED_WIDTH = 16


class Remote:
    """The executor stays its owner's, to shut down.

    Attributes:
        width: how many simulations can run at once.
        window: how many tasks to keep in flight.
    """

    def __init__(self, runner: Runner, executor: Any, workers: int, timeout: float | None) -> None:
        self._parcel: bytes | str = pack(runner)
        self._timeout = timeout
        self._executor = executor
        self._cluster = None
        threads = getattr(executor, "_max_workers", 0)
        if hasattr(executor, "get_executor"):
            from sbtg.execution.cluster import Cluster

            self._cluster = Cluster(executor, self._parcel)
            self._parcel = self._cluster.key
            self._executor = executor.get_executor(pure=False)
            threads = self._cluster.threads()
        self.width = max(threads or _GUESSED_WIDTH, workers)
        # A long queue lets a cluster that is still growing find work.
        self.window = max(4 * self.width, 64)

    def submit(self, batch: Batch, apart: bool) -> Future[list[Outcome]]:
        """With `apart`, the simulations run in a process whose death harms no other task."""
        apart = apart or self._timeout is not None
        arguments = self._parcel, batch, self._timeout, apart
        future: Future[list[Outcome]] = self._executor.submit(simulate, *arguments)
        return future

    def watch(self) -> None:
        """Called while tasks are awaited."""
        if self._cluster:
            self._cluster.watch()

    def cancel(self) -> None:
        """Each run withdraws its own tasks."""

    def close(self) -> None:
        if self._cluster:
            self._cluster.close()
