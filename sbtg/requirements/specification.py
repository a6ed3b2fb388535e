"""Requirements, alone or by name, and the judge through which the framework uses each."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.requirements.guidance import Guide, OpaqueGuide
from sbtg.requirements.judgement import Judgement, Verdict, failed
from sbtg.requirements.timeline import Breach, Timeline
from sbtg.support import registry
from sbtg.support.errors import SpecificationError
from sbtg.support.fingerprint import fingerprint
from sbtg.traces.demands import Demands
from sbtg.traces.frames import as_trace
from sbtg.traces.trace import Trace, derived_trace, horizon_of, is_complete

_PLAIN_ZERO = (
    "The requirement returned exactly 0, which could mean a pass or a violation. Return a negative "
    "number for a violation and a positive one otherwise, or write the requirement in STL."
)


class Specification(ABC):
    """The base class of requirements. A subclass supplies `robustness`.

    Use it where a formula is awkward, and a plain function of the trace is not enough.

    Example:
        ```python
        import sbtg

        class MeanBelow(sbtg.Specification):
            def __init__(self, limit):
                self.limit = limit

            def robustness(self, trace):
                return self.limit - trace["level"].mean()

        assert MeanBelow(2).holds(sbtg.Trace([0, 1], {"level": [0.5, 3]}))
        ```
    """

    @abstractmethod
    def robustness(self, trace: Trace) -> float:
        """Compute how far a trace is from the other verdict.

        Args:
            trace: one simulation's outputs.

        Returns:
            A number that is negative for a violation and positive for a pass; 0 is inconclusive. A
            search does best if it falls steadily on the way to a violation.
        """

    def holds(self, trace: Trace) -> bool | None:
        """Say whether a trace satisfies the requirement.

        Args:
            trace: a `Trace` or a DataFrame.

        Returns:
            True or False; None if this trace cannot tell, as when it ends too early.
        """
        judge = self._judge()
        trace = as_trace(trace, [judge])
        judgement = judge.judge(trace, horizon_of(trace))
        return None if judgement.inconclusive else not judgement.violated

    def _judge(self) -> "Judge":
        return RobustnessJudge(self)


class Judge(ABC):
    """Gives a trace its verdict under one requirement, and describes that requirement.

    Attributes:
        outputs: those that it is known to read.
        part_names: the text of each of a judgement's `parts`.
        trigger_names: the text of the left side of each implication.
        cautions: sentences on how it was read, where its author may have meant otherwise.
        finest_step: the longest time between samples that lets every window see what it asks about.
        code: the specification, if its meaning depends on the user's code.
    """

    outputs: tuple[str, ...] = ()
    part_names: tuple[str, ...] = ()
    trigger_names: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    finest_step = math.inf
    code: Specification | None = None

    @property
    def demands(self) -> Demands:
        return Demands(self.outputs)

    @abstractmethod
    def judge(self, trace: Trace, horizon: float = 0.0) -> Judgement:
        """`horizon` is the time that the trace should reach, or 0 if that is not known."""

    @abstractmethod
    def guide(self) -> Guide:
        """A new one, for one search."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """With a `language`, the entry point of that name rebuilds it from `text` and `backend`."""

    def reads(self, is_text: Callable[[str], bool]) -> tuple[str, ...]:
        """The `outputs` that a trace must have. Beside an output of texts, a name may be a text."""
        return self.outputs

    def texts_compared(self, name: str) -> list[str]:
        """The texts with which it compares this output, if that holds texts."""
        return []

    def prepare(self) -> None:  # noqa: B027
        """Compile or load whatever the first trace would."""

    def triggered(self, trace: Trace, horizon: float = 0.0) -> tuple[bool, ...]:
        """Whether each trigger was seen to hold, at a moment at which that counts."""
        return ()

    def slips(self, trace: Trace) -> list[str]:
        """Warnings that it looks at less of this trace than its author probably meant."""
        return []

    def judged_alike(self, trace: Trace, by_sign: bool) -> bool:
        """Whether an earlier release's verdicts still hold, on traces sampled like this one.

        With `by_sign`, whether a robustness above 0 always means satisfied: version-1 stores hold
        no verdicts, only marks for empty windows and short traces.
        """
        return True

    def breach(self, trace: Trace, thinned: bool = False) -> Breach | None:
        """How the trace violates it; None if it does not, or if only the robustness is known."""
        return None

    def timeline(self, trace: Trace, verdict: Verdict, robustness: float | None) -> Timeline | None:
        """A formula's, for a trace that had this `verdict`. A thinned one has no `robustness`."""
        return None


