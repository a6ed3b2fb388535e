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
    """Decorate a function from `Inputs` to a `Trace`. The other arguments are those of `System`.

        @sbtg.system(static={"load": (0, 5)}, setup=load_model)
        def plant(inputs, model): ...

    Args:
        vectorized: whether the function takes a list of `Inputs`, and returns a `Trace` for each.
        setup: a function that is called once in each process, outside any time-out. What it
            returns is the second argument of each simulation, and is never pickled. To clean up
            at the end, it may `yield` that instead, or return a context manager.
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
