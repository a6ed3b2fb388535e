"""One simulation's settings and inputs, and how an instance is started with them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.inputs.inputs import Inputs, break_times
from sbtg.simulators.fmu.declaration import Targets, assignments
from sbtg.simulators.fmu.description import ModelFile
from sbtg.simulators.fmu.instance import Instance, Update
from sbtg.simulators.fmu.sampling import sample_times
from sbtg.simulators.fmu.transfer import Recorder, ValueWriter
from sbtg.simulators.fmu.variables import FLOATS, Element
from sbtg.support.errors import SimulationError

Signals = dict[Element, Callable[[Any], Any]]
# An FMU may keep a double in single precision, which has about this relative error.
_SINGLE_PRECISION = 1e-6


class DrivenInputs:
    """Input signals, with their values at each sample in `rows`."""

    def __init__(self, signals: Signals, readings: Floats) -> None:
        self.elements = list(signals)
        self.signals = list(signals.values())
        columns = [_column(element, signal, readings) for element, signal in signals.items()]
        self.rows = list(zip(*columns, strict=True)) or [()] * len(readings)


def _column(element: Element, signal: Callable[[Any], Any], readings: Floats) -> list[Any]:
    values = np.broadcast_to(signal(readings), readings.shape)
    if element.variable.kind in FLOATS:
        values = values.astype(float)
        if not np.isfinite(values).all():
            raise InputError(f"The signal {element.name} is not finite at all times.")
        return list(values.tolist())
    listed = values.tolist()
    converted = {value: element.convert(value) for value in set(listed)}
    return [converted[value] for value in listed]


class Experiment:
    """All that one simulation needs beside an instance.

    Attributes:
        times: those of the samples, from 0.
        readings: for each sample, the time at which the signals are read.
        breaks: the times at which a signal may bend or jump.
        jumps: those at which one does jump.
    """

    def __init__(
        self,
        model: ModelFile,
        targets: Targets,
        outputs: Sequence[Element],
        inputs: Inputs,
        *,
        horizon: float,
        step: float,
        tolerance: float | None,
    ) -> None:
        self.outputs = outputs
        self.horizon = horizon
        self.step = step
        self.tolerance = model.tolerance if tolerance is None else tolerance
        self._static: dict[Element, Any] = {}
        for name, value in inputs.static.items():
            self._static.update(assignments(name, targets[name], value))
        signals = {targets[name][0]: signal for name, signal in inputs.signals.items()}
        self.breaks = break_times(inputs, horizon) if signals else np.empty(0)
        self.jumps = _jumps(signals, self.breaks)
        times, self.readings = sample_times(model, horizon, step, self.jumps)
        self.times: list[float] = times.tolist()

        # An array is set as a whole, so its static elements go along with its signals.
        driven = {element.variable for element in signals}
        for element in [element for element in self._static if element.variable in driven]:
            signals[element] = _constant(self._static.pop(element))
        continuous = {e: signal for e, signal in signals.items() if e.variable.continuous}
        discrete = {e: signal for e, signal in signals.items() if not e.variable.continuous}
        self.continuous = DrivenInputs(continuous, self.readings)
        self.discrete = DrivenInputs(discrete, self.readings)

    def start(
        self, instance: Instance, stop: float | None, tolerance: float | None
    ) -> Update | None:
        """Set the static values and the first inputs, each in its mode, and initialize."""
        structural = self._with_causality("structuralParameter")
        inputs = self._with_causality("input")
        others = {e: v for e, v in self._static.items() if e not in structural and e not in inputs}
        for drive in self.continuous, self.discrete:
            inputs.update(zip(drive.elements, drive.rows[0], strict=True))
        if structural:
            with instance.configuration():
                _write(instance, structural)
        _write(instance, others)
        # Not before: Simulink's exports clear their inputs as initialization begins.
        update = instance.initialize(stop, tolerance, lambda: _write(instance, inputs))
        self._check_static(instance)
        return update

    def _with_causality(self, causality: str) -> dict[Element, Any]:
        return {e: v for e, v in self._static.items() if e.variable.causality == causality}

    def _check_static(self, instance: Instance) -> None:
        """An FMU may accept a value and ignore it. A search would then see one system only."""
        elements = [element for element in self._static if element.variable.numeric]
        if not elements:
            return
        recorder = Recorder(instance, elements)
        recorder.sample(0)
        columns = recorder.columns()
        for element in elements:
            given = self._static[element]
            found = float(columns[element.name][0])
            if not _was_taken(element, given, found):
                raise SimulationError(
                    f"The FMU did not take {element.name} = {given!r}: it is {found!r} after "
                    "initialization. Export it as a parameter that can be changed."
                )


def _was_taken(element: Element, given: float, found: float) -> bool:
    variable = element.variable
    tolerance = 0 if variable.whole else _SINGLE_PRECISION
    if variable.initial == "approx" or math.isclose(given, found, rel_tol=tolerance):
        return True
    if variable.variability in ("fixed", "tunable"):
        return False
    # A state may change in an event at time 0. Back at its default, it was ignored.
    starts = variable.starts()
    return starts is None or found != starts[element.index]


def _write(instance: Instance, values: dict[Element, Any]) -> None:
    if values:
        ValueWriter(instance, list(values)).write(list(values.values()))


def _constant(value: Any) -> Callable[[Any], Any]:
    plain = value.decode() if isinstance(value, bytes) else value
    return lambda _: plain


def _jumps(signals: Signals, breaks: Floats) -> Floats:
    if not len(breaks):
        return breaks
    jumping = np.zeros(len(breaks), dtype=bool)
    for signal in signals.values():
        before = np.asarray(signal(np.nextafter(breaks, 0)))
        after = np.asarray(signal(breaks))
        if after.dtype.kind == "f":
            # A smooth signal differs on the two sides too, but only by rounding.
            scale = np.abs(getattr(signal, "values", after)).max()
            jumping |= np.abs(after - before) > 1e-12 * scale
        else:
            jumping |= after != before
    return np.asarray(breaks[jumping])
