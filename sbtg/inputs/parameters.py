"""Static parameters: fixed, or searched over a range, integers, choices or a distribution."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from partx.base.box import check_range
from partx.base.errors import InputError
from sbtg.inputs.axes import Axis, ChoiceAxis, IntegerAxis, RangeAxis, Value, listed_value
from sbtg.inputs.distributions import Distribution, from_scipy, is_call, is_scipy


@dataclass(frozen=True)
class Range:
    """Any number between two bounds."""

    lower: float
    upper: float


@dataclass(frozen=True)
class Integer:
    """An input that is a whole number within a range. Each value is equally likely.

    Args:
        lower: the least value, which is included.
        upper: the greatest value, which is included.

    Example:
        ```python
        import sbtg

        gear = sbtg.Signal(sbtg.Integer(1, 4), points=6)
        car = sbtg.System(static={"seats": sbtg.Integer(2, 7)}, signals={"gear": gear}, horizon=30)
        ```
    """

    lower: int
    upper: int

    def __post_init__(self) -> None:
        bounds = check_range((self.lower, self.upper), "an Integer")
        if not all(bound.is_integer() for bound in bounds):
            raise InputError(f"The bounds of an Integer must be whole numbers, not {bounds}.")


class Choice:
    """An input that takes one of several values.

    In a run's `x`, the values are numbered from 0; with `weights`, that column holds a cumulative
    probability instead.

    Args:
        values: a list of numbers, strings or truth values.
        weights: a number above 0 for each value, in proportion to its probability. By default all
            are equally likely.

    Example:
        ```python
        import sbtg

        runway = sbtg.Choice(["dry", "wet", "icy"], weights=[80, 19, 1])
        landing = sbtg.System(static={"runway": runway, "flaps": sbtg.Choice([15, 30])})
        ```
    """

    # An instance without weights has no such attribute, which would change its fingerprint.
    weights: tuple[float, ...] | None = None

    def __init__(self, values: Iterable[Value], weights: Iterable[float] | None = None) -> None:
        listed = isinstance(values, Iterable) and not isinstance(values, str | set | frozenset)
        self.values = tuple(_scalar(value, "a Choice") for value in values) if listed else ()
        if not self.values:
            raise InputError(f"A Choice needs a list of at least one value, not {values!r}.")
        if weights is not None:
            self.weights = _check_weights(weights, len(self.values))

    def __repr__(self) -> str:
        weights = f", weights={list(self.weights)}" if self.weights else ""
        return f"Choice({list(self.values)}{weights})"


Searched = Range | Integer | Choice | Distribution


def is_searched(declared: Any) -> bool:
    """Whether it names a kind of searched parameter, as a pair or a single value does not."""
    return isinstance(declared, Searched | dict) or is_scipy(declared)


def axis_of(searched: Searched | Value) -> Axis:
    """A fixed value is a choice of one."""
    if isinstance(searched, Value):
        return ChoiceAxis([searched])
    if isinstance(searched, Range):
        return RangeAxis(searched.lower, searched.upper)
    if isinstance(searched, Integer):
        return IntegerAxis(int(searched.lower), int(searched.upper))
    if isinstance(searched, Choice):
        return ChoiceAxis(searched.values, searched.weights)
    return searched.axis


def parameter_to_json(declared: Any) -> Any:
    """A searched parameter as a file or a record holds it; anything else as it is."""
    if isinstance(declared, Range):
        return [declared.lower, declared.upper]
    if isinstance(declared, Integer):
        return {"integer": [int(declared.lower), int(declared.upper)]}
    if isinstance(declared, Choice):
        weights = {"weights": list(declared.weights)} if declared.weights else {}
        return {"choice": list(declared.values)} | weights
    if isinstance(declared, Distribution):
        return declared.data
    if is_scipy(declared):
        return from_scipy(declared, "a setting").data
    return declared


def parameter(declared: Any, name: str) -> Searched | Value:
    """A declaration, or its plain form in a file, as a searched parameter or a fixed value."""
    if isinstance(declared, Searched):
        return declared
    if isinstance(declared, dict):
        if list(declared) == ["integer"]:
            return Integer(*map(_whole, check_range(declared["integer"], name)))
        if declared.keys() - {"weights"} == {"choice"}:
            return Choice(declared["choice"], declared.get("weights"))
        if "distribution" in declared:
            return Distribution(declared, name)
        raise InputError(
            f"{name} must hold one key, 'integer' or 'choice' (which may have 'weights'), or a "
            f"'distribution' and its arguments, not {declared}."
        )
    if is_scipy(declared):
        return from_scipy(declared, name)
    if isinstance(declared, tuple | list | np.ndarray):
        lower, upper = check_range(declared, name)
        return Range(lower, upper) if lower < upper else lower
    return _scalar(declared, name)


def redeclared(before: Searched | Value, declared: Any, name: str) -> Searched | Value:
    """A new declaration, which keeps the parameter's kind unless it names another."""
    if is_searched(declared):
        return parameter(declared, name)
    if isinstance(before, Choice):
        return _chosen(before, declared, name)
    if isinstance(declared, str) and not isinstance(before, str):
        if is_call(declared):
            return Distribution({"distribution": declared}, name)
        raise InputError(f"{name} must be a number or a range, not {declared!r}.")
    new = parameter(declared, name)
    counts = isinstance(before, Distribution) and isinstance(before.axis.value(0.5), int)
    if not (counts or isinstance(before, Integer)):
        return new
    given = axis_of(new).limits if isinstance(new, Searched) else [new]
    ends = [_whole(float(end)) for end in given]
    if not all(isinstance(end, int) for end in ends):
        raise InputError(f"{name} takes whole numbers, not {declared!r}.")
    return Integer(*ends) if len(ends) == 2 else int(ends[0])


def _chosen(before: Choice, declared: Any, name: str) -> Choice | Value:
    """One or several of its values. A simulator would take a misspelt one for its last case."""
    if isinstance(declared, str) and declared not in map(str, before.values):
        declared = [part.strip() for part in declared.split(",")]
    several = declared if isinstance(declared, tuple | list | np.ndarray) else [declared]
    values = [listed_value(given, before.values, name) for given in several]
    if len(values) == 1:
        return values[0]
    weights = before.weights and [before.weights[before.values.index(value)] for value in values]
    return Choice(values, weights)


def _check_weights(weights: Any, count: int) -> tuple[float, ...]:
    try:
        checked = () if isinstance(weights, str | dict) else tuple(map(float, weights))
    except (TypeError, ValueError):
        checked = ()
    if len(checked) != count or not all(0 < weight < math.inf for weight in checked):
        raise InputError(
            f"A Choice of {count} values needs a list of {count} weights above 0, not {weights!r}. "
            "Leave out a value that never occurs."
        )
    return checked


def _whole(number: float) -> Any:
    return int(number) if number.is_integer() else number


def _scalar(value: Any, name: str) -> Value:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | int):
        return value
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    raise InputError(f"The value of {name} must be a finite number or a string, not {value!r}.")
