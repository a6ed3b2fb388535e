"""How a campaign's runs share its workers, and how many of those are busy."""

import threading
import time
import warnings
from collections.abc import Callable

# The warning about idle workers comes once they have waited so many seconds between them.
_WASTED = 5.0
# In seconds. Workers gain little on simulations that are quicker than this, however they are fed.
_QUICK = 0.01


class Usage:
    """`places` gives the number of workers now. With `advises`, it warns once if most are idle."""

    def __init__(self, places: Callable[[], int], advises: bool) -> None:
        self.places, self._advises = places, advises
        self._in_flight: dict[object, int] = {}
        self._idle_seconds = self._busy_seconds = 0.0
        self._noted = time.monotonic()
        self._lock = threading.Lock()

    @property
    def busy(self) -> int:
        return min(sum(self._in_flight.copy().values()), self.places())

    def share_of(self, user: object, places: int) -> int:
        """The runs that are under way get equal shares, and at least one each."""
        users = list(self._in_flight.copy())
        if user not in users:
            return places
        return max((places + len(users) - 1 - users.index(user)) // len(users), 1)

    def note(self, user: object, in_flight: int, seconds: float = 0.0) -> None:
        """A run now has so many simulations in flight, and its latest took so many `seconds`."""
        with self._lock:
            now, busy = time.monotonic(), self.busy
            if busy and seconds > _QUICK:  # with none, it is the optimizer that is at work
                self._busy_seconds += (now - self._noted) * busy
                self._idle_seconds += (now - self._noted) * (self.places() - busy)
            self._in_flight[user], self._noted = in_flight, now
            if self._advises and self._idle_seconds > max(_WASTED, self._busy_seconds):
                self._advises = False
                warnings.warn(
                    f"Most of the {self.places()} workers are idle, because the search waits for "
                    "each batch, which keeps its result reproducible. To keep them busy, set "
                    "asynchronous=True, or --asynchronous.",
                    stacklevel=1,
                )

    def leave(self, user: object) -> None:
        with self._lock:
            self._in_flight.pop(user, None)
