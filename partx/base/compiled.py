"""The one way in which hot loops are compiled: Numba, cached on disk.

No kernel may use `fastmath`. With it, a kernel rounds differently when it has just been compiled
than when it comes from the cache, so a seed would not repeat and a first run would not resume.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_kernels: set[object] = set()


@functools.cache
def _numba() -> Any:
    """Numba is slow to import, so that waits for the first kernel."""
    import numba
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        """Explains the pause, once. Numba sends no event for a kernel from its cache."""

        given = False

        def on_start(self, started: Any) -> None:
            if not self.given and started.data["dispatcher"] in _kernels:
                self.given = True
                print("Compiling numerical kernels; later runs use the cache.", file=sys.stderr)

        def on_end(self, ended: Any) -> None:
            """Nothing to add."""

    event.register("numba:compile", Notice())
    return numba


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "fastmath": False}
    try:
        dispatcher = _numba().njit(cache=True, **options)(function)
    except RuntimeError:  # no folder for the cache can be written
        dispatcher = _numba().njit(**options)(function)
    _kernels.add(dispatcher)
    return cast(F, dispatcher)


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
