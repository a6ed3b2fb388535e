"""Why a trace has its verdict and its robustness."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from partx.base.arrays import Floats
from sbtg.requirements.judgement import Verdict
from sbtg.requirements.timeline import Decision, Explained, Span
from sbtg.traces.trace import Trace
from specifications.formulas import doubts
from specifications.formulas.core import looks_back, lower
from specifications.formulas.syntax import Node
from specifications.machine.sampling import sample_window
from specifications.monitor import BEST, PLAIN, Lean, Monitor, robustness_of, signal


@dataclass(frozen=True)
class Explanation(Explained):
    """Why a trace has its verdict, as `STL.explain` returns it. It prints as a few sentences.

    Attributes:
        robustness: the formula's robustness. Up to its sign, it is the margin of `predicate` at
            `time`.
        vacuous: whether it rests on a window that holds no sample.
        time: the moment that decides; None if an empty window or a truth value does.
        predicate: the text of the comparison that decides; None likewise.
        signals: each sub-formula's robustness at every sample, by its text.
        verdict: "satisfied", "violated" or "inconclusive".
        reason: why the verdict is inconclusive. Beside another verdict, it is a warning.
        triggers: for each implication's left side, whether it ever held.
        remarks: further sentences: how a response was missed, and signs that the formula tests less
            than it seems to.
    """

    robustness: float
    vacuous: bool
    time: float | None
    predicate: str | None
    signals: Mapping[str, Floats] = field(repr=False)
    verdict: Verdict = Verdict.INCONCLUSIVE
    reason: str | None = None
    triggers: Mapping[str, bool] = field(default_factory=dict, repr=False)
    remarks: tuple[str, ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        cause = f", decided by {self.predicate} at time {self.time:g}" if self.predicate else ""
        sentences = [
            f"{self.verdict.capitalize()}: the robustness is {self.robustness:.6g}{cause}."
        ]
        if self.robustness == 0 and self.verdict != Verdict.INCONCLUSIVE:
            sentences.append(
                "The two sides are equal there, so the verdict depends on whether the comparison "
                "is strict."
            )
        if self.vacuous:
            sentences.append("It is vacuous.")
        if self.reason:
            sentences.append(self.reason)
        return " ".join([*sentences, *self.remarks])


class SubformulaSignals(Mapping[str, Floats]):
    """Each is computed when it is asked for: a long formula has too many to hold."""

    def __init__(self, formula: Node, matched: Node, trace: Trace) -> None:
        """`matched` is the formula as it is evaluated on `trace`, which holds only numbers."""
        pairs = zip(formula.walk(), matched.walk(), strict=True)
        self._nodes = {str(node): evaluated for node, evaluated in pairs if not node.is_term}
        self._trace = trace

    def __getitem__(self, text: str) -> Floats:
        return signal(lower(self._nodes[text]), self._trace)

    def __iter__(self) -> Iterator[str]:
        return iter(self._nodes)

    def __len__(self) -> int:
        return len(self._nodes)


def find_decision(formula: Node, trace: Trace, robustness: float) -> Decision | None:
    """What gives a core formula this robustness."""
    monitor = Monitor(formula)
    # At a robustness of 0 the verdict's own pass must decide, which is the one that excuses.
    for lean in (Lean(doubts.EXCUSED), PLAIN, BEST):
        if robustness_of(monitor.evaluate(trace, lean)[0]) == robustness:
            break
    else:
        return None  # in dense time, a moment between two samples can decide
    node, sample, window = formula, 0, None
    while not node.is_atom:
        if node.kind == "not":
            node = node.operands[0]
        elif node.kind in ("and", "or"):
            values = [Monitor(operand).values(trace, lean)[sample] for operand in node.operands]
            node = node.operands[np.argmin(values) if node.kind == "and" else np.argmax(values)]
        elif step := _through_window(node, trace, sample, lean):
            window = window_at(node, trace.times, sample) if node.value else window
            node, sample = step
        else:
            return None
    if not node.operands or (np.isinf(robustness) and node.shifts()):
        return None
    return Decision(float(trace.times[sample]), str(node), window)


def window_at(node: Node, times: Floats, sample: int) -> Span:
    """A temporal operator's window at this sample, as far as the trace goes."""
    delays = np.array([node.value.lower, node.value.upper]) * (-1 if looks_back(node) else 1)
    start, end = np.sort(times[sample] + delays).clip(times[0], times[-1]).tolist()
    return start, end


def _through_window(node: Node, trace: Trace, sample: int, lean: Lean) -> tuple[Node, int] | None:
    """The operand and the sample that give a temporal operator its value at `sample`."""
    step = -1 if looks_back(node) else 1
    order = range(len(trace))[::step]
    now = order[sample]
    first, end = sample_window(node, trace.times, now)
    if first >= end:
        return None
    *left, right = (Monitor(operand).values(trace, lean)[::step] for operand in node.operands)
    if not left:
        return node.operands[0], order[first + int(right[first:end].argmax())]
    held = np.append(np.inf, np.minimum.accumulate(left[0][now : end - 1]))
    best = first + int(np.minimum(right[first:end], held[first - now :]).argmax())
    if right[best] <= held[best - now]:
        return node.operands[-1], order[best]
    return node.operands[0], order[now + int(left[0][now:best].argmin())]
