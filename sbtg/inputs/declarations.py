"""Every kind of input: from what a user or a record declares to its block, and back to JSON."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from partx.base.errors import InputError
from sbtg.inputs.axes import Value
from sbtg.inputs.blocks import Block
from sbtg.inputs.event_blocks import EventBlock, PulseBlock
from sbtg.inputs.events import Events, Pulses, events_from_json, events_to_json
from sbtg.inputs.independent import (
    ArrayBlock,
    ArrayOf,
    Parameters,
    array_of,
    array_to_json,
    is_array,
)
from sbtg.inputs.joint import DirichletBlock, Joint, NormalBlock, from_multivariate
from sbtg.inputs.observed import Observed, fit_observed
from sbtg.inputs.observed_block import ObservedBlock
from sbtg.inputs.parameters import Searched, parameter, parameter_to_json, redeclared
from sbtg.inputs.signal_blocks import RateLimitedBlock, SignalBlock
from sbtg.inputs.signals import Signal, rate_of, signal_to_dict

Compound = ArrayOf | Events | Joint
Static = Searched | Value | Compound
TimeVarying = Signal | Pulses

_JOINT: dict[str, Callable[[list[str], dict[str, Any]], Block]] = {
    "multivariate_normal": NormalBlock,
    "dirichlet": DirichletBlock,
    "observed": ObservedBlock,
}


def static_key(names: Any) -> str:
    """Inputs that vary together are declared under one key, such as "wind, gust"."""
    if isinstance(names, str):
        return names
    if not (isinstance(names, tuple) and names and all(isinstance(n, str) for n in names)):
        raise InputError("static must be a dict with the inputs' names as its keys.")
    if any("," in name for name in names):
        raise InputError(f"Inputs that vary together cannot have commas in their names: {names}.")
    return ", ".join(names)


def names_in(key: str) -> list[str]:
    return [name.strip() for name in key.split(",")]


def declared_names(key: str, declared: Static) -> list[str]:
    """Those of the inputs under this key. Only a joint distribution has several."""
    return names_in(key) if isinstance(declared, Joint) else [key]


def static_input(declared: Any, names: Any) -> Static:
    """A declaration under a name or a tuple of names, or its plain form in a file."""
    key = static_key(names)
    joint = _joint(declared, key)
    if joint is None and isinstance(names, tuple) and len(names) > 1:
        raise InputError(
            f"{key} share one declaration, so it must be scipy.stats.multivariate_normal(...), "
            "scipy.stats.dirichlet(...) or sbtg.Observed(table). Otherwise declare each by itself."
        )
    if isinstance(declared, TimeVarying):
        raise InputError(f"{key} varies over time, so it goes under signals, and not static.")
    if joint or isinstance(declared, Compound):
        return joint or declared
    if isinstance(declared, dict) and list(declared) == ["events"]:
        return events_from_json(Events, declared["events"])
    return array_of(declared, key) if is_array(declared) else parameter(declared, key)


def _joint(declared: Any, key: str) -> Joint | None:
    if isinstance(declared, dict) and declared.get("distribution") == "observed":
        from_table = declared.keys() == {"distribution", "table"}
        declared = Observed(declared["table"]) if from_table else declared
    if isinstance(declared, Observed):
        try:
            return fit_observed(declared, names_in(key))
        except InputError as error:
            raise InputError(f"The observed table of {key}: {error}") from None
    if isinstance(declared, dict) and str(declared.get("distribution")) in _JOINT:
        return Joint(declared)
    return declared if isinstance(declared, Joint) else from_multivariate(declared, key)


def redeclared_input(before: Static, declared: Any, key: str) -> Static:
    """A new declaration of a static input, whose value the simulator must still understand."""
    if not isinstance(before, Compound):
        return redeclared(before, declared, key)
    if (
        isinstance(before, ArrayOf)
        and not is_array(declared)
        and isinstance(declared, list | tuple)
    ):
        raise InputError(
            f"{key} is an array. Give a range for each element, with equal ends for a fixed one, "
            "as in [[0, 1], [2, 2]]."
        )
    new = static_input(declared, key)
    is_one_number = isinstance(before, Joint) and len(before.data.get("columns", ())) == 1
    if not is_one_number and (
        not isinstance(new, Compound) or isinstance(new, Events) != isinstance(before, Events)
    ):
        raise InputError(f"{key} has several parts, so it cannot become {declared!r}.")
    return new


def static_to_json(declared: Any, key: str) -> Any:
    """A static input as a file or a record holds it; anything else as it is."""
    if joint := _joint(declared, key):
        return joint.data
    if isinstance(declared, Events):
        return {"events": events_to_json(declared)}
    if isinstance(declared, ArrayOf):
        return array_to_json(declared)
    if isinstance(declared, list | tuple):
        return [static_to_json(each, key) for each in declared]
    return parameter_to_json(declared)


def signal_to_json(signal: TimeVarying) -> dict[str, Any]:
    return (
        {"pulses": events_to_json(signal)} if isinstance(signal, Pulses) else signal_to_dict(signal)
    )


def signal_from_json(data: Mapping[str, Any]) -> TimeVarying:
    """With none of the user's code: an interpolation of theirs becomes straight lines."""
    if "pulses" in data:
        pulses = events_from_json(Pulses, data["pulses"])
        assert isinstance(pulses, Pulses)
        return pulses
    straight = {} if isinstance(data["interpolation"], str) else {"interpolation": "linear"}
    return Signal(**{**data, **straight})


def static_blocks(static: Mapping[str, Static], horizon: float) -> Iterator[Block]:
    """Those of all but the fixed values, in order."""
    varying = [item for item in static.items() if isinstance(item[1], Searched | Compound)]
    for single, group in itertools.groupby(varying, lambda item: isinstance(item[1], Searched)):
        if single:
            yield Parameters(dict(group))  # type: ignore[arg-type]
        else:
            yield from (_compound_block(key, declared, horizon) for key, declared in group)


def _compound_block(key: str, declared: Any, horizon: float) -> Block:
    if isinstance(declared, ArrayOf):
        return ArrayBlock(key, declared)
    if isinstance(declared, Events):
        return EventBlock(key, declared, horizon)
    arguments, names = dict(declared.data), names_in(key)
    try:
        if len(set(filter(None, names))) < len(names):
            raise InputError("each of its inputs needs a name of its own.")
        return _JOINT[arguments.pop("distribution")](names, arguments)
    except InputError as error:
        raise InputError(f"The distribution of {key}: {error}") from None


def signal_block(name: str, signal: Any, horizon: float) -> SignalBlock | PulseBlock:
    if isinstance(signal, Pulses):
        return PulseBlock(name, signal, horizon)
    if isinstance(signal, Events):
        raise InputError(f"The events {name} go under static. For a signal, use sbtg.Pulses.")
    if not isinstance(signal, Signal):
        raise InputError(f"Signal {name!r} must be declared as sbtg.Signal((lower, upper)).")
    limited = rate_of(signal) is not None and signal.range[0] < signal.range[1]
    return (RateLimitedBlock if limited else SignalBlock)(name, signal, horizon)
