"""Keeping the whole trace of each requirement's worst case."""

import math
from collections.abc import Callable

import numpy as np

from sbtg.evaluation.events import Entry, Event, WorstCase
from sbtg.evaluation.runner import NO_RANK, Rank, Runner
from sbtg.traces.trace import Trace


class WorstCases:
    """It ends with the same cases whatever order the outcomes come in.

    With `first_violation`, that one is kept rather than a worse one that was in flight beyond it.
    """

    def __init__(
        self,
        runner: Runner,
        known: dict[int, WorstCase],
        emit: Callable[[Event], None],
        first_violation: bool,
    ) -> None:
        self._runner = runner
        self._cases = dict(known)
        self._emit = emit
        self._first_violation = first_violation

    def ranks(self) -> list[Rank]:
        cases = (self._cases.get(k) for k in range(len(self._runner.judges)))
        return [(not case.violated, case.robustness) if case else NO_RANK for case in cases]

    def offer(self, entry: Entry, trace: Trace) -> None:
        for requirement, judgement in enumerate(entry.judgements):
            found = entry.number, judgement.robustness, judgement.violated
            known = self._cases.get(requirement)
            if judgement.failed or (
                known
                and self._order(known.number, known.robustness, known.violated)
                <= self._order(*found)
            ):
                continue
            self._cases[requirement] = WorstCase(requirement, *found, trace, self._signals(entry))
            self._emit(self._cases[requirement])

    def _order(self, number: int, robustness: float, violated: bool) -> tuple[bool, float, int]:
        return not violated, -math.inf if violated and self._first_violation else robustness, number

    def _signals(self, entry: Entry) -> Trace | None:
        space = self._runner.space
        if not space.signals:
            return None
        return space.inputs(np.frombuffer(entry.point, dtype="<f8")).table(space.horizon)
