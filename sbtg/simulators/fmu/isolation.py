"""Simulating in a child process, for an FMU that leaves something behind in its own.

A library may refuse to be unloaded, and so keep its globals. OpenModelica's exports leak a thread
key for each instance until none is left for Python, and print their asserts, and log none.
"""

import contextlib
import ctypes
import faulthandler
import functools
import os
import pickle
import signal
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, NoReturn, TypeVar

import fmpy

from partx.base.errors import InputError
from sbtg.support.errors import SimulationError, describe_error
from sbtg.support.processes import describe_exit

CAN_FORK = hasattr(os, "fork")
Result = TypeVar("Result")


def in_child(function: Callable[[], Result]) -> Result:
    """Call it in a forked process. What it prints is shown only with a failure."""
    _libc()
    with tempfile.TemporaryFile() as answer, tempfile.TemporaryFile() as printed:
        with warnings.catch_warnings():
            # The child takes none of the locks that our other threads may hold.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            child = os.fork()
        if not child:
            _answer(function, answer, printed)
        try:
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        except BaseException:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
            raise
        answer.seek(0)
        content = answer.read()
        found = SimulationError(f"The FMU's process {describe_exit(status)}.")
        if content and not status:
            found = pickle.loads(content)
        if isinstance(found, SimulationError):
            raise SimulationError(f"{found} {_last_words(printed)}".strip())
    if isinstance(found, InputError):
        raise found
    result: Result = found
    return result


def stays_loaded(library: Path) -> bool:
    """Whether an FMU's binary, or one that lies beside it, is in this process."""
    for file in library.parent.iterdir():
        with contextlib.suppress(OSError):
            fmpy.freeLibrary(vars(ctypes.CDLL(str(file), mode=os.RTLD_NOLOAD))["_handle"])
            return True
    return False


def free_thread_key() -> int:
    """The lowest that is not in use."""
    key = ctypes.c_ulong()
    if _libc().pthread_key_create(ctypes.byref(key), None):
        return -1
    _libc().pthread_key_delete(key)
    return key.value


@functools.cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def _answer(function: Callable[[], object], answer: BinaryIO, printed: BinaryIO) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        faulthandler.disable()
        for stream in (1, 2):
            os.dup2(printed.fileno(), stream)
        try:
            found = function()
        except InputError as error:
            found = InputError(str(error))
        except Exception as error:
            found = SimulationError(describe_error(error))
        _libc().fflush(None)
        pickle.dump(found, answer)
        answer.flush()
        status = 0
    finally:
        os._exit(status)


def _last_words(printed: BinaryIO) -> str:
    printed.seek(max(printed.seek(0, os.SEEK_END) - 2000, 0))
    words = [word for word in printed.read().decode(errors="replace").split() if word != "|"]
    return f"The FMU printed: {' '.join(words)[-600:]}" if words else ""
