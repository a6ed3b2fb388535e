"""A process's unpacked copies of an FMU, and the choice between a new instance and a reused one.

A new instance cannot remember an earlier simulation, and most FMUs give one in a millisecond. So
an instance is reused only if making it is slow, and only while it gives a new one's results.
An FMU that leaves something behind in its process gets a new process for each simulation.
"""

import contextlib
import locale
import math
import multiprocessing.util
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path

import fmpy.util
import numpy as np

from partx.base.errors import InputError
from sbtg.simulators.fmu.description import ModelFile
from sbtg.simulators.fmu.instance import (
    FATAL,
    CallError,
    Instance,
    instantiate,
    load_library,
    unload_library,
)
from sbtg.simulators.fmu.isolation import CAN_FORK, free_thread_key, in_child, stays_loaded
from sbtg.simulators.fmu.unique_symbols import weaken_unique_symbols
from sbtg.support.errors import SimulationError
from sbtg.support.fingerprint import file_digest
from sbtg.traces.trace import Trace

Simulation = Callable[[Instance], Trace]

# Reuse is worth its checks if making an instance takes this many seconds, and this part of the
# time that a simulation takes.
_SLOW_SECONDS = 0.005
_SLOW_SHARE = 0.1
# The quickest of this many counts, so that a busy moment does not decide.
_TIMINGS = 3
# Each of the first reuses is checked, and then the 8th, the 16th and so on.
_FIRST_CHECKS = 4
# This many new instances are checked for leaks: of thread keys, or of a library that stays loaded.
_LEAK_CHECKS = 4


def run(model: ModelFile, simulation: Simulation, reusable_for: Hashable | None) -> Trace:
    """An instance serves only simulations with equal `reusable_for`, and with None only one."""
    with _pool(model).borrow(model) as copy, _keeping_locale():
        return copy.run(model, simulation, reusable_for)


def prepare(model: ModelFile) -> None:
    """Unpack the FMU, and see that its binary loads."""
    with _pool(model).borrow(model) as copy:
        if not copy.isolated:
            unload_library(load_library(model, copy.folder))


def keeps_globals(model: ModelFile) -> bool:
    """Whether its binary, as it was exported, cannot be unloaded."""
    with _pool(model).borrow(model) as copy:
        return copy.keeps_globals


@contextlib.contextmanager
def _keeping_locale() -> Iterator[None]:
    """Some of Dymola's exports switch the process to the C locale, where files are ASCII."""
    before = locale.setlocale(locale.LC_CTYPE)
    try:
        yield
    finally:
        if locale.setlocale(locale.LC_CTYPE) != before:
            locale.setlocale(locale.LC_CTYPE, before)


class _Reuse:
    """What is known of reusing an instance for one system."""

    def __init__(self, key: Hashable | None) -> None:
        self.key = key
        self.allowed = key is not None
        self.count = 0
        self.unchecked = 0
        self._misled = False
        self._timings = 0
        self._making = math.inf
        self._simulating = math.inf

    def note_times(self, making: float, simulating: float) -> None:
        self._timings += 1
        self._making = min(self._making, making)
        self._simulating = min(self._simulating, simulating)

    def note_difference(self) -> None:
        """A reused instance did not do what a new one did."""
        self.allowed = False
        self._misled = self.unchecked > 0

    def require_trust(self, model: ModelFile) -> None:
        """If unchecked results may have been wrong, fail from now on, so that no bound results."""
        if self._misled:
            raise SimulationError(
                f"{model.path.name} remembers earlier simulations after a reset, so some results "
                "so far may be wrong. Start again, with reuse=False."
            )

    @property
    def pays(self) -> bool:
        slow = self._making > max(_SLOW_SECONDS, _SLOW_SHARE * self._simulating)
        return self.allowed and self._timings >= _TIMINGS and slow

    @property
    def check_is_due(self) -> bool:
        return self.count <= _FIRST_CHECKS or self.count.bit_count() == 1


