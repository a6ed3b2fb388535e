"""All of the user's own code and data that a system or a requirement can reach, as plain data.

A fingerprint cannot change, or old records would not resume. This looks further: through lists,
arrays and objects, into other modules, and at a constructor's arguments however they are kept.
It leaves out what differs between two runs of one experiment: whatever the code itself changes
(see `mutations`), where files lie, and the code of installed packages.
"""

import contextlib
import enum
import functools
import inspect
import json
import os
import sys
from collections import deque
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path, PurePath
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from sbtg.support.captures import surroundings
from sbtg.support.fingerprint import digest, function_digest, held_arguments
from sbtg.support.local_modules import imported_modules, is_local
from sbtg.support.mutations import Change, changes, kept_as, names_used

# A longer list or dict is stored as a digest: a message could not show it anyway.
_MOST_SHOWN = 20
# Deeper than any configuration, and far from Python's own limit on recursion.
_DEEPEST = 30


class Composite:
    """One of our objects that can say what it is made of."""

    def _made_of(self) -> dict[str, Any]:
        raise NotImplementedError


@dataclass(frozen=True)
class Snapshot:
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
) -> Snapshot:
    """A constructor's arguments by name, with its defaults, before anything can change them."""
    constructor = inspect.unwrap(kind.__init__)  # type: ignore[misc]
    try:
        bound = inspect.signature(constructor).bind(None, *arguments, **keywords)
    except TypeError:  # the constructor will say so, or this is a copy in the making
        return Snapshot({}, frozenset())
    bound.apply_defaults()
    given = dict(list(bound.arguments.items())[1:])
    for name, parameter in bound.signature.parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            given |= given.pop(name)
    given = {name: value for name, value in given.items() if name not in without}
    walk = _Walk()
    walk.note_class(kind)
    attributes = kept_as(constructor.__code__)
    plain = walk.twice(lambda: walk.named(given, None, attributes))
    return Snapshot(plain, frozenset(walk.files))


class _Walk:
    def __init__(self) -> None:
        self.files: set[Path] = set()
        self.scripts: list[Path] = []
        self._changes: set[Change] = set()
        self._called: set[str] = set()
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

    def note_class(self, kind: type) -> None:
        for function in _methods(kind):
            self.note_changes(function)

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
            return PurePath(thing).name if PurePath(thing).suffix else "a folder"
        if isinstance(thing, float):
            return _number(thing)
        if thing is None or isinstance(thing, str | int):
            return thing
        if self._depth >= _DEEPEST:
            return "..."
        self._depth += 1
        try:
            return self._compound(thing)
        finally:
            self._depth -= 1

    def _compound(self, thing: Any) -> Any:
        if isinstance(thing, Snapshot):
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
        if id(thing) in self._seen:
            return "..."
        self._seen[id(thing)] = thing
        if not isinstance(thing, tuple | list | deque | set | frozenset | dict):
            return self._definition(thing)
        found = self._collection(thing)
        del self._seen[id(thing)]  # equal lists are the same, whether or not they are one object
        return found if len(found) <= _MOST_SHOWN else digest(_text(found).encode())

    def _collection(self, thing: Any) -> Any:
        if isinstance(thing, dict):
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
        if isinstance(thing, ModuleType):
            return "a module"
        if inspect.isbuiltin(thing) or isinstance(thing, np.ufunc):
            return {"name": thing.__name__}
        if wrapped := _attributes(thing).get("__wrapped__"):  # by Numba, or a cache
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
            if isinstance(value, ModuleType) and _is_local_module(value):
                self.files.add(Path(str(value.__file__)))
                read = [k for k in sorted(names_used(code)) if not self._changed("attribute", k)]
                members = {k: vars(value)[k] for k in read if k in vars(value) and k[:2] != "__"}
                uses[name] = self.named(members, "variable")
        return {"name": function.__name__, "code": function_digest(function), "uses": uses}

    def _class(self, kind: type) -> Any:
        self.note_class(kind)
        for base in filter(_is_local_class, kind.__mro__):
            if file := getattr(sys.modules.get(base.__module__), "__file__", None):
                self.files.add(Path(file))
        members = _members(kind)
        return {"name": kind.__name__, "uses": self.named(members, "attribute")}

    def _instance(self, thing: Any) -> Any:
        kind = type(thing)
        if isinstance(thing, Composite):
            return self.plain(thing._made_of())
        found = {"class": self.plain(kind)}
        if _is_local_class(kind) or isinstance(thing, SimpleNamespace):
            return found | {"arguments": self._own_attributes(thing)}
        if kind.__module__.startswith("pandas") and hasattr(kind, "to_csv"):
            return found | {"arguments": digest(thing.to_csv(lineterminator="\n").encode())}
        if kind.__module__.startswith("scipy.sparse") and hasattr(kind, "todok"):
            return found | {"arguments": self.plain(dict(sorted(thing.todok().items())))}
        return found | {"arguments": self.named(_installed_attributes(thing), "attribute")}

    def _own_attributes(self, thing: Any) -> dict[str, Any]:
        """Those that no method changes; and arguments, if only a setter that is never used does."""
        used = [f for f in _methods(type(thing)) if f.__name__ in self._called | {"__call__"}]
        state = {change.name for function in used for change in changes(function.__code__)}
        unused = {change.name for f in _methods(type(thing)) for change in changes(f.__code__)}
        held = _attributes(thing)
        settings = {
            name: value
            for name, value in held.items()
            if name.lstrip("_") in held_arguments(thing) and name in unused - state
        }
        return self.named(held, "attribute") | self.named(settings, None)


