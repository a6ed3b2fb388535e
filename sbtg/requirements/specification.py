"""The interface of a requirement."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.support.errors import SpecificationError
from sbtg.support.fingerprint import fingerprint
from sbtg.traces.trace import Trace, unchecked_trace

ZERO_ADVICE = (
    "That is not counted as a violation, but may hide one: a guard such as gear == 3 or "
    "flag >= 1 keeps the robustness from going below 0. For an output that takes whole numbers, "
    "put thresholds between them, as in 2.5 < gear < 3.5."
)


class Score(NamedTuple):
    """A robustness, whether it rests on an empty window, and any warning about the trace."""

    robustness: float
    vacuous: bool = False
    warning: str | None = None


@dataclass(frozen=True)
class Decision:
    """The sample and the predicate that decide a robustness.

    `left` and `right` are the predicate's two sides: their texts and their values at every sample.
    """

    sample: int
    predicate: str
    left: tuple[str, Any]
    right: tuple[str, Any]
    outputs: tuple[str, ...]


class Specification(ABC):
    """Gives a trace's robustness, which is negative if the trace violates the requirement.

    A subclass supplies `robustness`. Our own languages also override the underscore hooks, which
    the framework reaches through `Judge`.
    """

    @abstractmethod
    def robustness(self, trace: Trace) -> float:
        """How far the trace is from a change of verdict."""

    def _score(self, trace: Trace) -> Score:
        watched = _Watched(trace.outputs)
        value = self.robustness(unchecked_trace(trace.times, watched))
        # Python's min and max pass over a NaN, or not, by where it stands.
        for name, values in watched.read.items():
            require_numbers(f"The output {name}", values, trace)
        # False, as a number, is 0: it would pass for satisfied.
        if value is None or isinstance(value, bool) or getattr(value, "dtype", None) == "bool":
            raise SpecificationError(
                f"The requirement returned {value}. It must return a number, negative if violated."
            )
        return Score(float(value))

    def _prepare(self) -> None:  # noqa: B027
        """Compile or load whatever the first trace would."""

    def _decide(self, trace: Trace, robustness: float) -> Decision | None:
        """What gives the trace this robustness, if one sample and one predicate do."""
        return None

    def _check_outputs(self, names: Sequence[str]) -> None:  # noqa: B027
        """Raise if the requirement needs an output that is not among `names`."""

    def _plain(self) -> dict[str, Any]:
        """With a `language`, the entry point of that name rebuilds it from `text` and `backend`."""
        return {"text": type(self).__name__, "identity": fingerprint(self)}


class Judge:
    """A specification as the framework uses it."""

    def __init__(self, specification: Specification) -> None:
        self.specification = specification

    def score(self, trace: Trace) -> Score:
        return self.specification._score(trace)

    def prepare(self) -> None:
        self.specification._prepare()

    def decide(self, trace: Trace, robustness: float) -> Decision | None:
        return self.specification._decide(trace, robustness)

    def check_outputs(self, names: Sequence[str]) -> None:
        self.specification._check_outputs(names)

    def plain(self) -> dict[str, Any]:
        return self.specification._plain()


def require_numbers(what: str, values: Floats, trace: Trace) -> None:
    if (lost := np.isnan(values)).any():
        raise InputError(
            f"{what} is NaN at time {trace.times[lost.argmax()]:g}, so the requirement cannot "
            "be judged."
        )


class _Watched(Mapping[str, Floats]):
    """A trace's outputs, which note the ones that are `read`."""

    def __init__(self, outputs: Mapping[str, Floats]) -> None:
        self._outputs = outputs
        self.read: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        return self.read.setdefault(name, self._outputs[name])

    def __contains__(self, name: object) -> bool:
        return name in self._outputs

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs)

    def __len__(self) -> int:
        return len(self._outputs)


class FunctionSpecification(Specification):
    def __init__(self, function: Callable[[Trace], float]) -> None:
        self._function = function

    def robustness(self, trace: Trace) -> float:
        return self._function(trace)

    def _plain(self) -> dict[str, Any]:
        name = getattr(self._function, "__name__", type(self._function).__name__)
        return {"text": f"{name}(trace) ≥ 0", "identity": fingerprint(self._function)}


Requirement = Specification | Callable[[Trace], float]


def as_specification(requirement: Any) -> Specification:
    if isinstance(requirement, Specification):
        return requirement
    if callable(requirement):
        return FunctionSpecification(requirement)
    raise InputError(
        f'A requirement is an STL("...") or a function of a trace, not {requirement!r}.'
    )
