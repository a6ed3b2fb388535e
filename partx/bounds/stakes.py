"""What the scores so far say: the estimate, the best kind of proposal, and how much to stake.

Any stake that is fixed before the draws gives a bound that holds. A good one gives a tight bound.
"""

import math
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from partx.base.arrays import Floats
from partx.bounds.feasibility import Share
from partx.bounds.proposal import Scale

# Tiles are tried only if the models expect at least this share to violate.
COMMON = 0.002
# The evaluations after which a proposal is judged by its scores.
TRIAL = 250
# The logarithm of the gain that the chief gambler needs to rule a share out.
_NEEDED = 4.0
# Proposals improve, so the variance is that of about so many of the latest evaluations.
_RECENT = 1200
# Tiles with so little of the variance of plain draws are kept without a trial of the cloud.
_GOOD_TILES = 0.35
# A variance from few violations is uncertain, so plain draws get the benefit of the doubt.
_WORTH_IT = 0.8
_LOWER, _UPPER = 0, 1


class Kind(Enum):
    PLAIN = auto()
    TILES = auto()
    DESCENT = auto()
    """A cloud that is still on its way to the violations."""
    CLOUD = auto()
    BORROWED = auto()
    """Tiles or a cloud that were made for another requirement."""


# For weighting the estimate, as shares of the variance of plain draws.
_LEAST_VARIANCE = {
    Kind.PLAIN: 1.0,
    Kind.BORROWED: 1.0,
    Kind.DESCENT: 0.1,
    Kind.TILES: 0.01,
    Kind.CLOUD: 0.0,
}


@dataclass
class _Track:
    """The scores that one kind of proposal has earned, batch by batch, for one end.

    An infeasible draw has a score, but takes no evaluation.
    """

    scores: list[Floats] = field(default_factory=list)
    evaluations: list[int] = field(default_factory=list)

    def add(self, scores: Floats, evaluations: int) -> None:
        self.scores.append(scores)
        self.evaluations.append(evaluations)

    @property
    def count(self) -> int:
        return sum(self.evaluations)

    def mean(self) -> float:
        """Later batches count for more, as their proposals are the better ones."""
        sizes = np.array([len(scores) for scores in self.scores])
        means = [scores.mean() for scores in self.scores]
        return float(np.average(means, weights=sizes * np.sqrt(np.cumsum(sizes))))

    def variance(self) -> float:
        """That of the recent scores, for one evaluation."""
        batches = int(np.searchsorted(np.cumsum(self.evaluations[::-1]), _RECENT)) + 1
        scores = np.concatenate(self.scores[-batches:])
        return float(scores.var()) * sum(self.evaluations[-batches:]) / len(scores)

    def draws_per_evaluation(self) -> float:
        return len(self.scores[-1]) / self.evaluations[-1] if self.scores else 1.0


