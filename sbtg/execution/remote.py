"""Simulations on a `concurrent.futures` executor or a Dask cluster."""

import functools
import pickle
import threading
from concurrent.futures import Future
from typing import Any

from sbtg.evaluation.batch import Batch, Outcome
from sbtg.evaluation.bench import Bench
from sbtg.execution.worker import Worker, evaluate, pack

# A worker that enforces time-outs is kept this many seconds for the next task.
_LINGER = 3.0
_lingering: dict[threading.Timer, tuple[bytes, Worker]] = {}
_lock = threading.Lock()


class Remote:
    """The executor stays its owner's, to shut down."""

    def __init__(self, bench: Bench, executor: Any, workers: int, timeout: float | None) -> None:
        self._packed, self._timeout = pack(bench), timeout
        threads = getattr(executor, "_max_workers", 0)
        if hasattr(executor, "get_executor"):
            threads, executor = sum(executor.nthreads().values()), executor.get_executor(pure=False)
        self._executor = executor
        self.width = max(threads or 16, workers)
        # A long queue lets a cluster that is still growing find work.
        self.window = max(4 * self.width, 64)

    def submit(self, batch: Batch) -> Future[list[Outcome]]:
        arguments = self._packed, batch, self._timeout
        future: Future[list[Outcome]] = self._executor.submit(_simulate, *arguments)
        return future

    def cancel(self) -> None:
        """Each run withdraws its own tasks."""

    close = cancel


def _simulate(packed: bytes, batch: Batch, timeout: float | None) -> list[Outcome]:
    if timeout is None:
        return list(_unpack(packed).evaluate(batch))
    # Only a process can be killed, so the executor's thread hands the simulation to one.
    with _lock:
        timer = next((timer for timer in _lingering if _lingering[timer][0] == packed), None)
        worker = _lingering.pop(timer)[1] if timer else Worker(packed)
    if timer:
        timer.cancel()
    outcomes: list[Outcome] = worker.call(evaluate, batch, timeout=timeout)
    timer = threading.Timer(_LINGER, _dismiss)
    with _lock:
        _lingering[timer] = packed, worker
        timer.start()
    return outcomes


def _dismiss() -> None:
    with _lock:
        entry = _lingering.pop(threading.current_thread(), None)  # type: ignore[call-overload]
    if entry:
        entry[1].close()


@functools.lru_cache(maxsize=4)
def _unpack(packed: bytes) -> Bench:
    bench: Bench = pickle.loads(packed)
    return bench
