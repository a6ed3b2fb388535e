"""Starting and ending processes, and saying how they ended."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

import psutil

_starting = threading.Lock()


def start_process(function: Callable[..., None], *arguments: Any) -> Any:
    """A new interpreter, which unlike `multiprocessing`'s does not run the user's script again."""
    from loky.backend import get_context

    with _starting:
        process = get_context("loky").Process(target=function, args=arguments)
        # A daemon, such as a Dask worker, may not have children lest they be orphaned.
        # Ours end themselves when their parent goes.
        if (current := multiprocessing.current_process()).daemon:
            current.daemon = False
        process.start()
    return process


def kill_tree(pid: int) -> None:
    """Kill a process, its descendants, and the orphans in the process group that it leads."""
    family = []
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        family = [root, *root.children(recursive=True)]
    # A process that ends its own tree must go last.
    for process in sorted(family, key=lambda process: process.pid == os.getpid()):
        if process.pid == os.getpid():
            _kill_group(pid)
        with contextlib.suppress(psutil.Error):
            process.kill()
    _kill_group(pid)


def _kill_group(pid: int) -> None:
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


def kill_marked(name: str, value: str) -> None:
    """Kill the processes that have this variable in their environment, orphans included."""
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.environ().get(name) == value:
                process.kill()


@contextlib.contextmanager
def tidy_termination() -> Iterator[None]:
    """SIGTERM unwinds what is within as Ctrl-C would, and only then ends the process.

    A handler of the user's own is left as it is.
    """
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    received, owner = [], os.getpid()

    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if os.getpid() != owner:  # a forked child has inherited this handler
            signal.raise_signal(signal.SIGTERM)
        received.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGTERM) is interrupt:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if received:
            signal.raise_signal(signal.SIGTERM)


def describe_exit(status: int | None) -> str:
    if status is not None and status < 0:
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return f"ended with exit status {status}"
