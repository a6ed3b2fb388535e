"""What is particular to a Dask cluster."""

import contextlib
import time
import uuid
import warnings
from typing import Any

from distributed import WorkerPlugin

from sbtg.execution import task

# In seconds. Dask restarts a dead worker sooner than this.
_PATIENCE = 5.0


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


class Cluster:
    """Its workers find the packed runner under `key`."""

    def __init__(self, client: Any, packed: bytes) -> None:
        self.key = f"sbtg-{uuid.uuid4().hex}"
        self._client = client
        self._looked = self._last_staffed = time.monotonic()
        self._warned = False
        client.register_plugin(_Delivery(self.key, packed), name=self.key)

    def threads(self) -> int:
        return int(sum(self._client.nthreads().values()))

    def watch(self) -> None:
        """Say so when no worker is left. More may come, so the run goes on waiting."""
        now = time.monotonic()
        if now < self._looked + 1:
            return
        self._looked = now
        if self.threads():
            self._last_staffed = now
            self._warned = False
        elif now > self._last_staffed + _PATIENCE and not self._warned:
            self._warned = True
            warnings.warn(
                "The Dask cluster has no worker, so the run is waiting. Start one with "
                "`dask worker ADDRESS`, or interrupt the run and resume it later.",
                stacklevel=1,
            )

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone, and the plug-in with it
            self._client.unregister_worker_plugin(self.key)
