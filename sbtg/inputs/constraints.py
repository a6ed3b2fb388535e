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
    """A constraint that keeps a weighted sum of inputs within limits.

    Inputs that break it are never simulated. Give `lower`, `upper` or both.

    Args:
        coefficients: each input's weight, by its flat name, such as `speed`, `q[0]`, or
            `throttle[2]` for a signal's control point.
        lower: the least that the sum may be.
        upper: the most that the sum may be.

    Example:
        ```python
        import sbtg

        capacity = sbtg.Linear({"cargo": 1, "passengers": 80}, upper=500)
        static = {"cargo": (0, 400), "passengers": sbtg.Integer(1, 5)}
        car = sbtg.System(static=static, constraints=[capacity])
        ```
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
    """One that takes milliseconds, so it is called only for points that are simulated or drawn."""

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
