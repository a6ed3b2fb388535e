"""All of the user's own code and data that a system or a requirement can reach, as plain data.

A fingerprint cannot change, or old records would not resume. This looks further: through lists,
arrays and objects, into other modules, and at a constructor's arguments however they are kept.
It leaves out what differs between two runs of one experiment: whatever the code itself changes
(see `mutations`), where files lie, and the code of installed packages.
"""

import enum
import functools
import inspect
import json
import logging
import math
import os
from collections import deque
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path, PurePath
from types import FunctionType, MappingProxyType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from sbtg.support.captures import surroundings
from sbtg.support.classes import Anatomy
from sbtg.support.fingerprint import digest, function_digest
from sbtg.support.local_modules import imported_modules, is_local, is_local_module
from sbtg.support.mutations import Change, changes, kept_as, names_used

# A longer list or dict is stored as a digest: a message could not show it anyway.
_MOST_SHOWN = 20
# Deeper than any configuration, and far from Python's own limit on recursion.
_DEEPEST = 30
# What defines a spline or a linear system. SciPy and python-control hide some behind properties.
_COEFFICIENTS = ("x", "t", "c", "A", "B", "C", "D", "num", "den", "dt")


class Composite:
    """One of our objects that can say what it is made of."""

    def _made_of(self) -> dict[str, Any]:
        raise NotImplementedError


@dataclass(frozen=True)
class Arguments:
    """Values as they once were, and the files of the code among them."""

    plain: dict[str, Any]
    files: frozenset[Path]


@dataclass(frozen=True)
class Script:
    """A Python file that runs as a program of its own."""

    path: Path


def provenance(parts: Mapping[str, Any]) -> dict[str, Any]:
    """Each of the named things, and under "modules" the local modules that their files import.

    For a requirement that is a function, this is `provenance({"function": function})`.
    """
    walk = _Walk()
    found = walk.twice(lambda: {name: walk.plain(part) for name, part in parts.items()})
    return found | {"modules": imported_modules(walk.files, walk.scripts)}


def snapshot_arguments(
    kind: type, arguments: tuple[Any, ...], keywords: dict[str, Any], without: Collection[str]
) -> Arguments:
    """A constructor's arguments by name, with its defaults, before anything can change them."""
    constructor = inspect.unwrap(kind.__init__)  # type: ignore[misc]
    try:
        bound = inspect.signature(constructor).bind(None, *arguments, **keywords)
    except TypeError:  # the constructor will say so, or this is a copy in the making
        return Arguments({}, frozenset())
    bound.apply_defaults()
    given = dict(list(bound.arguments.items())[1:])
    for name, parameter in bound.signature.parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            given |= given.pop(name)
    given = {name: value for name, value in given.items() if name not in without}
    walk = _Walk()
    walk.anatomy(kind)
    attributes = kept_as(constructor.__code__) if inspect.isfunction(constructor) else {}
    plain = walk.twice(lambda: walk.named(given, None, attributes))
    return Arguments(plain, frozenset(walk.files))


