"""What is sent to be simulated, and what comes back."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from partx.base.arrays import Floats
from sbtg.requirements.judgement import Judgement, failed
from sbtg.traces.trace import Trace

Rank = tuple[bool, float]
"""The lower, the worse: any violation comes before the rest, and then the least robustness."""

NO_RANK: Rank = True, math.nan


def rank(judgement: Judgement) -> Rank:
    return not judgement.violated, judgement.robustness


def is_worse(judgement: Judgement, than: Rank) -> bool:
    """Anything but a failure is worse than `NO_RANK`."""
    return not judgement.failed and (math.isnan(than[1]) or rank(judgement) < than)


class Outcome(NamedTuple):
    """One simulation's result.

    Attributes:
        whole: its trace, if it may be a requirement's worst case.
        thinned: its thinned trace, if that was asked for.
        mismatch: why the system and the requirements do not fit each other, if so it seems.
    """

    judgements: tuple[Judgement, ...]
    seconds: float
    whole: Trace | None = None
    thinned: Trace | None = None
    mismatch: str | None = None


def failure(cause: str, seconds: float, requirements: int) -> Outcome:
    return Outcome((failed(cause),) * requirements, seconds)


@dataclass(frozen=True)
class Batch:
    """Points to simulate.

    Attributes:
        seeds: one for each row of `x`; None unless the simulator is random.
        worst: for each requirement, the rank that an outcome must beat to keep its whole trace.
        unviolated: the run stops once each of these requirements is violated; None if never.
        traced: whether the outcomes keep thinned traces.
    """

    x: Floats
    seeds: list[int | None]
    worst: list[Rank]
    unviolated: frozenset[int] | None = None
    traced: bool = False

    def part(self, rows: range) -> "Batch":
        span = slice(rows.start, rows.stop)
        return replace(self, x=self.x[span], seeds=self.seeds[span])


class FinishLine:
    """Finds the row at which a batch's run stops, from outcomes that come in any order."""

    def __init__(self, unviolated: frozenset[int] | None) -> None:
        self._first = dict.fromkeys(unviolated or (), math.inf)
        self.row = math.inf

    def note(self, row: int, judgements: tuple[Judgement, ...]) -> None:
        for requirement, first in self._first.items():
            if row < first and judgements[requirement].violated:
                self._first[requirement] = row
                self.row = max(self._first.values())
