"""A formula's judge: all that the framework asks about a formula and a trace."""

import contextlib
import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from textwrap import shorten
from typing import Any

from partx.base.errors import InputError
from sbtg.evaluation.thinning import WIDEST_GAP
from sbtg.requirements.judgement import Judgement, Verdict
from sbtg.requirements.parametric import ParametricJudge
from sbtg.requirements.timeline import Breach, Timeline
from sbtg.support import registry
from sbtg.traces.demands import Demands
from sbtg.traces.trace import Trace, horizon_of
from specifications.breaches import find_breach
from specifications.earlier_releases import sign_decides, verdicts_stand
from specifications.explanation import Explanation, SubformulaSignals, find_decision
from specifications.formulas import doubts
from specifications.formulas.core import is_untimed, lower
from specifications.formulas.demands import formula_demands
from specifications.formulas.parts import readable, split
from specifications.formulas.syntax import Node
from specifications.formulas.texts import as_numbers, with_matches
from specifications.formulas.triggers import triggers
from specifications.guidance import FormulaGuide
from specifications.lanes import lane_of, limits_of, places_in
from specifications.machine.holes import with_blanks
from specifications.machine.sampling import finest_step
from specifications.monitor import Lean, Monitor
from specifications.parsing.monotonicity import direction
from specifications.parsing.parser import FormulaText, parse, read
from specifications.truths import Truths
from specifications.verdicts import Backend, Verdicts, holes_in


