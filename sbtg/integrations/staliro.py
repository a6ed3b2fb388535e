"""Our Part-X inside PSY-TaLiRo 3.2, and a PSY-TaLiRo model as our system."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import partx
from partx.base.arrays import Floats
from partx.base.errors import InputError, import_extra
from sbtg.inputs.inputs import Inputs
from sbtg.simulators.base import System
from sbtg.support.fingerprint import fingerprint
from sbtg.traces.trace import Trace

__all__ = ["StaliroModel", "StaliroPartX"]

_staliro: Any = import_extra("staliro", "staliro")
_Optimizer: Any = import_extra("staliro.optimizers", "staliro").Optimizer


class StaliroPartX(_Optimizer):  # type: ignore[misc]
    """Part-X as an optimizer for PSY-TaLiRo's `staliro.test`. It needs the `staliro` extra.

    Each run's `result` is then a `partx.Result`.

    Args:
        settings: Part-X's settings; by default `partx.Settings()`.

    Example:
        ```python
        import staliro

        from sbtg.integrations.staliro import StaliroPartX

        @staliro.blackbox(step_size=1.0)
        def model(inputs):
            return staliro.Trace({time: [inputs.static["gain"] * time] for time in inputs.times})

        @staliro.specification
        def stays_low(trace):
            return 9 - max(state[0] for state in trace.states)

        options = staliro.TestOptions(tspan=(0, 10), static_inputs={"gain": (0, 1)}, iterations=30)
        print(staliro.test(model, stays_low, StaliroPartX(), options)[0].result)
        ```
    """

    def __init__(self, settings: partx.Settings | None = None) -> None:
        self.settings = settings

    def optimize(self, func: Any, params: Any) -> partx.Result:
        def costs(x: Floats) -> Any:
            return list(func.eval_samples([_staliro.Sample(point) for point in x.tolist()]))

        bounds = [tuple(interval) for interval in params.input_bounds]
        return partx.search(
            costs,
            bounds,
            budget=params.budget,
            seed=params.seed,
            settings=self.settings,
            vectorized=True,
        )


class StaliroModel(System):
    """A PSY-TaLiRo model as a system. It needs the `staliro` extra.

    PSY-TaLiRo still builds the signals, so their control points are static inputs here, named as in
    `throttle[0]`.

    Args:
        model: a `staliro.models.Model`.
        options: the `staliro.TestOptions` that declare its inputs and its span of time.
        outputs: a name for each element of a state. States that are dicts name themselves.

    Example:
        ```python
        import staliro

        import sbtg
        from sbtg.integrations.staliro import StaliroModel

        @staliro.blackbox(step_size=1.0)
        def model(inputs):
            return staliro.Trace({time: [inputs.static["gain"] * time] for time in inputs.times})

        options = staliro.TestOptions(tspan=(0, 10), static_inputs={"gain": (0, 1)})
        system = StaliroModel(model, options, outputs=["x"])
        print(sbtg.falsify(system, "always x < 9", options=sbtg.Options(budget=30)))
        ```
    """

    def __init__(self, model: Any, options: Any, outputs: Sequence[str] | None = None) -> None:
        names = list(options.static_inputs)
        for name, signal in options.signals.items():
            names += [f"{name}[{k}]" for k in range(len(signal.control_points))]
        super().__init__(static=dict(zip(names, map(tuple, options.intervals()), strict=True)))
        self._model, self._options, self._outputs = model, options, outputs

    def simulate(self, inputs: Inputs) -> Trace:
        static = self._complete(inputs).static
        sample = _staliro.Sample([static[name] for name in self._space.static])
        trace = self._model.simulate(self._options.parse_sample(sample)).value
        times, states = list(trace.times), list(trace.states)
        if states and isinstance(states[0], Mapping):
            return Trace(times, {name: [state[name] for state in states] for name in states[0]})
        columns = np.reshape(states, (len(times), -1)).T
        if len(self._outputs or ()) != len(columns):
            raise InputError(f"A state has {len(columns)} elements; name each in outputs=[...].")
        return Trace(times, dict(zip(self._outputs or (), columns, strict=True)))

    def _name(self) -> str:
        return type(self._model).__name__

    def _code_and_data(self) -> dict[str, Any]:
        signals = self._options.signals
        times = {name: _times(signal) for name, signal in signals.items()}
        factories = {name: signal.factory for name, signal in signals.items()}
        return super()._code_and_data() | {
            "model": self._model,
            "times": times,
            "factories": factories,
        }

    def _identity(self) -> Any:
        signals = {name: signal.factory for name, signal in self._options.signals.items()}
        return fingerprint([self._model, signals, repr(self._options.tspan), self._outputs])


def _times(signal: Any) -> Any:
    """Where a `SignalInput` puts its control points."""
    points = signal.control_points
    return list(points) if isinstance(points, dict) else "evenly spaced"
