"""The axes of inputs that follow a distribution fitted to observed rows."""

from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.inputs.axes import Axis, ChoiceAxis, RangeAxis
from sbtg.inputs.blocks import to_twelve_digits
from sbtg.inputs.distribution_axes import WeightedNumbersAxis
from sbtg.inputs.joint import JointBlock
from sbtg.inputs.kernel_density import KernelDensity

# A whole span of scores gives the same discrete value, or a column's least or greatest. To find a
# position for such a value, this many scores from its span are tried.
_CANDIDATES = 256


class ObservedBlock(JointBlock):
    """`fit` is what `observed.py` gives.

    Attributes:
        rows: how many were observed.
    """

    def __init__(self, names: list[str], fit: dict[str, Any]) -> None:
        try:
            self.rows = int(fit["rows"])
            self._marginals = [_Marginal(column, self.rows) for column in fit["columns"]]
            self._density = KernelDensity(np.array(fit["ranks"]).T, float(fit["bandwidth"]))
        except (LookupError, TypeError, ValueError):
            raise InputError('it needs the observed rows, as in table = "weather.csv".') from None
        title = f"a fit to {self.rows:,} observed rows: each column's own distribution"
        if len(names) > 1:
            kernels = f"a kernel density of their ranks, with bandwidth {fit['bandwidth']:g}"
            title += f", joined by {kernels if fit['bandwidth'] < 1 else 'a Gaussian copula'}"
        super().__init__(names, [each.axis for each in self._marginals], title)

    def coordinates(self, positions: Floats) -> Floats:
        below = self.unit(positions)
        return np.stack([each.at(below[..., k]) for k, each in enumerate(self._marginals)], axis=-1)

    def positions(self, coordinates: Floats) -> Floats:
        spans = [each.span(at) for each, at in zip(self._marginals, coordinates, strict=True)]
        lower, upper = self._density.quantiles(np.array(spans)).T
        candidates = self._density.quantiles(np.mean(spans, axis=1))[None]
        if (lower < upper).any():
            fractions = np.random.default_rng(0).beta(0.5, 0.5, (_CANDIDATES, len(spans)))
            candidates = np.vstack(
                [candidates, lower + (upper - lower) * fractions.clip(1e-6, 1 - 1e-6)]
            )
        found = self._density.positions(candidates)
        # The first that lies in no far tail, or else the one that lies least far out.
        return np.asarray(found[np.minimum(found, 1 - found).min(axis=1).clip(max=1e-4).argmax()])

    def unit(self, positions: Floats) -> Floats:
        return self._density.probabilities(self._density.scores(positions))

    def middle(self) -> Floats:
        return np.array([each.at(np.array(0.5)) for each in self._marginals])

    def describe(self, name: str) -> str:
        return f"{self.axes[name].describe()}; {super().describe(name)}"

    def _stands_alone(self) -> bool:
        return True


class _Marginal:
    """One column's distribution: listed values, or straight lines between the observed ones."""

    axis: Axis

    def __init__(self, column: dict[str, Any], rows: int) -> None:
        values, self._listed = column["values"], None
        if "ranks" in column:
            self._values = np.array(values, dtype=float)
            self._cumulative = (np.array(column["ranks"]) + 0.5) / rows
            self.axis = RangeAxis(values[0], values[-1])
        elif isinstance(values[0], str | bool):
            self.axis = self._listed = ChoiceAxis(values, column["counts"])
        else:
            numbers, counts = np.array([values, column["counts"]], dtype=float)
            title = " or ".join(f"{number:g}" for number in numbers)
            self.axis = self._listed = WeightedNumbersAxis(numbers, counts, title)

    def at(self, probabilities: Floats) -> Floats:
        """The coordinates at these cumulative probabilities."""
        if self._listed:
            edges = self._listed.edges
            cell = edges[1:-1].searchsorted(probabilities, side="right")
            return np.asarray((edges[cell] + edges[cell + 1]) / 2)
        values = np.asarray(np.interp(probabilities, self._cumulative, self._values))
        return to_twelve_digits(values).clip(*self.axis.limits)

    def span(self, coordinate: float) -> tuple[float, float]:
        """The least and the greatest cumulative probability that give this coordinate."""
        if self._listed:
            edges = self._listed.edges
            cell = edges[1:-1].searchsorted(coordinate, side="right")
            return edges[cell], edges[cell + 1]
        equal = np.flatnonzero(np.isclose(self._values, coordinate, rtol=1e-11, atol=0))
        if not len(equal):
            return (float(np.interp(coordinate, self._values, self._cumulative)),) * 2
        first, last = equal[0], equal[-1]
        least = self._cumulative[first] if first else 0.0
        greatest = self._cumulative[last] if last < len(self._values) - 1 else 1.0
        return least, greatest
