"""Simulations that the user makes: the tests in flight of an `AskTell`."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sbtg.evaluation.runner import Batch, FinishLine, Outcome, Runner
from sbtg.evaluation.simulations import Simulations
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.space import Space
from sbtg.requirements.specification import Requirements
from sbtg.simulators.base import System
from sbtg.traces.trace import Trace

# Two signals are compared at so many times.
_PROBES = 257


@dataclass(eq=False)
class RigTest:
    """A batch of one, which waits for its trace."""

    ticket: int
    batch: Batch
    space: Space

    @cached_property
    def inputs(self) -> Inputs:
        return self.space.inputs(self.batch.x[0], self.batch.seeds[0])


class _Told(System):
    """Its simulation is whatever the user has just told."""

    told: Trace | Exception

    def __init__(self, space: Space) -> None:
        self._space = space

    def simulate(self, inputs: Inputs) -> Trace:
        if isinstance(self.told, Exception):
            raise self.told
        return self.told


class Desk(Simulations):
    """Holds the tests that the user has yet to tell.

    The run waits in `pause`, which returns a test with its trace, or None if `width` has grown.
    """

    outlive_us = True

    def __init__(
        self, space: Space, requirements: Requirements, signed: bool, pause: Callable[[Any], Any]
    ) -> None:
        self._space, self._pause, self._system = space, pause, _Told(space)
        self._runner = Runner(self._system, requirements, signed)
        self._tests: dict[int, RigTest] = {}
        self._wanted = 1
        self._in_a_batch = False

    @property
    def width(self) -> int:
        return self._wanted

    def first(self, count: int) -> list[RigTest]:
        return list(itertools.islice(self._tests.values(), count))

    def awaits(self, test: RigTest) -> bool:
        return self._tests.get(test.ticket) is test

    def make_room(self, tests: int) -> bool:
        """Allow this many tests in flight, and say whether the run must wake to propose more."""
        self._wanted = max(tests, 1)
        return not self._in_a_batch and tests > len(self._tests)

    def find(self, inputs: Inputs) -> RigTest | None:
        """The first in flight with these values."""
        return next(
            (test for test in self._tests.values() if self._same(test.inputs, inputs)), None
        )

    def evaluate(self, batch: Batch) -> Iterator[tuple[int, Outcome]]:
        finish, self._in_a_batch = FinishLine(batch.unviolated), True
        for row in range(len(batch.x)):
            self.start(row, batch.only(row))
        try:
            while self._tests:
                for row, outcome in self.collect():
                    yield row, outcome
                    finish.note(row, outcome.judgements)
                if finish.row < len(batch.x):
                    self._tests = {k: test for k, test in self._tests.items() if k < finish.row}
        finally:
            self._in_a_batch = False

    def one_by_one(self, batch: Batch) -> Iterator[tuple[int, Outcome]]:
        for row in range(len(batch.x)):
            for _, outcome in self.evaluate(batch.only(row)):
                yield row, outcome

    def start(self, ticket: int, batch: Batch) -> None:
        self._tests[ticket] = RigTest(ticket, batch, self._space)

    def collect(self, width: int | None = None) -> list[tuple[int, Outcome]]:
        if (answer := self._pause(None)) is None:
            return []
        test, self._system.told = answer
        del self._tests[test.ticket]
        # The next is proposed only when it is asked for, so that it can learn from most results.
        self._wanted = max(len(self._tests), 1)
        return [(test.ticket, outcome) for _, outcome in self._runner.evaluate(test.batch)]

    def abandon(self) -> None:
        self._tests = {}

    def _same(self, ours: Inputs, theirs: Inputs) -> bool:
        space, times = self._space, np.linspace(0, self._space.horizon, _PROBES)
        with contextlib.suppress(LookupError, TypeError):  # they are not this system's inputs
            return (
                ours.seed == theirs.seed
                and _all_close(space.flat(ours.static), space.flat(theirs.static))
                and all(
                    _all_close(
                        dict(enumerate(signal(times))), dict(enumerate(theirs.signals[name](times)))
                    )
                    for name, signal in ours.signals.items()
                )
            )
        return False


def _all_close(ours: dict[Any, Any], theirs: dict[Any, Any]) -> bool:
    """Values that were kept in a file may have lost their last digits."""
    return ours.keys() == theirs.keys() and all(
        value == theirs[key]
        or (isinstance(value, float) and abs(value - theirs[key]) <= 1e-12 * abs(value))
        for key, value in ours.items()
    )
