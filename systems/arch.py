"""What ARCH-COMP's models with input signals share: their instances, sampling and problems."""

from collections.abc import Callable
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.signals import Signal
from sbtg.problem import Problem
from sbtg.simulators.base import System
from sbtg.support.errors import SimulationError
from sbtg.support.fingerprint import ours
from sbtg.traces.trace import Trace, unchecked_trace


class Model(System):
    """A compiled model that is driven by signals."""

    def _sample(self, inputs: Inputs, name: str, times: Floats) -> Floats:
        """The signal's values at these times."""
        if name not in inputs.signals:
            raise InputError(f"The inputs lack the signal {name!r}.")
        values = np.zeros(len(times)) + inputs.signals[name](times)
        # A limit inside a model would turn a NaN into a number, and hide it.
        if not np.isfinite(values).all():
            raise SimulationError(f"The signal {name!r} is not finite.")
        return np.asarray(values)

    def _trace(self, times: Floats, rows: Floats) -> Trace:
        """The trace whose outputs, in their declared order, are these rows."""
        if not np.isfinite(rows).all():
            first = np.argmin(np.isfinite(rows).all(axis=0))
            raise SimulationError(f"The outputs are not finite at {times[first]:g} s.")
        return unchecked_trace(times.copy(), dict(zip(self._outputs or (), rows, strict=True)))

    def _prepare(self) -> None:
        self.simulate(self._space.inputs(self._space.bounds.mean(axis=1)))

    def _identity(self) -> Any:
        # A user's subclass may simulate something else.
        return type(self).__name__ if ours(type(self)) else super()._identity()


def check_instance(instance: int) -> None:
    if instance not in (1, 2):
        raise InputError(f"The instance is 1 or 2, not {instance!r}.")


def pieces(limits: tuple[float, float], points: int | None, *, default: int, span: float) -> Signal:
    """Constant pieces of equal length over the first `span` seconds; the last is then held."""
    count = Signal(limits, points=default if points is None else points).points  # which checks it
    starts = [span * piece / count for piece in range(count)]
    return Signal(limits, interpolation="constant", times=starts)


def problems_on(
    model: Callable[..., System], label: str, title: str, default_instance: int = 1
) -> Callable[..., Callable[..., Problem]]:
    """From a requirement to what its entry point names: a function from settings to the problem.

    `label` and the requirement's `name` are the results file's `system` and `property`. `title` and
    its `summary` make its line in `sbtg list`. Its `variant` goes to the model.
    """

    def requirement(name: str, summary: str, formula: str, **variant: Any) -> Any:
        def factory(instance: int = default_instance, points: int | None = None) -> Problem:
            arch = {"system": label, "property": name, "instance": instance}
            return Problem(model(instance=instance, points=points, **variant), formula, arch=arch)

        factory.__doc__ = f"{title}: {summary}\n\n{formula}"
        return factory

    return requirement
