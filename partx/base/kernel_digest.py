"""A digest of all that goes into a kernel's machine code, which is the key to its cache.

Numba's own key is the kernel's file. But the machine code also holds the kernels that it calls and
the constants that it reads, from whatever file, and would go stale when those change.
"""

import hashlib
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def kernel_digest(kernel: Any) -> str:
    return hashlib.sha256(repr(list(_facts(kernel, (), set()))).encode()).hexdigest()


def _facts(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[Any]:
    """What determines `value`. Of a module, only the attributes among `names` can be read."""
    if isinstance(value, ModuleType):
        if (value, names) not in seen:
            seen.add((value, names))
            yield value.__name__
            yield from _named_facts(vars(value), names, seen)
    elif hasattr(value, "py_func"):
        yield sorted(value.targetoptions.items())
        yield from _function_facts(value.py_func, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames, value.co_argcount
        yield from _facts(value.co_consts, names, seen)
    elif isinstance(value, np.ndarray):
        yield str(value.dtype), value.shape, value.tobytes()
    elif isinstance(value, tuple | list):
        yield len(value)
        for item in value:
            yield from _facts(item, names, seen)
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, type) and issubclass(value, Enum):
        yield [(name, member.value) for name, member in value.__members__.items()]
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | Enum):
        yield value
    else:
        # A library's function or a type. Its repr could hold an address, which changes each time.
        yield getattr(value, "__name__", type(value).__name__), getattr(value, "_fields", ())


def _function_facts(function: FunctionType, seen: set[Any]) -> Iterator[Any]:
    yield function.__module__, function.__qualname__
    if function in seen:
        return
    seen.add(function)
    names = tuple(_names(function.__code__))
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _facts([function.__code__, function.__defaults__, captured], names, seen)
    yield from _named_facts(function.__globals__, names, seen)


def _named_facts(space: dict[str, Any], names: tuple[str, ...], seen: set[Any]) -> Iterator[Any]:
    # Built-in names, such as `max`, are not in the space.
    for name in names:
        if name in space:
            yield name
            yield from _facts(space[name], names, seen)


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that the code reads, also in functions inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
