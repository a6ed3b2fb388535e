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

    _blocks: Mapping[str, Any] = {}

    def __missing__(self, name: str) -> Any:
        return self._blocks[name]


class STL(Specification):
    """A requirement in Signal Temporal Logic.

    Print it to see how it was read, fully parenthesised. `sbtg.STL` and `specifications.STL` are
    the same class.

    Args:
        formula: the formula's text. Its names are a trace's outputs or, in a search, also the
            system's inputs.
        backend: the monitor that computes the robustness. "native" is built in and handles every
            formula. "rtamt", "rtamt-dense" and "tltk" need their libraries.
        parameters: values for names in the formula, in comparisons and in windows.

    Example:
        ```python
        import sbtg

        formula = sbtg.STL("always (request -> eventually[0,T] grant)", parameters={"T": 2})
        trace = sbtg.Trace([0, 1, 2, 3], {"request": [0, 1, 0, 0], "grant": [0, 0, 0, 1]})
        assert formula.holds(trace)
        ```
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
        """Read the requirements in a file. It reads Breach's and RTAMT's files too.

        Args:
            path: the file, which defines formulas as in `name := formula`. A last formula without a
                name takes the file's.
            backend: the monitor for all of them, as for `STL`.
            parameters: values for names in the formulas, in place of the file's own.

        Returns:
            The requirements by name, as `falsify` takes them. A formula that another uses is a
            building block, and is not listed, though its name still finds it.

        Example:
            ```python
            from pathlib import Path

            import sbtg

            Path("limits.stl").write_text("fast := speed > top; calm := always not fast")
            limits = sbtg.STL.load("limits.stl", parameters={"top": 130})
            assert list(limits) == ["calm"]
            ```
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
        found._blocks = {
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
        """Compute how far a trace is from the other verdict.

        Args:
            trace: a `Trace` or a DataFrame.

        Returns:
            A number that is negative for a violation and positive for a pass. It rests only on the
            samples that are there, and 0 can be on either side, so take the verdict from `holds`.

        Example:
            ```python
            import sbtg

            trace = sbtg.Trace([0, 1, 2], {"speed": [90, 125, 110]})
            assert sbtg.STL("always speed < 120").robustness(trace) == -5
            ```
        """
        return self._robustness(as_trace(trace, [self._formula_judge]))

    def explain(self, trace: Trace) -> Explanation:
        """Say why a trace has its verdict and its robustness.

        Args:
            trace: a `Trace` or a DataFrame.

        Returns:
            The verdict, the moment and the comparison that decide it, and each sub-formula's
            robustness. It prints as a sentence.

        Example:
            ```python
            import sbtg

            trace = sbtg.Trace([0, 1, 2], {"speed": [90, 125, 110]})
            why = sbtg.STL("always speed < 120").explain(trace)
            assert (why.verdict, why.time, why.predicate) == ("violated", 1, "speed < 120")
            ```
        """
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
