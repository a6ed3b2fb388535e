"""A requirement in Signal Temporal Logic."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Self

from partx.base.errors import InputError, unknown
from sbtg.requirements.judgement import Judgement
from sbtg.requirements.specification import Decision, Specification
from sbtg.support import registry
from sbtg.support.files import decode, read_bytes
from sbtg.traces.frames import as_trace
from sbtg.traces.trace import Trace
from specifications import doubts, tuning, windows
from specifications.core import is_untimed, lower
from specifications.explanation import Explanation, Signals, decide
from specifications.guidance import FormulaGuide
from specifications.judging import Referee
from specifications.monitor import Monitor
from specifications.parser import UNNAMED, Reading, Source, parse
from specifications.parts import readable, split
from specifications.sampling import finest_step
from specifications.syntax import Node


class _Requirements(dict[str, Any]):
    """A file's requirements. Its building blocks can be looked up too."""

    blocks: Mapping[str, Any] = {}

    def __missing__(self, name: str) -> Any:
        return self.blocks[name]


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
        source = Source(formula, dict(parameters or {}))
        self.__setstate__((parse(source), backend, source))

    @classmethod
    def load(
        cls,
        path: str | PathLike[str],
        *,
        backend: str = "native",
        parameters: Mapping[str, float] | None = None,
    ) -> dict[str, Self]:
        """The requirements in a file, by name. It reads Breach's and RTAMT's files too.

        A formula that another uses is a building block, and is not listed, though it can be looked
        up by its name. A last formula without a name takes the file's.
        """
        path = Path(path)
        text = decode(read_bytes(path), str(path))
        values = dict(parameters or {})
        try:
            reading = Reading(text, values, file=True)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

        def build(name: str) -> Any:
            return cls._built(reading.formula(name), backend, Source(text, values, name))

        if UNNAMED in reading.requirements and path.stem in reading.requirements:
            raise InputError(f"{path}: the last formula needs a name, as in: slow := always v < 9")
        found = _Requirements({name or path.stem: build(name) for name in reading.requirements})
        found.blocks = {
            name: build(name) for name in reading.formulas.keys() - reading.requirements
        }
        return found

    @classmethod
    def _built(cls, formula: Node, backend: str, source: Source) -> Self:
        built = cls.__new__(cls)
        built.__setstate__((formula, backend, source))
        return built

    def __getstate__(self) -> tuple[Node, str, Source]:
        """No monitor travels to a worker: the libraries' cannot be pickled."""
        return self._formula, self._name, self._source

    def __setstate__(self, state: tuple[Node, str, Source]) -> None:
        self._formula, self._name, self._source = state
        self._core = lower(self._formula)
        self._backend = registry.find("backend", self._name)(self._core)
        self._referee = Referee(self._core, self._backend)
        self._warned = False

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs that it reads."""
        return self._formula.outputs()

    def robustness(self, trace: Trace) -> float:
        robustness, warning = self._referee.robustness(as_trace(trace))
        if warning:
            self._warn(warning)
        return robustness

    def explain(self, trace: Trace) -> Explanation:
        """The verdict and the robustness, the moment and predicate that decide, and each signal."""
        trace = as_trace(trace)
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

    def _untimed_parts(self, trace: Trace) -> list[str]:
        changing = {name for name in self.outputs if (trace[name] != trace[name][0]).any()}
        return [
            str(readable(part))
            for part in split(self._core)
            if is_untimed(part) and changing.intersection(part.outputs())
        ]

    def _guide(self) -> FormulaGuide:
        return FormulaGuide(self._core)

    def _finest_step(self) -> float:
        return finest_step(self._core)

    def _sign_decided(self, trace: Trace) -> bool:
        if self._core.shifts() or windows.was_single(trace.times):
            return False
        return not Monitor(self._core).doubts_against(trace.times) & (doubts.COARSE | doubts.CUT)

    def _decide(self, trace: Trace, robustness: float) -> Decision | None:
        return decide(self._core, trace, robustness)

    def _with_parameters(self, values: Mapping[str, float]) -> Self:
        """The same formula, with these values for some of its parameters."""
        source = tuning.with_parameters(self._source, values)
        return self._built(parse(source), self._name, source)

    def _direction(self, name: str) -> int | None:
        """1 if raising the parameter can only make the formula truer, -1 if only falser."""
        return tuning.direction(self._source, name)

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
