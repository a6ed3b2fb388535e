"""Passing events on in batches, none of them held for long."""

import threading
import time
from collections.abc import Callable
from typing import Any, Self

from sbtg.support.errors import SHORT_WAIT

_DELAY = 0.25


class EventBuffer:
    """A kill loses what is held here: at most twice the delay."""

    def __init__(self, deliver: Callable[[list[Any]], None]) -> None:
        self._deliver = deliver
        self._held: list[Any] = []
        self._due = 0.0
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._error: Exception | None = None
        self._timer = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()
        while self._timer.is_alive():
            self._timer.join(SHORT_WAIT)
        self.flush()

    def put(self, item: Any) -> None:
        self._held.append(item)
        # The timer alone would not do: a simulator may hold the interpreter's lock for hours.
        if time.monotonic() > self._due:
            self.flush()

    def flush(self) -> None:
        with self._lock:
            if self._error:
                raise self._error
            if count := len(self._held):
                try:
                    self._deliver(self._held[:count])
                except Exception as error:
                    self._error = error
                    raise
                # They are dropped only now, so that after Ctrl-C they are delivered again.
                del self._held[:count]
                self._due = time.monotonic() + _DELAY

    def _tick(self) -> None:
        while not self._closed.wait(_DELAY) and not self._error:
            try:
                self.flush()
            except Exception:  # kept in _error, for the run's own thread to raise
                return
