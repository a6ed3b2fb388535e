"""What a formula says about one trace over time. The figures of a case are drawn from this."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from partx.base.arrays import Bools, Floats
from sbtg.traces.trace import Trace

Span = tuple[float, float]


class Decision(NamedTuple):
    """The predicate whose margin is the robustness, when, and within which operator's window."""

    time: float
    predicate: str
    window: Span | None


class Breach(NamedTuple):
    """How a trace came to violate a formula.

    Attributes:
        time: the moment at which it had happened. A trigger that looks further ahead, as in
            `(always rpm < 3000) -> ...`, counts as an assumption and does not put it off.
        window: the stretch of time in which something had to hold, or to happen, and did not.
        trigger: when the left side of the implication held, if it is one that failed.
        deadline: by when something had to happen.
        response: a sentence on that trigger, and on what did not follow it.
    """

    time: float
    window: Span | None = None
    trigger: float | None = None
    deadline: float | None = None
    response: str | None = None


class Lane(NamedTuple):
    """A sub-formula at each of the timeline's times.

    Attributes:
        depth: how many operators enclose it.
        wanted: False if its failing helps the whole formula to hold, as for a trigger. None if
            that can go either way, as inside `rise`.
        holds, fails: where neither is true, the trace leaves it unknown.
        counts: whether the formula asks about it there.
    """

    text: str
    depth: int
    wanted: bool | None
    holds: Bools
    fails: Bools
    counts: Bools


class Threshold(NamedTuple):
    """A comparison of a `term` with a `bound`, each with its values at the timeline's times."""

    predicate: str
    term: str
    values: Floats
    bound: str
    threshold: Floats
    counts: Bools


@dataclass(frozen=True)
class Timeline:
    """A formula's comparisons and sub-formulas along one trace.

    Attributes:
        times: the trace's, and some more in any hole that it has.
        outputs: those that the formula reads.
        lanes: the whole formula first. Of a long one, `lanes_left_out` are missing; and all
            are, if they would contradict the verdict.
        breach: None unless the trace violates the formula.
    """

    times: Floats
    outputs: tuple[str, ...]
    limits: list[Threshold]
    lanes: list[Lane]
    lanes_left_out: int
    decision: Decision | None
    breach: Breach | None


@dataclass(frozen=True)
class Explained:
    """The base of a language's explanations, which lets the plots take one."""

    _drawing: tuple[Trace, str, Callable[[], Timeline]] | None = field(
        default=None, kw_only=True, repr=False, compare=False
    )


def explained_case(explanation: Explained) -> tuple[Trace, str, Timeline]:
    """Its trace, its verdict with the robustness, and its timeline."""
    assert explanation._drawing
    trace, title, timeline = explanation._drawing
    return trace, title, timeline()
