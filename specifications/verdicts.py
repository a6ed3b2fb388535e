"""From a back end's value and doubts to a verdict.

A formula is satisfied if it holds with all doubts counted against it, and violated if it fails with
all counted in its favour.
"""

import math
from typing import Protocol

from sbtg.requirements.judgement import Judgement, Verdict
from sbtg.requirements.specification import ended_early, is_over
from sbtg.traces.trace import Trace, horizon_of
from specifications.formulas import doubts
from specifications.formulas.core import FUTURE, PAST, STEPS, horizon
from specifications.formulas.syntax import Node
from specifications.machine import windows
from specifications.machine.holes import find_holes, with_blanks
from specifications.monitor import PLAIN, Lean, Monitored, robustness_of
from specifications.reasons import hole_reason, reason_for, refuse_nan, shortfall

_BESIDE_NAN = "The trace holds NaN, but its other values settle the verdict."
# An early end or a blank comes first, because it causes the doubts that go with it.
_CAUSES = (doubts.EARLY, doubts.BLANK, doubts.OUTSIDE, doubts.GAP, doubts.COARSE, doubts.CUT)


class Backend(Protocol):
    def evaluate(self, trace: Trace, lean: Lean = PLAIN) -> Monitored: ...


class Verdicts:
    """Those of one core formula, on traces of numbers."""

    def __init__(self, formula: Node, backend: Backend) -> None:
        self._formula, self._backend = formula, backend
        self._outputs, self._horizon = formula.outputs(), horizon(formula)
        # Only then can a robustness that ignores the holes have another sign than the verdict.
        self._reaches_over_holes = any(
            node.kind in (*STEPS, "shift", "until", "since")
            or (node.kind in (*FUTURE, *PAST) and not node.scope.outermost)
            for node in formula.walk()
        )
        self._shortest = self._horizon * (1 - windows.DRIFT)

    def robustness(self, trace: Trace) -> tuple[float, str | None]:
        """The robustness as other tools define it, and the warning if the trace is too short."""
        value, _, raising, _, duration = self._backend.evaluate(trace)
        robustness = robustness_of(value)
        if raising & doubts.BLANK:
            robustness = self.judge(trace).robustness
        elif self._reaches_over_holes and holes_in(trace):
            judgement = self.judge(trace)
            if not judgement.inconclusive and _contradicts(robustness, not judgement.violated):
                robustness = judgement.robustness
        elif robustness < 0 and raising & doubts.EXCUSED:
            excused = self._backend.evaluate(trace, Lean(doubts.EXCUSED))[0]
            robustness = robustness_of(excused) if excused > 0 else robustness
        return robustness, self._shortfall(trace, duration)

    def judge(self, trace: Trace, horizon: float = 0.0) -> Judgement:
        """A negative robustness leaves out what is in doubt, which a search must not aim at."""
        complaint = ended_early(trace, horizon) if horizon else None
        lean = Lean(0, 0, complaint is not None, horizon) if horizon else PLAIN
        value, parts, raising, lowering, duration = self._backend.evaluate(trace, lean)
        robustness, has_nan = robustness_of(value), raising & doubts.BLANK
        holes = holes_in(trace, horizon)
        seen = with_blanks(trace, holes, self._outputs)

        if holes or (value < 0 and raising & doubts.EXCUSED):
            value, other_parts, raising, lowering, _ = self._leaning(seen, lean, 0, True)
            if value > 0 and robustness < 0:
                robustness, parts = robustness_of(value), other_parts
        holds = value > 0
        if met := (lowering if holds else raising) & doubts.ALL:
            value, other_parts, *_ = self._leaning(seen, lean, doubts.ALL, holds)
            if not holds and robustness < 0 and math.isfinite(value):
                robustness, parts = robustness_of(value), other_parts
        if (value > 0) == holds:
            if holes and _contradicts(robustness, holds):  # it was computed across a hole
                robustness, parts = robustness_of(value), other_parts
            warning = self._shortfall(trace, duration) or (None if holds else complaint)
            if has_nan and any(math.isnan(trace[name].min()) for name in self._outputs):
                warning = _BESIDE_NAN
            verdict = Verdict.SATISFIED if holds else Verdict.VIOLATED
            return Judgement(robustness, verdict, warning, parts)

        doubt = self._deciding_doubt(seen, lean, met, holds)
        if holes and doubt in (doubts.BLANK, doubts.GAP):
            return Judgement(robustness, Verdict.INCONCLUSIVE, hole_reason(holes, trace), parts)
        if doubt == doubts.BLANK:
            refuse_nan(self._formula, trace)
        broke_off = complaint and doubt in (doubts.EARLY, doubts.CUT)
        reason = complaint if broke_off else reason_for(doubt, self._formula, trace)
        vacuous = doubt in (doubts.GAP, doubts.OUTSIDE)
        return Judgement(robustness, Verdict.INCONCLUSIVE, reason, parts, vacuous)

    def _leaning(self, trace: Trace, lean: Lean, settled: int, holds: bool) -> Monitored:
        """With these doubts counted against a formula that `holds`, or else in its favour."""
        favour, against = (0, settled) if holds else (settled, 0)
        lean = Lean(favour | doubts.EXCUSED, against, lean.early, lean.horizon)
        return self._backend.evaluate(trace, lean)

    def _deciding_doubt(self, trace: Trace, lean: Lean, met: int, holds: bool) -> int:
        """The first that reverses the verdict, together with those before it."""
        *others, last = (doubt for doubt in _CAUSES if doubt & met)
        settled = 0
        for doubt in others:
            settled |= doubt
            if (self._leaning(trace, lean, settled, holds)[0] > 0) != holds:
                return doubt
        return last

    def _shortfall(self, trace: Trace, duration: float) -> str | None:
        too_short = duration < self._shortest and not is_over(trace)
        return shortfall(self._horizon, trace) if too_short else None


def _contradicts(robustness: float, holds: bool) -> bool:
    return robustness < 0 if holds else robustness > 0


def holes_in(trace: Trace, horizon: float = 0.0) -> dict[int, float]:
    """A last sample at the horizon is how a simulator says that nothing more happens."""
    holes = find_holes(trace.times)
    if (
        holes
        and (horizon := horizon or horizon_of(trace))
        and math.isclose(trace.times[-1], horizon)
    ):
        holes.pop(len(trace) - 2, None)
    return holes
