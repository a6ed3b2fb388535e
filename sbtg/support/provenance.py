"""All of the user's own code and data that a system or a requirement can reach, as plain data.

Code and large data become digests. It leaves out where files lie, and the code of installed
packages. It does not try to tell settings from counters and logs: `evaluation/state.py` sees
which values the simulations change.
"""

import contextlib
import enum
import functools
import inspect
import json
import logging
import math
import os
import sys
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path, PurePath
from types import FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from sbtg.support.captures import assigned_names, names_used, surroundings
from sbtg.support.contents import attributes, held_data, lasting_attributes, written_members
from sbtg.support.differences import UNSEEN
from sbtg.support.fingerprint import as_released, digest, function_digest
from sbtg.support.generators import Generator, generator_in
from sbtg.support.local_modules import imported_modules, is_local, is_local_class, is_local_module

# A longer list is stored as a digest: a message could not show it anyway. A dict may be longer,
# since some of its entries may be settings while others are state.
_MOST_ITEMS, _MOST_ENTRIES = 20, 1000
# Deeper than any configuration, and far from Python's own limit on recursion.
_DEEPEST = 30
_CONSTRUCTORS = {"__init__", "__post_init__", "__new__"}
# The methods that are called though the user's code may never name them.
_CALLED = {"simulate", "robustness", "optimize", "__call__"}


class Composite:
    """One of our objects that can say what it is made of."""

    def _made_of(self) -> dict[str, Any]:
        raise NotImplementedError


@dataclass(frozen=True)
class Script:
    """A Python file that runs as a program of its own."""

    path: Path


class Arguments:
    """A constructor's arguments by name, with its defaults, before anything can change them."""

    def __init__(
        self, kind: type, given: tuple[Any, ...], named: dict[str, Any], without: Collection[str]
    ) -> None:
        values: dict[str, Any] = {}
        with contextlib.suppress(TypeError):  # the constructor will say so, or this is a copy
            constructor = inspect.unwrap(kind.__init__)  # type: ignore[misc]
            bound = inspect.signature(constructor).bind(None, *given, **named)
            bound.apply_defaults()
            values = dict(list(bound.arguments.items())[1:])
            for name, parameter in bound.signature.parameters.items():
                if parameter.kind is parameter.VAR_KEYWORD:
                    values |= values.pop(name)
        self.values = {name: value for name, value in values.items() if name not in without}
        survey = Survey(self.values)
        self.plain, self.files = survey.plain, survey.files

    def __getstate__(self) -> dict[str, Any]:
        """The system may have used up an argument that cannot be sent to a worker."""
        return vars(self) | {"values": {}}


def provenance(parts: Mapping[str, Any]) -> dict[str, Any]:
    """Each of the named things, and under "modules" the local modules that their files import."""
    survey = Survey(parts)
    return survey.plain | {"modules": imported_modules(survey.files, survey.scripts)}


