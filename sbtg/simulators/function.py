"""A Python function as a system."""

from collections.abc import Callable, Sequence
from typing import Any, Unpack

from partx.base.errors import InputError
from sbtg.inputs.inputs import Inputs
from sbtg.simulators.base import Declaration, System
from sbtg.support.errors import SimulationError
from sbtg.support.fingerprint import fingerprint
from sbtg.traces.trace import Trace, note_horizon


def system(
    *, vectorized: bool = False, **declaration: Unpack[Declaration]
) -> Callable[[Callable[[Any], Any]], System]:
    """Decorate a function from `Inputs` to a `Trace`. The arguments are those of `System`.

    With `vectorized`, the function takes a list of `Inputs` and returns a `Trace` for each.
    """
    return lambda function: FunctionSystem(function, vectorized, **declaration)


class FunctionSystem(System):
    def __init__(
        self, function: Callable[[Any], Any], vectorized: bool, **declaration: Unpack[Declaration]
    ) -> None:
        super().__init__(**declaration)
        if not callable(function):
            raise InputError(f"A system must be a function of its inputs, not {function!r}.")
        self._function, self._vectorized = function, vectorized

    def simulate(self, inputs: Inputs) -> Trace:
        inputs = self._complete(inputs)
        trace = self._simulate_many([inputs])[0] if self._vectorized else self._function(inputs)
        return note_horizon(trace, self.horizon)

    __call__ = simulate

    def _simulate_many(self, batch: list[Inputs]) -> Sequence[Trace]:
        traces = list(self._function(batch))
        if len(traces) != len(batch):
            raise SimulationError(f"{len(batch)} inputs gave {len(traces)} traces.")
        return traces

    def _name(self) -> str:
        return str(getattr(self._function, "__name__", type(self._function).__name__))

    def _code_and_data(self) -> dict[str, Any]:
        return super()._code_and_data() | {"function": self._function}

    def _identity(self) -> Any:
        return fingerprint(self._function)
