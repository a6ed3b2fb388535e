"""What a class and its instances hold, found without running any of their code."""

import contextlib
import functools
import inspect
import sys
from collections.abc import Iterable
from types import FunctionType
from typing import Any

from sbtg.support.local_modules import is_local, is_local_module
from sbtg.support.mutations import changes, names_used


class Anatomy:
    """A class, taken apart once for all its instances.

    Attributes:
        local: whether the user wrote it.
        files: where the user wrote it and its bases.
        members: the methods and class attributes that the user wrote, overridden ones too.
    """

    def __init__(self, kind: type) -> None:
        self._kind = kind
        self.local = _is_local_class(kind)
        bases = [base for base in kind.__mro__ if _is_local_class(base)]
        files = [getattr(sys.modules.get(base.__module__), "__file__", None) for base in bases]
        self.files = [file for file in files if file]
        self.members = _written_members(bases)
        self._slots = {
            name: slot
            for base in bases
            for name, slot in vars(base).items()
            if inspect.ismemberdescriptor(slot)
        }
        everything = [pair for base in kind.__mro__ for pair in vars(base).items()]
        self._methods = [(name, m) for name, m in everything if isinstance(m, FunctionType)]
        self._cached = {name for name, m in everything if isinstance(m, functools.cached_property)}
        self._states: dict[frozenset[str], set[str]] = {}

    @functools.cached_property
    def parameters(self) -> set[str]:
        """The names that its constructor takes."""
        try:
            return set(inspect.signature(self._kind).parameters)
        except (TypeError, ValueError):
            return set()

    def attributes(self, instance: Any) -> dict[str, Any]:
        held = {}
        with contextlib.suppress(AttributeError):
            held = dict(object.__getattribute__(instance, "__dict__"))
        for name, slot in self._slots.items():
            with contextlib.suppress(AttributeError):
                held[name] = slot.__get__(instance)
        return {name: value for name, value in held.items() if name not in self._cached}

    def state(self, called: set[str] | None = None) -> set[str]:
        """The attributes that the `called` methods change, with those they call; by default all."""
        names = frozenset(n for n, _ in self._methods if called is None or n in called)
        if names not in self._states:
            reached = self._reached({*names, "__call__"} - {"__init__"})
            self._states[names] = {c.name for method in reached for c in changes(method.__code__)}
        return self._states[names]

    def _reached(self, names: set[str]) -> list[FunctionType]:
        methods = [method for name, method in self._methods if name in names]
        more = names.union(*(names_used(method.__code__) for method in methods)) - {"__init__"}
        return methods if more == names else self._reached(more)


def _is_local_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or kind.__module__ == "__main__" or is_local_module(module)


def _written_members(bases: Iterable[type]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for base in bases:
        for name, member in vars(base).items():
            member = _unwrapped(member)
            if isinstance(member, FunctionType):
                code = member.__code__  # a dataclass makes some of its own
                written = is_local(code.co_filename) and "__create_fn__" not in code.co_qualname
            else:
                written = not name.startswith(("__", "_abc_"))
            if written:
                found[f"{base.__name__}.{name}" if name in found else name] = member
    return found


def _unwrapped(member: Any) -> Any:
    if isinstance(member, staticmethod | classmethod):
        return member.__func__
    if isinstance(member, property):
        return member.fget
    return member.func if isinstance(member, functools.cached_property) else member
