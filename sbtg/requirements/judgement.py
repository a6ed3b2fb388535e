"""What a requirement says of one trace. Only this decides what a violation is."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from partx.base.values import Values

# Stands in for a robustness of 0 whose verdict is known. Its square is still above 0.
_TINY = 1e-100


class Verdict(StrEnum):
    SATISFIED = "satisfied"
    VIOLATED = "violated"
    INCONCLUSIVE = "inconclusive"
    """Neither is known. It counts in an upper bound on the violations, and never in a lower."""


class Judgement(NamedTuple):
    """A trace's verdict and robustness under one requirement.

    Attributes:
        robustness: how far the trace is from the other verdict; NaN if the simulation failed.
            Unless it is 0 or the verdict is inconclusive, its sign agrees with the verdict.
        verdict: "satisfied", "violated" or "inconclusive".
        reason: why the verdict is inconclusive, and the fix. Beside another verdict, a warning.
        parts: the robustness of each of the conditions that must all hold, if there are several.
        vacuous: whether it is inconclusive because a window holds no sample.
        triggered: for each implication's trigger, whether it held. Only a search fills it in.
    """

    robustness: float
    verdict: Verdict
    reason: str | None = None
    parts: tuple[float, ...] = ()
    vacuous: bool = False
    triggered: tuple[bool, ...] = ()

    @property
    def violated(self) -> bool:
        """Whether the verdict is "violated"."""
        return self.verdict is Verdict.VIOLATED

    @property
    def inconclusive(self) -> bool:
        """Whether the verdict is "inconclusive"."""
        return self.verdict is Verdict.INCONCLUSIVE

    @property
    def failed(self) -> bool:
        """Whether the simulation failed, so that there is no robustness."""
        return math.isnan(self.robustness)

    @property
    def value(self) -> float:
        """The number to minimise. It is negative exactly for a violation."""
        if self.verdict is Verdict.VIOLATED:
            return min(self.robustness, -_TINY)
        if self.verdict is Verdict.SATISFIED:
            return max(self.robustness, _TINY)
        return 0.0 if self.robustness < 0 else self.robustness


def failed(cause: str) -> Judgement:
    """The judgement of a simulation that gave no trace to judge."""
    # A lone surrogate, as from an undecodable file name, could not be stored.
    return Judgement(math.nan, Verdict.INCONCLUSIVE, cause.encode(errors="replace").decode())


def overall(judgements: Sequence[Judgement]) -> Judgement:
    """The judgement of "all of these requirements hold"."""
    if len(judgements) == 1:
        return judgements[0]
    violated = [each for each in judgements if each.violated]
    if violated:
        return Judgement(min(each.robustness for each in violated), Verdict.VIOLATED)
    for each in judgements:
        if each.failed:
            return each
    least = min(each.robustness for each in judgements)
    for each in judgements:
        if each.inconclusive:
            return Judgement(least, each.verdict, each.reason, vacuous=each.vacuous)
    return Judgement(least, Verdict.SATISFIED)


def as_values(judgements: Sequence[Judgement]) -> Values:
    """The judgements as Part-X takes them."""
    y = np.array([each.value for each in judgements], dtype=float)
    return Values(y, np.array([each.inconclusive for each in judgements], dtype=bool))