class Survey:
    """Turns named things into `plain` data, and notes the code and generators on the way.

    With `live`, for a watch on changes, a constructor's arguments are taken as they are now, and a
    long list is told by its length and its end, which is quick even for a log of every simulation.
    """

    def __init__(self, parts: Mapping[str, Any], live: bool = False) -> None:
        self.files: set[Path] = set()
        self.scripts: list[Path] = []
        self.generators: list[Generator] = []
        self._live = live
        self._functions: list[FunctionType] = []
        self._seen: dict[int, Any] = {}
        """Holding each object keeps its id from being used again."""
        self._depth = 0
        self.plain = self._named(parts)

    def assigned(self) -> set[str]:
        """The names to which the code may give a value while it simulates."""
        called = _CALLED.union(*(names_used(each.__code__) for each in self._functions))
        names: set[str] = set()
        for function in self._functions:
            owner, _, name = function.__qualname__.rpartition(".")
            is_method = owner and not owner.endswith("<locals>")
            if not is_method or name in called - _CONSTRUCTORS:
                names |= assigned_names(function)
        return names

    def _named(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self._plain(value) for name, value in values.items()}

    def _plain(self, thing: Any) -> Any:
        if isinstance(thing, np.generic):
            thing = thing.item()
        if isinstance(thing, enum.Enum):
            return {"name": thing.name, "value": self._plain(thing.value)}
        if isinstance(thing, PurePath) or (isinstance(thing, str) and os.path.isabs(thing)):
            return _path(PurePath(thing))
        if isinstance(thing, float):
            return _number(thing)
        if thing is None or isinstance(thing, str | int):
            return thing
        if self._depth >= _DEEPEST:
            return UNSEEN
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
            return Survey(thing.values, live=True).plain if self._live else thing.plain
        if isinstance(thing, Script):
            self.scripts.append(thing.path)
            return thing.path.name
        if isinstance(thing, np.ndarray):
            return self._array(thing)
        if isinstance(thing, bytes | bytearray):
            return digest(bytes(thing))
        if isinstance(thing, complex | range | slice | Decimal | Fraction | timedelta):
            return repr(thing)
        if self._live and isinstance(thing, list | set | deque) and len(thing) > _MOST_ITEMS:
            items = list(thing)
            end = items if _many_numbers(items) else [*map(self._plain, items[-_MOST_ENTRIES:])]
            return f"{len(items)} items: {plain_digest(end)}"
        if isinstance(thing, list | tuple) and _many_numbers(thing):
            return self._array(np.array(thing, dtype=float))
        if id(thing) in self._seen:
            return UNSEEN
        self._seen[id(thing)] = thing
        if not isinstance(thing, tuple | list | deque | set | frozenset | dict | MappingProxyType):
            return self._definition(thing)
        found = self._collection(thing)
        del self._seen[id(thing)]  # equal lists are the same, whether or not they are one object
        most = _MOST_ENTRIES if isinstance(found, dict) else _MOST_ITEMS
        return found if len(found) <= most else plain_digest(found)

    def _collection(self, thing: Any) -> Any:
        if isinstance(thing, Mapping):
            entries = list(thing.items())  # at once, in case another thread is adding to it
            return {
                key if isinstance(key, str) else _text(self._plain(key)): self._plain(value)
                for key, value in entries
            }
        items = [self._plain(item) for item in list(thing)]
        return sorted(items, key=_text) if isinstance(thing, set | frozenset) else items

    def _array(self, array: Any) -> Any:
        if array.size <= _MOST_ITEMS or array.dtype.hasobject:
            return self._plain(array.tolist())
        return digest(f"{array.shape} {array.dtype}".encode() + array.tobytes())

    def _definition(self, thing: Any) -> Any:
        if generator := generator_in(thing):
            self.generators.append(generator)
        if isinstance(thing, functools.partial):
            return self._plain({"function": thing.func, "arguments": [thing.args, thing.keywords]})
        if inspect.ismethod(thing):
            return {"name": thing.__name__, "of": self._plain(thing.__self__)}
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, type):
            return self._class(thing)
        if isinstance(thing, ModuleType | logging.Filterer):
            return type(thing).__name__
        if inspect.isbuiltin(thing) or isinstance(thing, np.ufunc):
            return {"name": thing.__name__}
        if wrapped := attributes(thing).get("__wrapped__"):  # by Numba, or a cache
            return self._plain(wrapped)
        return self._instance(thing)

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        if not is_local(code.co_filename):
            # An installed decorator or factory: only the user's functions inside it count.
            inside = surroundings(function, with_globals=False).values()
            local = [f for f in inside if isinstance(f, FunctionType)]
            local = [f for f in local if is_local(f.__code__.co_filename)]
            return {"name": function.__name__, "uses": self._plain(local)}
        self.files.add(Path(code.co_filename))
        self._functions.append(function)
        values = surroundings(function, with_globals=True)
        defaults = reversed(values.pop("defaults", None) or ())
        values |= dict(zip(reversed(code.co_varnames[: code.co_argcount]), defaults, strict=False))
        values = {k: v for k, v in values.items() if v is not None and not k.startswith("__")}
        uses = self._named(values)
        for name, value in values.items():
            if isinstance(value, ModuleType) and is_local_module(value):
                self.files.add(Path(str(value.__file__)))
                read = sorted(names_used(code) & vars(value).keys())
                uses[name] = self._named({k: vars(value)[k] for k in read if k[:2] != "__"})
        return {"name": function.__name__, "code": function_digest(function), "uses": uses}

    def _class(self, kind: type) -> Any:
        modules = [
            sys.modules.get(base.__module__) for base in kind.__mro__ if is_local_class(base)
        ]
        self.files |= {Path(file) for each in modules if (file := getattr(each, "__file__", None))}
        return {"name": kind.__name__, "uses": self._named(written_members(kind))}

    def _instance(self, thing: Any) -> Any:
        if isinstance(thing, Composite):
            return self._plain(thing._made_of())
        found = {"class": self._plain(type(thing))}
        if (data := held_data(thing)) is not None:
            found["data"] = self._plain(data)
        return found | {"arguments": self._named(as_released(thing, lasting_attributes(thing)))}


def _many_numbers(items: list[Any] | tuple[Any, ...]) -> bool:
    return len(items) > _MOST_ITEMS and {type(item) for item in items} <= {int, float}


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


def plain_digest(plain: Any) -> str:
    return digest(_text(plain).encode())
