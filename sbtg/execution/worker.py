"""A process that holds a runner, and that can be killed with all that it started."""

import contextlib
import gc
import multiprocessing
import os
import pickle
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle
import psutil

from partx.base.errors import InputError
from sbtg.evaluation.runner import Batch, Outcome, Runner, new_worker_number
from sbtg.execution.nursery import Nursery
from sbtg.execution.packing import unpack
from sbtg.simulators.setup import host
from sbtg.support.errors import Cancelled, RunError, SetupError, describe_error
from sbtg.support.processes import describe_exit, kill_tree, start_process

_NOTHING: tuple[Any, Any] = None, None
# The seconds that a system gets to clean up: at the end; with a setup to finish first; and beside a
# simulation that is to be killed.
_CLEANING, _FINISHING, _CLEANING_IN_HASTE = 20.0, 5.0, 3.0


class Lost(Exception):
    """The worker died or ran out of time."""

    def __init__(self, cause: str, seconds: float, worker: int) -> None:
        super().__init__(cause, seconds, worker)
        self.worker = worker
        self.cause = cause
        self.seconds = seconds


def evaluate(runner: Runner, send: Callable[[Any], None], batch: Batch) -> list[Outcome]:
    return [outcome for _, outcome in runner.evaluate(batch)]


class Worker:
    """A call starts it if it is not running, as after it is lost.

    Attributes:
        number: stands for its process in a record. Each new process has another.
    """

    def __init__(self, packed_runner: bytes, nursery: Nursery | None = None) -> None:
        self._packed_runner, self._nursery = packed_runner, nursery
        self._process: Any = None
        self._connection: Any = None
        self._control: Any = None
        """A second connection, to ask for cleaning up during a simulation, and to hear of it."""
        self._cleans_up = self._setting_up = False
        self._scratch = ""
        self.cancelled = False
        self.number = new_worker_number()

    def evaluate(self, batch: Batch, timeout: float | None) -> list[Outcome]:
        outcomes = self.call(evaluate, batch, timeout=timeout)
        return [outcome._replace(worker=self.number) for outcome in outcomes]

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        timeout: float | None = None,
        receive: Callable[[Any], None] = print,
    ) -> Any:
        """Run `function(runner, send, *arguments)` there. `receive` gets what it sends."""
        if not (self._process and self._process.is_alive()):
            self.start()
        try:
            self._send(cloudpickle.dumps((function, arguments)))
            return self._await(timeout, receive)
        except BaseException:
            self.close(patience=0)
            raise

    def close(self, patience: float = 2.0) -> None:
        if process := self._process:
            self._process, self.number = None, new_worker_number()
            if patience:
                self._connection.close()
            if self._cleans_up and process.is_alive():
                self._await_cleaning(idle=bool(patience))
            process.join(patience)
            kill_tree(process.pid)
            process.join()
            self._connection.close()
            self._control.close()
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _await_cleaning(self, idle: bool) -> None:
        with contextlib.suppress(OSError):
            if idle:
                self._control.poll(_CLEANING)
            elif self._setting_up:  # a setup that is cut short cannot clean up
                self._connection.close()
                self._control.poll(_FINISHING)
            else:
                self._control.send_bytes(b"")
                self._control.poll(_CLEANING_IN_HASTE)

    def start(self) -> None:
        if self.cancelled:
            raise Cancelled
        self.close(patience=0)
        self._setting_up = False
        self._connection, theirs = multiprocessing.Pipe()
        self._control, their_control = multiprocessing.Pipe()
        self._scratch = tempfile.mkdtemp(prefix="sbtg-")
        with theirs, their_control:
            fork = self._nursery and self._nursery.fork(theirs, their_control, self._scratch)
            arguments = theirs, their_control, os.getpid(), self._scratch
            self._process = fork or start_process(serve, *arguments)
        try:
            self._send(self._packed_runner)
            self._cleans_up = self._await(None, print)
        except BaseException as error:
            self.close(patience=0)
            if isinstance(error, Lost):
                raise RunError(f"A worker could not start. {error.args[0]}") from None
            raise

    def _send(self, message: bytes) -> None:
        with contextlib.suppress(OSError):  # a dead worker is noticed when its answer is awaited
            self._connection.send_bytes(message)

    def _await(self, timeout: float | None, receive: Callable[[Any], None]) -> Any:
        began, before_setup = time.monotonic(), 0.0
        while not self.cancelled:
            try:
                ready = self._connection.poll(min(0.1, timeout or 0.1))
                kind, content = pickle.loads(self._connection.recv_bytes()) if ready else _NOTHING
            except (EOFError, OSError):
                kind = None
                self._process.join(1)
            seconds = time.monotonic() - began
            if kind == "return":
                return content
            if kind == "raise":
                raise content
            if kind == "send":
                receive(content)
            elif kind == "setup":  # it begins or ends, and the clock stands still in between
                self._cleans_up, self._setting_up = True, content
                before_setup = seconds if content else before_setup
                began = time.monotonic() - before_setup
            elif not self._process.is_alive():
                cause = f"The worker process {describe_exit(self._process.exitcode)}."
                if self._setting_up:
                    raise SetupError(
                        f"The setup failed, so no input is recorded as failed. {cause}"
                    )
                raise Lost(cause, seconds, self.number)
            elif timeout and not self._setting_up and seconds > timeout:
                raise Lost(f"The simulation timed out after {timeout:g} s.", seconds, self.number)
        raise Cancelled


