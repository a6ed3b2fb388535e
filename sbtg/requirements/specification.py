"""The interface of a requirement."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.requirements.guidance import Guide, OpaqueGuide
from sbtg.requirements.judgement import Judgement, Verdict, failed
from sbtg.support.errors import SpecificationError
from sbtg.support.fingerprint import fingerprint
from sbtg.traces.frames import as_trace
from sbtg.traces.trace import Trace, unchecked_trace

_PLAIN_ZERO = (
    "The requirement returned exactly 0, which has no known side. Return a negative number for "
    "a violation and a positive one otherwise, or write the requirement in STL."
)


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

    def holds(self, trace: Trace) -> bool | None:
        """Whether the trace, or DataFrame, satisfies the requirement; None if it cannot tell."""
        judgement = self._judge(as_trace(trace), 0.0)
        return None if judgement.inconclusive else not judgement.violated

    def _judge(self, trace: Trace, horizon: float) -> Judgement:
        """`horizon` is the time that the trace should reach, or 0 if that is not known."""
        robustness = self._checked_robustness(trace)
        if robustness < 0:
            return Judgement(robustness, Verdict.VIOLATED)
        if math.isnan(robustness):
            return failed("The robustness is NaN.")
        reason = _PLAIN_ZERO if robustness == 0 else ended_early(trace.times, horizon)
        return Judgement(robustness, Verdict.INCONCLUSIVE if reason else Verdict.SATISFIED, reason)

    def _part_names(self) -> tuple[str, ...]:
        """The text of each of a judgement's `parts`."""
        return ()

    def _untimed_parts(self, trace: Trace) -> list[str]:
        """The text of each part that sees only the first sample of outputs which change later."""
        return []

    def _guide(self) -> Guide:
        """A new one, for one search."""
        return OpaqueGuide(self.robustness)

    def _finest_step(self) -> float:
        """The longest time between samples that lets every window see what it asks about."""
        return math.inf

    def _sign_decided(self, trace: Trace) -> bool:
        """Whether, on traces sampled like this one, a robustness above 0 always means satisfied.

        Version-1 stores hold no verdicts, only marks for empty windows and short traces.
        """
        return True

    def _checked_robustness(self, trace: Trace) -> float:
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
        return float(value)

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

    def judge(self, trace: Trace, horizon: float = 0.0) -> Judgement:
        return self.specification._judge(trace, horizon)

    def part_names(self) -> tuple[str, ...]:
        return self.specification._part_names()

    def untimed_parts(self, trace: Trace) -> list[str]:
        return self.specification._untimed_parts(trace)

    def guide(self) -> Guide:
        return self.specification._guide()

    def finest_step(self) -> float:
        return self.specification._finest_step()

    def sign_decided(self, trace: Trace) -> bool:
        return self.specification._sign_decided(trace)

    def prepare(self) -> None:
        self.specification._prepare()

    def decide(self, trace: Trace, robustness: float) -> Decision | None:
        return self.specification._decide(trace, robustness)

    def check_outputs(self, names: Sequence[str]) -> None:
        self.specification._check_outputs(names)

    def plain(self) -> dict[str, Any]:
        return self.specification._plain()


def ended_early(times: Floats, horizon: float) -> str | None:
    """The complaint if a trace stops before the horizon, as when a solver gives up.

    A grid may lack its last step.
    """
    end = times[-1]
    if end >= horizon or not horizon:
        return None
    last_step = end - times[-2] if len(times) > 1 else 0.0
    if end + 1.5 * last_step >= horizon:
        return None
    return (
        f"The trace ends at time {end:.10g}, before the horizon, {horizon:.10g}, so what happens "
        "later is not checked. Simulate to the horizon, or declare a shorter one. If nothing can "
        "happen after this end, add a last sample at the horizon."
    )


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
