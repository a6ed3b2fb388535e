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
    """The base class of samplers, which choose where in a region to evaluate next.

    A subclass supplies `propose`.

    Example:
        ```python
        import partx

        class Anywhere(partx.Sampler):
            def propose(self, region, rng):
                return rng.random(region.x.shape[1])

        settings = partx.Settings(sampler=Anywhere())
        print(partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60, settings=settings))
        ```
    """

    @abstractmethod
    def propose(self, region: RegionView, rng: np.random.Generator) -> Floats | None:
        """Choose a region's next sample.

        Args:
            region: the region's samples and model.
            rng: the generator for any random choice.

        Returns:
            A point of the region's unit cube, of shape (d,). For None, or a point that is
            infeasible, a random one is taken.
        """

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


@dataclass(frozen=True)
class ExpectedImprovement(Sampler):
    """The paper's sampler, which maximises the expected improvement on a region's least value.

    Where no point promises a noticeable improvement, it takes the one that the model knows least.
    Otherwise the samples would pile up, and leave the rest of the region unseen.

    Example:
        ```python
        import partx

        settings = partx.Settings(sampler=partx.ExpectedImprovement())
        print(partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60, settings=settings))
        ```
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
    """The default sampler, which seeks a violation and then the border of the violations.

    It is `ExpectedImprovement` until the region holds a violation. Then it samples where the sign
    is most in doubt.

    Example:
        ```python
        import partx

        settings = partx.Settings.paper(sampler=partx.LevelSeeking())
        print(partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60, settings=settings))
        ```
    """

    def propose(self, region: RegionView, rng: np.random.Generator) -> Floats | None:
        if (region.y < 0).any():
            return maximize(region, lambda mean, sd: 2 * sd - np.abs(mean), rng)
        return super().propose(region, rng)
