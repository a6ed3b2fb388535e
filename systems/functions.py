"""The Part-X paper's three test functions. Each violates where it is negative."""

from collections.abc import Callable
from typing import Any

from sbtg.inputs.inputs import Inputs
from sbtg.simulators.base import System
from sbtg.traces.trace import Trace


def rosenbrock(x: float, y: float) -> float:
    """Rosenbrock's function less 20, which is negative along a curved valley.

    The problem "rosenbrock" searches it for x and y in [-1, 1].

    Args:
        x: the first coordinate.
        y: the second coordinate.

    Example:
        ```python
        from systems.functions import rosenbrock

        assert rosenbrock(1, 1) == -20
        ```
    """
    return 100 * (y - x**2) ** 2 + (x - 1) ** 2 - 20


def goldstein_price(x: float, y: float) -> float:
    """The Goldstein–Price function less 50, which is negative on a small part of its domain.

    The problem "goldstein-price" searches it for x and y in [-1, 1].

    Args:
        x: the first coordinate.
        y: the second coordinate.

    Example:
        ```python
        from systems.functions import goldstein_price

        assert goldstein_price(0, -1) == -47
        ```
    """
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    second = 30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)
    return first * second - 50


def himmelblau(x: float, y: float) -> float:
    """Himmelblau's function less 40, which is negative round each of its four minima.

    The problem "himmelblau" searches it for x and y in [-5, 5].

    Args:
        x: the first coordinate.
        y: the second coordinate.

    Example:
        ```python
        from systems.functions import himmelblau

        assert himmelblau(3, 2) == -40
        ```
    """
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2 - 40


class Surface(System):
    """A function of x and y, each within ±`reach`, whose trace is one sample of `value`."""

    _outputs = ("value",)

    def __init__(self, function: Callable[[float, float], float], reach: float) -> None:
        super().__init__(static=dict.fromkeys("xy", (-reach, reach)))
        self._function = function

    def simulate(self, inputs: Inputs) -> Trace:
        static = self._complete(inputs).static
        return Trace([0.0], {"value": [self._function(static["x"], static["y"])]})

    def _identity(self) -> Any:
        return self._function.__name__
