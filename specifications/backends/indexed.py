"""The base of the back ends whose libraries count samples and know nothing of time."""

from abc import ABC, abstractmethod
from functools import reduce

import numpy as np

from partx.base.arrays import Floats
from sbtg.support.errors import SpecificationError
from sbtg.traces.trace import Trace
from specifications.formulas.core import looks_back
from specifications.formulas.syntax import Node
from specifications.machine.sampling import sample_windows
from specifications.monitor import PLAIN, Lean, Monitor, Monitored, is_ours_to_settle


class Indexed(ABC):
    """The library evaluates one operator at a time, on margins that we compute.

    So it never reads the user's text or arithmetic, which is where these libraries go wrong.
    """

    name: str

    def __init__(self, formula: Node) -> None:
        self._formula = formula
        self._native = Monitor(formula)
        self._margins = {node: Monitor(node) for node in formula.walk() if node.is_atom}

    def evaluate(self, trace: Trace, lean: Lean = PLAIN) -> Monitored:
        """The value is the library's, unless unknown values matter, which only we can handle."""
        outcome = self._native.evaluate(trace, lean)
        if is_ours_to_settle(outcome, lean):
            return outcome
        return float(self._signal(self._formula, trace)[0]), *outcome[1:]

    @abstractmethod
    def connect(self, kind: str, left: Floats, right: Floats) -> Floats:
        """`kind` is "and" or "or"."""

    @abstractmethod
    def look_ahead(self, first: int, last: int, *operands: Floats) -> Floats:
        """`eventually` of one operand or `until` of two, over these offsets, both in the trace."""

    def _signal(self, node: Node, trace: Trace) -> Floats:
        if node in self._margins:
            return self._margins[node].values(trace)
        operands = [self._signal(operand, trace) for operand in node.operands]
        if node.kind == "not":
            return -operands[0]
        if node.kind in ("and", "or"):
            return reduce(lambda left, right: self.connect(node.kind, left, right), operands)
        first, last = self._offsets(node, trace.times)
        if first > last:
            return np.full(len(trace), -np.inf)
        step = -1 if looks_back(node) else 1
        return self.look_ahead(first, last, *(operand[::step] for operand in operands))[::step]

    def _offsets(self, node: Node, times: Floats) -> tuple[int, int]:
        first, end = sample_windows(node, times)
        samples = np.arange(len(times))
        even = (np.minimum(samples + bounds[0], len(times)) for bounds in (first, end))
        if (first < end).any() and not all(map(np.array_equal, even, (first, end))):
            raise SpecificationError(
                f"The {self.name} back end counts samples, so it needs evenly spaced time stamps; "
                "this trace's are uneven or repeated. Use the native back end."
            )
        return int(first[0]), int(end[0]) - 1
