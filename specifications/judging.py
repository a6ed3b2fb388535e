"""From a back end's value and doubts to a verdict, with the reason if it is inconclusive."""

import math
from typing import Protocol

import numpy as np

from sbtg.requirements.judgement import Judgement, Verdict
from sbtg.requirements.specification import ended_early
from sbtg.traces.trace import Trace
from specifications import doubts, windows
from specifications.core import FUTURE, horizon
from specifications.monitor import PLAIN, Lean, Outcome, robustness_of
from specifications.sampling import finest_step, shortest_span
from specifications.syntax import Node, Window

_EARLY = Lean(early=True)
_SATISFIED, _VIOLATED = Verdict.SATISFIED, Verdict.VIOLATED


class Backend(Protocol):
    def evaluate(self, trace: Trace, lean: Lean = PLAIN) -> Outcome: ...


class Referee:
    """Judges traces by one core formula."""

    def __init__(self, formula: Node, backend: Backend) -> None:
        self._formula = formula
        self._backend = backend
        self._horizon = horizon(formula)
        self._shortest = self._horizon * (1 - windows.DRIFT)

    def robustness(self, trace: Trace) -> tuple[float, str | None]:
        """The robustness, and the warning if the trace is too short."""
        value, _, raising, _, duration = self._backend.evaluate(trace)
        if value < 0 and raising & doubts.EXCUSED:
            excused = self._backend.evaluate(trace, Lean(doubts.EXCUSED))[0]
            if excused > 0 and robustness_of(value):
                value = excused
        return robustness_of(value), self.shortfall(trace) if duration < self._shortest else None

    def judge(self, trace: Trace, system_horizon: float) -> Judgement:
        complaint = ended_early(trace.times, system_horizon) if system_horizon else None
        lean = _EARLY if complaint else PLAIN
        value, parts, raising, lowering, duration = self._backend.evaluate(trace, lean)
        robustness = robustness_of(value)
        if value < 0 and raising & doubts.EXCUSED:
            value, excused_parts, *_ = self._backend.evaluate(
                trace, lean._replace(favour=doubts.EXCUSED)
            )
            # The robustness is corrected only where it would contradict the verdict.
            if value > 0 and robustness < 0:
                robustness = robustness_of(value)
                parts = excused_parts
        holds = value > 0
        met = (lowering if holds else raising) & doubts.ALL
        if met and (doubt := self._deciding_doubt(trace, holds, met, lean.early)):
            reason = complaint if doubt == doubts.EARLY else self._reason(doubt, trace)
            vacuous = doubt in (doubts.GAP, doubts.OUTSIDE)
            return Judgement(robustness, Verdict.INCONCLUSIVE, reason, parts, vacuous)
        warning = self.shortfall(trace) if duration < self._shortest else None
        if holds:
            return Judgement(robustness, _SATISFIED, warning, parts)
        return Judgement(robustness, _VIOLATED, warning or complaint, parts)

    def _deciding_doubt(self, trace: Trace, holds: bool, met: int, early: bool) -> int:
        """The doubt that could reverse the verdict, with those tried before it; 0 if none could."""

        def reverses(settled: int) -> bool:
            if holds:
                return self._backend.evaluate(trace, Lean(doubts.EXCUSED, settled, early))[0] < 0
            return self._backend.evaluate(trace, Lean(doubts.EXCUSED | settled, 0, early))[0] > 0

        if not reverses(met):
            return 0
        # An early end comes first, because it is the cause of the doubts that go with it.
        order = (doubts.EARLY, doubts.OUTSIDE, doubts.GAP, doubts.COARSE, doubts.CUT)
        *others, last = (doubt for doubt in order if doubt & met)
        settled = 0
        for doubt in others:
            settled |= doubt
            if reverses(settled):
                return doubt
        return last

    def shortfall(self, trace: Trace) -> str | None:
        duration = trace.times[-1] - trace.times[0]
        noise, _ = windows.resolution(trace.times)
        if duration + noise >= self._shortest:
            return None
        return (
            f"The trace is too short for the requirement: it lasts {duration:.10g}, and the "
            f"formula looks {self._horizon:.10g} ahead. What happens later is not checked."
        )

    def _reason(self, doubt: int, trace: Trace) -> str:
        if doubt in (doubts.GAP, doubts.COARSE):
            return self._sampling_reason(doubt, trace)
        if doubt == doubts.OUTSIDE:
            cause = "The verdict rests on an empty window, a step or a shift outside the trace."
        else:
            cause = "The formula holds only because the trace ends while a window is still open."
        if shortfall := self.shortfall(trace):
            return f"{cause} {shortfall} Make the trace longer, or the windows shorter."
        return f"{cause} {self._bound_advice(trace)}"

    def _sampling_reason(self, doubt: int, trace: Trace) -> str:
        if doubt == doubts.GAP:
            cause = "an empty window, which falls between two samples"
        else:
            cause = "a window or a shift that reaches no second sample"
        return (
            f"The verdict rests on {cause}: the samples are up to "
            f"{np.diff(trace.times).max():.3g} apart, and the formula resolves "
            f"{shortest_span(self._formula):.3g}. Sample every {finest_step(self._formula):.3g} or "
            "less and at the windows' edges, or widen the windows."
        )

    def _bound_advice(self, trace: Trace) -> str:
        """Suggest a bound for the unbounded operator that looks past the end, if there is one."""
        duration = trace.times[-1] - trace.times[0]
        unbounded = [
            node
            for node in self._formula.walk()
            if node.kind in FUTURE and node.value.upper == math.inf
        ]
        # An `always` mostly excuses what lies past the end, so `eventually` is the likelier cause.
        for node in sorted(unbounded, key=lambda node: -node.scope.polarity):
            look = max(map(horizon, node.operands))
            last = float(f"{duration - look:.6g}")
            if look and last >= node.value.lower:
                universal = {"eventually": "always", "until": "release"}[node.kind]
                word = node.kind if node.scope.polarity > 0 else universal
                window = Window(node.value.lower, last)
                return f"Bound the operator so that its windows fit the trace: {word}{window}."
        return (
            "Bound the operators so that they look only within the trace: say for how long a "
            "condition must hold, write rise(p) for a change, or make the trace longer."
        )