class Scoreboard:
    """The scores of one run, by kind of proposal and by end of the interval.

    Attributes:
        prior: a rough share, for the stakes on the first batch.
    """

    def __init__(self) -> None:
        self.prior = 0.0
        self._tracks = {kind: (_Track(), _Track()) for kind in Kind}

    def add(self, kind: Kind, scores: Floats, evaluations: int) -> None:
        """`scores` has a row for the lower end, and one for the upper."""
        for track, row in zip(self._tracks[kind], scores, strict=True):
            track.add(row, evaluations)

    def count(self, kind: Kind) -> int:
        return self._tracks[kind][_UPPER].count

    def estimate(self, end: int = _UPPER) -> float:
        """The kinds' means, each weighted by its precision."""
        kinds = [kind for kind in Kind if self.count(kind)]
        if Kind.CLOUD in kinds and Kind.DESCENT in kinds:
            kinds.remove(Kind.DESCENT)  # it seldom meets its largest scores, so it errs low
        if not kinds:
            return 0.0
        means = [self._tracks[kind][end].mean() for kind in kinds]
        share = min(max(*means, 0.0), 1.0)
        # Draws that met few violations show little variance, which does not make them precise.
        variances = [
            max(
                self._variance(kind, end) * share / max(mean, share / 4, 1e-200),
                _LEAST_VARIANCE[kind] * share * (1 - share),
                1e-200,
            )
            for kind, mean in zip(kinds, means, strict=True)
        ]
        weights = np.array([self.count(kind) for kind in kinds]) / variances
        return min(max(float(np.average(means, weights=weights)), 0.0), 1.0)

    def leads(self, kind: Kind) -> bool:
        """Whether to go on with the tiles, or with the cloud."""
        share = self.estimate()
        plain = share * (1 - share)
        allowed = _WORTH_IT * plain
        if kind is Kind.TILES:
            if share < COMMON / 2:
                return False
            cloud = self._variance(Kind.CLOUD, _UPPER) if self.count(Kind.CLOUD) >= TRIAL else 0.0
            allowed = min(allowed, max(cloud, _GOOD_TILES * plain))
        return self._variance(kind, _UPPER) <= allowed

    def stakes(
        self, kind: Kind, scale: Scale, feasible: Share, planned: int, target: float | None
    ) -> tuple[float, float]:
        """For the lower end and the upper, to make them tightest after `planned` evaluations."""
        lower, upper = (
            self._stake(kind, end, scale, feasible, planned, target) for end in (_LOWER, _UPPER)
        )
        return lower, upper

    def _stake(
        self,
        kind: Kind,
        end: int,
        scale: Scale,
        feasible: Share,
        planned: int,
        target: float | None,
    ) -> float:
        share, drawn = self.estimate(end), sum(self.count(each) for each in Kind)
        if not drawn:
            # A search's share of violations can be far too high, which only the lower end pays for.
            rough = self.prior if end == _UPPER or kind is Kind.PLAIN else 0.0
            share = min(scale.mean / feasible.estimate, 1.0) or rough
        if end == _LOWER and not share and kind is Kind.PLAIN:
            share = 1 / planned  # with no stake, the first violation would earn nothing
        edge = scale.least if end == _LOWER else scale.most
        room = (
            abs(edge / feasible.estimate - share) / self._tracks[kind][end].draws_per_evaluation()
        )
        variance = self._expected_variance(kind, end, share)
        # Among borrowed draws, the bound will be set by the few that were made for it.
        own = planned * max(1 - self.count(Kind.BORROWED) / max(drawn, 1), 0.2)
        if kind is Kind.BORROWED:
            best = min(self._variance(Kind.TILES, end), self._variance(Kind.CLOUD, end))
            distance = min(_half_width(variance, room, planned), _half_width(best, room, own))
        else:
            distance = _half_width(variance, room, own)
        if target is not None and (share < target) == (end == _UPPER):
            # Short of the whole way, since the estimate may flatter.
            distance = max(distance, 0.7 * abs(target - share))
        return _kelly(variance, room, distance)

    def _expected_variance(self, kind: Kind, end: int, share: float) -> float:
        track, plain = self._tracks[kind][end], share * (1 - share)
        if not track.count or kind is Kind.PLAIN:
            return plain
        # Scores whose mean is far off have yet to show their largest values.
        variance = max(track.variance(), track.count * (share - track.mean()) ** 2 / 4)
        if kind is Kind.BORROWED and track.mean() < share / 2:
            return max(variance, plain)
        return variance

    def _variance(self, kind: Kind, end: int) -> float:
        track = self._tracks[kind][end]
        return track.variance() if track.count else math.inf


def _half_width(variance: float, room: float, evaluations: float) -> float:
    """How far from the estimate a bound will lie. `room` is the distance to the scores' edge."""
    return math.sqrt(2 * _NEEDED * variance / evaluations) + _NEEDED * room / evaluations / 2


def _kelly(variance: float, room: float, distance: float) -> float:
    """The stake that grows fastest against a share at `distance` from the true one (Kelly's).

    It is exact for scores that take two values, one of them the edge.
    """
    gain = distance * room
    return gain / (variance + gain) if gain > 0 else 0.0
