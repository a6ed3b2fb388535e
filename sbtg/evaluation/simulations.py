"""Where a run's simulations take place, as its evaluator sees that."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from sbtg.evaluation.runner import Batch, Outcome, Runner

Dispatch = Callable[[Batch], Iterator[tuple[int, Outcome]]]
"""Like `Runner.evaluate`, but it may yield the rows in any order."""


class TimeUp(BaseException):
    """A run's time has ended, with so many simulations still `running`."""

    def __init__(self, running: int) -> None:
        self.running = running


class Simulations(ABC):
    """Makes simulations in whole batches, or starts them one by one and collects them later.

    Attributes:
        deadline: the moment, on the monotonic clock, from which a wait raises `TimeUp`.
        outlive_us: whether those in flight go on when the campaign's process ends.
    """

    deadline = math.inf
    outlive_us = False

    @property
    def width(self) -> int:
        """How many should be in flight now."""
        return 1

    @property
    def running(self) -> int:
        """How many have begun, and not ended."""
        return 0

    @abstractmethod
    def evaluate(self, batch: Batch) -> Iterator[tuple[int, Outcome]]:
        """Simulate a batch, and yield each row with its outcome, in any order."""

    @abstractmethod
    def start(self, ticket: int, batch: Batch) -> None:
        """Begin the simulation of a batch of one."""

    @abstractmethod
    def collect(self, width: int | None = None) -> list[tuple[int, Outcome]]:
        """Wait until some have ended, and give those by their tickets.

        It may give none, once its own `width` is not the one that the caller knows.
        """

    @abstractmethod
    def abandon(self) -> None:
        """Those in flight are no longer wanted."""

    def check_time(self) -> None:
        if time.monotonic() > self.deadline:
            raise TimeUp(self.running)


class InProcess(Simulations):
    """Simulations in the campaign's own process, where nothing can cut one short."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._started: dict[int, Batch] = {}

    def evaluate(self, batch: Batch) -> Iterator[tuple[int, Outcome]]:
        self.check_time()
        for row, outcome in self._runner.evaluate_patiently(batch):
            yield row, outcome
            if row + 1 < len(batch.x):
                self.check_time()

    def start(self, ticket: int, batch: Batch) -> None:
        self._started[ticket] = batch

    def collect(self, width: int | None = None) -> list[tuple[int, Outcome]]:
        ticket = next(iter(self._started))
        return [(ticket, outcome) for _, outcome in self.evaluate(self._started.pop(ticket))]

    def abandon(self) -> None:
        self._started.clear()
