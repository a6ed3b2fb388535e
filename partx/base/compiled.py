"""The one way in which hot loops are compiled: Numba, cached on disk.

Decorate a function with `kernel`, `leaf_kernel` or `inline_kernel`, and call it from Python or from
another kernel. Compiling is the cost of a first run. It grows with each kernel that Python calls,
since that gets its own copy of all that it calls, and with each new set of argument types.
`dispatch.py` says how a kernel is compiled, and `kernel_digest.py` why the cache has its own key.

No kernel may use `fastmath`. With it, a kernel rounds differently when it has just been compiled
than when it comes from the cache, so a seed would not repeat and a first run would not resume.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    # Numba is slow to import, so that waits for the first kernel.
    from partx.base.dispatch import make_kernel

    options |= {"nopython": True, "nogil": True, "error_model": "numpy", "fastmath": False}
    return cast(F, make_kernel(function, options))


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compile(function, _nrt=True)


# The kernels below cannot allocate arrays. That spares them reference counting, which would cost
# as much as their arithmetic.


def leaf_kernel(function: F) -> F:
    """Compile a function that allocates nothing."""
    return _compile(function, _nrt=False)


def inline_kernel(function: F) -> F:
    """Compile a small helper, which allocates nothing, into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def uncompiled(function: F) -> F:
    """A kernel and those that it calls as plain Python, for work too small to repay compiling."""
    plain: Any = getattr(function, "py_func", function)
    space = dict(plain.__globals__)
    for name in plain.__code__.co_names:
        if hasattr(space.get(name), "py_func"):
            space[name] = uncompiled(space[name])
    return cast(F, FunctionType(plain.__code__, space, argdefs=plain.__defaults__))
