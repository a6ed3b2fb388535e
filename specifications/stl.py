"""A requirement in Signal Temporal Logic."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from partx.base.errors import InputError, unknown
from sbtg.requirements.specification import Decision, Score, Specification
from sbtg.support import registry
from sbtg.traces.trace import Trace
from specifications.core import horizon, lower
from specifications.explanation import Explanation, Signals, decide
from specifications.monitor import Monitor
from specifications.parser import parse
from specifications.syntax import Node


class STL(Specification):
    """A parsed formula. It prints back fully parenthesised.

    Args:
        backend: "native", "rtamt", "rtamt-dense" or "tltk".
        parameters: values for names in the formula, in predicates and in windows.
    """

    def __init__(
        self,
        formula: str,
        *,
        backend: str = "native",
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        self.__setstate__((parse(formula, parameters or {}), backend))

    def __getstate__(self) -> tuple[Node, str]:
        """Only the tree travels to a worker: the libraries' monitors cannot be pickled."""
        return self._formula, self._name

    def __setstate__(self, state: tuple[Node, str]) -> None:
        self._formula, self._name = state
        self._core, self._horizon = lower(self._formula), horizon(self._formula)
        self._backend = registry.find("backend", self._name)(self._core)
        self._shortest = self._horizon * (1 - 1e-9)
        self._warned = False

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs that it reads."""
        return self._formula.outputs()

    def robustness(self, trace: Trace) -> float:
        value, _, duration = self._backend.verdict(trace)
        if duration < self._shortest:
            self._warn(trace)
        return float(value)

    def explain(self, trace: Trace) -> Explanation:
        """The robustness, with the moment and the predicate that decide it, and every signal."""
        score = self._score(trace)
        decision = self._decide(trace, score.robustness)
        if score.warning:
            self._warn(trace)
        time = float(trace.times[decision.sample]) if decision else None
        predicate = decision.predicate if decision else None
        signals = Signals(self._formula, trace)
        return Explanation(score.robustness, score.vacuous, time, predicate, signals)

    def _score(self, trace: Trace) -> Score:
        value, vacuous, duration = self._backend.verdict(trace)
        return Score(value, vacuous, self._shortfall(trace) if duration < self._shortest else None)

    def _shortfall(self, trace: Trace) -> str | None:
        first, last = trace.times[[0, -1]]
        if last - first + 1e-15 * abs(last) >= self._shortest:  # large time stamps round coarsely
            return None
        return (
            f"The trace is too short for the requirement: it lasts {last - first:.10g}, and the "
            f"formula looks {self._horizon:.10g} ahead. What happens later is not checked."
        )

    def _warn(self, trace: Trace) -> None:
        if not self._warned and (warning := self._shortfall(trace)):
            self._warned = True
            warnings.warn(warning, stacklevel=3)

    def _decide(self, trace: Trace, robustness: float) -> Decision | None:
        found = decide(self._core, trace)
        # In dense time another moment can decide, between two samples.
        if not found or robustness != Monitor(self._core).verdict(trace)[0]:
            return None
        node, sample = found
        left, right = ((str(side), Monitor(side).signal(trace)) for side in node.operands)
        return Decision(sample, str(node), left, right, node.outputs())

    def _prepare(self) -> None:
        with contextlib.suppress(InputError):
            self._backend.verdict(Trace([0, 1], dict.fromkeys(self.outputs, (1, 1))))

    def _check_outputs(self, names: Sequence[str]) -> None:
        for name in self.outputs:
            if name not in names:
                raise InputError(unknown("output", name, names))

    def _plain(self) -> dict[str, Any]:
        return {"text": str(self), "language": "stl", "backend": self._name}

    def __str__(self) -> str:
        return str(self._formula)

    def __repr__(self) -> str:
        return f"STL({str(self)!r}, backend={self._name!r})"
