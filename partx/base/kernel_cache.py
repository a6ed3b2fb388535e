"""A kernel's machine code, through Numba's cache on disk, which must never give stale code.

Numba looks for changes only in the kernel's own file, though the machine code also holds the
helpers that it calls and the constants that it reads. And it reuses a file's name for new code, so
that a failed write, or two writers at once, can leave other code under it. So each kernel is given
a name that holds a digest of all that goes into its machine code. Numba names its files after that.
"""

import contextlib
import functools
import hashlib
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def machine_code(function: FunctionType, signature: Any, options: dict[str, Any]) -> Any:
    """From the cache if it is there. A cache that cannot be read or written is a miss."""
    import numba

    digest = kernel_digest(function, repr((signature, options, numba.__version__, _processor())))
    named = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    named.__qualname__ = f"{function.__name__}_{digest}"
    jit = functools.partial(numba.njit, **options)
    with contextlib.suppress(Exception):
        return jit(signature, cache=True)(named)
    with contextlib.suppress(Exception):
        jit(cache=True)(named).recompile()  # which forgets a damaged file
        return jit(signature, cache=True)(named)
    return jit(signature)(named)


@functools.cache
def _processor() -> tuple[str, str]:
    """What Numba compiles for. The nodes of a cluster share one cache, but not one processor."""
    from llvmlite import binding
    from numba import config

    features = ""
    with contextlib.suppress(RuntimeError):  # LLVM cannot tell them on every system
        features = binding.get_host_cpu_features().flatten()
    return config.CPU_NAME or binding.get_host_cpu_name(), config.CPU_FEATURES or features


def kernel_digest(function: FunctionType, *more: str) -> str:
    facts = [*_function_facts(function, set()), *more]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]


def _facts(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[Any]:
    """What determines `value`. Of a module, only the attributes among `names` can be read."""
    if isinstance(value, ModuleType):
        if (value, names) not in seen:
            seen.add((value, names))
            yield value.__name__
            yield from _named_facts(vars(value), names, seen)
    elif isinstance(value, FunctionType) and "jit_options" in vars(value):
        yield sorted(vars(value)["jit_options"].items())
        yield from _function_facts(value, seen)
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