def serve(connection: Any, control: Any, parent: int | None, scratch: str) -> None:
    # A killed process cannot clean up, so its temporary files go where its parent will.
    tempfile.tempdir = os.environ["TMPDIR"] = scratch
    if hasattr(os, "setsid"):
        # Ctrl-C then reaches only the parent, and the group holds whatever a simulation starts.
        os.setsid()
    # On Windows it reaches every process of the console. Unlike SIG_IGN, no program inherits this.
    signal.signal(signal.SIGINT, lambda *_: None)
    loaded: list[Runner] = []
    cleaning, replying = threading.Lock(), threading.Lock()

    def clean_up() -> None:
        host.is_ending = True
        with cleaning, contextlib.suppress(OSError):
            for runner in loaded:
                runner.simulator.close()
            control.send_bytes(b"")

    def reply(kind: str, content: Any) -> None:
        with replying:
            connection.send_bytes(cloudpickle.dumps((kind, content)))

    @contextlib.contextmanager
    def untimed() -> Iterator[None]:
        reply("setup", True)
        try:
            yield
        finally:
            try:
                reply("setup", False)
            except OSError:  # which must not pass for the input's failure
                raise SetupError("The campaign has ended.") from None

    host.untimed = untimed
    threading.Thread(target=_watch, args=(parent, control, clean_up, scratch), daemon=True).start()
    with contextlib.suppress(EOFError, ConnectionError):
        packed_runner = connection.recv_bytes()
        try:
            loaded.append(runner := unpack(packed_runner))
            runner.prepare()
            runner.simulator.set_up()
        except Exception as error:
            failure = RunError(f"A worker could not load the system. {describe_error(error)}")
            reply("raise", error if isinstance(error, SetupError) else failure)
            return
        gc.freeze()  # what is loaded by now would take most of a second to collect at exit
        reply("return", runner.simulator.needs_closing)
        while True:
            function, arguments = pickle.loads(connection.recv_bytes())
            try:
                reply("return", function(runner, lambda item: reply("send", item), *arguments))
            except (InputError, RunError) as error:
                reply("raise", error)
    clean_up()


def _watch(parent: int | None, control: Any, clean_up: Callable[[], None], scratch: str) -> None:
    """End this worker when its parent asks for that, or is gone. It may be simulating."""
    with contextlib.suppress(OSError):
        while not control.poll(0.2):
            if parent and not (os.getppid() == parent and psutil.pid_exists(parent)):
                break
    cleaning = threading.Thread(target=clean_up, daemon=True)
    cleaning.start()
    cleaning.join(_CLEANING_IN_HASTE)
    shutil.rmtree(scratch, ignore_errors=True)
    kill_tree(os.getpid())
