"""Constraints on a system's inputs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from partx.base.domain import feasible_answer
from partx.base.errors import InputError
from sbtg.inputs.inputs import Inputs


@dataclass(frozen=True)
class Linear:
    """lower ≤ Σ coefficient × input ≤ upper, over static parameters and control points.

    >>> Linear({"speed": 1, "throttle[0]": -20}, upper=50).upper
    50
    """

    coefficients: Mapping[str, float]
    _: KW_ONLY
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        try:
            finite = all(math.isfinite(value) for value in self.coefficients.values())
            ordered = float(self.lower) < float(self.upper)
        except (AttributeError, TypeError, ValueError):
            finite = False
        if not finite or not self.coefficients:
            raise InputError("A linear constraint needs a number for each input that it names.")
        if not ordered or (math.isinf(self.lower) and math.isinf(self.upper)):
            raise InputError(
                "A linear constraint needs lower, upper or both, with lower below upper. "
                "For an equality, compute one input from the others."
            )


class CostlyConstraint(ABC):
    """A function that takes milliseconds, so that it is asked only about the points that count."""

    @abstractmethod
    def __call__(self, inputs: Inputs) -> bool: ...


def linear_to_dict(constraint: Linear) -> dict[str, Any]:
    """The constraint as a file or a record holds it."""
    weights = {name: float(value) for name, value in constraint.coefficients.items()}
    bounds = {"lower": constraint.lower, "upper": constraint.upper}
    finite = {side: float(bound) for side, bound in bounds.items() if math.isfinite(bound)}
    return {"coefficients": weights} | finite


def is_feasible(constraint: Callable[[Inputs], Any], inputs: Inputs) -> bool:
    try:
        answer = constraint(inputs)
    except Exception as error:
        name = getattr(constraint, "__name__", type(constraint).__name__)
        raise InputError(f"The constraint {name} raised {error!r} for {inputs}.") from error
    return feasible_answer(answer)


Constraint = Linear | Callable[[Inputs], bool]
"""A function returns whether the inputs are feasible."""
