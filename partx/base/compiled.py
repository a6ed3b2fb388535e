"""The one way in which hot loops are compiled: Numba, cached on disk.

    @helper
    def _square(x: float) -> float: ...

    @kernel
    def length(v: Vector) -> float: ...

A `kernel` is called from Python, and is compiled at its first call, for the types that its
annotations state. A `helper` is compiled into the kernels that call it. Called from Python it runs
as plain Python, which suits work too small to repay compiling. Numba is not imported until a
kernel is called.

Compiling is the cost of a first run. Numba optimises a helper again in each function above it, so
keep the calls shallow, and leave to Python the loops that only call kernels.

Nothing here may use `fastmath`. With it, a kernel rounds differently when it has just been compiled
than when it comes from the cache, so a seed would not repeat and a first run would not resume.
"""

import atexit
import contextlib
import functools
import gc
import inspect
import multiprocessing
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeVar, cast, get_args, get_origin

import numpy as np

from partx.base.arrays import Floats
from partx.base.kernel_cache import machine_code
from partx.base.lazy import without_garbage_collection

F = TypeVar("F", bound=Callable[..., Any])


class Array(NamedTuple):
    """What a kernel's annotation says of an array, which is contiguous in any case."""

    dtype: str
    dimensions: int
    readonly: bool = False


Vector = Annotated[Floats, Array("float64", 1)]
Matrix = Annotated[Floats, Array("float64", 2)]

_OPTIONS = {"error_model": "numpy", "fastmath": False}
# The helpers that Numba has yet to be told of.
_unregistered: list[Any] = []
_expected: list[Any] = []
_loading = threading.RLock()


def helper(function: F) -> F:
    """It cannot allocate arrays, which spares it reference counting as costly as its arithmetic."""
    return _for_kernels(function, _nrt=False)


def inline_helper(function: F) -> F:
    """A small helper, whose code replaces each call."""
    return _for_kernels(function, _nrt=False, forceinline=True)


def allocating_helper(function: F) -> F:
    return _for_kernels(function)


def kernel(function: F, **types: Any) -> F:
    """`types` take the place of the annotations of those names.

    An array with another layout is copied, so one that the kernel fills must have the stated one.
    """
    parameters = inspect.signature(function).parameters.values()
    kinds = [types.get(each.name, each.annotation) for each in parameters]
    load = functools.cache(lambda: _load(function, kinds))

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return load()(*arguments)
        except TypeError:
            return load()(*map(_converted, arguments, kinds))

    vars(call)["load"] = load
    return cast(F, call)


def expect(*kernels: Any) -> None:
    """Say that these will be needed. Once anything has to be compiled, another core takes them."""
    _expected[:] = kernels


def _for_kernels(function: F, **options: Any) -> F:
    vars(function)["jit_options"] = _OPTIONS | options
    _unregistered.append(function)
    return function


def _converted(argument: Any, kind: Any) -> Any:
    if get_origin(kind) is not Annotated:
        return argument
    return np.array(argument, dtype=get_args(kind)[-1].dtype, order="C")


def _numba_type(kind: Any) -> Any:
    from numba import types

    if get_origin(kind) is Annotated:
        dtype, dimensions, readonly = get_args(kind)[-1]
        return types.Array(getattr(types, dtype), dimensions, "C", readonly=readonly)
    if get_origin(kind) is tuple:
        return types.Tuple([_numba_type(each) for each in get_args(kind)])
    return {float: types.float64, int: types.int64, bool: types.boolean, None: types.none}[kind]


def _load(function: Any, kinds: list[Any]) -> Any:
    with _loading, without_garbage_collection():
        import numba.core.event as event
        from numba.extending import register_jitable

        # Python collects twice on its way out, and Numba's objects make that slow. This spares the
        # first time. The second still finalises all that is left.
        atexit.register(gc.disable)
        while _unregistered:
            each = _unregistered.pop()
            register_jitable(**each.jit_options)(each)

        class Miss(event.Listener):  # type: ignore[misc]
            def on_start(self, compiling: Any) -> None:
                _explain_the_pause()
                _compile_ahead()

            def on_end(self, compiling: Any) -> None:
                pass

        with event.install_listener("numba:compile", Miss()):
            signature = tuple(map(_numba_type, kinds))
            return machine_code(function, signature, _OPTIONS | {"nogil": True})


@functools.cache
def _explain_the_pause() -> None:
    print("Compiling numerical kernels; later runs use the cache.", file=sys.stderr)


def _compile_ahead() -> None:
    """Have another process put the expected kernels into the cache. Nothing waits for it."""
    names = [f"{each.__module__}:{each.__name__}" for each in _expected]
    _expected.clear()
    # A worker has no core to spare.
    if not names or multiprocessing.parent_process() or getattr(sys, "frozen", False):
        return
    code = "import pkgutil, sys\nfor name in sys.argv[1:]: pkgutil.resolve_name(name).load()"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    with contextlib.suppress(OSError):
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", code, *names],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        threading.Thread(target=process.wait, daemon=True).start()
        atexit.register(process.kill)
