"""Why a trace has its robustness."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from partx.base.arrays import Floats
from sbtg.requirements.specification import ZERO_ADVICE
from sbtg.traces.trace import Trace
from specifications.core import lower
from specifications.monitor import Monitor
from specifications.sampling import looks_back, sample_windows
from specifications.syntax import Node


@dataclass(frozen=True)
class Explanation:
    """The robustness is, up to its sign, the margin of `predicate` at `time`.

    Both are None if an empty window or a truth value decides. `signals` maps the text of each
    sub-formula to its robustness at every sample.
    """

    robustness: float
    vacuous: bool
    time: float | None
    predicate: str | None
    signals: Mapping[str, Floats] = field(repr=False)

    def __str__(self) -> str:
        verdict = "Violated" if self.robustness < 0 else "Not violated"
        verdict = "On the boundary" if self.robustness == 0 else verdict
        cause = f", decided by {self.predicate} at time {self.time:g}" if self.predicate else ""
        vacuous = " The verdict is vacuous: it rests on an empty window." if self.vacuous else ""
        zero = f" {ZERO_ADVICE}" if self.robustness == 0 else ""
        return f"{verdict}: the robustness is {self.robustness:.6g}{cause}.{zero}{vacuous}"


class Signals(Mapping[str, Floats]):
    """Each is computed when it is asked for: a long formula has too many to hold."""

    def __init__(self, formula: Node, trace: Trace) -> None:
        self._nodes = {str(node): node for node in formula.walk() if not node.is_term}
        self._trace = trace

    def __getitem__(self, text: str) -> Floats:
        return Monitor(lower(self._nodes[text])).signal(self._trace)

    def __iter__(self) -> Iterator[str]:
        return iter(self._nodes)

    def __len__(self) -> int:
        return len(self._nodes)


def decide(node: Node, trace: Trace) -> tuple[Node, int] | None:
    """The comparison and the sample that give a core formula its value."""
    sample = 0
    while node.operands and node.kind != "comparison":
        if node.kind == "not":
            node = node.operands[0]
        elif node.kind in ("and", "or"):
            values = [Monitor(operand).signal(trace)[sample] for operand in node.operands]
            node = node.operands[np.argmin(values) if node.kind == "and" else np.argmax(values)]
        elif step := _through_window(node, trace, sample):
            node, sample = step
        else:
            return None
    return (node, sample) if node.operands else None


def _through_window(node: Node, trace: Trace, sample: int) -> tuple[Node, int] | None:
    order = np.arange(len(trace))[:: -1 if looks_back(node) else 1]
    now = int(order[sample])
    first, end = (int(bounds[now]) for bounds in sample_windows(node, trace.times))
    if first >= end:
        return None
    *left, right = (Monitor(operand).signal(trace)[order] for operand in node.operands)
    held = np.full(end - now, np.inf)
    if left:
        held[1:] = np.minimum.accumulate(left[0][now : end - 1])
    best = first + int(np.minimum(right[first:end], held[first - now :]).argmax())
    if right[best] <= held[best - now]:
        return node.operands[-1], int(order[best])
    return node.operands[0], int(order[now + left[0][now:best].argmin()])
