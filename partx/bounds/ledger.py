"""Bounds from weighted random draws, which hold at every moment.

    scores = (f(rng.random((100, 2))) < 0).astype(float)
    ledger = Ledger([BatchBets(100, Bets.on(scores, 0, 0.1), Bets.on(scores, 1, 0.5))])
    ledger.volume()

Each draw has a score whose mean is the violating share. A gambler who bets against a candidate
share cannot expect to gain if it is the true one, so a candidate is ruled out once the bets have
multiplied the wealth by 1 / ERROR. docs/partx.md has the proof.
"""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from partx.base.arrays import Floats, Ints, from_text, to_text
from partx.bounds.intervals import Volume

# Each end may be wrong 2.5% of the time. The rest of that is kept for the bounds on the feasible
# share, which spend FEASIBLE_ERROR in each of up to 100,000 pooled runs.
ERROR = 0.0249
FEASIBLE_ERROR = 1e-9

# A batch's stake suits the draws that were planned, and the scores that were expected. To hedge,
# the wealth is split among gamblers, each with a multiple of that stake, a limit, and a share.
_MULTIPLES, _LIMITS, _SHARES = np.array(
    [
        (10, 1.0, 0.02),  # these two win early, for a run that stops early
        (3, 1.0, 0.03),
        (1, 1.0, 0.55),
        (1, 0.6, 0.22),  # survives a violation where none was expected
        (1 / 2, 0.5, 0.06),  # these win late, for a run that is extended or pooled
        (1 / 4, 0.25, 0.07),
        (1 / 12, 0.1, 0.03),
        (1 / 50, 0.02, 0.02),
    ]
).T
# Below this, a lower bound is given as 0.
_TINY = 1e-30
# Below this, 1 − target has too few digits, and the draws that it takes are in proportion anyway.
_RARE = 1e-8
# Far more than the rounding of a score, a density or a sum of logarithms can amount to.
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Bets:
    """One batch's bets for one end of the interval.

    Attributes:
        edge: the worst score that a draw could have had: at least 1 for the upper end, and at
            most 0 for the lower. It is fixed before the draws, and so is the stake.
        stake: the share of the wealth that a draw at the edge would lose, from 0 to 1.
        gaps: the different distances between a score and the edge.
        counts: how many draws had each.
    """

    edge: float
    stake: float
    gaps: Floats
    counts: Ints

    @classmethod
    def on(cls, scores: Floats, edge: float, stake: float) -> Self:
        exact = np.abs(edge - scores)
        # Single precision halves the record. A smaller gap wins less, so round down.
        rounded = exact.astype(np.float32)
        rounded = np.where(rounded > exact, np.nextafter(rounded, np.float32(0)), rounded)
        gaps, counts = np.unique(rounded, return_counts=True)
        return cls(float(edge), float(stake), gaps.astype(float), counts)

    def to_list(self) -> list[Any]:
        packed = self.gaps.astype("<f4").tobytes() + self.counts.astype("<u4").tobytes()
        return [self.edge, self.stake, to_text(packed)]

    @classmethod
    def from_list(cls, data: list[Any]) -> Self:
        edge, stake, text = data
        packed = from_text(text)
        half = len(packed) // 2
        gaps = np.frombuffer(packed[:half], "<f4").astype(float)
        counts = np.frombuffer(packed[half:], "<u4").astype(np.int64)
        return cls(float(edge), float(stake), gaps, counts)


@dataclass(frozen=True, eq=False)
class BatchBets:
    """Draws from one density.

    Attributes:
        draws: how many evaluations they took.
        lower: the bets on scores in which only a proven violation counts.
        upper: those on scores in which an inconclusive draw counts too.
    """

    draws: int
    lower: Bets
    upper: Bets


