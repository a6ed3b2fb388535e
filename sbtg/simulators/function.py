"""A Python function as a system."""

from collections.abc import Callable, Sequence
from typing import Any, Unpack

from partx.base.errors import InputError
from sbtg.inputs.inputs import Inputs
from sbtg.simulators.base import Declaration, System
from sbtg.simulators.setup import Setup, require_last_argument
from sbtg.support.errors import SimulationError
from sbtg.support.fingerprint import fingerprint
from sbtg.traces.trace import Trace, note_horizon


def system(
    *,
    vectorized: bool = False,
    setup: Callable[[], Any] | None = None,
    **declaration: Unpack[Declaration],
) -> Callable[[Callable[..., Any]], System]:
    """Make a system of a function that takes `Inputs` and returns a `Trace`.

    Args:
        vectorized: whether the function takes a list of `Inputs`, and returns a `Trace` for each.
        setup: a function for slow preparations, which is called once in each process, outside any
            time-out. What it returns is the second argument of each simulation, and is never
            pickled. To clean up at the end, it may `yield` that instead, or return a context
            manager.
        **declaration: the inputs to search: `static`, `signals`, `horizon`, `constraints` and
            `stochastic`, as for `System`.

    Returns:
        A decorator, which turns the function into a `System`.

    Example:
        ```python
        import numpy as np

        import sbtg

        @sbtg.system(static={"start": (0, 1)}, signals={"inflow": sbtg.Signal((0, 2))}, horizon=10)
        def tank(inputs):
            times = np.linspace(0, 10, 101)
            level = inputs.static["start"] + 0.1 * np.cumsum(inputs.signals["inflow"](times) - 1)
            return sbtg.Trace(times, {"level": level})

        print(sbtg.falsify(tank, "always level < 8", options=sbtg.Options(budget=30)))
        ```
    """
    return lambda function: FunctionSystem(function, vectorized, setup, **declaration)


class FunctionSystem(System):
    def __init__(
        self,
        function: Callable[..., Any],
        vectorized: bool,
        setup: Callable[[], Any] | None = None,
        **declaration: Unpack[Declaration],
    ) -> None:
        super().__init__(**declaration)
        if not callable(function):
            raise InputError(f"A system must be a function of its inputs, not {function!r}.")
        self._function, self._vectorized = function, vectorized
        if setup is not None:
            self._process_setup = Setup(setup)
            require_last_argument(function, "inputs")

    def simulate(self, inputs: Inputs) -> Trace:
        inputs = self._complete(inputs)
        if self._vectorized:
            trace = self._simulate_many([inputs])[0]
        elif self._process_setup is None:  # a context would slow the quickest systems
            trace = self._function(inputs)
        else:
            with self._set_up_arguments() as made:
                trace = self._function(inputs, *made)
        return note_horizon(trace, self.horizon)

    __call__ = simulate

    def _simulate_many(self, batch: list[Inputs]) -> Sequence[Trace]:
        with self._set_up_arguments(len(batch)) as made:
            traces = list(self._function(batch, *made))
        if len(traces) != len(batch):
            raise SimulationError(f"{len(batch)} inputs gave {len(traces)} traces.")
        return traces

    def _name(self) -> str:
        return str(getattr(self._function, "__name__", type(self._function).__name__))

    def _code_and_data(self) -> dict[str, Any]:
        return super()._code_and_data() | {"function": self._function}

    def _identity(self) -> Any:
        return fingerprint(self._function)
