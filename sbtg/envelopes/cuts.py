"""An envelope is all inputs but those in a few *cuts*. A cut is where some conditions all hold."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from partx.base.arrays import Bools, Floats
from sbtg.envelopes.quantities import Quantity, Table
from sbtg.inputs.axes import Value


@dataclass(frozen=True)
class Between:
    """A weighted sum of quantities, most often just one, lies within limits.

    It does not hold where a quantity has no value, as the greatest of no events.
    """

    weights: dict[str, float]
    at_least: float | None
    below: float | None

    @property
    def names(self) -> list[str]:
        return list(self.weights)

    @property
    def limits(self) -> tuple[float, float]:
        lower = -np.inf if self.at_least is None else self.at_least
        return lower, np.inf if self.below is None else self.below

    def holds(self, table: Table, quantities: Mapping[str, Quantity]) -> Bools:
        total, (lower, upper) = weighted_sum(self.weights, table), self.limits
        return np.asarray((total >= lower) & (total < upper))

    def __str__(self) -> str:
        total = sum_in_words(self.weights)
        if self.below is None:
            return f"{total} >= {_exactly(self.at_least)}"
        lower = "" if self.at_least is None else f"{_exactly(self.at_least)} <= "
        return f"{lower}{total} < {_exactly(self.below)}"


@dataclass(frozen=True)
class OneOf:
    """A choice has one of these values."""

    name: str
    one_of: list[Value]

    @property
    def names(self) -> list[str]:
        return [self.name]

    def holds(self, table: Table, quantities: Mapping[str, Quantity]) -> Bools:
        wanted = set(map(repr, self.one_of))  # which tells 1 from True
        choices = enumerate(quantities[self.name].choices)
        return np.isin(table[self.name], [k for k, value in choices if repr(value) in wanted])

    def __str__(self) -> str:
        return f"{self.name} is {' or '.join(map(repr, self.one_of))}"


Condition = Between | OneOf
Cut = list[Condition]


def outside_all(cuts: list[Cut], table: Table, quantities: Mapping[str, Quantity]) -> Bools:
    """Which rows of the table are in the envelope."""
    kept = np.ones(len(next(iter(table.values()))), dtype=bool)
    for cut in cuts:
        kept &= ~np.all([condition.holds(table, quantities) for condition in cut], axis=0)
    return kept


def weighted_sum(weights: Mapping[str, float], table: Table) -> Floats:
    return np.asarray(sum(weight * table[name] for name, weight in weights.items()))


def sum_in_words(weights: Mapping[str, float]) -> str:
    return " ".join(_term(*each) for each in weights.items()).removeprefix("+ ")


def cut_in_words(cut: Cut) -> str:
    several = len(cut) > 1
    return " and ".join(
        f"({each})" if several and isinstance(each, OneOf) and len(each.one_of) > 1 else str(each)
        for each in cut
    )


def cuts_to_data(cuts: list[Cut]) -> list[list[dict[str, Any]]]:
    return [[asdict(condition) for condition in cut] for cut in cuts]


def cuts_from_data(data: list[list[dict[str, Any]]]) -> list[Cut]:
    return [[(OneOf if "one_of" in each else Between)(**each) for each in cut] for cut in data]


def _term(name: str, weight: float) -> str:
    factor = "" if abs(weight) == 1 else f"{abs(weight):g} * "
    return f"{'-' if weight < 0 else '+'} {factor}{name}"


def _exactly(limit: float | None) -> str:
    """The printed limit is the one that was tested, so it keeps every digit."""
    return repr(limit).removesuffix(".0")
