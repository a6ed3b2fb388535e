"""Axes of probability: a position from 0 to 1 stands for the distribution's quantile there."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.inputs.axes import FAR_OUT, MOST_CELLS, Axis, ChoiceAxis, Value, number_within

# Quantiles stop this far from 0 and 1, where they may be infinite. Doubles below 1 are 1e-16 apart.
# The first that SciPy can compute is taken.
TAIL = 1e-15
_TAILS = (TAIL, 1e-14, 1e-13, 1e-12)
# Above this, a quantile is found from the upper tail, which keeps its digits.
_UPPER = 0.999
# A table's cumulative probability is right to this share of the nearer tail, or to the floor,
# below which SciPy's own is mostly rounding.
_TABLE_ERROR, _TABLE_FLOOR = 1e-4, 1e-15
# Ten times what a smooth distribution needs; only a noisy cumulative probability gets here.
_MOST_EDGES = 30_000
_TOO_HEAVY = "Its tail is too long for SciPy to compute; use a truncated distribution."


class QuantileAxis(Axis):
    """One of SciPy's frozen distributions: continuous, or with too many values to list."""

    weighted = True
    ends = 0.0, 1.0

    def __init__(self, frozen: Any, title: str) -> None:
        self._frozen = frozen
        self._title = title
        self.discrete = hasattr(frozen, "pmf")
        self._least, lower = _tail(frozen.ppf, frozen.median(), -1)
        self._rest, upper = _tail(frozen.isf, frozen.median(), 1)
        self.limits = lower, upper

    def value(self, position: float) -> Value:
        return self.values(np.array([position])).item()  # type: ignore[no-any-return]

    def numbers(self, positions: Floats) -> Floats:
        found = np.empty(positions.shape)
        upper = positions > _UPPER
        if not upper.all():
            found[~upper] = self._frozen.ppf(np.maximum(positions[~upper], self._least))
        if upper.any():
            found[upper] = self._frozen.isf(np.maximum(1 - positions[upper], self._rest))
        return np.asarray(found.clip(*self.limits))

    def values(self, positions: Floats) -> Any:
        numbers = self.numbers(positions)
        whole = self.discrete and self.limits[0].is_integer() and self.limits[1] < 2**62
        return numbers.astype(np.int64) if whole else numbers

    def each_value(self, positions: Floats) -> list[Value]:
        return list(self.values(positions).tolist())  # SciPy takes as long for one as for 1,000

    def is_far_out(self, position: float) -> bool:
        return min(position, 1 - position) < FAR_OUT

    def check(self, given: Any, name: str) -> Value:
        number = number_within(given, _union(self._frozen.support(), self.limits), name)
        if not np.isfinite(number) or (self.discrete and not self._frozen.pmf(number)):
            raise InputError(f"{name} cannot be {given!r}, since it is {self._title}.")
        return int(number) if self.discrete and number.is_integer() else number

    def position(self, value: Any) -> float:
        below = self._frozen.cdf(value)
        return float(below - self._frozen.pmf(value) / 2 if self.discrete else below)

    def between(self, lower: float, upper: float) -> str:
        least, greatest = self._frozen.support()
        if lower <= 0 and np.isinf(least):
            return f"up to {self.value(upper):.6g}"
        if upper >= 1 and np.isinf(greatest):
            return f"from {least if lower <= 0 else self.value(lower):.6g} up"
        first = least if lower <= 0 else self.value(lower)
        return f"{first:.6g} to {greatest if upper >= 1 else self.value(upper):.6g}"


class HistogramAxis(Axis):
    """A distribution that is uniform between each two edges."""

    weighted = True
    ends = 0.0, 1.0

    def __init__(self, edges: Floats, cumulative: Floats, title: str) -> None:
        self._edges = edges
        self._cumulative = cumulative
        self._title = title
        self.limits = float(edges[0]), float(edges[-1])

    def value(self, position: float) -> float:
        return float(np.interp(position, self._cumulative, self._edges))

    def numbers(self, positions: Floats) -> Floats:
        return np.asarray(np.interp(positions, self._cumulative, self._edges))

    def position(self, value: Any) -> float:
        return float(np.interp(value, self._edges, self._cumulative))


class WeightedNumbersAxis(ChoiceAxis):
    """A discrete distribution's values, in rising order."""

    ordered = True

    def __init__(self, values: Floats, weights: Floats, title: str) -> None:
        values, weights = values[weights > 0], weights[weights > 0]
        whole = (values == values.round()).all() and np.abs(values).max() < 2**53
        super().__init__(values.astype(np.int64 if whole else float).tolist(), weights.tolist())
        self._title = title

    def check(self, given: Any, name: str) -> Value:
        return super().check(number_within(given, self.limits, name), name)

    def between(self, lower: float, upper: float) -> str:
        listed = self._listed_between(lower, upper)
        return f"{listed[0]} to {listed[-1]}"


