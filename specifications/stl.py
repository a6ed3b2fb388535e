"""A requirement in Signal Temporal Logic."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from partx.base.errors import InputError, unknown
from sbtg.requirements.judgement import Judgement
from sbtg.requirements.specification import Decision, Specification
from sbtg.support import registry
from sbtg.traces.trace import Trace
from specifications import doubts, windows
from specifications.core import lower
from specifications.explanation import Explanation, Signals, decide
from specifications.judging import Referee
from specifications.monitor import Monitor
from specifications.parser import parse
from specifications.parts import readable, split
from specifications.sampling import finest_step, frozen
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
        self._core = lower(self._formula)
        self._referee = Referee(self._core, registry.find("backend", self._name)(self._core))
        self._warned = False

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs that it reads."""
        return self._formula.outputs()

    def robustness(self, trace: Trace) -> float:
        robustness, warning = self._referee.robustness(trace)
        if warning:
            self._warn(warning)
        return robustness

    def explain(self, trace: Trace) -> Explanation:
        """The verdict and the robustness, the moment and predicate that decide, and each signal."""
        judgement = self._judge(trace, 0.0)
        if warning := self._referee.shortfall(trace):
            self._warn(warning)
        decision = self._decide(trace, judgement.robustness)
        return Explanation(
            robustness=judgement.robustness,
            vacuous=judgement.vacuous,
            time=float(trace.times[decision.sample]) if decision else None,
            predicate=decision.predicate if decision else None,
            signals=Signals(self._formula, trace),
            verdict=judgement.verdict,
            reason=judgement.reason,
        )

    def _warn(self, warning: str) -> None:
        if not self._warned:
            self._warned = True
            warnings.warn(warning, stacklevel=3)

    def _judge(self, trace: Trace, horizon: float) -> Judgement:
        return self._referee.judge(trace, horizon)

    def _part_names(self) -> tuple[str, ...]:
        parts = split(self._core)
        return tuple(str(readable(part)) for part in parts) if len(parts) > 1 else ()

    def _finest_step(self) -> float:
        return finest_step(self._core)

    def _sign_decided(self, trace: Trace) -> bool:
        if self._core.shifts() or windows.was_single(frozen(trace.times)):
            return False
        return not Monitor(self._core).doubts_against(trace.times) & (doubts.COARSE | doubts.CUT)

    def _decide(self, trace: Trace, robustness: float) -> Decision | None:
        return decide(self._core, trace, robustness)

    def _prepare(self) -> None:
        with contextlib.suppress(InputError):
            self._judge(Trace([0, 1], dict.fromkeys(self.outputs, (1, 1))), 0.0)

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
