"""Lookup by name, through entry points. The built-in ones register as anyone's do."""

import functools
import importlib.util
from importlib import metadata
from pathlib import Path
from typing import Any

from partx.base.errors import InputError, unknown
from sbtg.support.fingerprint import PACKAGES


@functools.cache
def entries(kind: str) -> dict[str, metadata.EntryPoint]:
    """`kind` is "problem", "optimizer", "language" or "backend"."""
    return {entry.name: entry for entry in metadata.entry_points(group=f"sbtg.{kind}s")}


def find(kind: str, name: str) -> Any:
    if name not in entries(kind):  # it may have been installed since
        entries.cache_clear()
    known = entries(kind)
    if name not in known:
        raise InputError(unknown(kind, name, known))
    try:
        return known[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(_hidden() or f"Cannot load the {kind} {name!r}: {error}.") from None


def recorded_specification(plain: dict[str, Any], backend: str | None = None) -> Any:
    """Formulas from their description, which is only parsed; None if any was a function."""
    if "named" in plain:
        named = {name: recorded_specification(p, backend) for name, p in plain["named"].items()}
        return None if None in named.values() else named
    if "language" not in plain:
        return None
    return find("language", plain["language"])(plain["text"], backend=backend or plain["backend"])


def _hidden() -> str | None:
    """The complaint if a file of the user's has taken the name of one of our packages."""
    home = Path(__file__).parents[2]
    for package in PACKAGES:
        spec = importlib.util.find_spec(package)
        if spec and spec.origin and Path(spec.origin) != home / package / "__init__.py":
            return f"{spec.origin} hides sbtg's package {package!r}. Rename that file."
    return None
