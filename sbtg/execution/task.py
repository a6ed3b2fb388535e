"""What an executor's worker does with a batch."""

import contextlib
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
# The latest campaigns' runners, the last used last.
_MOST_RUNNERS = 4
_runners: dict[tuple[bytes, str], Runner] = {}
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


def release(packed: bytes) -> None:
    """Its campaign has ended, so clean up what its system has set up here, or in a child."""
    with _lock:
        runner = _runners.pop((packed, this_process()), None)
        timers = [timer for timer in _lingering if _lingering[timer][0] == packed]
        children = [_lingering.pop(timer)[1] for timer in timers]
    if runner:
        runner.simulator.close()
    for timer, child in zip(timers, children, strict=True):
        timer.cancel()
        child.close()


def _here(packed: bytes, batch: Batch) -> list[Outcome]:
    key = packed, this_process()  # a forked process must not go on with its parent's
    with _lock:  # or two threads could each unpack a copy
        for earlier in () if key in _runners else _runners.values():
            earlier.simulator.close_idle()  # its campaign may be over, and a licence needed
        runner = _runners.pop(key) if key in _runners else unpack(packed)
        _runners[key] = runner
        if len(_runners) > _MOST_RUNNERS:
            del _runners[next(iter(_runners))]  # it cleans up when it is no longer used
    return evaluate(runner, print, batch)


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