class Ledger:
    """The batches of one run, or of several. The bounds do not depend on `estimate`."""

    def __init__(self, batches: Iterable[BatchBets] = (), estimate: float = 0.0) -> None:
        self.batches = list(batches)
        self.estimate = estimate

    @property
    def draws(self) -> int:
        """The evaluations behind the bounds."""
        return sum(batch.draws for batch in self.batches)

    def add(self, batch: BatchBets) -> None:
        self.batches.append(batch)

    def volume(self, parts: Sequence["Ledger"] = ()) -> Volume:
        """The estimate and the 95% interval. With no draws, that is 0 to 1.

        `parts` are ledgers of sets that lie within this one's, so their violations count for it.
        """
        lower = _bound(self._lower_excess(parts), _TINY, 1 - _SLACK)
        upper = _bound(self._upper_excess(), 1 - _SLACK, _TINY)
        lower = 0.0 if lower is None else lower
        upper = 1.0 if upper is None else upper
        # Bounds that cross are not both right. Swapping them only widens each.
        lower, upper = min(lower, upper), max(lower, upper)
        return Volume(min(max(self.estimate, lower), upper), lower, upper, self.draws)

    def shows_below(self, target: float) -> bool:
        # The margin is wider than that of `volume`, whose bounds therefore show the same.
        return self._upper_excess()(target * (1 - 1e-6)) > 0

    def shows_above(self, target: float, parts: Sequence["Ledger"] = ()) -> bool:
        return self._lower_excess(parts)(min(target * (1 + 1e-6), 1 - _SLACK)) > 0

    def _upper_excess(self) -> Callable[[float], float]:
        return _Wealth([batch.upper for batch in self.batches]).excess

    def _lower_excess(self, parts: Sequence["Ledger"]) -> Callable[[float], float]:
        """A bet against a part's share being so small is also fair against the whole's."""
        wealths = [_Wealth([batch.lower for batch in each.batches]) for each in (self, *parts)]
        split = math.log(len(wealths))
        return lambda share: float(np.logaddexp.reduce([w.excess(share) for w in wealths])) - split

    def to_dict(self) -> dict[str, Any]:
        """As JSON's types."""
        batches = [
            [each.draws, each.lower.to_list(), each.upper.to_list()] for each in self.batches
        ]
        return {"estimate": self.estimate, "batches": batches}

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """Damaged data raises a KeyError, a TypeError or a ValueError."""
        batches = [
            BatchBets(int(draws), Bets.from_list(lower), Bets.from_list(upper))
            for draws, lower, upper in data["batches"]
        ]
        return cls(batches, float(data["estimate"]))


def pool(ledgers: Iterable[Ledger]) -> Ledger:
    """Independent runs on one problem as one. Give all of them, and none twice."""
    runs = list(ledgers)
    pooled = Ledger(batch for run in runs for batch in run.batches)
    pooled.estimate = sum(run.draws * run.estimate for run in runs) / max(pooled.draws, 1)
    return pooled


@functools.cache
def fewest_draws(target: float) -> int:
    """The draws that it takes to show a share below `target`, if none of them violates."""
    if target < _RARE:
        return math.ceil(fewest_draws(_RARE) * _RARE / max(target, _TINY))
    bets = Bets.on(np.zeros(1), edge=1.0, stake=1.0)
    too_few, enough = 0, math.ceil(10 / target)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if _Wealth([replace(bets, counts=np.array([middle]))]).excess(target * (1 - 1e-6)) > 0:
            enough = middle
        else:
            too_few = middle
    return enough


class _Wealth:
    """What the bets for one end have won, as a function of the candidate share."""

    def __init__(self, bets: list[Bets]) -> None:
        sizes = [len(each.gaps) for each in bets]
        self._gaps = np.concatenate([np.empty(0), *(each.gaps for each in bets)])
        self._counts = np.concatenate([np.empty(0), *(each.counts for each in bets)])
        self._edges = np.repeat([each.edge for each in bets], sizes)
        stakes = np.repeat([each.stake for each in bets], sizes)
        self._stakes = np.minimum(np.outer(_MULTIPLES, stakes), _LIMITS[:, None])

    def excess(self, share: float) -> float:
        """The logarithm of the wealth times ERROR: above 0, `share` is ruled out."""
        ratios = self._gaps / np.abs(self._edges - share)
        factors = 1 - self._stakes + self._stakes * ratios
        with np.errstate(divide="ignore"):
            logs = (np.log(factors) * self._counts).sum(axis=1)
        return float(np.logaddexp.reduce(logs + np.log(_SHARES))) + math.log(ERROR)


def _bound(excess: Callable[[float], float], far: float, near: float) -> float | None:
    """The last share ruled out on the way from `far` to `near`. None if not even `far` is."""
    if not excess(far) > 0:
        return None
    # Bisection in logarithms. `far` is ruled out throughout, so stopping early is safe.
    while abs(far / near - 1) > 1e-7:
        middle = math.sqrt(far * near)
        if excess(middle) > _SLACK:
            far = middle
        else:
            near = middle
    return far
