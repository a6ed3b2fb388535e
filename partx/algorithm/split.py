"""How a budget is split between the search and certification.

The search gets a first allowance of evaluations, and then more in steps while it makes progress.
With a small budget it takes turns with the draws, which explore the space for it.
The split may follow anything that has been seen, since the bounds rest on later draws alone.
"""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from partx.algorithm.settings import Settings
from partx.base.arrays import Floats
from partx.bounds.cloud import PLAIN_FOR_ESTIMATE
from partx.bounds.ledger import fewest_draws

# Parts of the budget for the search. Once a violation is known, the draws map it as well as the
# search would. While none is, a quarter leaves enough draws for a bound near the best there is.
_FOUND, _NOT_FOUND, _STEP, _MOST = 0.15, 0.25, 0.1, 0.8
# A search that cannot pause gets half of a small budget, up to so many evaluations.
_SMALL = 300
# One that can gets a third. Part of that waits for draws, and comes when so much has been spent.
_SMALL_SHARE, _WAITING, _LOOKS = 0.33, 0.18, (0.35, 0.5, 0.65, 0.8)
# The search gains if its latest half took this fraction off the least robustness.
_PROGRESS = 0.12


class Evidence(NamedTuple):
    """What a run has shown of one requirement.

    Attributes:
        y: the values of the search's samples, in their order.
        searched, spent: the evaluations that were no draws, and all of them.
        violated: whether any of them violates.
    """

    y: Floats
    searched: int
    spent: int
    violated: bool

    def since(self, searched: int, spent: int) -> "Evidence":
        """As if the run had begun when it had so many evaluations of each kind."""
        return self._replace(searched=self.searched - searched, spent=self.spent - spent)


@dataclass(frozen=True)
class Split:
    """The rule for one run.

    Attributes:
        holdout: certification's part of the budget. None follows the evidence.
        least: the evaluations that the search needs to start.
        target: the share that the run is to be shown below or above.
        stops: whether the run ends at its first violation.
        stepwise: whether the search can pause and go on. If not, it gets one allowance.
        estimating: whether the draws aim at the estimate, so that few of them serve an upper bound.
        repeats: the evaluations at the run's end that are neither search nor draws.
    """

    holdout: float | None = None
    least: int = 1
    target: float | None = None
    stops: bool = False
    stepwise: bool = True
    estimating: bool = False
    repeats: int = 0

    def allowance(self, evidence: Evidence, budget: int) -> int:
        """How many evaluations the search may have had when it is next reviewed."""
        return max(self._wanted(evidence, budget), self.least)

    def next_look(self, evidence: Evidence, budget: int) -> int:
        """The number of evaluations at which a search that waits for draws goes on."""
        for later in (round(look * budget) for look in _LOOKS if self.stepwise):
            allowed = self._wanted(evidence._replace(spent=later), budget)
            if later > evidence.spent and allowed > evidence.searched:
                return later
        return sys.maxsize

    def shortfall(self, budget: int, runs: int = 1) -> str | None:
        """A warning, if this many new runs cannot show the share to be below the target."""
        if self.target is None:
            return None
        needed = math.ceil(self._needed(self.target) / runs)
        if self._most_draws(budget) >= needed:
            return None
        enough = budget
        while self._most_draws(enough) < needed:
            enough = math.ceil(1.02 * enough)
        each = f" in each of the {runs} runs" if runs > 1 else ""
        return (
            f"A budget of {budget:,} cannot show that the violating share is below "
            f"{self.target:g}, though it may show that it is above. Even if nothing violates, that "
            f"takes {needed:,} random draws{each}: give it a budget of at least {enough:,}."
        )

    def _needed(self, target: float) -> int:
        """The draws that show the share to be below `target`, if none of them violates."""
        return fewest_draws(target * (PLAIN_FOR_ESTIMATE if self.estimating else 1))

    def _most_draws(self, budget: int) -> int:
        """The draws of a new run that finds nothing, and whose search soon stops gaining."""
        searched = 0
        while (
            mark := self._wanted(Evidence(np.ones(1), searched, budget, False), budget)
        ) > searched:
            searched = mark
        return budget - self.repeats - max(searched, self.least)

    def _wanted(self, evidence: Evidence, budget: int) -> int:
        if self.holdout is not None:
            return budget - round(self.holdout * budget)
        if self.stops:
            return math.ceil(_MOST * budget)
        scale, most = budget, round(_MOST * budget)
        if self.target is not None:
            # The budget is then only a limit. The search keeps in proportion to the draws that the
            # target needs, and leaves room for them if it can.
            needed = self._needed(self.target)
            scale = min(budget, max(2 * needed, 2 * _SMALL))
            most = round(_MOST * scale)
            if (room := budget - self.repeats - needed) >= self.least:
                most = min(most, room)
        usual = round(_NOT_FOUND * scale)
        if not self.stepwise:
            return min(max(usual, min(scale // 2, _SMALL)), most)
        first = min(round(_FOUND * scale), most)
        if evidence.searched < first or evidence.violated:
            return first
        second = whole = max(usual, min(round(_SMALL_SHARE * scale), _SMALL))
        # A run with a target may end at any draw, so its search does not wait for them.
        if second > usual and self.target is None:
            to_come = sum(evidence.spent < round(look * scale) for look in _LOOKS)
            second -= round(_WAITING * scale * to_come / len(_LOOKS))
        if evidence.searched < second or not _gains(evidence.y):
            return min(second, most)
        further = evidence.searched + math.ceil(_STEP * scale)
        return min(further, whole if evidence.searched < whole else most, most)


def holdout_of(settings: Settings) -> float | None:
    """Certification's part of the budget, if the settings state one."""
    return settings.holdout if "holdout" in settings.model_fields_set else None


def _gains(y: Floats) -> bool:
    """Whether the least robustness is still falling, at a rate that could reach zero."""
    earlier = np.fmin.reduce(y[: math.ceil(len(y) / 2)], initial=np.inf)
    return bool(np.fmin.reduce(y, initial=np.inf) < (1 - _PROGRESS) * earlier)
