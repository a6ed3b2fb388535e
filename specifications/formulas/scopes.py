"""Where each operator stands in its formula, which settles how it treats the trace's ends.

What lies beyond an end is in doubt. But an `always` that runs to the end excuses it, unless a
witness is needed there; and an `eventually` without a bound dismisses the witnesses there.
"""

import math
from typing import NamedTuple

EXCUSE, DOUBT, DISMISS = 1, 0, -1


class EndRule(NamedTuple):
    """How missing samples count, on traces whose duration is between the two limits."""

    treatment: int = DOUBT
    shortest: float = 0.0
    longest: float = math.inf

    def without_excuse(self) -> "EndRule":
        return EndRule() if self.treatment == EXCUSE else self


class Scope(NamedTuple):
    """What the operators above a node mean for it.

    Attributes:
        polarity: 1 if the formula gains by the node's truth, and -1 if it loses.
        ahead, behind: the rules for samples after the trace's end, and before its start.
        earliest, latest: when the node is evaluated, as times from the trace's start.
        steps: how many `next` and `previous` stand above it.
        outermost: whether no window stands above it.
        chosen: whether an operator above it, such as `eventually`, picks the moment that suits.
    """

    polarity: int = 1
    ahead: EndRule = EndRule()
    behind: EndRule = EndRule()
    earliest: float = 0.0
    latest: float = 0.0
    steps: int = 0
    outermost: bool = True
    chosen: bool = False

    def without_excuses(self) -> "Scope":
        return self._replace(ahead=self.ahead.without_excuse(), behind=self.behind.without_excuse())
