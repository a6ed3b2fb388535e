"""Along which axis to cut a region."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from partx.base.arrays import Floats, Ints
from partx.models.view import RegionView


class BranchingRule(ABC):
    """Chooses the axis along which a region is cut into equal parts.

    class Longest(partx.BranchingRule):
        def choose(self, region, axes, sides, rng):
            return axes[sides.argmax()]
    """

    @abstractmethod
    def choose(
        self, region: RegionView, axes: Ints, sides: Floats, rng: np.random.Generator
    ) -> int:
        """One of `axes`, those still long enough; `sides` are their shares of the whole box's."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


@dataclass(frozen=True)
class RandomAxis(BranchingRule):
    """The paper's rule: any axis, with equal chances."""

    def choose(
        self, region: RegionView, axes: Ints, sides: Floats, rng: np.random.Generator
    ) -> int:
        return int(rng.choice(axes))


@dataclass(frozen=True)
class SensitiveAxis(BranchingRule):
    """The axis along which the model varies most; the longest, where it sees no difference."""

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