class FormulaJudge(ParametricJudge):
    """Judges traces by one formula, on the back end with this name."""

    def __init__(self, written: Node, backend: str, source: FormulaText) -> None:
        self._written, self._name, self._source = written, backend, source
        self._formula = lower(written)
        self.backend: Backend = registry.find("backend", backend)(self._formula)
        self._verdicts = Verdicts(self._formula, self.backend)
        self.outputs = written.outputs()
        self.finest_step = finest_step(self._formula)
        self._with_texts: dict[tuple[str, ...], FormulaJudge] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """No monitor travels to a worker: the libraries' cannot be pickled."""
        return FormulaJudge, (self._written, self._name, self._source)

    @functools.cached_property
    def part_names(self) -> tuple[str, ...]:  # type: ignore[override]
        parts = split(self._formula)
        return tuple(str(readable(part)) for part in parts) if len(parts) > 1 else ()

    @functools.cached_property
    def trigger_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(triggers(self._written))

    @functools.cached_property
    def demands(self) -> Demands:
        return formula_demands(self._written)

    def to_dict(self) -> dict[str, Any]:
        return {"text": str(self._written), "language": "stl", "backend": self._name}

    def guide(self) -> FormulaGuide:
        return FormulaGuide(self._formula)

    def reads(self, is_text: Callable[[str], bool]) -> tuple[str, ...]:
        return with_matches(self._written, is_text).outputs()

    def texts_compared(self, name: str) -> list[str]:
        matched = with_matches(self._written, lambda other: other == name)
        return list(dict.fromkeys(node.value for node in matched.walk() if node.kind == "text"))

    def prepare(self) -> None:
        trace = Trace([0, 1], dict.fromkeys(self.outputs, (1, 1)))
        with contextlib.suppress(InputError):
            self.judge(trace)
            self.triggered(trace)

    def robustness(self, trace: Trace) -> tuple[float, str | None]:
        """The robustness, and the warning if the trace is too short."""
        judge, numbers = self._for(trace)
        return judge._verdicts.robustness(numbers)

    def judge(self, trace: Trace, horizon: float = 0.0) -> Judgement:
        judge, numbers = self._for(trace)
        return judge._verdicts.judge(numbers, horizon)

    def triggered(self, trace: Trace, horizon: float = 0.0) -> tuple[bool, ...]:
        if not self.trigger_names:
            return ()
        judge, numbers = self._for(trace)
        return judge._triggers.truths(numbers, Lean(against=doubts.ALL, horizon=horizon))

    def breach(self, trace: Trace, thinned: bool = False) -> Breach | None:
        judge, numbers = self._for(trace)
        return find_breach(judge._written, judge._truths(numbers, thinned))

    def timeline(self, trace: Trace, verdict: Verdict, robustness: float | None) -> Timeline:
        judge, numbers = self._for(trace)
        truths = judge._truths(numbers, thinned=robustness is None)
        places, left_out = places_in(judge._written, truths)
        decision = None
        if robustness is not None:
            decision = find_decision(judge._formula, numbers, robustness)
        # Another back end, or the whole of a thinned trace, may have given another verdict.
        holds, fails = truths.holds(judge._written)[0], truths.fails(judge._written)[0]
        agrees = fails == (verdict is Verdict.VIOLATED) and holds <= (verdict is Verdict.SATISFIED)
        return Timeline(
            times=truths.times,
            outputs=judge.outputs,
            limits=limits_of(places, truths),
            lanes=[lane_of(place, truths) for place in places if agrees],
            lanes_left_out=left_out if agrees else left_out + len(places),
            decision=decision,
            breach=find_breach(judge._written, truths) if agrees else None,
        )

    def explain(self, trace: Trace, robustness: float) -> Explanation:
        judge, numbers = self._for(trace)
        judgement = judge.judge(numbers, horizon_of(trace))
        decision = find_decision(judge._formula, numbers, robustness)
        held = judge.triggered(numbers, horizon_of(trace))
        breach = self.breach(trace) if judgement.violated and self.trigger_names else None
        responses = [breach.response] if breach and breach.response else []
        title = f"{judgement.verdict.capitalize()}, robustness {robustness:.6g}"
        untested = [
            f"The trigger {name} never held, so what should follow it was not tested."
            for name, ever in zip(judge.trigger_names, held, strict=True)
            if not ever
        ]
        return Explanation(
            robustness=robustness,
            vacuous=judgement.vacuous,
            time=decision.time if decision else None,
            predicate=decision.predicate if decision else None,
            signals=SubformulaSignals(self._written, judge._written, numbers),
            verdict=judgement.verdict,
            reason=judgement.reason,
            triggers=dict(zip(self.trigger_names, held, strict=True)),
            remarks=(*responses, *untested, *self.cautions, *judge.slips(numbers)),
            _drawing=(
                trace,
                title,
                functools.partial(self.timeline, trace, judgement.verdict, robustness),
            ),
        )

    @functools.cached_property
    def cautions(self) -> tuple[str, ...]:  # type: ignore[override]
        """For `always a -> b`, which means `(always a) -> b`."""
        sides = [node.operands[0] for node in self._written.walk() if node.kind == "implies"]
        if not any(side.kind == "always" for side in sides):
            return ()
        return tuple(
            f"The formula was read as {node}: the always applies only to the left side of the "
            "implication. To apply it to the whole, write always (... -> ...)."
            for node in read(self._source).unbracketed(self._source.name)[:1]
        )

    def slips(self, trace: Trace) -> list[str]:
        judge, numbers = self._for(trace)
        return [
            f"{shorten(str(readable(part)), 300, placeholder=' ...')} is judged at the first "
            "sample only. If it must hold throughout, write always (...) around it."
            for part in split(judge._formula)
            if is_untimed(part)
            if any((numbers[name] != numbers[name][0]).any() for name in part.outputs())
        ][:1]

    def judged_alike(self, trace: Trace, by_sign: bool) -> bool:
        if by_sign:
            return sign_decides(self._formula, trace.times)
        return verdicts_stand(self._formula, trace.times)

    def with_constant(self, names: Collection[str], trace: Trace) -> "FormulaJudge":
        """For outputs that were chosen to have one value, whose margins would hide the others'."""

        def settled(node: Node) -> Node:
            read = with_matches(node, trace.texts.__contains__).outputs()
            if not read or node.shifts() or not set(read) <= set(names):
                return node
            judge = FormulaJudge(node, "native", self._source)
            return Node("settled", value=(not judge.judge(trace).violated, str(node)))

        return FormulaJudge(self._written.with_atoms(settled), self._name, self._source)

    def with_parameters(self, values: Mapping[str, float]) -> "FormulaJudge":
        source = replace(self._source, parameters={**self._source.parameters, **values})
        return FormulaJudge(parse(source), self._name, source)

    def direction(self, name: str) -> int | None:
        return direction(self._source, name)

    @functools.cached_property
    def _triggers(self) -> Monitor:
        parts = [lower(reached) for reached in triggers(self._written).values()]
        return Monitor(Node("and", tuple(parts)), parts)

    def _truths(self, numbers: Trace, thinned: bool) -> Truths:
        holes, times = holes_in(numbers), numbers.times
        if thinned:
            widest = WIDEST_GAP * (times[-1] - times[0])
            holes = {k: step for k, step in holes.items() if times[k + 1] - times[k] > widest}
        return Truths(with_blanks(numbers, holes, self.outputs))

    def _for(self, trace: Trace) -> tuple["FormulaJudge", Trace]:
        """The judge that knows which of the trace's outputs are texts, and those as numbers."""
        if not trace.texts or not (texts := tuple(filter(trace.texts.__contains__, self.outputs))):
            return self, trace
        if texts not in self._with_texts:
            matched = with_matches(self._written, texts.__contains__)
            self._with_texts[texts] = FormulaJudge(matched, self._name, self._source)
        judge = self._with_texts[texts]
        return judge, as_numbers(trace, judge._written)
