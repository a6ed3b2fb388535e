"""The user's inputs and outputs, checked against an FMU's variables before anything is run."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from partx.base.errors import InputError
from sbtg.inputs.axes import Axis, ChoiceAxis
from sbtg.inputs.declarations import declared_names
from sbtg.inputs.event_blocks import EventBlock
from sbtg.inputs.events import Pulses, arguments_of
from sbtg.inputs.parameters import Choice, Integer, Range, Searched, axis_of
from sbtg.inputs.signals import signal_values, with_values
from sbtg.inputs.space import Space
from sbtg.simulators.fmu.description import ModelDescription
from sbtg.simulators.fmu.parts import array_targets, event_targets
from sbtg.simulators.fmu.variables import Element, Variable

Targets = Mapping[str, Sequence[Element]]
"""What each signal and each flat name sets: one element, or an array from a text like "1 0 2"."""


def find_targets(description: ModelDescription, space: Space) -> Targets:
    targets = _static_targets(description, space)
    targets |= {name: description.find(name, "input") for name in space.signals}
    taken: dict[tuple[str, int, int], str] = {}
    for name, elements in targets.items():
        if not elements:
            raise InputError(f"The FMU's {name} is an empty array, so it cannot be set.")
        variable = elements[0].variable
        if name in space.signals and variable.causality != "input":
            raise InputError(
                f"The FMU's {name} is not an input (its causality is {variable.causality}), so it "
                "cannot be a signal. A parameter or a start value goes under static."
            )
        if reason := _why_unsettable(variable):
            raise InputError(f"The FMU's {name} cannot be set: {reason}.")
        for element in elements:
            place = (variable.kind, variable.reference, element.index)
            if taken.setdefault(place, name) != name:
                raise InputError(f"{taken[place]} and {name} are one variable; keep one of them.")
    _check_arrays_are_filled(targets)
    return targets


def _static_targets(description: ModelDescription, space: Space) -> dict[str, Sequence[Element]]:
    targets: dict[str, Sequence[Element]] = {}
    for key, declared in space.static.items():
        for name in declared_names(key, declared):
            block = space.block_of.get(name)
            if isinstance(block, EventBlock):
                targets |= event_targets(description, name, block)
            elif block is None or name in block.axes:
                targets[name] = description.find(name)
            else:
                targets |= array_targets(description, name, [*block.axes, *block.constants])
    return targets


def _why_unsettable(variable: Variable) -> str | None:
    if variable.causality == "independent":
        return "it is the time"
    if variable.variability == "constant":
        return "it is a constant; export it as a parameter"
    if variable.causality != "input" and variable.initial not in ("exact", "approx"):
        return "the FMU calculates it; set the parameters that it is calculated from"
    if variable.sizes_array:
        return "it is the length of an array; export the FMU with the length that you need"
    if variable.clocked or variable.kind == "Clock":
        return "it needs a clock to tick, and clocks are not driven"
    if variable.negated:
        return "it is the negative of another variable; set that one"
    if not variable.numeric and variable.kind != "String":
        return f"its type is {variable.kind}"
    return None


def _check_arrays_are_filled(targets: Targets) -> None:
    """An array is set as a whole, so the elements that are not given need start values."""
    given = [element.variable for elements in targets.values() for element in elements]
    for variable in set(given):
        if given.count(variable) < variable.size and variable.starts() is None:
            raise InputError(f"The FMU's {variable.name} has no start values; give every element.")


def adapt(space: Space, targets: Targets) -> Space:
    """The same inputs in the types of their variables, with every value one that can be set."""
    for name, value in space.fixed.items():
        assignments(name, targets[name], value)
    static = {
        name: _adapted(searched, _searched_element(name, targets[name]))
        for name, searched in space.static.items()
        if isinstance(searched, Searched)
    }
    for name in targets.keys() - {*static, *space.fixed, *space.signals}:
        if name in space.axes:
            _check_part(space.axes[name], _searched_element(name, targets[name]))
        elif name in space.constants:
            assignments(name, targets[name], space.constants[name])
    signals = {}
    for name, signal in space.signals.items():
        element = _searched_element(name, targets[name])
        if isinstance(signal, Pulses):
            _check_part(axis_of(arguments_of(signal).fields["height"]), element)
            element.convert(0)
            continue
        declared = signal_values(signal)
        values = _adapted(declared, element)
        signals[name] = signal if values is declared else with_values(signal, values)
    return space.changed(static, signals)


def _check_part(axis: Axis, element: Element) -> None:
    """A part of a larger input is not adapted, since that could change how the others vary."""
    if isinstance(axis, ChoiceAxis):
        for value in axis.listed:
            element.convert(value)
    elif not element.variable.numeric or (element.variable.whole and not axis.discrete):
        takes = "whole numbers" if element.variable.numeric else "text"
        raise InputError(f"The FMU's {element.name} takes {takes}. Give it an Integer or a Choice.")
    else:
        element.check_limits(*axis.limits)


def assignments(name: str, elements: Sequence[Element], value: Any) -> list[tuple[Element, Any]]:
    """What a static value sets, in the FMU's own types."""
    whole_array = len(elements) > 1
    values = value.split() if whole_array and isinstance(value, str) else [value]
    if len(values) != len(elements):
        raise _is_an_array(name, elements)
    pairs = zip(elements, values, strict=True)
    return [(element, element.convert(each)) for element, each in pairs]


