"""What an executor's worker does with a batch."""

import contextlib
import functools
import threading
import zlib

from sbtg.evaluation.runner import Batch, Outcome, Runner
from sbtg.execution.packing import this_process, unpack
from sbtg.execution.worker import Lost, Worker, evaluate

delivered: dict[str, bytes] = {}
"""The packed runners that this process was sent in advance, by key."""

# A child process is kept this many seconds for the next task, since starting one takes about two.
_LINGER = 3.0
_lingering: dict[threading.Timer, tuple[bytes, Worker]] = {}
_lock = threading.Lock()


def number_of(place: str) -> int:
    """A worker's number, from its address."""
    return zlib.crc32(place.encode()) + 1


def simulate(
    parcel: bytes | str, batch: Batch, timeout: float | None, apart: bool, place: str = ""
) -> list[Outcome]:
    """`parcel` is a packed runner, or its key. `place` is the worker's address, if it has one."""
    packed = delivered[parcel] if isinstance(parcel, str) else parcel
    number = number_of(place or this_process())
    if batch.fresh:
        with contextlib.closing(Worker(packed)) as worker:
            return worker.evaluate(batch, timeout)
    try:
        outcomes = _in_child(packed, batch, timeout) if apart else _here(packed, batch)
    except Lost as lost:
        raise Lost(lost.cause, lost.seconds, number) from None
    return [outcome._replace(worker=number) for outcome in outcomes]


def _here(packed: bytes, batch: Batch) -> list[Outcome]:
    with _lock:  # or two threads could each unpack a copy
        runner = _unpacked(packed, this_process())
    return evaluate(runner, print, batch)


@functools.lru_cache(maxsize=4)
def _unpacked(packed: bytes, process: str) -> Runner:
    """A forked process must not go on with its parent's."""
    return unpack(packed)


def _in_child(packed: bytes, batch: Batch, timeout: float | None) -> list[Outcome]:
    """Only a process can be killed, so the executor's thread hands the simulation to one."""
    with _lock:
        timer = next((timer for timer in _lingering if _lingering[timer][0] == packed), None)
        worker = _lingering.pop(timer)[1] if timer else Worker(packed)
    if timer:
        timer.cancel()
    outcomes = worker.evaluate(batch, timeout)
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
