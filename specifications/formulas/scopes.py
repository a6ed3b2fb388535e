"""Where each operator stands in its formula, which settles how it treats the trace's ends.

A *witness* is the moment that makes an `eventually`, a `once` or an `until` true. The times beyond
an end of the trace are treated in one of three ways:

- DOUBT, the default: they are unknown, so a verdict that depends on them is inconclusive.
- EXCUSE: they count in the formula's favour. This holds under an `always` that runs to the end,
  unless a witness is needed there. So `always |v - v[t-1]| < 2` skips the first second.
- DISMISS: they count against the formula. This holds under an `eventually` with no upper bound,
  which looks for its witness only within the trace.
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
        polarity: 1 under an even number of negations, and -1 under an odd number.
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
