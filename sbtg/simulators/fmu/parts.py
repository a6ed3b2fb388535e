"""Inputs of several parts in an FMU: arrays, events and pulses. An FMU counts from 1."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from typing import Any

from partx.base.errors import InputError
from sbtg.inputs.event_blocks import EventBlock
from sbtg.inputs.events import Pulses, width_limits
from sbtg.inputs.parameters import axis_of
from sbtg.inputs.space import Space
from sbtg.simulators.fmu.description import ModelDescription, ModelFile
from sbtg.simulators.fmu.variables import Element

# An event that does not happen is put this many horizons after the start.
_NEVER = 2


def array_targets(
    description: ModelDescription, name: str, flat_names: Sequence[str]
) -> dict[str, Sequence[Element]]:
    """The FMU's array of the same name. Before FMI 3, each element is a variable of its own."""
    places = [re.findall(r"\d+", flat.removeprefix(name)) for flat in flat_names]
    indices = [",".join(str(int(index) + 1) for index in place) for place in places]
    targets = {
        flat: description.find(f"{name}[{index}]")
        for flat, index in zip(flat_names, indices, strict=True)
    }
    whole = description.variables.get(name)
    scalars = [
        each
        for each in description.variables
        if re.fullmatch(rf"{re.escape(name)}\[[\d,]+\]", each)
    ]
    if (size := whole.size if whole else len(scalars)) != len(targets):
        raise InputError(
            f"The FMU's {name} has {size} elements, not {len(targets)}. Declare all of them, or "
            f"name single ones, as in {name}[{indices[0]}]."
        )
    return dict(targets)


def event_targets(
    description: ModelDescription, name: str, block: EventBlock
) -> dict[str, Sequence[Element]]:
    """An array of records, as `meals[1].time`, or a record of arrays, as `meals.time[1]`."""
    targets: dict[str, Sequence[Element]] = {}
    if f"{name}.count" in description.variables:
        targets[f"{name}.count"] = description.find(f"{name}.count")
    most = block.counts[-1]
    for slot in range(most):
        for field in block.fields:
            spellings = f"{name}[{slot + 1}].{field}", f"{name}.{field}[{slot + 1}]"
            if not (found := _first_found(description, spellings)):
                raise InputError(
                    f"For up to {most} events, the FMU needs a parameter {' or '.join(spellings)}. "
                    "Export it with one, or lower the count. To drive an input, use sbtg.Pulses."
                )
            targets[f"{name}[{slot}].{field}"] = found
    return targets


def _first_found(description: ModelDescription, names: Sequence[str]) -> list[Element]:
    for name in names:
        with contextlib.suppress(InputError):
            return description.find(name)
    return []


def with_idle_events(
    space: Space, targets: Mapping[str, Any], static: Mapping[str, Any]
) -> dict[str, Any]:
    """The values to set, by flat name. An event that does not happen comes after the horizon."""
    values = space.flat(static)
    for name, block in space.events.items():
        axes = {field: axis_of(each) for field, each in block.fields.items()}
        idle = {field: axis.value(axis.middle) for field, axis in axes.items()}
        idle["time"] = _NEVER * space.horizon
        for slot in range(len(static[name]), block.counts[-1]):
            values |= {f"{name}[{slot}].{field}": value for field, value in idle.items()}
    return {name: value for name, value in values.items() if name in targets}


def check_pulses(model: ModelFile, space: Space, step: float) -> None:
    """An FMU with a fixed step reads its inputs only at its steps."""
    for name, signal in space.signals.items():
        if isinstance(signal, Pulses) and not model.variable_step:
            narrowest = width_limits(signal)[0]
            if narrowest < step:
                raise InputError(
                    f"{model.path.name} takes only whole steps of {step:g}, so it would miss a "
                    f"pulse of {name} that lasts {narrowest:g}. Shorten the step, or widen it."
                )
