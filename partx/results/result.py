"""What a search or an assessment found, and the questions that it answers."""

import functools
import math
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from partx.base.arrays import Bools, Floats, Ints
from partx.base.box import Box
from partx.base.errors import InputError
from partx.bounds.intervals import Volume
from partx.bounds.theorems import Theorem
from partx.results.landscape import Patch
from partx.results.region import Label, Region, carries_label
from partx.results.wording import OF_SIMULATIONS, OF_SPACE, describe_volume


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What Part-X found: the samples, the labelled regions, and the share that violates.

    `search` and `assess` return it, and it prints as a few sentences. Only `volume.lower` and
    `volume.upper` hold for any function. The rest is the models' opinion, and can miss a violation
    that no sample hit.

    Attributes:
        x: every point evaluated, in order, of shape (n, d).
        y: their values, of shape (n,); NaN where an evaluation failed.
        inconclusive: for each point, whether it failed or has no known side, as a plain 0 has none.
        regions: the boxes into which the inputs were cut, which together fill the bounds.
        volume: the violating share, with its bounds.
        theorems: the paper's four bounds on the mislabelled volume. They often say nothing.
        stochastic: whether the function is random, so that volumes are shares of simulations.

    Example:
        ```python
        import partx

        found = partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=100)
        print(found)
        print(found.x[found.y.argmin()], found.volume.upper)
        ```
    """

    x: Floats = field(repr=False)
    y: Floats = field(repr=False)
    inconclusive: Bools = field(repr=False)
    regions: tuple[Region, ...] = field(repr=False)
    volume: Volume
    theorems: tuple[Theorem, ...] = field(repr=False)
    stochastic: bool = field(default=False, repr=False)
    _remarks: tuple[str, ...] = field(default=(), repr=False)
    _box: Box = field(repr=False)
    _patches: tuple[Patch, ...] = field(repr=False)

    @property
    def falsified(self) -> bool:
        """Whether any value is negative."""
        return bool((self.y < 0).any())

    @property
    def box_volume(self) -> float:
        """The volume of the box in the caller's units, to turn a share into an absolute volume."""
        return math.prod(self._box.sides.tolist())

    @property
    def label_volume(self) -> float:
        """The paper's volume by labels: the share of the space not labelled satisfying."""
        return math.fsum(r.volume for r in self.regions if r.label is not Label.SATISFYING)

    def quantile_volume(self, quantile: float = 0.5, *, level: float = 0.0) -> float:
        """Estimate, from the models, the share of the inputs whose value is below a level.

        A point counts if its mean − z·deviation is below `level`, where z is the standard normal
        distribution's `quantile`.

        Args:
            quantile: between 0 and 1. At 0.5 only the mean counts; a larger one is more cautious.
            level: the value to be below; 0 for a violation.

        Example:
            ```python
            import partx

            found = partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60)
            assert found.quantile_volume(0.95) >= found.quantile_volume(0.5)
            ```
        """
        if not 0 < quantile < 1:
            raise InputError(f"The quantile must lie between 0 and 1, not at {quantile}.")
        mean, deviation, weights = _integrand(self)
        return float(weights[~(mean - NormalDist().inv_cdf(quantile) * deviation >= level)].sum())

    @property
    def violation_probability(self) -> float:
        """The models' probability that a violation exists: 1 if one was seen or a sample failed.

        It takes the regions as independent, and each at its one likeliest point, so it errs low.
        It is NaN where there are too few samples for so many inputs to support any figure.
        """
        certain = any(region.violation_chance == 1 for region in self.regions)
        regions = [region for region in self.regions if region.volume]
        samples = min(len(region.samples) for region in regions)
        # A thin region borrows its parent's samples, which is enough for up to five inputs.
        if not certain and not carries_label(max(samples, 8), self._box.dimension):
            return math.nan
        return 1 - math.prod(1 - region.violation_chance for region in self.regions)

    @property
    def violating_regions(self) -> list[Region]:
        """The regions that hold a violating sample, the most violating volume first.

        Only those whose `label` is violating are thought to violate throughout.
        """
        regions = [region for region in self.regions if (self.y[list(region.samples)] < 0).any()]
        return sorted(regions, key=lambda region: -region.volume * region.violating_share)

    def worth_sampling(self, count: int = 10) -> list[Region]:
        """List the regions where the models expect to have the most volume wrong, the worst first.

        Args:
            count: the most regions to list.

        Example:
            ```python
            import partx

            found = partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60)
            for region in found.worth_sampling(3):
                print(region.lower, region.upper, region.doubt)
            ```
        """
        return sorted(self.regions, key=lambda r: (-r.volume * r.doubt, -r.volume))[:count]

    def predict(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """Predict the function's values with the regions' models.

        Args:
            x: one point, of shape (d,), or several, of shape (n, d), within the bounds.

        Returns:
            The mean and the standard deviation, each of shape (n,). Both are NaN next to
            inconclusive evaluations.

        Example:
            ```python
            import partx

            found = partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60)
            mean, deviation = found.predict([[0, 0], [0.9, 0.9]])
            print(mean, deviation)
            ```
        """
        points = self._box.check_points(x)
        owners = self._owners(points)
        mean, deviation = np.empty((2, len(points)))
        for index in np.unique(owners):
            patch, own = self._patches[index], owners == index
            view = patch.view(self.x, self.y, self.inconclusive)
            mean[own], deviation[own] = view.predict(patch.box.to_unit(points[own]))
        return mean, deviation

    def region_at(self, point: ArrayLike) -> Region:
        """Find the region that holds a point.

        Args:
            point: one point within the bounds, of shape (d,).

        Example:
            ```python
            import partx

            found = partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60)
            print(found.region_at([0.9, 0.9]).label)
            ```
        """
        points = self._box.check_points(point)
        if len(points) != 1:
            raise InputError(f"region_at takes one point, not {len(points)}.")
        return self.regions[int(self._owners(points)[0])]

    def _owners(self, points: Floats) -> Ints:
        top, owners = self._box.upper, np.zeros(len(points), dtype=np.int64)
        for index, patch in enumerate(self._patches):
            below = (points < patch.box.upper) | (patch.box.upper == top)
            owners[((points >= patch.box.lower) & below).all(axis=1)] = index
        return owners

    def __str__(self) -> str:
        violations, failed = int((self.y < 0).sum()), int(np.isnan(self.y).sum())
        found = f"{violations:,} violate" if violations else "no violation was found"
        failures = f" and {failed:,} failed" if failed else ""
        if sideless := int(self.inconclusive.sum()) - failed:
            failures += f" and {sideless:,} were inconclusive"
        noun = OF_SIMULATIONS if self.stochastic else OF_SPACE
        volume = describe_volume(self.volume, violations > 0, bool(self.inconclusive.any()), noun)
        counts = f"In {len(self.y):,} evaluations {found}{failures}."
        if self.volume.upper is not None:
            volume += " The bound is over points that are uniform in the box and any constraints."
        return " ".join([counts, volume, *self._remarks])


@functools.lru_cache(maxsize=1)  # questions come several at a time, and the arrays are large
def _integrand(result: Result) -> Floats:
    """The mean, the deviation and the share of the space at even points of every region."""
    parts = []
    for index, (region, patch) in enumerate(zip(result.regions, result._patches, strict=True)):
        unit = patch.points(index)
        if len(unit):
            weights = np.full(len(unit), region.volume / len(unit))
            view = patch.view(result.x, result.y, result.inconclusive)
            parts.append([*view.predict(unit), weights])
    return np.concatenate([np.empty((3, 0)), *parts], axis=1)


def patches_of(result: Result) -> tuple[Patch, ...]:
    """Each region's model, in the order of `regions`."""
    return result._patches