class _Copy:
    """An unpacked FMU, which one thread uses at a time. It holds at most one instance.

    Attributes:
        isolated: whether each simulation runs in a child process, so that this one never loads it.
        spoilt: whether its simulations here were seen to leave something behind.
    """

    def __init__(self, model: ModelFile, isolated: bool) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="sbtg-fmu-"))
        self._instance: Instance | None = None
        self._reuse = _Reuse(None)
        # Unlike `atexit`, this also runs at the end of a worker process.
        remove = multiprocessing.util.Finalize(None, self._remove, exitpriority=0)
        try:
            _unpack(model, self.folder)
            binaries = filter(Path.is_file, (self.folder / model.library).parent.glob("*"))
            had_unique = sum(map(weaken_unique_symbols, binaries))
            stuck = CAN_FORK and in_child(lambda: self._cannot_unload(model))
        except BaseException:
            remove()
            raise
        self.isolated = CAN_FORK and (isolated or model.untidy or stuck)
        self.keeps_globals = bool(had_unique or stuck)
        self.spoilt = False
        self._checks = self._leaks = 0

    def run(self, model: ModelFile, simulation: Simulation, key: Hashable | None) -> Trace:
        if self.isolated:
            return in_child(lambda: self._run_once(model, simulation))
        if not CAN_FORK or self._instance or self._checks == _LEAK_CHECKS:
            return self._run_here(model, simulation, key)
        self._checks += 1
        free_key = free_thread_key()
        try:
            return self._run_here(model, simulation, key)
        finally:
            if self._instance is None:
                self._leaks += free_thread_key() != free_key
                self.spoilt = self._leaks > 2 or stays_loaded(self.folder / model.library)

    def _cannot_unload(self, model: ModelFile) -> bool:
        unload_library(load_library(model, self.folder))
        return stays_loaded(self.folder / model.library)

    def _run_once(self, model: ModelFile, simulation: Simulation) -> Trace:
        try:
            return self._run_new(model, simulation)
        finally:
            self.close()

    def _run_here(self, model: ModelFile, simulation: Simulation, key: Hashable | None) -> Trace:
        if key != self._reuse.key:
            self.close()
            self._reuse = _Reuse(key)
        self._reuse.require_trust(model)
        if self._reset():
            trace = self._run_reused(model, simulation)
        else:
            trace = self._run_new(model, simulation)
        if not self._reuse.pays:
            self.close()
        self._reuse.require_trust(model)
        return trace

    def _reset(self) -> bool:
        """Whether there is an instance, which is now as good as new."""
        if self._instance is None:
            return False
        try:
            with self._closing_on_failure():
                self._instance.reset()
        except CallError:
            self._reuse.allowed = False
        return self._instance is not None

    def _run_reused(self, model: ModelFile, simulation: Simulation) -> Trace:
        """A new instance repeats a failure, and any simulation that is due to be checked."""
        assert self._instance is not None
        reuse = self._reuse
        reuse.count += 1
        reused = None
        with contextlib.suppress(SimulationError), self._closing_on_failure():
            reused = simulation(self._instance)
        if reused is not None and not reuse.check_is_due:
            reuse.unchecked += 1
            return reused
        self.close()
        try:
            new = self._run_new(model, simulation)
        except SimulationError:
            if reused is not None:
                reuse.note_difference()
            raise
        if reused is None or not _equal(reused, new):
            reuse.note_difference()
        return new

    def _run_new(self, model: ModelFile, simulation: Simulation) -> Trace:
        began = time.perf_counter()
        self._instance = instantiate(model, self.folder)
        made = time.perf_counter()
        with self._closing_on_failure():
            trace = simulation(self._instance)
        self._reuse.note_times(made - began, time.perf_counter() - made)
        return trace

    @contextlib.contextmanager
    def _closing_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.close(fatal=isinstance(error, CallError) and error.status == FATAL)
            raise

    def close(self, fatal: bool = False) -> None:
        instance, self._instance = self._instance, None
        if instance is not None:
            instance.close(fatal)

    def _remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _unpack(model: ModelFile, folder: Path) -> None:
    try:
        unchanged = file_digest(model.path) == model.digest
        fmpy.extract(model.path, folder)
        if model.remote:
            fmpy.util.add_remoting(str(folder), fmpy.platform, model.remote)
    except Exception as error:
        raise InputError(f"Cannot unpack {model.path}: {error}") from None
    if not unchanged:
        raise InputError(f"{model.path} has changed since it was read. Load the system again.")


def _equal(trace: Trace, other: Trace) -> bool:
    pairs = [(trace.times, other.times), *((trace[name], other[name]) for name in trace.outputs)]
    return all(np.array_equal(one, two, equal_nan=True) for one, two in pairs)


class _InstancePool:
    """Each thread at work gets a copy of its own, so that threads share no global variables."""

    def __init__(self, only_once: bool) -> None:
        self._turn = threading.Lock() if only_once else contextlib.nullcontext()
        self._idle: list[_Copy] = []
        self._isolated = False
        multiprocessing.util.Finalize(None, self._close, exitpriority=1)

    @contextlib.contextmanager
    def borrow(self, model: ModelFile) -> Iterator[_Copy]:
        with self._turn:
            copy = self._take() or _Copy(model, self._isolated)
            try:
                yield copy
            finally:
                self._isolated |= copy.spoilt
                if not copy.spoilt:
                    self._idle.append(copy)

    def _take(self) -> _Copy | None:
        with contextlib.suppress(IndexError):
            while not (copy := self._idle.pop()).folder.is_dir():
                copy.close()  # Its temporary directory was cleared.
            return copy
        return None

    def _close(self) -> None:
        for copy in self._idle:
            copy.close()


_pools: dict[tuple[int, str, bool], _InstancePool] = {}
_pools_lock = threading.Lock()


def _pool(model: ModelFile) -> _InstancePool:
    key = os.getpid(), model.digest, model.only_once  # A forked process makes its own.
    with _pools_lock:
        if key not in _pools:
            _pools[key] = _InstancePool(model.only_once)
        return _pools[key]
