"""One requirement's bets through a run: what to stake on each batch, and what that has won.

The bound is a confidence sequence by betting, which `ledger.py` explains.
"""

from partx.base.arrays import Bools
from partx.base.values import Values
from partx.bounds.batch import DrawnBatch, Wager
from partx.bounds.feasibility import Share
from partx.bounds.ledger import Ledger
from partx.bounds.proposal import Proposal, ScoreRange
from partx.bounds.stakes import Kind, Scoreboard


class Gambler:
    """`earlier` holds draws on the same problem, from another stream, to which these are added."""

    def __init__(self, target: float | None = None, earlier: Ledger | None = None) -> None:
        self.target, self._earlier = target, earlier or Ledger()
        self.ledger = Ledger(self._earlier.batches, self._earlier.estimate)
        self.board = Scoreboard()

    def expect(self, values: Values) -> None:
        """Take a rough share from the run's samples, for the stakes on the first batch."""
        _, unsafe = values.outcomes()
        self.board.prior = float(unsafe.mean()) if unsafe.any() else 0.0

    def wager(self, kind: Kind, proposal: Proposal | None, share: Share, planned: int) -> Wager:
        """For a batch that has not been evaluated, in a run that plans so many draws."""
        guessed, scale = kind is not Kind.BORROWED, ScoreRange()
        if proposal:
            scale = proposal.scale if guessed else proposal.unguessed
        return Wager(guessed, scale, *self.board.stakes(kind, scale, share, planned, self.target))

    def enter(
        self,
        kind: Kind,
        batch: DrawnBatch,
        wager: Wager,
        values: Values,
        doubtful: Bools | None = None,
    ) -> None:
        """`doubtful` draws count as inconclusive. No stake changes, so the bounds only widen."""
        self.ledger.add(batch.bets(wager, batch.scores(wager, values, doubtful)))
        self.board.add(kind, batch.scores(wager, values) / batch.share.estimate, len(batch.x))
        weight, estimate = self._earlier.draws / self.ledger.draws, self.board.estimate()
        self.ledger.estimate = estimate + weight * (self._earlier.estimate - estimate)
