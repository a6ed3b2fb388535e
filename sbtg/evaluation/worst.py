"""Keeping the whole trace of each requirement's worst case."""

import math
from collections.abc import Callable
from dataclasses import replace

from sbtg.evaluation.events import Entry, Event, Log, WorstCase
from sbtg.evaluation.runner import NO_RANK, Rank, Runner
from sbtg.traces.trace import Trace


class WorstCases:
    """A run's worst cases, which are the same whatever order the outcomes come in.

    With `first_violation`, that one is kept rather than a worse one that was in flight beyond it.
    A violation that stands in goes before any that does not.
    """

    def __init__(
        self,
        runner: Runner,
        log: Log,
        emit: Callable[[Event], None],
        first_violation: bool,
    ) -> None:
        self._runner = runner
        self._cases = dict(log.worst)
        self._stand_ins = {
            entry.number: entry.stands_in
            for entry in log.entries.values()
            if entry.stands_in is not None
        }
        self._emit = emit
        self._first_violation = first_violation

    def ranks(self, stands_in: bool = False) -> list[Rank]:
        """The ranks that an outcome must beat to keep its trace. A stand-in always keeps it."""
        cases = (None if stands_in else self._cases.get(k) for k in range(len(self._runner.judges)))
        return [(not case.violated, case.robustness) if case else NO_RANK for case in cases]

    def offer(self, entry: Entry, trace: Trace) -> None:
        if entry.stands_in is not None:
            self._stand_ins[entry.number] = entry.stands_in
        for requirement, judgement in enumerate(entry.judgements):
            found = entry.number, judgement.robustness, judgement.violated
            case, known = WorstCase(requirement, *found, trace, None), self._cases.get(requirement)
            if judgement.failed or (known and self._order(known) <= self._order(case)):
                continue
            self._cases[requirement] = replace(case, signals=self._signals(entry))
            self._emit(self._cases[requirement])

    def _order(self, case: WorstCase) -> tuple[bool, bool, float, int]:
        stands_in = case.violated and self._stand_ins.get(case.number) == case.requirement
        robustness = -math.inf if case.violated and self._first_violation else case.robustness
        return not case.violated, not stands_in, robustness, case.number

    def _signals(self, entry: Entry) -> Trace | None:
        space = self._runner.space
        if not space.signals:
            return None
        return space.inputs(entry.x).table(space.horizon)
