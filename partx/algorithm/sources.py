"""The two sides of the scheduler: sources, which want points evaluated, and the evaluator."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from partx.base.arrays import Floats
from partx.base.values import Values

ANY = -1
"""In place of a requirement's index, it stands for "any of them is violated"."""


def subjects(requirements: int) -> list[int]:
    """What a run has conclusions about: each requirement and, if there are several, `ANY`."""
    return [*range(requirements), ANY] if requirements > 1 else [0]


class Phase(StrEnum):
    """Why a point is evaluated."""

    CASES = "cases"
    SEARCH = "search"
    CERTIFICATION = "certification"
    CONFIRMATION = "confirmation"
    NUDGE = "nudge"


@dataclass(eq=False, slots=True)
class Trial:
    """A point to evaluate. It is *pending* until its source has been told of it.

    Attributes:
        traced: whether its trace is wanted too.
        seed: for a random simulator, if it is not to get a new one.
        draw: if it is a draw, how many came before it.
    """

    x: Floats
    phase: Phase = Phase.SEARCH
    traced: bool = False
    seed: int | None = None
    draw: int | None = None


class Evaluator(ABC):
    """Evaluates trials, and keeps their results as the rows of one run's history.

    Attributes:
        limit: the rows that the history may reach in the present phase.
        lowest_limit: the least that it has been in that phase.
        affordable: the rows that it may reach in the time that is left.
        plans_blindly: whether it has a time limit, but cannot yet say what is affordable.
        asynchronous: whether `evaluate` returns as soon as a worker is free.
        width: how many trials it wants pending. Sources are asked only while there are fewer.
        first_trusted: the rows before this one may be another system's.
        salts_draws: whether each batch of draws depends on all results before it. Someone who fixes
            the system and runs the same seed again then gets other draws, once an answer changes.
    """

    requirements = 1
    salts_draws = True
    asynchronous = plans_blindly = False
    limit = lowest_limit = first_trusted = 0
    affordable = width = sys.maxsize

    def limit_by(self, rule: Callable[[int], int]) -> None:
        """Begin a phase. `rule` gives its limit from what is `affordable`, as that changes."""
        self.limit_rule = rule
        self.limit = self.lowest_limit = rule(self.affordable)

    @property
    @abstractmethod
    def count(self) -> int:
        """The rows so far."""

    @property
    def stopped(self) -> bool:
        """Whether the run has ended before its limit."""
        return False

    @property
    def room(self) -> int:
        """How many more trials it will evaluate."""
        return 0 if self.stopped else max(self.limit - self.count, 0)

    @abstractmethod
    def evaluate(self, pending: list[Trial]) -> dict[Trial, int | None]:
        """The rows of those that have ended; None if there was no room.

        Unless it is `asynchronous`, it waits for one or more. New trials come last in `pending`.
        """

    @abstractmethod
    def points(self, rows: Sequence[int]) -> Floats: ...

    @abstractmethod
    def values(self, subject: int, rows: Sequence[int]) -> Values: ...


class Source(ABC):
    """It is asked for trials while others are pending, and is told each result, in any order.

    Attributes:
        shares_workers: whether other sources' trials may be evaluated among its own.
    """

    shares_workers = False

    def begin(self) -> None:  # noqa: B027
        """Start a phase. A run that is extended has several."""

    @abstractmethod
    def ask(self, room: int) -> list[Trial]:
        """All that it can propose now, when `room` more trials may be pending.

        To wait for a result, it gives none. If it does so with none pending, the phase ends.
        """

    @abstractmethod
    def tell(self, trial: Trial, row: int | None) -> None:
        """The row with the trial's result, or None if the run had no room for it."""

    def spare(self) -> list[Trial]:
        """Something to do for a worker that no source has a use for."""
        return []

    def end(self) -> None:  # noqa: B027
        """Forget the trials that an error or an interrupt left pending."""


Task = Generator[list[Trial], list[int | None], None]
"""Steps that each need the results of the last: it yields trials, and receives their rows."""


class Tasks(Source):
    """Tasks as a source. Those of one group go side by side, each as soon as it has its rows."""

    def __init__(self) -> None:
        self._groups: Iterator[list[Task]] = iter(())
        self._waiting: dict[Task, list[Trial]] = {}
        self._rows: dict[Trial, int | None] = {}

    def start(self, groups: Iterable[list[Task]]) -> None:
        """A group is taken when all tasks before it have ended."""
        self._groups = iter(groups)

    def ask(self, room: int) -> list[Trial]:
        asked = []
        for task, trials in list(self._waiting.items()):
            if all(trial in self._rows for trial in trials):
                asked += self._advance(task, [self._rows.pop(trial) for trial in trials])
        while not self._waiting and (group := next(self._groups, None)) is not None:
            for task in group:
                asked += self._advance(task, None)
        return asked

    def tell(self, trial: Trial, row: int | None) -> None:
        self._rows[trial] = row

    def end(self) -> None:
        for task in self._waiting:
            task.close()
        self._waiting, self._rows = {}, {}

    def _advance(self, task: Task, rows: list[int | None] | None) -> list[Trial]:
        try:
            self._waiting[task] = next(task) if rows is None else task.send(rows)
        except StopIteration:
            self._waiting.pop(task, None)
        return self._waiting.get(task, [])


class LateTasks(Tasks):
    """Tasks for near a run's end, whose cost depends on its results. This base class has none."""

    def reserves(self, budget: int) -> int:
        """How many of a run of `budget` evaluations they may still ask for."""
        return 0

    def open(self, budget: int, room: int) -> None:
        """Start them, unless they have been started, with at most `room` evaluations."""
