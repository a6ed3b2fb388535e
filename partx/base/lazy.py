"""A quick start: a package's public names are each imported when they are first used."""

import contextlib
import gc
import importlib
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

# Whether anyone has called `gc.freeze`. To ask takes milliseconds once they have.
_frozen = False
# So many new objects are worth a collection of their own.
_MANY = 10_000


def lazy_names(
    package: str, modules: Mapping[str, list[str]], submodules: Collection[str] = ()
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """The package's `__all__`, `__getattr__` and `__dir__`, from the names in each module."""
    homes = {name: module for module, names in modules.items() for name in names}

    def find(name: str) -> Any:
        if name in submodules:
            return importlib.import_module(f"{package}.{name}")
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        with without_garbage_collection():
            found = getattr(importlib.import_module(homes[name]), name)
        setattr(sys.modules[package], name, found)
        return found

    return sorted(homes), find, lambda: sorted(homes)


@contextlib.contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Importing and compiling make many objects that last, so collecting then only costs time."""
    global _frozen
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        _frozen = _frozen or gc.get_freeze_count() > 0
        if not _frozen:
            # This moves the new objects to the oldest generation, which is seldom collected.
            gc.freeze()
            gc.unfreeze()
        elif collecting and gc.get_count()[0] > _MANY:
            gc.collect(1)  # which moves them there in one pass, and not in two
        if collecting:
            gc.enable()
