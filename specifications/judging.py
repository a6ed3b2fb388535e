"""A formula's judge: from a back end's value and doubts to a verdict, and the reason for it."""

import contextlib
import functools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from partx.base.errors import InputError
from sbtg.requirements.judgement import Judgement, Verdict
from sbtg.requirements.parametric import ParametricJudge
from sbtg.requirements.specification import Decision, ended_early
from sbtg.support import registry
from sbtg.traces.trace import Trace
from specifications.explanation import decide
from specifications.formulas import doubts
from specifications.formulas.core import FUTURE, horizon, is_untimed, lower
from specifications.formulas.parts import readable, split
from specifications.formulas.syntax import Node, Window
from specifications.guidance import FormulaGuide
from specifications.machine import windows
from specifications.machine.sampling import finest_step, shortest_span
from specifications.monitor import PLAIN, Lean, Monitor, Monitored, robustness_of
from specifications.parsing.monotonicity import direction
from specifications.parsing.parser import FormulaText, parse
from specifications.unfinished import violation_before_nan

_BEFORE_NAN = "The trace turns to NaN, but what came before already violates the requirement."
_EARLY = Lean(early=True)
_SATISFIED, _VIOLATED = Verdict.SATISFIED, Verdict.VIOLATED


class Backend(Protocol):
    def evaluate(self, trace: Trace, lean: Lean = PLAIN) -> Monitored: ...


class FormulaJudge(ParametricJudge):
    """Judges traces by one formula, on the back end with this name."""

    def __init__(self, written: Node, backend: str, source: FormulaText) -> None:
        self._written, self._name, self._source = written, backend, source
        self._formula = lower(written)
        self.backend: Backend = registry.find("backend", backend)(self._formula)
        self.outputs = written.outputs()
        self.finest_step = finest_step(self._formula)
        self._horizon = horizon(self._formula)
        self._shortest = self._horizon * (1 - windows.DRIFT)

    def __reduce__(self) -> tuple[Any, ...]:
        """No monitor travels to a worker: the libraries' cannot be pickled."""
        return FormulaJudge, (self._written, self._name, self._source)

    @functools.cached_property
    def part_names(self) -> tuple[str, ...]:  # type: ignore[override]
        parts = split(self._formula)
        return tuple(str(readable(part)) for part in parts) if len(parts) > 1 else ()

    def to_dict(self) -> dict[str, Any]:
        return {"text": str(self._written), "language": "stl", "backend": self._name}

    def guide(self) -> FormulaGuide:
        return FormulaGuide(self._formula)

    def prepare(self) -> None:
        with contextlib.suppress(InputError):
            self.judge(Trace([0, 1], dict.fromkeys(self.outputs, (1, 1))))

    def untimed_parts(self, trace: Trace) -> list[str]:
        changing = {name for name in self.outputs if (trace[name] != trace[name][0]).any()}
        return [
            str(readable(part))
            for part in split(self._formula)
            if is_untimed(part) and changing.intersection(part.outputs())
        ]

    def sign_decided(self, trace: Trace) -> bool:
        if self._formula.shifts() or windows.was_single(trace.times):
            return False
        against = Monitor(self._formula).doubts_against(trace.times)
        return not against & (doubts.COARSE | doubts.CUT)

    def decide(self, trace: Trace, robustness: float) -> Decision | None:
        try:
            return decide(self._formula, trace, robustness)
        except InputError:  # it turns to NaN after its violation
            return None

    def with_parameters(self, values: Mapping[str, float]) -> "FormulaJudge":
        source = replace(self._source, parameters={**self._source.parameters, **values})
        return FormulaJudge(parse(source), self._name, source)

    def direction(self, name: str) -> int | None:
        return direction(self._source, name)

    def robustness(self, trace: Trace) -> tuple[float, str | None]:
        """The robustness, and the warning if the trace is too short."""
        value, _, raising, _, duration = self.backend.evaluate(trace)
        if value < 0 and raising & doubts.EXCUSED:
            excused = self.backend.evaluate(trace, Lean(doubts.EXCUSED))[0]
            if excused > 0 and robustness_of(value):
                value = excused
        return robustness_of(value), self.shortfall(trace) if duration < self._shortest else None

    def judge(self, trace: Trace, horizon: float = 0.0) -> Judgement:
        complaint = ended_early(trace.times, horizon) if horizon else None
        lean = _EARLY if complaint else PLAIN
        try:
            value, parts, raising, lowering, duration = self.backend.evaluate(trace, lean)
        except InputError:
            if not (before := violation_before_nan(self._formula, trace, lean.early)):
                raise
            return Judgement(robustness_of(before[0]), _VIOLATED, _BEFORE_NAN, before[1])
        robustness = robustness_of(value)
        if value < 0 and raising & doubts.EXCUSED:
            value, excused_parts, *_ = self.backend.evaluate(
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
                return self.backend.evaluate(trace, Lean(doubts.EXCUSED, settled, early))[0] < 0
            return self.backend.evaluate(trace, Lean(doubts.EXCUSED | settled, 0, early))[0] > 0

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
            f"{shortest_span(self._formula):.3g}. Sample every {self.finest_step:.3g} or "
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