class RobustnessJudge(Judge):
    """For a requirement that is known only by its robustness."""

    code: Specification

    def __init__(self, specification: Specification) -> None:
        self.code = specification

    def judge(self, trace: Trace, horizon: float = 0.0) -> Judgement:
        robustness = self._checked_robustness(trace)
        if robustness < 0:
            return Judgement(robustness, Verdict.VIOLATED)
        if math.isnan(robustness):
            return failed("The robustness is NaN.")
        reason = _PLAIN_ZERO if robustness == 0 else ended_early(trace, horizon)
        return Judgement(robustness, Verdict.INCONCLUSIVE if reason else Verdict.SATISFIED, reason)

    def guide(self) -> Guide:
        return OpaqueGuide(self.code.robustness)

    def to_dict(self) -> dict[str, Any]:
        if not isinstance(self.code, FunctionSpecification):
            return {"text": type(self.code).__name__, "identity": fingerprint(self.code)}
        function = self.code._function
        name = getattr(function, "__name__", type(function).__name__)
        return {"text": f"{name}(trace) ≥ 0", "identity": fingerprint(function)}

    def _checked_robustness(self, trace: Trace) -> float:
        watched = _Watched(trace.outputs)
        value = self.code.robustness(derived_trace(trace, watched, trace.texts))
        # Python's min and max may ignore a NaN, depending on its position, and so hide it.
        for name, values in watched.read.items():
            require_numbers(f"The output {name}", values, trace)
        # False, as a number, is 0: it would pass for satisfied.
        if value is None or isinstance(value, bool) or getattr(value, "dtype", None) == "bool":
            raise SpecificationError(
                f"The requirement returned {value}. It must return a number, negative if violated."
            )
        return float(value)


def ended_early(trace: Trace, horizon: float) -> str | None:
    """The complaint if a trace breaks off before the horizon, as when a solver gives up.

    A grid may lack its last step.
    """
    times, end = trace.times, trace.times[-1]
    if end >= horizon or not horizon or is_complete(trace):
        return None
    last_step = end - times[-2] if len(times) > 1 else 0.0
    if end + 1.5 * last_step >= horizon:
        return None
    return (
        f"The trace ends at time {end:.10g}, before the horizon, {horizon:.10g}, so what happens "
        "later is not checked. Simulate to the horizon, or declare a shorter one. If nothing can "
        "happen after this end, return Trace(..., complete=True), or add a last sample at the "
        "horizon."
    )


def is_over(trace: Trace) -> bool:
    """Whether it is complete and ends before the horizon, so that nothing follows its end."""
    if not is_complete(trace):
        return False
    horizon = horizon_of(trace)
    return not horizon or bool(trace.times[-1] < horizon * (1 - 1e-9))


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


Requirement = Specification | Callable[[Trace], float] | str


def as_specification(requirement: Any) -> Specification:
    if isinstance(requirement, Specification):
        return requirement
    if isinstance(requirement, str):
        formula: Specification = registry.stl()(requirement)
        return formula
    if callable(requirement):
        return FunctionSpecification(requirement)
    raise InputError(
        f'A requirement is a formula, as in "always y < 2", or a function of a trace, '
        f"not {requirement!r}."
    )


def judge_of(requirement: Requirement) -> Judge:
    return as_specification(requirement)._judge()


Requirements = Requirement | Mapping[str, Requirement]


def as_specifications(given: Any) -> Specification | dict[str, Specification]:
    if isinstance(given, list | tuple):
        raise InputError('Give several requirements names, as in {"overshoot": "always y < 2"}.')
    if not isinstance(given, Mapping):
        return as_specification(given)
    if not given or not all(isinstance(name, str) and name for name in given):
        raise InputError('Named requirements are a dict such as {"overshoot": "always y < 2"}.')
    return {name: as_specification(requirement) for name, requirement in given.items()}


def named_judges(given: Requirements) -> dict[str, Judge]:
    """A requirement that was given alone has the name ""."""
    found = as_specifications(given)
    named = found if isinstance(found, dict) else {"": found}
    return {name: judge_of(specification) for name, specification in named.items()}


def requirements_to_dict(judges: Mapping[str, Judge]) -> dict[str, Any]:
    """The requirements as a record holds them."""
    if "" in judges:
        return judges[""].to_dict()
    named = {name: judge.to_dict() for name, judge in judges.items()}
    text = "; ".join(f"{name}: {data['text']}" for name, data in named.items())
    return {"text": text, "named": named}
