"""What is particular to a Dask cluster."""

import contextlib
import threading
import time
import uuid
import warnings
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from distributed import WorkerPlugin, get_worker

from sbtg.evaluation.runner import Batch, Outcome
from sbtg.execution import task
from sbtg.support.errors import RunError

# In seconds. Dask restarts a dead worker sooner than this.
_PATIENCE = 5.0
# In seconds, between two counts of the workers.
_INTERVAL = 0.5


class _Delivery(WorkerPlugin):  # type: ignore[misc]
    """The scheduler hands a plug-in to each worker once, those that join later included."""

    def __init__(self, key: str, packed: bytes) -> None:
        self.key = key
        self.packed = packed

    def setup(self, worker: Any) -> None:
        task.delivered[self.key] = self.packed

    def teardown(self, worker: Any) -> None:
        # Workers can share a process, and one that closes must leave the runner to the others.
        if worker.status.name == "running":
            task.delivered.pop(self.key, None)
            task.release(self.packed)


def _simulate(key: str, batch: Batch, timeout: float | None, apart: bool) -> list[Outcome]:
    return task.simulate(key, batch, timeout, apart, get_worker().address)


class Cluster:
    """Its workers find the packed runner under `key`.

    Attributes:
        addresses: its workers', by their numbers.
        threads: how many they have in all.
        withdrawn: the tasks that were cancelled because the workers that they were for are gone.
    """

    def __init__(self, client: Any, packed: bytes) -> None:
        self.key = f"sbtg-{uuid.uuid4().hex}"
        self.withdrawn: weakref.WeakSet[Future[list[Outcome]]] = weakref.WeakSet()
        self._client, self._scheduler = client, client.scheduler.address
        self._confined: dict[Future[list[Outcome]], set[int]] = {}
        self._looked = self._last_staffed = time.monotonic()
        self._warned = False
        self._lock = threading.Lock()
        client.register_plugin(_Delivery(self.key, packed), name=self.key)
        self._count_workers()

    def submit(self, arguments: tuple[Any, ...], avoid: frozenset[int]) -> Future[list[Outcome]]:
        """To any worker but those to `avoid`, unless there is no other."""
        addresses = self.addresses
        allowed = addresses.keys() - avoid if avoid & addresses.keys() else set()
        workers = [addresses[number] for number in allowed] or None
        executor = self._client.get_executor(pure=False, workers=workers)
        future: Future[list[Outcome]] = executor.submit(_simulate, *arguments)
        if allowed:
            with self._lock:
                self._confined[future] = allowed
        return future

    def watch(self) -> None:
        """Follow the workers as they come and go. With none left, the run goes on waiting."""
        if lost := self.lost_scheduler():
            raise lost
        now = time.monotonic()
        if now < self._looked + _INTERVAL:
            return
        self._looked = now
        self._count_workers()
        self._withdraw_stranded()
        if self.threads:
            self._last_staffed = now
            self._warned = False
        elif now > self._last_staffed + _PATIENCE and not self._warned:
            self._warned = True
            warnings.warn(
                "The Dask cluster has no worker, so the run is waiting. Start one with "
                "`dask worker ADDRESS`, or interrupt the run and resume it later.",
                stacklevel=1,
            )

    def lost_scheduler(self) -> RunError | None:
        if self._client.status == "running":
            return None
        return RunError(
            f"The Dask scheduler at {self._scheduler} no longer answers. No input is recorded as "
            "failed for that. Start the scheduler again, and resume."
        )

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._ask(self._client.unregister_worker_plugin, self.key)

    def _count_workers(self) -> None:
        threads = self._ask(self._client.nthreads)
        self.addresses = {task.number_of(address): address for address in threads}
        self.threads = int(sum(threads.values()))

    def _ask(self, question: Callable[..., Any], *arguments: Any) -> Any:
        """Dask's own call would go on trying to reach a dead scheduler for many seconds."""
        answer: Future[Any] = Future()

        def ask() -> None:
            try:
                answer.set_result(question(*arguments))
            except Exception as error:
                answer.set_exception(error)

        while not (lost := self.lost_scheduler()):
            if not answer.running() and not answer.done():
                answer.set_running_or_notify_cancel()
                threading.Thread(target=ask, daemon=True).start()
            if wait([answer], timeout=0.1).done:
                return answer.result()
        raise lost

    def _withdraw_stranded(self) -> None:
        with self._lock:
            self._confined = {f: workers for f, workers in self._confined.items() if not f.done()}
            for future, allowed in self._confined.items():
                if allowed.isdisjoint(self.addresses):
                    self.withdrawn.add(future)
                    future.cancel()