def _is_an_array(name: str, elements: Sequence[Element]) -> InputError:
    span = f"{elements[0].name} to {elements[-1].name}"
    return InputError(f"The FMU's {name} is an array. Name its elements, {span}.")


def _searched_element(name: str, elements: Sequence[Element]) -> Element:
    if len(elements) > 1:
        raise _is_an_array(name, elements)
    variable = elements[0].variable
    if variable.initial == "approx" and variable.causality != "input":
        raise InputError(
            f"The FMU's {name} cannot be searched: its start value is only a guess, which the FMU "
            "replaces. Export it as a parameter, or with a fixed start value."
        )
    return elements[0]


def _adapted(searched: Searched, element: Element) -> Searched:
    variable = element.variable
    axis = axis_of(searched)
    if isinstance(axis, ChoiceAxis):
        for value in axis.listed:
            element.convert(value)
        return searched
    if not variable.numeric:
        raise InputError(f"The FMU's {element.name} takes text, so search it with a Choice.")
    element.check_limits(*axis.limits)
    if not variable.whole:
        return searched
    if isinstance(searched, Range | Integer):
        return _whole_values(searched, element)
    if variable.items or not axis.discrete:
        raise InputError(
            f"The FMU's {element.name} takes only certain whole numbers, and its distribution "
            "may give others. Give a range, or a distribution over those values."
        )
    return searched


def _whole_values(searched: Range | Integer, element: Element) -> Integer | Choice:
    """The variable's values within the range, all equally likely."""
    variable = element.variable
    lower = math.ceil(searched.lower)
    upper = math.floor(searched.upper)
    if lower > upper:
        raise InputError(
            f"The FMU's {element.name} takes whole numbers, and there is none from "
            f"{searched.lower:g} to {searched.upper:g}."
        )
    element.convert(lower)
    element.convert(upper)
    if variable.kind == "Boolean" and isinstance(searched, Range):
        return Choice([bool(value) for value in range(lower, upper + 1)])
    items = sorted(item for item in variable.items.values() if lower <= item <= upper)
    has_gaps = 0 < len(items) < upper - lower + 1
    return Choice(items) if has_gaps else Integer(lower, upper)


def find_outputs(description: ModelDescription, names: Sequence[str] | None) -> list[Element]:
    """The numbers to record. An array gives one for each element."""
    if not names:
        variables = [v for v in description.variables.values() if v.causality == "output"]
        found = [element for v in variables if _recordable(v) for element in v.elements()]
    else:
        listed = [names] if isinstance(names, str) else names
        found = [element for name in listed for element in description.find(str(name))]
    for element in found:
        if not _recordable(element.variable):
            raise InputError(
                f"The FMU's {element.name} cannot be an output: a trace holds only numbers and "
                "truth values that exist at all times."
            )
    if not found:
        raise InputError(
            f"{description.model.path.name} has no numeric outputs. Name the variables to "
            "record, with outputs=[...]."
        )
    return found


def _recordable(variable: Variable) -> bool:
    return variable.numeric and not variable.clocked
