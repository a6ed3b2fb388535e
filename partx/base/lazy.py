"""A quick start: a package's public names are each imported when they are first used."""

import contextlib
import gc
import importlib
import re
import sys
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any


def lazy_names(
    package: str, submodules: Collection[str] = ()
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """The package's `__all__`, `__getattr__` and `__dir__`.

    Its names are those that it imports for type checkers, as in `from module import name as name`.
    """
    source = Path(sys.modules[package].__path__[0], "__init__.py").read_text(encoding="utf-8")
    homes = {name: module for module, name in re.findall(r"from (\S+) import (\w+) as \2", source)}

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
    """Importing and compiling make many objects that last, and searching them finds little."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            # This moves them to the oldest generation, which is seldom searched.
            gc.freeze()
            gc.unfreeze()
        if collecting:
            gc.enable()
