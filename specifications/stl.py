"""A requirement in Signal Temporal Logic."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

from partx.base.errors import InputError
from sbtg.requirements.specification import Specification
from sbtg.support.files import decode, read_bytes
from sbtg.traces.frames import as_trace
from sbtg.traces.trace import Trace
from specifications.explanation import Explanation
from specifications.formulas.syntax import Node
from specifications.judging import FormulaJudge
from specifications.parsing.parser import UNNAMED, FormulaText, Reading, parse


class _FormulaFile(dict[str, Any]):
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
        source = FormulaText(formula, dict(parameters or {}))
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
            return cls._built(reading.formula(name), backend, FormulaText(text, values, name))

        if UNNAMED in reading.requirements and path.stem in reading.requirements:
            raise InputError(f"{path}: the last formula needs a name, as in: slow := always v < 9")
        found = _FormulaFile({name or path.stem: build(name) for name in reading.requirements})
        found.blocks = {
            name: build(name) for name in reading.formulas.keys() - reading.requirements
        }
        return found

    @classmethod
    def _built(cls, formula: Node, backend: str, source: FormulaText) -> Self:
        built = cls.__new__(cls)
        built.__setstate__((formula, backend, source))
        return built

    def __getstate__(self) -> tuple[Node, str, FormulaText]:
        return self._formula, self._name, self._source

    def __setstate__(self, state: tuple[Node, str, FormulaText]) -> None:
        self._formula, self._name, self._source = state
        self._formula_judge = FormulaJudge(*state)
        self._backend = self._formula_judge.backend  # a stored identity may hold it
        self._warned = False

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs that it reads."""
        return self._formula.outputs()

    def robustness(self, trace: Trace) -> float:
        return self._robustness(as_trace(trace, [self._formula_judge]))

    def explain(self, trace: Trace) -> Explanation:
        """The verdict and the robustness, the moment and predicate that decide, and each signal."""
        trace = as_trace(trace, [self._formula_judge])
        return self._formula_judge.explain(trace, self._robustness(trace))

    def _robustness(self, trace: Trace) -> float:
        robustness, warning = self._formula_judge.robustness(trace)
        if warning and not self._warned:
            self._warned = True
            warnings.warn(warning, stacklevel=3)
        return robustness

    def _judge(self) -> FormulaJudge:
        return self._formula_judge

    def __str__(self) -> str:
        return str(self._formula)

    def __repr__(self) -> str:
        return f"STL({str(self)!r}, backend={self._name!r})"
