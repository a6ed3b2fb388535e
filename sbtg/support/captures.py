"""The values that a function takes from its surroundings."""

import dis
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF")


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def is_constant(value: Any) -> bool:
    return isinstance(value, str | int | float | tuple | np.generic)


def surroundings(function: FunctionType, with_globals: bool) -> dict[str, Any]:
    """The globals that it reads, the variables of its closure, and its defaults."""
    values = {
        step.argval: function.__globals__.get(step.argval)
        for step in _steps(function)
        if step.opname == "LOAD_GLOBAL" and with_globals
    }
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            values[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return values | {"defaults": function.__defaults__} | (function.__kwdefaults__ or {})


def captured(function: FunctionType, with_globals: bool) -> dict[str, Any]:
    """The constants and neighbouring functions that it reads, and its defaults.

    Names that it assigns are left out, and so are lists and dicts unless it only looks up their
    entries: they are as likely to be counters.
    """
    steps = _steps(function)
    values = surroundings(function, with_globals)
    assigned = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}

    def counts(name: str, value: Any) -> bool:
        if isinstance(value, FunctionType):
            return value.__module__ == function.__module__ or name in function.__code__.co_freevars
        if isinstance(value, dict | list):
            entries = value.values() if isinstance(value, dict) else value
            return _only_looked_up(name, steps) and all(map(is_constant, entries))
        return is_constant(value) or isinstance(value, np.ndarray)

    return {name: v for name, v in values.items() if name not in assigned and counts(name, v)}


def _steps(function: FunctionType) -> list[dis.Instruction]:
    return [step for code in nested(function.__code__) for step in dis.get_instructions(code)]


def _only_looked_up(name: str, steps: list[dis.Instruction]) -> bool:
    """Whether each use is like `name["mass"]` or `f(**name)`."""
    uses = [
        [after.opname for after in steps[k + 1 : k + 3]]
        for k, step in enumerate(steps)
        if step.opname in _LOADS and step.argval == name
    ]
    lookups = (use == ["LOAD_CONST", "BINARY_SUBSCR"] or use[0] == "DICT_MERGE" for use in uses)
    return bool(uses) and all(lookups)
