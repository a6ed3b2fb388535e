"""The public class `FMU`."""

import copy
import functools
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self, Unpack

from partx.base.errors import InputError, unknown
from sbtg.inputs.declarations import Compound
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.space import check_duration
from sbtg.simulators.base import Declaration, System
from sbtg.simulators.fmu.declaration import adapt, find_outputs, find_targets
from sbtg.simulators.fmu.description import CO_SIMULATION, ModelDescription
from sbtg.simulators.fmu.parts import check_pulses, with_idle_events
from sbtg.simulators.fmu.sampling import DEFAULT_STEPS, ROUNDING, check_step, choose_step
from sbtg.traces.trace import Trace


class FMU(System):
    """A system that is a Functional Mock-up Unit, as Simulink and Modelica tools export them.

    It reads FMI 1, 2 and 3, and needs the `fmu` extra. Static inputs set parameters and start
    values, and signals drive the model's inputs. A range on a Boolean, an integer or an enumeration
    makes all of its values equally likely. The elements of an array are called `y[1]`, `y[2]` and
    so on.

    Args:
        path: the `.fmu` file.
        outputs: the variables to record; by default its numeric and Boolean outputs.
        step: the time between samples, which is also a co-simulation's communication step; by
            default a 500th of the horizon, or less if the FMU or the requirement asks for it.
        interface: "co-simulation", which uses the FMU's own solver, or "model-exchange", which uses
            CVODE; by default the first of these that it offers.
        tolerance: the solver's relative tolerance; by default that of the FMU's own experiment.
        reuse: whether an instance that is slow to make may be reset and used again.
        **declaration: `static`, `signals`, `horizon`, `constraints` and `stochastic`, as for
            `System`, with the names of the FMU's variables. The horizon is required.

    Example:
        ```python
        import sbtg

        inflow = sbtg.Signal((0, 2), points=5)
        tank = sbtg.FMU(
            "Tank.fmu", static={"start": (0, 1)}, signals={"inflow": inflow}, horizon=10
        )
        print(tank.simulate(tank.inputs({"start": 0.5, "inflow": 2}))["level"].max())
        ```
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        outputs: Sequence[str] | None = None,
        step: float | None = None,
        interface: str | None = None,
        tolerance: float | None = None,
        reuse: bool = True,
        **declaration: Unpack[Declaration],
    ) -> None:
        super().__init__(**declaration)
        self._require_horizon()
        if not isinstance(reuse, bool):
            raise InputError(f"reuse must be true or false, not {reuse!r}.")
        self._reuse = reuse
        self._tolerance = None if tolerance is None else _check_tolerance(tolerance)
        self._given_step = None if step is None else check_duration(step, "step")

        description = ModelDescription(path, interface)
        self._model = description.model
        self._default_interface = description.default_interface
        self._targets = find_targets(description, self._space)
        self._space = adapt(self._space, self._targets)
        self._recorded = find_outputs(description, outputs)
        self._outputs = tuple(dict.fromkeys(element.name for element in self._recorded))
        self._step = self._given_step or choose_step(self._model, self.horizon)
        check_step(self._model, self.horizon, self._step)
        check_pulses(self._model, self._space, self._step)

    def simulate(self, inputs: Inputs) -> Trace:
        # These load FMPy, which is optional.
        from sbtg.simulators.fmu import pool
        from sbtg.simulators.fmu.experiment import Experiment

        inputs = self._complete(inputs)
        for name in inputs.signals.keys() - self._space.signals.keys():
            raise InputError(unknown("signal", name, self._space.signals))
        model = self._model
        experiment = Experiment(
            model,
            self._targets,
            self._recorded,
            replace(inputs, static=with_idle_events(self._space, self._targets, inputs.static)),
            horizon=self.horizon,
            step=self._step,
            tolerance=self._tolerance,
        )
        simulation = functools.partial(self._loop(), experiment)
        # A faulty reset may keep a value, so only a system that sets the same names may follow.
        reusable_for = (model.interface, *self._targets) if self._reuse else None
        return pool.run(model, simulation, reusable_for)

    def _loop(self) -> Any:
        if self._model.interface == CO_SIMULATION:
            from sbtg.simulators.fmu import cosimulation

            return cosimulation.simulate
        from sbtg.simulators.fmu import exchange  # which loads CVODE

        return exchange.simulate

    def _prepare(self) -> None:
        from sbtg.simulators.fmu import pool

        self._loop()
        pool.prepare(self._model)

    def _redeclared(self) -> None:
        space = self._space
        if any(isinstance(declared, Compound) for declared in space.static.values()):
            # They may now have more parts, or fewer.
            description = ModelDescription(self._model.path, self._model.interface)
            self._targets = find_targets(description, space)
        self._space = adapt(space, self._targets)
        check_pulses(self._model, self._space, self._step)

    def _sampled_every(self, step: float) -> Self:
        if self._given_step is not None or step >= self._step:
            return self
        finer = copy.copy(self)
        finer._step = choose_step(self._model, self.horizon, at_most=step)
        return finer

    def _refined(self) -> Self | None:
        model = self._model
        # Model exchange controls its own error, and an FMU with a fixed step has no other.
        if model.interface != CO_SIMULATION or not model.variable_step:
            return None
        finer = copy.copy(self)
        finer._step = self._step / 2
        return finer

    def _fault_of_earlier_releases(self) -> str | None:
        model = self._model
        too_long = self.horizon / DEFAULT_STEPS > model.longest_step * (1 + ROUNDING)
        if too_long and self._given_step is None:
            return "the release that made the record took longer steps than the FMU asks for"
        from sbtg.simulators.fmu import pool

        if pool.keeps_globals(model):
            return "the release that made the record let the FMU's simulations share its globals"
        return None

    def _name(self) -> str:
        return self._model.path.name

    def _identity(self) -> Any:
        # Arguments that came later count only where they differ from their defaults.
        step = self._given_step or self.horizon / DEFAULT_STEPS
        identity: dict[str, Any] = {"fmu": self._model.digest, "step": step}
        if self._model.interface != self._default_interface:
            identity["interface"] = self._model.interface
        if self._tolerance not in (None, self._model.tolerance):
            identity["tolerance"] = self._tolerance
        return identity


def _check_tolerance(tolerance: Any) -> float:
    if not check_duration(tolerance, "tolerance") < 1:
        raise InputError(f"The tolerance is relative, so it must be below 1, not {tolerance!r}.")
    return float(tolerance)
