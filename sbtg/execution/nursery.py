"""Starting workers quickly, as forks of one process that has loaded our libraries.

Loading takes over a second of a core, so 64 workers on two cores would need most of a minute, and
each time-out would cost that second again. That process, the *nursery*, is a fork server.
It never loads the user's code: each worker does that for itself, as any new process would.
"""

import contextlib
import gc
import importlib
import os
import select
import signal
import socket
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from sbtg.requirements.specification import named_judges
from sbtg.support.generators import reseed, shared_generators
from sbtg.support.processes import kill_tree, start_process

# A scheduler signals all of a job's processes. The nursery must live to say how its workers ended.
_OUTLIVED = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2")

CAN_FORK = sys.platform == "linux"
"""Elsewhere, system libraries do not survive a fork."""

Serve = Callable[[Connection, Connection, int | None, str], None]
"""A worker's life: with its two connections, the parent to watch, and its scratch folder."""


class Fork:
    """The members of a `multiprocessing.Process` that a worker needs."""

    def __init__(self, status: Connection) -> None:
        self._status = status
        self.pid: int = status.recv()
        self.exitcode: int | None = None

    def is_alive(self) -> bool:
        self.join(0)
        return self.exitcode is None

    def join(self, timeout: float | None = None) -> None:
        if self.exitcode is None and self._status.poll(timeout):
            try:
                self.exitcode = self._status.recv()
            except EOFError:  # the nursery was killed, and only it could know the status
                kill_tree(self.pid)
                self.exitcode = -signal.SIGKILL
            self._status.close()


class Nursery:
    def __init__(self, serve: Serve) -> None:
        self._socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        loaded = [name for name in sys.modules.copy() if name.partition(".")[0] == "scipy"]
        with Connection(theirs.detach()) as requests:
            self._process = start_process(_tend, requests, serve, loaded)
        self._lock = threading.Lock()

    def fork(self, connection: Any, control: Any, scratch: str) -> Fork | None:
        """None if the nursery has died."""
        readable, writable = os.pipe()
        try:
            with self._lock, Connection(writable, readable=False) as status:
                handles = [connection.fileno(), control.fileno(), status.fileno()]
                socket.send_fds(self._socket, [os.fsencode(scratch)], handles)
        except OSError:
            os.close(readable)
            return None
        with contextlib.suppress(EOFError):
            return Fork(Connection(readable, writable=False))
        return None

    def close(self) -> None:
        """Its workers must have ended."""
        self._socket.close()
        if self._process.is_alive():
            os.kill(self._process.pid, signal.SIGKILL)
        self._process.join()


def _tend(requests: Connection, serve: Serve, modules: list[str]) -> None:
    """Fork on request, and report each worker's end. A worker, too, ends by returning from here."""
    os.setsid()
    numbers = [getattr(signal, name) for name in _OUTLIVED]
    handlers = {number: signal.signal(number, lambda *_: None) for number in numbers}
    _load(modules)
    listening = socket.socket(fileno=os.dup(requests.fileno()))
    requests.close()
    statuses: dict[int, Connection] = {}
    while True:
        _report_ends(statuses)
        if not select.select([listening], [], [], 0.02)[0]:
            continue
        scratch, handles, *_ = socket.recv_fds(listening, 4096, 3)
        if not handles:  # the campaign has ended
            return
        for handle in handles:
            os.set_inheritable(handle, False)
        ends: list[Any] = [Connection(handle) for handle in handles]
        connection, control, status = ends
        if not (pid := os.fork()):
            break
        statuses[pid] = status
        for end in (connection, control):
            end.close()
        with contextlib.suppress(OSError):
            status.send(pid)
    for inherited in (listening, status, *statuses.values()):
        inherited.close()
    for number, handler in handlers.items():
        signal.signal(number, handler)
    reseed(shared_generators())
    serve(connection, control, None, os.fsdecode(scratch))


def _load(modules: list[str]) -> None:
    """Load the parts of SciPy that the campaign uses, and the STL monitor."""
    for name in modules:
        with contextlib.suppress(Exception):  # a worker that needs it will say why
            importlib.import_module(name)
    with contextlib.suppress(Exception):
        for judge in named_judges("always x > 0").values():
            judge.prepare()
    gc.freeze()  # or a collection in each worker would copy all of this memory


def _report_ends(statuses: dict[int, Connection]) -> None:
    while statuses and (ended := os.waitpid(-1, os.WNOHANG))[0]:
        with contextlib.suppress(OSError, KeyError), statuses.pop(ended[0]) as status:
            status.send(os.waitstatus_to_exitcode(ended[1]))
