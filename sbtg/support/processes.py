"""Ending processes, and saying how they ended."""

import contextlib
import os
import signal

import psutil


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


def describe_exit(status: int | None) -> str:
    if status is not None and status < 0:
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return f"ended with exit status {status}"
