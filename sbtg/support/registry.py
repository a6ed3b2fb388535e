"""Lookup by name, through entry points. The built-in ones register as anyone's do."""

import functools
import sys
from importlib import metadata
from typing import Any

from partx.base.errors import InputError, unknown
from sbtg.support.fingerprint import HOME, PACKAGES, is_foreign

_installed = functools.cache(metadata.entry_points)


@functools.cache
def entries(kind: str) -> dict[str, metadata.EntryPoint]:
    """`kind` is "problem", "optimizer", "language" or "backend"."""
    return {entry.name: entry for entry in _installed().select(group=f"sbtg.{kind}s")}


def find(kind: str, name: str) -> Any:
    if name not in entries(kind):  # it may have been installed since
        _installed.cache_clear()
        entries.cache_clear()
    known = entries(kind)
    if name not in known:
        raise InputError(unknown(kind, name, known))
    try:
        return known[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(_hidden() or f"Cannot load the {kind} {name!r}: {error}.") from None


def stl() -> Any:
    """The class of formulas. Its package builds on this one, so it is looked up by name."""
    return find("language", "stl")


def recorded_specification(data: dict[str, Any], backend: str | None = None) -> Any:
    """Formulas from their description, which is only parsed; None if any was a function."""
    if "named" in data:
        named = {name: recorded_specification(p, backend) for name, p in data["named"].items()}
        return None if None in named.values() else named
    if "language" not in data:
        return None
    return find("language", data["language"])(data["text"], backend=backend or data["backend"])


def _hidden() -> str | None:
    """The complaint if a file of the user's has taken the name of one of ours."""
    for name in sorted(sys.modules):
        package, _, rest = name.partition(".")
        if package in PACKAGES and is_foreign(name) and _is_shipped(package, rest):
            return f"{sys.modules[name].__file__} hides sbtg's {name!r}. Rename that file."
    return None


def _is_shipped(package: str, module: str) -> bool:
    path = HOME.joinpath(package, *module.split("."))
    return path.is_dir() or path.with_suffix(".py").is_file()
