"""Where to sample next within a region."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from partx.base.arrays import Floats
from partx.models.acquisition import log_expected_improvement, maximize
from partx.models.view import RegionView, usable

# As a share of the range of the region's values.
_NEGLIGIBLE = 1e-4


class Sampler(ABC):
    """Chooses a region's adaptive samples, one at a time.

    class Anywhere(partx.Sampler):
        def propose(self, region, rng):
            return rng.random(region.x.shape[1])
    """

    @abstractmethod
    def propose(self, region: RegionView, rng: np.random.Generator) -> Floats | None:
        """A point of the unit cube, (d,). None, or an infeasible point, gives a random one."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


@dataclass(frozen=True)
class ExpectedImprovement(Sampler):
    """The paper's sampler: the greatest expected improvement on the region's least value.

    Where no point promises a noticeable improvement, it takes the one that the model knows least.
    Chasing the last digits would pile the samples up, and leave the rest of the region unseen.
    """

    def propose(self, region: RegionView, rng: np.random.Generator) -> Floats | None:
        _, y = usable(region.x, region.y)
        if not len(y):
            return None
        best, negligible = float(y.min()), _NEGLIGIBLE * float(np.ptp(y))

        def score(mean: Floats, deviation: Floats) -> Floats:
            gain = np.exp(log_expected_improvement(mean, deviation, best))
            return np.where(gain > negligible, gain, 1e-9 * deviation)

        return maximize(region, score, rng)


@dataclass(frozen=True)
class LevelSeeking(ExpectedImprovement):
    """Seeks a violation; once the region holds one, samples where the sign is most in doubt."""

    def propose(self, region: RegionView, rng: np.random.Generator) -> Floats | None:
        if (region.y < 0).any():
            return maximize(region, lambda mean, sd: 2 * sd - np.abs(mean), rng)
        return super().propose(region, rng)
