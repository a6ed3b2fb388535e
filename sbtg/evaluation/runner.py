"""One evaluation's path: point, inputs, trace, judgements. It runs wherever simulations do."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.evaluation.thinning import thin
from sbtg.requirements.guidance import Guide
from sbtg.requirements.judgement import Judgement, failed
from sbtg.requirements.specification import Requirements, named_judges
from sbtg.simulators.base import Simulator, System
from sbtg.support.errors import SpecificationError, describe_error
from sbtg.traces.frames import as_trace
from sbtg.traces.trace import Trace, copy_trace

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


class Runner:
    """A system with what judges it: all that a worker needs to evaluate a point."""

    def __init__(self, system: System, requirements: Requirements) -> None:
        judges = named_judges(requirements)
        self.names = tuple(judges)
        self.judges = tuple(judges.values())
        self.simulator = Simulator(system, min(judge.finest_step for judge in self.judges))
        self.space = self.simulator.space

    @functools.cached_property
    def _guides(self) -> list[Guide]:
        return [judge.guide() for judge in self.judges]

    def prepare(self) -> None:
        self.simulator.prepare()
        for judge in self.judges:
            judge.prepare()

    def evaluate(self, batch: Batch) -> Iterator[tuple[int, Outcome]]:
        """Each row with its outcome, up to the one at which the run stops."""
        worst, finish = list(batch.worst), FinishLine(batch.unviolated)
        for row, (simulated, seconds) in enumerate(self.simulator.run(batch.x, batch.seeds)):
            outcome = self._outcome(simulated, seconds, batch, worst)
            yield row, outcome
            if batch.unviolated:
                finish.note(row, outcome.judgements)
                if row >= finish.row:
                    return

    def _outcome(self, trace: Any, seconds: float, batch: Batch, worst: list[Rank]) -> Outcome:
        """It keeps `worst` up to date."""
        if isinstance(trace, BaseException):
            return failure(describe_error(trace), seconds, len(self.judges))
        try:
            trace = as_trace(trace)
        except InputError as error:
            cause = f"The system returned {type(trace).__name__}. {error}"
            return failure(cause, seconds, len(self.judges))._replace(mismatch=cause)
        judgements, mismatch = self._judge(trace)
        wanted = False
        for requirement, judgement in enumerate(judgements):
            if is_worse(judgement, worst[requirement]):
                worst[requirement], wanted = rank(judgement), True
            elif batch.unviolated is not None and judgement.violated:
                wanted = True  # a worse one may lie beyond the row at which the run stops
        whole = copy_trace(trace) if wanted else None
        thinned = thin(trace, self._guides) if batch.traced else None
        return Outcome(judgements, seconds, whole, thinned, mismatch)

    def _judge(self, trace: Trace) -> tuple[tuple[Judgement, ...], str | None]:
        judgements, mismatch = [], None
        for judge in self.judges:
            try:
                judgements.append(judge.judge(trace, self.space.horizon))
            except SpecificationError as error:
                mismatch = mismatch or str(error)
                judgements.append(failed(str(error)))
            except Exception as error:
                judgements.append(failed(describe_error(error)))
        return tuple(judgements), mismatch