class _Walk:
    """Turns things into plain data, and notes the code that it meets on the way."""

    def __init__(self) -> None:
        self.files: set[Path] = set()
        self.scripts: list[Path] = []
        self._changes: set[Change] = set()
        self._called: set[str] = set()
        self._anatomies: dict[type, Anatomy] = {}
        self._seen: dict[int, Any] = {}
        """Holding each object keeps its id from being used again."""
        self._depth = 0

    def twice(self, summarise: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """The first pass meets all the code, so that the second knows all that it changes."""
        summarise()
        self._seen.clear()
        return summarise()

    def note_changes(self, function: FunctionType) -> None:
        self._changes |= changes(function.__code__)
        if function.__name__ != "__init__":
            self._called |= names_used(function.__code__)

    def anatomy(self, kind: type) -> Anatomy:
        if kind not in self._anatomies:
            self._anatomies[kind] = Anatomy(kind)
            for member in self._anatomies[kind].members.values():
                if isinstance(member, FunctionType):
                    self.note_changes(member)
        return self._anatomies[kind]

    def named(
        self, values: Mapping[str, Any], how: str | None, aliases: Mapping[str, str] = {}
    ) -> dict[str, Any]:
        """Those that stay as they are. `how` is the kind of assignment that would replace one."""
        found = {}
        for name, value in values.items():
            alias = aliases.get(name, name)
            container = isinstance(value, list | dict | set | deque | bytearray | np.ndarray)
            if self._changed(how, name) or (container and self._changed("contents", alias)):
                continue
            if isinstance(value, dict):
                value = {k: v for k, v in value.items() if not self._changed("contents", alias, k)}
            found[name] = self.plain(value)
        return found

    def _changed(self, how: str | None, name: str, key: Any = None) -> bool:
        return (how, name, key) in self._changes

    def plain(self, thing: Any) -> Any:
        if isinstance(thing, np.generic):
            thing = thing.item()
        if isinstance(thing, enum.Enum):
            return {"name": thing.name, "value": self.plain(thing.value)}
        if isinstance(thing, PurePath) or (isinstance(thing, str) and os.path.isabs(thing)):
            return _path(PurePath(thing))
        if isinstance(thing, float):
            return _number(thing)
        if thing is None or isinstance(thing, str | int):
            return thing
        if self._depth >= _DEEPEST:
            return "..."
        self._depth += 1
        try:
            return self._compound(thing)
        except Exception:  # an object that resists being looked at must not stop a campaign
            return "unknown"
        finally:
            self._depth -= 1

    def _compound(self, thing: Any) -> Any:
        if isinstance(thing, Arguments):
            self.files |= thing.files
            return thing.plain
        if isinstance(thing, Script):
            self.scripts.append(thing.path)
            return thing.path.name
        if isinstance(thing, np.ndarray):
            return self._array(thing)
        if isinstance(thing, bytes | bytearray):
            return digest(bytes(thing))
        if isinstance(thing, complex | range | slice | Decimal | Fraction | timedelta):
            return repr(thing)
        if isinstance(thing, list | tuple) and _many_numbers(thing):
            return self._array(np.array(thing, dtype=float))
        if id(thing) in self._seen:
            return "..."
        self._seen[id(thing)] = thing
        if not isinstance(thing, tuple | list | deque | set | frozenset | dict | MappingProxyType):
            return self._definition(thing)
        found = self._collection(thing)
        del self._seen[id(thing)]  # equal lists are the same, whether or not they are one object
        return found if len(found) <= _MOST_SHOWN else digest(_text(found).encode())

    def _collection(self, thing: Any) -> Any:
        if isinstance(thing, Mapping):
            keys = [key if isinstance(key, str) else _text(self.plain(key)) for key in thing]
            return dict(zip(keys, map(self.plain, thing.values()), strict=True))
        items = [self.plain(item) for item in thing]
        return sorted(items, key=_text) if isinstance(thing, set | frozenset) else items

    def _array(self, array: Any) -> Any:
        if array.size <= _MOST_SHOWN or array.dtype.hasobject:
            return self.plain(array.tolist())
        return digest(f"{array.shape} {array.dtype}".encode() + array.tobytes())

    def _definition(self, thing: Any) -> Any:
        if isinstance(thing, functools.partial):
            return self.plain({"function": thing.func, "arguments": [thing.args, thing.keywords]})
        if inspect.ismethod(thing):
            return {"name": thing.__name__, "of": self.plain(thing.__self__)}
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, type):
            return self._class(thing)
        if isinstance(thing, ModuleType | logging.Filterer):
            return type(thing).__name__
        if inspect.isbuiltin(thing) or isinstance(thing, np.ufunc):
            return {"name": thing.__name__}
        if (
            wrapped := self.anatomy(type(thing)).attributes(thing).get("__wrapped__")
        ):  # by Numba, or a cache
            return self.plain(wrapped)
        return self._instance(thing)

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        if not is_local(code.co_filename):
            # An installed decorator or factory: only the user's functions inside it count.
            inside = surroundings(function, with_globals=False).values()
            local = [f for f in inside if isinstance(f, FunctionType)]
            local = [f for f in local if is_local(f.__code__.co_filename)]
            return {"name": function.__name__, "uses": self.plain(local)}
        self.files.add(Path(code.co_filename))
        self.note_changes(function)
        values = surroundings(function, with_globals=True)
        # Each default goes by its name, so that `cache={}` is known for what it is.
        defaults = reversed(values.pop("defaults", None) or ())
        values |= dict(zip(reversed(code.co_varnames[: code.co_argcount]), defaults, strict=False))
        values = {k: v for k, v in values.items() if v is not None and not k.startswith("__")}
        uses = self.named(values, "variable")
        for name, value in values.items():
            if isinstance(value, ModuleType) and is_local_module(value):
                self.files.add(Path(str(value.__file__)))
                read = [k for k in sorted(names_used(code)) if not self._changed("attribute", k)]
                members = {k: vars(value)[k] for k in read if k in vars(value) and k[:2] != "__"}
                uses[name] = self.named(members, "variable")
        return {"name": function.__name__, "code": function_digest(function), "uses": uses}

    def _class(self, kind: type) -> Any:
        anatomy = self.anatomy(kind)
        self.files |= set(map(Path, anatomy.files))
        return {"name": kind.__name__, "uses": self.named(anatomy.members, "attribute")}

    def _instance(self, thing: Any) -> Any:
        if isinstance(thing, Composite):
            return self.plain(thing._made_of())
        kind = type(thing)
        found = {"class": self.plain(kind)}
        if (data := _data(thing)) is not None:
            found["data"] = self.plain(data)
        if self.anatomy(kind).local or isinstance(thing, SimpleNamespace):
            found["arguments"] = self._own_attributes(thing)
        else:
            found["arguments"] = self._installed_attributes(thing)
        return found

    def _own_attributes(self, thing: Any) -> dict[str, Any]:
        """Those that nothing changes, and arguments that only a setter which is never used does."""
        anatomy = self.anatomy(type(thing))
        held = anatomy.attributes(thing)
        unused = anatomy.state() - anatomy.state(self._called)
        settings = {
            k: v for k, v in held.items() if k in unused and k.lstrip("_") in anatomy.parameters
        }
        return self.named(held, "attribute") | self.named(settings, None)

    def _installed_attributes(self, thing: Any) -> dict[str, Any]:
        """The arguments and the public arrays, which will outlast an upgrade.

        Texts are left out, since such objects often number their own names.
        """
        anatomy = self.anatomy(type(thing))
        held = {}
        for name, value in anatomy.attributes(thing).items():
            array = isinstance(value, np.ndarray) and not name.startswith("_")
            given = name.lstrip("_") in anatomy.parameters and not isinstance(value, str | None)
            if (array or given) and name not in anatomy.state(self._called):
                held[name] = value
        return self.named(held, "attribute")


def _data(thing: Any) -> Any:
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


def _many_numbers(items: list[Any] | tuple[Any, ...]) -> bool:
    return len(items) > _MOST_SHOWN and {type(item) for item in items} <= {int, float}


def _path(path: PurePath) -> str:
    """Without what changes when the project is moved."""
    if not path.is_absolute():
        return path.as_posix()
    return path.name if path.suffix else "a folder"


def _number(number: float) -> Any:
    """As JSON holds it, and with 2.0 the same as 2."""
    if not math.isfinite(number):
        return repr(number)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _text(plain: Any) -> str:
    return json.dumps(plain, sort_keys=True)
