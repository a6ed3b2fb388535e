"""A batch of draws and the bets on it. Both are fixed before any of its draws is evaluated."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from partx.base.arrays import Bools, Floats, from_text, to_text
from partx.base.values import Values
from partx.bounds.feasibility import WHOLE, Share
from partx.bounds.ledger import BatchBets, Bets
from partx.bounds.proposal import ScoreRange


@dataclass(frozen=True)
class Wager:
    """One requirement's bets on a batch.

    Attributes:
        guessed: whether the batch's guess is about this requirement, and so enters its scores.
        scale: the range of those scores.
        lower, upper: the stake for each end of the interval.
    """

    guessed: bool
    scale: ScoreRange
    lower: float
    upper: float

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        return cls(**(data | {"scale": ScoreRange(**data["scale"])}))


@dataclass(frozen=True, eq=False)
class DrawnBatch:
    """Draws from one density, in the order drawn.

    Attributes:
        x: the feasible ones, which alone are evaluated.
        feasible, density, guess: for every draw.
        share: bounds on the feasible share of the box; `WHOLE` if only feasible points were drawn.
    """

    x: Floats
    feasible: Bools
    density: Floats
    guess: Floats
    share: Share

    def split(self, count: int) -> tuple[Self, Self]:
        """The draws up to the one that makes `count` feasible, and the rest."""
        end = int(np.flatnonzero(self.feasible)[count - 1]) + 1
        return self._part(slice(count), slice(end)), self._part(
            slice(count, None), slice(end, None)
        )

    def _part(self, points: slice, draws: slice) -> Self:
        columns = self.feasible[draws], self.density[draws], self.guess[draws]
        return type(self)(self.x[points], *columns, self.share)

    def scores(self, wager: Wager, values: Values, doubtful: Bools | None = None) -> Floats:
        """As shares of the box: a row for the lower end, and one for the upper.

        The `doubtful` draws count as inconclusive. An infeasible draw has the outcome 0.
        """
        outcomes = np.zeros((2, len(self.feasible)))
        outcomes[:, self.feasible] = values.outcomes(doubtful)
        return wager.scale.mean + (outcomes - wager.guessed * self.guess) / self.density

    def bets(self, wager: Wager, scores: Floats) -> BatchBets:
        """Each end divides by its own bound on the feasible share."""
        share, scale = self.share, wager.scale
        lower = Bets.on(scores[0] / share.upper, scale.least / share.upper, wager.lower)
        upper = Bets.on(scores[1] / share.lower, scale.most / share.lower, wager.upper)
        return BatchBets(len(self.x), lower, upper)

    def to_dict(self) -> dict[str, Any]:
        columns = np.array([self.feasible, self.density, self.guess], dtype="<f8")
        x = self.x.astype("<f8")
        return {"x": to_text(x.tobytes()), "draws": to_text(columns.tobytes()), "share": self.share}

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        feasible, density, guess = np.frombuffer(from_text(data["draws"]), "<f8").reshape(3, -1)
        x = np.frombuffer(from_text(data["x"]), "<f8").reshape(np.count_nonzero(feasible), -1)
        return cls(x, feasible > 0, density, guess, Share(*data["share"]))


def plain_batch(x: Floats) -> DrawnBatch:
    """Draws from the inputs' own distribution over the feasible space need no correction."""
    return DrawnBatch(x, np.ones(len(x), dtype=bool), np.ones(len(x)), np.zeros(len(x)), WHOLE)
