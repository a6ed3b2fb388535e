"""What an executor's worker does with a batch."""

import functools
import pickle
import threading

from sbtg.evaluation.runner import Batch, Outcome, Runner
from sbtg.execution.worker import Worker, evaluate

delivered: dict[str, bytes] = {}
"""The packed runners that this process was sent in advance, by key."""

# A child process is kept this many seconds for the next task, since starting one takes about two.
_LINGER = 3.0
_lingering: dict[threading.Timer, tuple[bytes, Worker]] = {}
_lock = threading.Lock()


def simulate(
    parcel: bytes | str, batch: Batch, timeout: float | None, apart: bool
) -> list[Outcome]:
    """`parcel` is a packed runner, or its key."""
    packed = delivered[parcel] if isinstance(parcel, str) else parcel
    if not apart:
        return evaluate(_unpack(packed), print, batch)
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
def _unpack(packed: bytes) -> Runner:
    runner: Runner = pickle.loads(packed)
    return runner