def _installed_attributes(thing: Any) -> dict[str, Any]:
    """Of an installed class, the arguments and public arrays, which will outlast an upgrade.

    Texts are left out, since such objects often number their own names.
    """
    arrays = {k: v for k, v in _attributes(thing).items() if isinstance(v, np.ndarray)}
    held = {k: v for k, v in arrays.items() if k[0] != "_"} | held_arguments(thing)
    held = {k: v for k, v in held.items() if not isinstance(v, str | PurePath | None)}
    if not held:
        return {}
    classes = type(thing).__mro__
    methods = [m for base in classes for m in vars(base).values() if isinstance(m, FunctionType)]
    state = {change.name.lstrip("_") for m in methods for change in changes(m.__code__)}
    return {name: value for name, value in held.items() if name not in state}


def _number(number: float) -> Any:
    """As JSON holds it, and with 2.0 the same as 2."""
    if not np.isfinite(number):
        return repr(number)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _text(plain: Any) -> str:
    return json.dumps(plain, sort_keys=True)


def _is_local_module(module: ModuleType) -> bool:
    file = vars(module).get("__file__")
    return file is not None and is_local(file)


def _is_local_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    if module is None or kind.__module__ == "__main__":
        return True
    return _is_local_module(module)


def _attributes(thing: Any) -> dict[str, Any]:
    """What it holds, found without running a property or `__getattr__`."""
    held = {}
    with contextlib.suppress(AttributeError):
        held = dict(object.__getattribute__(thing, "__dict__"))
    for base in filter(_is_local_class, type(thing).__mro__):
        for name, slot in vars(base).items():
            if inspect.ismemberdescriptor(slot):
                with contextlib.suppress(AttributeError):
                    held[name] = slot.__get__(thing)
    cached = inspect.getmembers_static(
        type(thing), lambda m: isinstance(m, functools.cached_property)
    )
    return {name: value for name, value in held.items() if name not in dict(cached)}


def _methods(kind: type) -> list[FunctionType]:
    return [member for member in _members(kind).values() if isinstance(member, FunctionType)]


def _members(kind: type) -> dict[str, Any]:
    """The methods and class attributes that the user wrote, with those that it overrides."""
    found: dict[str, Any] = {}
    for base in filter(_is_local_class, kind.__mro__):
        for name, member in vars(base).items():
            if isinstance(member, staticmethod | classmethod):
                member = member.__func__
            elif isinstance(member, property):
                member = member.fget
            elif isinstance(member, functools.cached_property):
                member = member.func
            if isinstance(member, FunctionType):
                code = member.__code__  # a dataclass makes some of its own
                written = is_local(code.co_filename) and "__create_fn__" not in code.co_qualname
            else:
                written = not name.startswith(("__", "_abc_", "model_"))
            if written:
                found[f"{base.__name__}.{name}" if name in found else name] = member
    return found
