"""What a requirement tells a search beyond its robustness. None of it bears on a verdict."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Floats
from sbtg.traces.trace import Trace, unchecked_trace

Bundle = Mapping[str, Floats]
"""The outputs of several traces that share their times: (traces, samples) for each name."""

# Each disjunct needs simulations of its own, so no more limits than this are followed.
_MOST_LIMITS = 8
# Shifts of an output that are tried, as multiples of its size.
_SHIFTS = np.geomspace(1e-3, 1e3, 7)


class Guide(ABC):
    """A violation as disjuncts, each of which holds where all of its margins are negative.

    Attributes:
        outputs: the names of those that it reads, or None if it may read any.
        disjuncts: how many there are.
        moments: times since a trace's start at which a window opens or closes.
        reach: how long after its start a trace stops mattering.
        exact: whether the first disjunct has nothing to add to the robustness of a real trace.
        batched: whether many traces cost little more than one.
        seeks_least: whether the least robustness is wanted, and no violation is expected.
    """

    outputs: tuple[str, ...] | None = None
    disjuncts = 1
    moments: tuple[float, ...] = ()
    reach = np.inf
    exact = True
    batched = False
    seeks_least = False

    def with_truths(self, trace: Trace) -> Trace:
        """The trace with numbers for what it reads of texts. From then on `outputs` names those."""
        return trace

    def calibrate(self, traces: Sequence[Trace]) -> None:  # noqa: B027
        """Learn from real traces what is a large margin and what is a small one."""

    def watched(self, trace: Trace) -> list[Floats]:
        """The signals whose extremes a thinned trace should keep."""
        return list(trace.outputs.values())

    @abstractmethod
    def margins(self, disjunct: int, times: Floats, bundle: Bundle) -> Floats:
        """(traces, margins). NaN if it cannot be judged; -inf for one behind a false guard."""


class MiningGuide(Guide):
    """For mining. `Headroom` is costly, so the formula's guide, `like`, ranks predicted traces."""

    seeks_least = True

    def __init__(self, like: Guide) -> None:
        self._like = like
        self.outputs, self.batched = like.outputs, like.batched
        self.moments = like.moments

    def with_truths(self, trace: Trace) -> Trace:
        trace = self._like.with_truths(trace)
        self.outputs = self._like.outputs
        return trace

    def calibrate(self, traces: Sequence[Trace]) -> None:
        self._like.calibrate(traces)

    def watched(self, trace: Trace) -> list[Floats]:
        return self._like.watched(trace)

    def margins(self, disjunct: int, times: Floats, bundle: Bundle) -> Floats:
        disjuncts = [
            self._like.margins(own, times, bundle).max(axis=1)
            for own in range(self._like.disjuncts)
        ]
        return np.asarray(np.min(disjuncts, axis=0)[:, None])


class _Limit(NamedTuple):
    """The requirement is violated if `sign` times the output ever exceeds `level`."""

    output: str
    sign: int
    level: float


class OpaqueGuide(Guide):
    """For a requirement that is known only by its robustness, which is the first disjunct.

    The others are found by moving each output of a real trace up and down until it violates. They
    show a large margin that can fail, even while a small one that cannot is the robustness.
    """

    def __init__(self, robustness: Callable[[Trace], float]) -> None:
        self._robustness = robustness
        self._limits: list[_Limit] = []

    def calibrate(self, traces: Sequence[Trace]) -> None:
        trace = traces[-1]
        # A guard that does not hold hides every limit, so each calibration tries again.
        if self._limits or len(trace.outputs) < 2 or not self._attempt(trace) > 0:
            return
        found = (self._limit(trace, name, sign) for name in trace.outputs for sign in (1, -1))
        self._limits = [limit for limit in found if limit][:_MOST_LIMITS]
        self.disjuncts = 1 + len(self._limits)

    def margins(self, disjunct: int, times: Floats, bundle: Bundle) -> Floats:
        if disjunct:
            output, sign, level = self._limits[disjunct - 1]
            return np.asarray(level - (sign * bundle[output]).max(axis=1, keepdims=True))
        rows = zip(*bundle.values(), strict=True)
        traces = (unchecked_trace(times, dict(zip(bundle, row, strict=True))) for row in rows)
        return np.array([self._attempt(trace) for trace in traces])[:, None]

    def _limit(self, trace: Trace, output: str, sign: int) -> _Limit | None:
        def violates(shift: float) -> bool:
            moved = {**trace.outputs, output: trace[output] + sign * shift}
            return self._attempt(unchecked_trace(trace.times, moved)) < 0

        shifts = _SHIFTS * (np.abs(trace[output]).max() or 1.0)
        safe, violating = 0.0, next(filter(violates, shifts), None)
        if violating is None:
            return None
        for _ in range(20):
            middle = (safe + violating) / 2
            safe, violating = (safe, middle) if violates(middle) else (middle, violating)
        return _Limit(output, sign, float((sign * trace[output]).max() + violating))

    def _attempt(self, trace: Trace) -> float:
        # The function may write to its trace.
        copies = {name: values.copy() for name, values in trace.outputs.items()}
        try:
            with np.errstate(all="ignore"):
                return float(self._robustness(unchecked_trace(trace.times.copy(), copies)))
        except Exception:  # it was written for real traces, and this one is made up
            return np.nan
