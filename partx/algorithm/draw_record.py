"""A run's draws at one moment, and the bounds that they give while some are still unevaluated.

The bounds hold after any number of draws *in the order drawn*. So they may count the draws before
the first unfinished one, or go on past it and count it as inconclusive. They may never skip it,
since the slow simulations may be the violating ones.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from partx.base.arrays import Bools
from partx.base.values import Values
from partx.bounds.batch import DrawnBatch, Wager
from partx.bounds.ledger import Ledger

Results = Callable[[int, Sequence[int]], tuple[Values, Bools]]
"""For a subject and some rows: their values, and which of them are to count as inconclusive."""


class OpenBatch(NamedTuple):
    """A batch that is not yet in the ledgers, with each subject's wager on it."""

    batch: DrawnBatch
    wagers: Mapping[int, Wager]


@dataclass(frozen=True)
class DrawRecord:
    """Each subject's ledger, and the batches that were drawn after those in it."""

    ledgers: Mapping[int, Ledger] = field(default_factory=dict)
    open: Sequence[OpenBatch] = ()

    def tightest(self, rows: Sequence[int | None], results: Results) -> dict[int, Ledger]:
        """The ledgers with the lowest upper bound. `rows` has each open draw's, if it has ended."""
        ended = [index + 1 for index, row in enumerate(rows) if row is not None]
        gaps = [index for index, row in enumerate(rows[: max(ended, default=0)]) if row is None]
        # Each inconclusive draw costs much, so it pays to pass only the first few, or else all.
        counts = dict.fromkeys([*gaps[:3], max(ended, default=0)])
        choices = [self.through(rows[:count], results) for count in counts]
        if len(choices) == 1:
            return choices[0]
        whole = list(self.ledgers)[-1]
        return min(choices, key=lambda ledgers: ledgers[whole].volume().upper or 1.0)

    def through(self, rows: Sequence[int | None], results: Results) -> dict[int, Ledger]:
        """The ledgers with so many of the open draws. One with no row is inconclusive."""
        return {subject: self._ledger(subject, rows, results) for subject in self.ledgers}

    def _ledger(self, subject: int, rows: Sequence[int | None], results: Results) -> Ledger:
        ledger = Ledger(self.ledgers[subject].batches, self.ledgers[subject].estimate)
        for batch, wagers in self.open:
            own, rows = rows[: len(batch.x)], rows[len(batch.x) :]
            if not own:
                break
            part, _ = batch.split(len(own))
            scores = part.scores(wagers[subject], *_with_unfinished(subject, own, results))
            ledger.add(part.bets(wagers[subject], scores))
            mean = float(scores[1].mean()) / part.share.estimate
            ledger.estimate += (mean - ledger.estimate) * len(own) / ledger.draws
        return ledger

    def to_dict(self) -> dict[str, Any]:
        """As JSON's types. Each list has an item for each of the `subjects`."""
        return {
            "subjects": list(self.ledgers),
            "ledgers": [ledger.to_dict() for ledger in self.ledgers.values()],
            "open": [
                batch.to_dict() | {"wagers": [wagers[each].to_dict() for each in self.ledgers]}
                for batch, wagers in self.open
            ],
        }

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """Damaged data raises a KeyError, a TypeError or a ValueError."""

        def by_subject(items: Any, read: Callable[[Any], Any]) -> dict[int, Any]:
            return dict(zip(data["subjects"], map(read, items), strict=True))

        batches = [
            OpenBatch(DrawnBatch.from_dict(each), by_subject(each["wagers"], Wager.from_dict))
            for each in data["open"]
        ]
        return cls(by_subject(data["ledgers"], Ledger.from_dict), batches)


def _with_unfinished(
    subject: int, rows: Sequence[int | None], results: Results
) -> tuple[Values, Bools]:
    ended = np.array([row is not None for row in rows])
    y, inconclusive, doubtful = np.full(len(rows), np.nan), ~ended, ~ended
    values, doubtful[ended] = results(subject, [row for row in rows if row is not None])
    y[ended], inconclusive[ended] = values
    return Values(y, inconclusive), doubtful
