"""What the scores so far say: the estimate, the best kind of proposal, and how much to stake.

Any stake that is fixed before the draws gives a bound that holds. A good one gives a tight bound.
"""

import math
from collections import deque
from enum import Enum, auto

import numpy as np

from partx.base.arrays import Floats
from partx.bounds.feasibility import Share
from partx.bounds.proposal import ScoreRange

# Tiles are tried only if the models expect at least this share to violate.
COMMON = 0.002
# The evaluations after which a proposal is judged by its scores.
TRIAL = 250
# The logarithm of the gain that the gambler with the most wealth needs to rule a share out.
_NEEDED = 4.0
# Proposals improve, so the variance is that of about so many of the latest evaluations.
_RECENT = 1200
# Tiles with so little of the variance of plain draws are kept without a trial of the cloud.
_GOOD_TILES = 0.35
# A variance from few violations is uncertain, so plain draws get the benefit of the doubt.
_WORTH_IT = 0.8
_LOWER, _UPPER = 0, 1
# However many requirements take turns, the stakes count on this share of the draws being one's own.
_LEAST_OWN = 0.2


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


class _Track:
    """The scores that one kind of proposal has earned, for one end.

    Attributes:
        count: their evaluations. An infeasible draw has a score, but takes no evaluation.
        mean: later batches count for more in it, as their proposals are the better ones.
        variance: that of the recent scores, for one evaluation.
    """

    def __init__(self) -> None:
        self.count = 0
        self.mean = 0.0
        self.variance = math.inf
        self.draws_per_evaluation = 1.0
        self._draws = 0
        self._weight = 0.0
        self._recent: deque[tuple[Floats, int]] = deque()

    def add(self, scores: Floats, evaluations: int) -> None:
        self.count += evaluations
        self.draws_per_evaluation = len(scores) / evaluations
        self._draws += len(scores)
        weight = len(scores) * math.sqrt(self._draws)
        self._weight += weight
        self.mean += (float(scores.mean()) - self.mean) * weight / self._weight
        self._recent.append((scores, evaluations))
        spent = sum(size for _, size in self._recent)
        while spent - self._recent[0][1] >= _RECENT:
            spent -= self._recent.popleft()[1]
        recent = np.concatenate([batch for batch, _ in self._recent])
        self.variance = float(recent.var()) * spent / len(recent)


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
        means = [self._tracks[kind][end].mean for kind in kinds]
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
        self, kind: Kind, scale: ScoreRange, feasible: Share, planned: int, target: float | None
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
        scale: ScoreRange,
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
        track = self._tracks[kind][end]
        draws = track.draws_per_evaluation if track.count else 1 / feasible.estimate
        room = abs(edge / feasible.estimate - share) / draws
        # Among borrowed draws, the bound will be set by the few that were made for it.
        own = planned * max(1 - self.count(Kind.BORROWED) / max(drawn, 1), _LEAST_OWN)
        if kind is Kind.BORROWED:
            # Each such batch has another density, so earlier scores say little: assume the worst.
            variance = share * (scale.most / feasible.estimate - share) / draws
            best = min(self._variance(Kind.TILES, end), self._variance(Kind.CLOUD, end))
            distance = min(_half_width(variance, room, planned), _half_width(best, room, own))
        else:
            variance = share * (1 - share)
            if track.count and kind is not Kind.PLAIN:
                # Scores whose mean is far off have yet to show their largest values.
                variance = max(track.variance, track.count * (share - track.mean) ** 2 / 4)
            distance = _half_width(variance, room, own)
        if target is not None and (share < target) == (end == _UPPER):
            # Short of the whole way, since the estimate may be too hopeful.
            distance = max(distance, 0.7 * abs(target - share))
        return _kelly(variance, room, distance)

    def _variance(self, kind: Kind, end: int) -> float:
        return self._tracks[kind][end].variance


def _half_width(variance: float, room: float, evaluations: float) -> float:
    """How far from the estimate a bound will lie. `room` is the distance to the scores' edge."""
    return math.sqrt(2 * _NEEDED * variance / evaluations) + _NEEDED * room / evaluations / 2


def _kelly(variance: float, room: float, distance: float) -> float:
    """The stake that grows fastest against a share at `distance` from the true one (Kelly's).

    It is exact for scores that take two values, one of them the edge.
    """
    gain = distance * room
    return gain / (variance + gain) if gain > 0 else 0.0
