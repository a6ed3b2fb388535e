"""Along which axis to cut a region."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from partx.base.arrays import Floats, Ints
from partx.models.view import RegionView


class BranchingRule(ABC):
    """The base class of rules that choose the axis along which a region is cut into equal parts.

    A subclass supplies `choose`.

    Example:
        ```python
        import partx

        class Longest(partx.BranchingRule):
            def choose(self, region, axes, sides, rng):
                return axes[sides.argmax()]

        settings = partx.Settings(branching=Longest(), holdout=0)
        print(partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=100, settings=settings))
        ```
    """

    @abstractmethod
    def choose(
        self, region: RegionView, axes: Ints, sides: Floats, rng: np.random.Generator
    ) -> int:
        """Choose the axis along which to cut a region.

        Args:
            region: the region's samples and model.
            axes: the numbers of the axes that are still long enough to cut.
            sides: the region's length along each of those, as a fraction of the whole box's.
            rng: the generator for any random choice.

        Returns:
            One of `axes`.
        """

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


@dataclass(frozen=True)
class RandomAxis(BranchingRule):
    """The paper's branching rule, which cuts along any axis with equal chances.

    Example:
        ```python
        import partx

        settings = partx.Settings(branching=partx.RandomAxis())
        print(partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60, settings=settings))
        ```
    """

    def choose(
        self, region: RegionView, axes: Ints, sides: Floats, rng: np.random.Generator
    ) -> int:
        return int(rng.choice(axes))


@dataclass(frozen=True)
class SensitiveAxis(BranchingRule):
    """The default branching rule, which cuts along the axis where the model varies most.

    Where the model sees no difference, it cuts the longest side.

    Example:
        ```python
        import partx

        settings = partx.Settings.paper(branching=partx.SensitiveAxis())
        print(partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60, settings=settings))
        ```
    """

    def choose(
        self, region: RegionView, axes: Ints, sides: Floats, rng: np.random.Generator
    ) -> int:
        count, dimension = 32, region.x.shape[1]
        points = np.tile(rng.random((count, dimension)), (len(axes) + 1, 1, 1))
        for block, axis in enumerate(axes, start=1):
            points[block, :, axis] = (points[0, :, axis] + 0.5) % 1
        mean = region.predict(points.reshape(-1, dimension))[0].reshape(-1, count)
        effects = np.nan_to_num(np.abs(mean[1:] - mean[0])).mean(axis=1)
        shares = effects / (effects.max() or 1.0)
        # The small second term lets an axis that the model overlooks be cut in the end.
        return int(axes[np.argmax((shares + 0.02) * sides**0.3)])
