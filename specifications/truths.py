"""Where each sub-formula holds on a trace, and where it fails."""

import functools

from partx.base.arrays import Bools, Floats
from sbtg.requirements.specification import ended_early
from sbtg.traces.trace import Trace, horizon_of
from specifications.formulas import doubts
from specifications.formulas.core import lower
from specifications.formulas.syntax import Node
from specifications.monitor import BEST, Lean, Monitor


class Truths:
    """For formulas as they are written. A sample at which one neither holds nor fails is open."""

    def __init__(self, trace: Trace) -> None:
        self.trace, self.times = trace, trace.times
        horizon = horizon_of(trace)
        early = ended_early(trace, horizon) is not None
        self._best = BEST._replace(early=early, horizon=horizon)
        self._worst = Lean(doubts.EXCUSED, doubts.ALL, early, horizon)
        self._known: dict[tuple[Node, Lean], Floats] = {}

    def margins(self, node: Node) -> Floats:
        """Its robustness with every doubt in its favour."""
        return self._values(node, self._best)

    def fails(self, node: Node) -> Bools:
        return self.margins(node) < 0

    def holds(self, node: Node) -> Bools:
        return self._values(node, self._worst) > 0

    def where(self, node: Node, truth: bool) -> Bools:
        return self.holds(node) if truth else self.fails(node)

    def _values(self, node: Node, lean: Lean) -> Floats:
        if (node, lean) not in self._known:
            self._known[node, lean] = _monitor_of(node).values(self.trace, lean)
        return self._known[node, lean]


@functools.lru_cache(maxsize=256)  # a report asks the same of hundreds of traces
def _monitor_of(node: Node) -> Monitor:
    return Monitor(lower(node))