def axis_of_frozen(frozen: Any, title: str) -> Axis:
    with _quietly():
        if not hasattr(frozen, "pmf"):
            return QuantileAxis(frozen, title)
        if listed := _likely_values(frozen.ppf, frozen.pmf):
            return WeightedNumbersAxis(*listed, title)
        # Without a formula, SciPy would add up the probabilities of billions of values.
        if "_cdf" not in vars(type(frozen.dist)):
            raise InputError(f"{title} has more than {MOST_CELLS:,} values. {_TOO_HEAVY}")
        return QuantileAxis(frozen, title)


Function = Callable[[Any], Any]


def tabulate(
    title: str,
    ppf: Function,
    isf: Function,
    cdf: Function | None = None,
    pmf: Function | None = None,
) -> dict[str, Any]:
    """The plain form of a distribution that has no name in SciPy. A discrete one gives `pmf`."""
    with _quietly():
        if np.ndim(median := ppf(0.5)) or not np.isfinite(median):
            raise InputError(f"{title} must be one distribution, with valid arguments.")
        if cdf:
            edges, cumulative = _histogram(ppf, isf, cdf)
            table = {"edges": edges.tolist(), "cumulative": cumulative.tolist()}
            return {"distribution": "histogram", "name": title} | table
        assert pmf
        listed = _likely_values(ppf, pmf)
    if not listed:
        raise InputError(f"{title} has more than {MOST_CELLS:,} values; use a truncated one.")
    values, weights = (part.tolist() for part in listed)
    return {"distribution": "table", "name": title, "values": values, "weights": weights}


def _likely_values(ppf: Function, pmf: Function) -> tuple[Floats, Floats] | None:
    """The discrete values, but for the farthest, and their probabilities; None if many."""
    median = float(ppf(0.5))
    for reach in (100, 3000, MOST_CELLS):
        values = median + np.arange(-reach, reach + 1)
        weights = np.nan_to_num(pmf(values))
        # The sum alone is too rough to show a tail of 1e-15, but shows a far second hump.
        rim = weights[: reach // 10].sum() + weights[-reach // 10 :].sum()
        if rim < _TAILS[0] / 100 and weights.sum() > 1 - 1e-9:
            below, above = np.cumsum(weights), np.cumsum(weights[::-1])[::-1]
            kept = (weights > 0) & (np.minimum(below, above) > _TAILS[0])
            return values[kept], weights[kept]
    return None


def _histogram(ppf: Function, isf: Function, cdf: Function) -> tuple[Floats, Floats]:
    """Edges and cumulative probabilities. Each bin is halved until its density is even."""
    median = float(ppf(0.5))
    tails = 10.0 ** -np.arange(1, 12)
    ends = [_tail(ppf, median, -1)[1], _tail(isf, median, 1)[1]]
    edges = np.concatenate([ends, ppf(np.linspace(0.2, 0.8, 13)), ppf(tails), isf(tails)])
    edges = np.unique(edges[np.isfinite(edges)].clip(*ends))
    below = np.asarray(cdf(edges), dtype=float)
    rough = np.arange(len(edges) - 1)
    while len(rough) and len(edges) < _MOST_EDGES:
        # Off the middle, where a distribution that is symmetric about it would seem uniform.
        inner = edges[rough] + 0.45 * (edges[rough + 1] - edges[rough])
        true = np.asarray(cdf(inner), dtype=float)
        error = np.abs(below[rough] + 0.45 * (below[rough + 1] - below[rough]) - true)
        split = error > _TABLE_ERROR * np.minimum(true, 1 - true) + _TABLE_FLOOR
        split &= (edges[rough] < inner) & (inner < edges[rough + 1])
        edges = np.insert(edges, rough[split] + 1, inner[split])
        below = np.insert(below, rough[split] + 1, true[split])
        first_halves = rough[split] + np.arange(split.sum())
        rough = np.union1d(first_halves, first_halves + 1)
    steady = np.maximum.accumulate(below.clip(0, 1))
    if not np.abs(steady - below).max() < 1e-6 or steady[0] > 1e-6 or steady[-1] < 1 - 1e-6:
        raise InputError("its cumulative probability does not rise from 0 to 1. Check its density.")
    steady[0], steady[-1] = 0, 1
    return edges, steady


def _tail(quantile: Function, median: float, side: int) -> tuple[float, float]:
    """The least tail probability for which SciPy gives a sound quantile, and that quantile."""
    for probability in _TAILS:
        with contextlib.suppress(ArithmeticError, ValueError, RuntimeError):
            value = float(quantile(probability))
            if np.isfinite(value) and side * (value - median) >= 0:
                return probability, value
    raise InputError(f"it has no finite quantile at {_TAILS[-1]:g}. {_TOO_HEAVY}")


def _union(first: tuple[float, float], second: tuple[float, float]) -> tuple[float, float]:
    return min(first[0], second[0]), max(first[1], second[1])


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """The far tails overflow, and trouble SciPy's integrals. The callers check the results."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield
