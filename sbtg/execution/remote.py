"""Simulations on a `concurrent.futures` executor or a Dask cluster."""

from concurrent.futures import Future
from typing import Any

from sbtg.evaluation.runner import Batch, Outcome, Runner
from sbtg.execution.packing import pack
from sbtg.execution.roster import Roster
from sbtg.execution.task import release, simulate
from sbtg.support.errors import RunError

# The width of an executor that does not say, or of a cluster that has no worker yet.
_GUESSED_WIDTH = 16


class Remote:
    """The executor stays its owner's, to shut down.

    Attributes:
        are_machines: whether its workers may be on unlike machines, and can be chosen among.
    """

    def __init__(self, runner: Runner, executor: Any, workers: int, timeout: float | None) -> None:
        self.roster = Roster()
        self.are_machines = hasattr(executor, "get_executor")
        self._parcel: bytes | str = pack(runner)
        self._timeout = timeout
        self._executor = executor
        self._least_width = workers
        self._cluster = None
        if self.are_machines:
            from sbtg.execution.cluster import Cluster

            self._cluster = Cluster(executor, self._parcel)
            self._parcel = self._cluster.key

    @property
    def width(self) -> int:
        """How many simulations can run at once. A cluster may grow and shrink."""
        threads = getattr(self._executor, "_max_workers", 0)
        if self._cluster:
            threads = self._cluster.threads
        return max(threads or _GUESSED_WIDTH, self._least_width)

    @property
    def places(self) -> int:
        """How many workers there are at this moment, as far as is known."""
        return self._cluster.threads if self._cluster else self.width

    @property
    def wanted(self) -> int:
        """How many tasks an asynchronous run keeps in flight. A queue tells a cluster to grow."""
        return self.places + 1 + self.places // 8 if self._cluster else self.places

    @property
    def window(self) -> int:
        """How many tasks of a batch to keep in flight."""
        return 4 * self.width

    def submit(self, batch: Batch, apart: bool, avoid: frozenset[int]) -> Future[list[Outcome]]:
        """With `apart`, the simulations run in a process whose death harms no other task."""
        apart = apart or self._timeout is not None or batch.fresh
        arguments = self._parcel, batch, self._timeout, apart
        if self._cluster:
            return self._cluster.submit(arguments, avoid)
        future: Future[list[Outcome]] = self._executor.submit(simulate, *arguments)
        return future

    def numbers(self) -> set[int]:
        """Those of the workers that can be chosen among."""
        return set(self._cluster.addresses) if self._cluster else set()

    def name(self, number: int) -> str | None:
        """What a message calls that worker; None if it is gone, or cannot be chosen."""
        address = self._cluster.addresses.get(number) if self._cluster else None
        return address and f"the worker at {address}"

    def was_withdrawn(self, future: Future[list[Outcome]]) -> bool:
        """Whether a task was taken back unsimulated, since the workers that it was for are gone."""
        return bool(self._cluster and future in self._cluster.withdrawn)

    def watch(self) -> None:
        """Called while tasks are awaited."""
        if self._cluster:
            self._cluster.watch()

    def broken(self, error: Exception) -> RunError:
        """The error that ends the job, when the executor itself has raised this one."""
        if self._cluster and (lost := self._cluster.lost_scheduler()):
            return lost
        return RunError(
            f"The executor failed: {type(error).__name__}: {error}. Its workers must be reachable "
            "and have sbtg and the system's imports. If the simulator crashes them, set a timeout: "
            "each simulation then runs in a separate process."
        )

    def cancel(self) -> None:
        """Each run withdraws its own tasks."""

    def close(self) -> None:
        if self._cluster:
            self._cluster.close()
        elif isinstance(self._parcel, bytes):  # the executor's workers may be threads of ours
            release(self._parcel)
