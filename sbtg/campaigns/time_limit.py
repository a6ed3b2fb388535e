"""A job's time limit, as a deadline for each of its runs."""

import math
import time

# This part of the limit, within these seconds, is for ending the workers and leaving Python.
_MARGIN, _LEAST_MARGIN, _MOST_MARGIN = 0.02, 2.0, 120.0


class TimeLimit:
    """It counts from when it is made. With no `seconds`, every deadline is infinite."""

    def __init__(self, seconds: float | None) -> None:
        self.seconds = seconds
        self.end = self.deadline = time.monotonic() + (seconds or math.inf)
        if seconds:
            margin = min(max(_MARGIN * seconds, _LEAST_MARGIN), _MOST_MARGIN)
            self.deadline -= min(margin, seconds / 5)

    @property
    def left(self) -> float:
        return max(self.end - time.monotonic(), 0.0)

    def deadline_of(self, runs_left: int, at_once: int = 1) -> float:
        """For a run that begins now, and is the first of so many. Each gets as much time."""
        now = time.monotonic()
        return now + (self.deadline - now) / math.ceil(runs_left / at_once)
