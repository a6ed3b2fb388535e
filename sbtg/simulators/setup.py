"""What a system makes once in each process, such as a model, a licence or a helper process."""

import contextlib
import inspect
import multiprocessing.util
import os
import subprocess
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import psutil

from partx.base.errors import InputError
from sbtg.support.errors import SetupError, describe_error
from sbtg.support.generators import NoiseWatch, reseed, shared_generators
from sbtg.support.processes import kill_tree
from sbtg.support.provenance import Survey

# After this many failed simulations in a row, the setup's result may itself be broken.
_MOST_FAILURES = 3
# In seconds: how long a process may take to be seen dead, and to end when it is asked to.
_DYING, _ENDING = 0.02, 1.0

_closing = threading.RLock()  # a finalizer may interrupt its holder


class Host:
    """How a worker process controls the setups that run in it.

    Attributes:
        is_ending: whether the process is ending. No setup runs then: nothing would clean it up.
        untimed: a context within which no time-out runs.
    """

    def __init__(self) -> None:
        self.is_ending = False
        self.untimed: Callable[[], contextlib.AbstractContextManager[Any]] = contextlib.nullcontext


host = Host()


class Setup:
    """Calls `function` when what it makes is first needed, and again after a crash.

    Only the function is pickled. Simulations on several threads at once each get their own.
    """

    def __init__(self, function: Callable[[], Any]) -> None:
        if not callable(function) or not _takes(function, 0):
            raise InputError(
                "setup must be a function with no arguments, given without its brackets, as in "
                f"setup=load_model; not {function!r}."
            )
        self.function = function
        self._start_afresh()

    def __reduce__(self) -> tuple[Any, ...]:
        return Setup, (self.function,)

    def make_ready(self, stochastic: bool) -> None:
        """Call the function now, unless an idle result is ready for the next simulation."""
        self._give_back(self._take(stochastic))

    @contextlib.contextmanager
    def in_use(self, stochastic: bool = False, simulations: int = 1) -> Iterator[Any]:
        """What the function made, which no other simulation is using."""
        made = self._take(stochastic)
        try:
            yield made.value
        except BaseException as error:
            made.failures += simulations == 1  # several are tried again, in smaller batches
            if made.has_crashed(error):
                made.crashed = True
                _close(self._all, [made])
            raise
        else:
            made.failures = 0
        finally:
            self._give_back(made)

    def close(self) -> None:
        """Clean up all that was made. A later simulation makes it again."""
        if self._process == os.getpid():
            self._idle.clear()
            _close(self._all, self._all)

    def close_idle(self) -> None:
        with contextlib.suppress(IndexError):
            while self._process == os.getpid():
                _close(self._all, [self._idle.pop()])

    def _start_afresh(self) -> None:
        self._process = os.getpid()
        self._all: list[_Made] = []
        self._idle: list[_Made] = []
        # Unlike `atexit`, this also runs at the end of an executor's process.
        multiprocessing.util.Finalize(self, _close, (self._all, self._all), exitpriority=1)

    def _take(self, stochastic: bool) -> "_Made":
        if self._process != os.getpid():  # what a forked process inherits is its parent's
            self._start_afresh()
        with contextlib.suppress(IndexError):
            return self._idle.pop()
        if host.is_ending:
            raise SetupError("The process is ending.")
        shared = NoiseWatch(shared_generators() if stochastic else [])
        with host.untimed():
            self._all.append(made := _Made(self.function))
            if stochastic:  # a seed that the setup gives would replay the same noise each time
                shared.reseed_used()
                reseed(Survey({"made": made.value}).generators)
        return made

    def _give_back(self, made: "_Made") -> None:
        if made in self._all:
            self._idle.append(made)


class _Made:
    """The `value` from one call of a setup, with the processes that the call started."""

    def __init__(self, function: Callable[[], Any]) -> None:
        self.failures, self.crashed = 0, False
        self._name = getattr(function, "__name__", type(function).__name__)
        self._ending = contextlib.ExitStack()
        before = _descendants()
        try:
            self.value = self._entered(function())
        except (Exception, SystemExit) as error:
            raise SetupError(
                f"The setup {self._name} failed, so no input is recorded as failed. "
                f"{describe_error(error)}"
            ) from error
        self._processes = _descendants() - before

    def _entered(self, made: Any) -> Any:
        if inspect.isgenerator(made):
            return self._ending.enter_context(contextlib.contextmanager(lambda: made)())
        if isinstance(made, subprocess.Popen):  # as a context, it would wait for a server for ever
            self._ending.callback(_end, made)
        elif isinstance(made, contextlib.AbstractContextManager):
            entered = self._ending.enter_context(made)
            return made if entered is None else entered
        return made

    def has_crashed(self, error: BaseException) -> bool:
        """Whether a simulation's error may be due to this value, rather than to the input."""
        lost_touch = isinstance(error, OSError | EOFError) or not isinstance(error, Exception)
        if lost_touch or self.failures >= _MOST_FAILURES:
            return True
        time.sleep(_DYING if self._processes else 0)
        return not all(map(_is_alive, self._processes))

    def close(self) -> None:
        try:
            self._ending.close()
        except Exception as error:
            if not self.crashed:  # after a crash, little else can be expected
                message = f"Cleaning up after {self._name} failed. {describe_error(error)}"
                warnings.warn(message, stacklevel=1)


def _close(still_open: list[_Made], chosen: list[_Made]) -> None:
    """Each is closed once, even if two threads ask."""
    with _closing:
        chosen = [made for made in chosen if made in still_open]
        still_open[:] = [made for made in still_open if made not in chosen]
    for made in chosen:
        made.close()


def _end(process: "subprocess.Popen[Any]") -> None:
    """Close its input, which ends most; then ask it to end; and then kill it."""
    for ask in [process.stdin.close, process.terminate] if process.stdin else [process.terminate]:
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            ask()
            process.wait(_ENDING)
    if process.poll() is None:
        kill_tree(process.pid)
    with contextlib.suppress(OSError), process:  # which closes its pipes
        pass


def _descendants() -> set[Any]:
    return set(filter(_is_alive, psutil.Process().children(recursive=True)))


def _is_alive(process: Any) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def require_last_argument(function: Callable[..., Any], *usual: str) -> None:
    """Refuse a function that cannot take what the setup makes, after its `usual` arguments."""
    if not _takes(function, len(usual) + 1):
        name = getattr(function, "__name__", "the function")
        raise InputError(
            f"With a setup, {name} also gets the setup's result. Give it the arguments "
            f"({', '.join(usual)}, model)."
        )


def _takes(function: Callable[..., Any], count: int) -> bool:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # as for a compiled one
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True
