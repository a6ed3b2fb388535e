"""A formula with a free parameter, as a requirement whose worst case sets that parameter."""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

from partx.base.errors import InputError
from sbtg.requirements.guidance import Guide, MiningGuide
from sbtg.requirements.judgement import Judgement, Verdict
from sbtg.requirements.specification import Judge, Specification, judge_of
from sbtg.traces.demands import Demands, demands_of
from sbtg.traces.trace import Trace, horizon_of

# A parameter is located to this fraction of its range.
_PRECISION = 1e-6


class ParametricJudge(Judge):
    """The judge of a formula whose parameters can be given other values."""

    @abstractmethod
    def with_parameters(self, values: Mapping[str, float]) -> Judge: ...

    @abstractmethod
    def direction(self, name: str) -> int | None:
        """1 if raising the parameter can only make the formula truer, and -1 if only falser."""


class Headroom(Specification):
    """Its robustness is how far a trace lets the parameter go from the loosest end of its range.

    So the least robust trace is the one that needs the loosest value, and one search finds it. A
    trace is judged at every value that this takes, and never simulated again for another.
    """

    def __init__(self, formula: Any, name: str, lower: float, upper: float) -> None:
        judge = judge_of(formula) if isinstance(formula, Specification) else None
        if not isinstance(judge, ParametricJudge):
            raise InputError(
                'Mining needs one formula, such as STL("always y < c", parameters={"c": 1}).'
            )
        direction = judge.direction(name)
        if direction is None:
            raise InputError(
                f"The formula is not monotonic in {name!r}, as far as its form shows, so no "
                "value is the tightest. Use the parameter in one threshold or one time bound."
            )
        self._formula, self._name, self._parametric = formula, name, judge
        self.tightest, self.loosest = (lower, upper) if direction > 0 else (upper, lower)

    def at(self, value: float) -> Judge:
        return _with_value(self._parametric, self._name, value)

    def needed(self, trace: Trace) -> float | None:
        """The tightest value that the trace does not violate; None if it violates the loosest."""
        from scipy.optimize import brentq

        held = []

        def margin(value: float) -> float:
            judgement = self.at(value).judge(trace, horizon_of(trace))
            # The root is sought by the sign, even where the verdict is inconclusive.
            if judgement.violated or judgement.robustness < 0:
                return max(min(judgement.robustness, -1e-100), -1e100)
            held.append(value)
            return min(max(judgement.robustness, 1e-100), 1e100)

        if margin(self.loosest) < 0:
            return None
        if margin(self.tightest) < 0:
            tolerance = _PRECISION * abs(self.loosest - self.tightest)
            brentq(margin, self.tightest, self.loosest, xtol=tolerance, maxiter=500, disp=False)
        return min(held, key=lambda value: abs(value - self.tightest))

    def in_words(self, headroom: float) -> str:
        """What the least headroom so far says of the parameter."""
        if headroom < 0:
            return f"even {self._name} = {self.loosest:.6g} is violated"
        span = self.tightest - self.loosest
        value = self.loosest + math.copysign(min(headroom, abs(span)), span)
        return f"tightest {self._name} so far {value:.6g}"

    def robustness(self, trace: Trace) -> float:
        return self._judge().judge(trace).robustness

    def _judge(self) -> Judge:
        return _HeadroomJudge(self, self._name)


class _HeadroomJudge(Judge):
    code: Headroom

    def __init__(self, headroom: Headroom, name: str) -> None:
        self.code, self._name, self._loosest = headroom, name, headroom.at(headroom.loosest)
        self.outputs, self.trigger_names = self._loosest.outputs, self._loosest.trigger_names
        # A time bound's range may begin at 0, so it is taken where it is long.
        self.finest_step = headroom.at(max(headroom.tightest, headroom.loosest)).finest_step

    @property
    def demands(self) -> Demands:
        return demands_of([self._loosest, self.code.at(self.code.tightest)])

    def judge(self, trace: Trace, horizon: float = 0.0) -> Judgement:
        needed = self.code.needed(trace)
        if needed is None:
            return self._loosest.judge(trace, horizon)._replace(parts=())
        there = self.code.at(needed).judge(trace, horizon)
        headroom = abs(self.code.loosest - needed)
        if needed == self.code.tightest and math.isfinite(there.robustness):
            headroom += there.robustness  # which leads the search off the plateau
        verdict = Verdict.INCONCLUSIVE if there.inconclusive else Verdict.SATISFIED
        return Judgement(headroom, verdict, there.reason, vacuous=there.vacuous)

    def guide(self) -> Guide:
        # Finding the needed value for each predicted trace would take a root search each time.
        return MiningGuide(self._loosest.guide())

    def reads(self, is_text: Callable[[str], bool]) -> tuple[str, ...]:
        return self._loosest.reads(is_text)

    def triggered(self, trace: Trace, horizon: float = 0.0) -> tuple[bool, ...]:
        # A parameter in a trigger is mined by when that holds, so there the tightest value counts.
        ends = self._loosest, self.code.at(self.code.tightest)
        loosest, tightest = (judge.triggered(trace, horizon) for judge in ends)
        return tuple(map(max, loosest, tightest)) if len(loosest) == len(tightest) else loosest

    def prepare(self) -> None:
        self._loosest.prepare()

    def to_dict(self) -> dict[str, Any]:
        loosest = self._loosest.to_dict()["text"]
        return {"text": f"{loosest}, with {self._name} tightened toward {self.code.tightest:g}"}


@functools.lru_cache(maxsize=256)  # the ends of the range and the first halvings recur
def _with_value(formula: ParametricJudge, name: str, value: float) -> Judge:
    return formula.with_parameters({name: value})
