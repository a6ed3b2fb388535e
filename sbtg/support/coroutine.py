"""A function that owns its loop, turned into one that is asked for its next step."""

import contextlib
import queue
import threading
from collections.abc import Callable
from typing import Any

from sbtg.support.errors import SHORT_WAIT, Cancelled


class Coroutine:
    """Runs `function(pause)` on a thread. `pause(request)` hands a request to whoever calls
    `advance`, and returns the answer. The two sides never run at once, so results repeat.
    """

    def __init__(self, function: Callable[[Callable[[Any], Any]], Any]) -> None:
        self.finished = False
        self._inward: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()
        self._outward: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()
        self._closed = False
        self._thread = threading.Thread(target=self._run, args=(function,), daemon=True)

    def advance(self, answer: Any = None) -> Any:
        """Answer the last request, and return the next."""
        if self._thread.ident is None:
            self._thread.start()
        else:
            self._inward.put((answer, None))
        request, raised = self._next()
        if raised:
            raise raised
        return request

    def close(self) -> None:
        """Unwind the function at its next pause, and wait for that."""
        self._closed = True
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._inward.put((None, Cancelled()))
            self._thread.join()

    def _next(self) -> tuple[Any, BaseException | None]:
        while True:
            with contextlib.suppress(queue.Empty):
                return self._outward.get(timeout=SHORT_WAIT)

    def _run(self, function: Callable[[Callable[[Any], Any]], Any]) -> None:
        raised = None
        try:
            function(self._pause)
        except BaseException as error:
            raised = error
        self.finished = True
        self._outward.put((None, raised))

    def _pause(self, request: Any) -> Any:
        if self._closed:
            raise Cancelled
        self._outward.put((request, None))
        answer, error = self._inward.get()
        if error:
            raise error
        return answer
