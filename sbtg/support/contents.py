"""What an object or a class holds."""

import contextlib
import functools
import inspect
from dataclasses import dataclass
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from sbtg.support.local_modules import is_local, is_local_class

# What defines a spline or a linear system. SciPy and python-control hide some behind properties.
_COEFFICIENTS = ("x", "t", "c", "A", "B", "C", "D", "num", "den", "dt")


@dataclass(frozen=True)
class _ClassFacts:
    local: bool
    parameters: set[str]
    slots: dict[str, Any]
    cached: set[str]


@functools.lru_cache(maxsize=256)
def _facts_of(kind: Any) -> _ClassFacts:
    parameters: set[str] = set()
    with contextlib.suppress(TypeError, ValueError):
        parameters = set(inspect.signature(kind).parameters)
    members = [pair for base in kind.__mro__ for pair in vars(base).items()]
    own = [pair for base in filter(is_local_class, kind.__mro__) for pair in vars(base).items()]
    return _ClassFacts(
        local=is_local_class(kind),
        parameters=parameters,
        slots={name: member for name, member in own if inspect.ismemberdescriptor(member)},
        cached={name for name, member in members if isinstance(member, functools.cached_property)},
    )


def _facts_for(thing: Any) -> _ClassFacts:
    kind: Any = type(thing)
    return _facts_of(kind)


def attributes(thing: Any) -> dict[str, Any]:
    """Found without running any of its code. What a `cached_property` holds is left out."""
    facts, held = _facts_for(thing), {}
    with contextlib.suppress(AttributeError):
        held = dict(object.__getattribute__(thing, "__dict__"))
    for name, slot in facts.slots.items():
        with contextlib.suppress(AttributeError):
            held[name] = slot.__get__(thing)
    return {name: value for name, value in held.items() if name not in facts.cached}


def lasting_attributes(thing: Any) -> dict[str, Any]:
    """All of a user's object; of an installed one, those that will outlast an upgrade.

    Those are its public arrays, and its arguments other than texts, which are often numbered names.
    """
    if isinstance(thing, SimpleNamespace) or _facts_for(thing).local:
        return attributes(thing)
    parameters = _facts_for(thing).parameters
    return {
        name: value
        for name, value in attributes(thing).items()
        if (isinstance(value, np.ndarray) and not name.startswith("_"))
        or (name.lstrip("_") in parameters and not isinstance(value, str | None))
    }


def written_members(kind: type) -> dict[str, Any]:
    """The methods and class attributes that the user wrote, overridden ones too."""
    members: dict[str, Any] = {}
    for base in filter(is_local_class, kind.__mro__):
        for name, member in vars(base).items():
            if _is_written(name, member := _unwrapped(member)):
                members[f"{base.__name__}.{name}" if name in members else name] = member
    return members


def _is_written(name: str, member: Any) -> bool:
    if not isinstance(member, FunctionType):
        return not name.startswith(("__", "_abc_"))
    code = member.__code__  # a dataclass makes some of its own
    return is_local(code.co_filename) and "__create_fn__" not in code.co_qualname


def _unwrapped(member: Any) -> Any:
    if isinstance(member, staticmethod | classmethod):
        return member.__func__
    if isinstance(member, property):
        return member.fget
    return member.func if isinstance(member, functools.cached_property) else member


def held_data(thing: Any) -> Any:
    """What a table, a matrix, a spline, a linear system or a neural network holds; else None."""
    kind = type(thing)
    packages = {base.__module__.partition(".")[0] for base in kind.__mro__}
    if "pandas" in packages and hasattr(kind, "to_csv"):
        return thing.to_csv(lineterminator="\n").encode()
    if "scipy" in packages and hasattr(kind, "tocoo"):
        entries = thing.tocoo()
        return [entries.shape, entries.coords, entries.data]
    if "scipy" in packages and hasattr(kind, "to_tf") and not hasattr(kind, "A"):
        thing = thing.to_tf()
    if kind.__module__.startswith(("scipy.interpolate", "scipy.signal", "control.")):
        return {name: getattr(thing, name) for name in _COEFFICIENTS if hasattr(thing, name)}
    if "torch" in packages and hasattr(kind, "named_parameters"):
        return dict(thing.named_parameters())
    if packages & {"torch", "jax", "jaxlib", "array"} and hasattr(kind, "tolist"):
        return np.array(thing.tolist())
    return None
