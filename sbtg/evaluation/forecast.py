"""How many more simulations a run can start, and still end within its time limit."""

import bisect
import contextlib
import math
import time
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from sbtg.evaluation.events import Entry

# A simulation's length is judged by so many of the latest.
_RECENT = 300
# The run's conclusions take up to this part of the time that its search and draws spent on models.
_CONCLUDING = 0.3


class Forecast:
    """It begins when the run makes its first simulation in this process."""

    def __init__(self, deadline: float) -> None:
        self._deadline, self._thinking = deadline, 0.0
        self._thinks_since = time.monotonic()
        self._pauses: deque[float] = deque([0.0], maxlen=10)
        self._times: list[float] = []
        self._counts: list[int] = []

    @property
    def last_moment(self) -> float:
        """Until when a simulation can be waited for, with time left for the conclusions."""
        return self._deadline - _CONCLUDING * self._thinking

    @contextlib.contextmanager
    def evaluating(self) -> Iterator[None]:
        """Marks the time spent in simulations. All other time counts as spent on models."""
        self._pauses.append(time.monotonic() - self._thinks_since)
        self._thinking += self._pauses[-1]
        try:
            yield
        finally:
            self._thinks_since = time.monotonic()

    def more(self, history: Sequence[Entry], width: int, closing: int) -> int | None:
        """How many more can start, before `closing` last ones; None if it is too early to say."""
        now = time.monotonic()
        self._times.append(now)
        self._counts.append(len(history))
        left = self.last_moment - now - self._reserve(history, width, closing)
        if left <= 0:
            return 0
        rate = self._rate(width)
        return max(math.ceil(rate * left), width) if rate else None

    def _rate(self, width: int) -> float:
        """Evaluations in a second, over their latest third, or two for each worker.

        The first ones say little, since they wait for models and kernels to load.
        """
        times, counts = self._times, self._counts
        recent = max((counts[-1] - counts[0]) // 3, 2 * width)
        first = max(bisect.bisect_right(counts, counts[-1] - recent) - 1, 0)
        return (counts[-1] - counts[first]) / max(times[-1] - times[first], 1e-9)

    def _reserve(self, history: Sequence[Entry], width: int, closing: int) -> float:
        """The seconds for the last simulations to end, and for the closing ones after them."""
        seconds = np.sort([entry.seconds for entry in history[-_RECENT:]] or [0.0])
        long, longest = seconds[int(0.95 * len(seconds))], seconds[-1]
        whole = self._deadline - self._times[0]
        # To wait for a very slow one could cost more than to count it as inconclusive.
        ending = max(2 * long, min(1.5 * longest, whole / 10), whole / 100) + 2 * max(self._pauses)
        return float(min(ending + closing * seconds.mean() / width, whole / 2))
