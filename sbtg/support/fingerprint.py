"""The short form in which a record names a function or an object of the user's.

Records hold these, so their form cannot change. `provenance` looks further.
"""

import ast
import functools
import hashlib
import inspect
import sys
import textwrap
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from sbtg.support.captures import is_constant, nested, surroundings
from sbtg.support.differences import UNSEEN

PACKAGES = ("sbtg", "partx", "specifications", "systems")
HOME = Path(__file__).parents[2]

# A user's object may hold one of ours, so these keep the fingerprints in old records true: our
# classes' first names, and the fields that they have gained, which count only when they are set.
_RELEASED_NAMES = {"Monitor": "Program"}
_LATER_FIELDS: dict[str, dict[str, Any]] = {
    "Inputs": {"seed": None},
    "Options": {"confirm": None, "asynchronous": False, "time_limit": None, "learn_from": None},
    "Settings": {"guided": None},
    "Volume": {"draws": None},
}
# A longer list or dict is left to the provenance, which holds a digest of it.
_LONGEST = 1000
# In bytes. A campaign looks at its files many times, so a larger one is read once until it changes.
_LARGE = 2**24


def fingerprint(thing: Any) -> Any:
    """A function's code and constants, an object's class and arguments, or a plain value itself."""
    return _fingerprint(thing, ())


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def file_digest(path: Path) -> str:
    """For Python, comments and layout do not count."""
    if path.suffix == ".py":
        return _source_digest(path.read_bytes())
    facts = path.stat()
    if facts.st_size < _LARGE:
        return digest(path.read_bytes())
    return _large_file_digest(path, facts.st_size, facts.st_ctime_ns)


@functools.lru_cache(maxsize=64)
def _large_file_digest(path: Path, size: int, changed: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _fingerprint(thing: Any, within: tuple[int, ...]) -> Any:
    if isinstance(thing, np.generic):
        thing = thing.item()
    if thing is None or isinstance(thing, str | int | float):
        return repr(thing) if isinstance(thing, float) and not np.isfinite(thing) else thing
    if id(thing) in within or len(within) > 6:
        return UNSEEN
    inner = functools.partial(_fingerprint, within=(*within, id(thing)))
    if isinstance(thing, tuple | list):
        return [inner(item) for item in thing]
    if isinstance(thing, dict):
        return {str(key): inner(value) for key, value in thing.items()}
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        return digest(thing.tobytes())
    if isinstance(thing, Path):
        return str(thing)
    if isinstance(thing, functools.partial):
        return {"function": inner(thing.func), "arguments": inner([thing.args, thing.keywords])}
    if inspect.ismethod(thing):
        return {"method": thing.__name__, "of": inner(thing.__self__)}
    if isinstance(thing, FunctionType):
        return _code(thing) | {"uses": inner(_constants(thing))}
    if isinstance(thing, type):
        return _code(thing)
    if isinstance(wrapped := getattr(thing, "__wrapped__", None), FunctionType):
        return inner(wrapped)
    return _code(type(thing)) | {"arguments": inner(held_arguments(thing))}


def _constants(function: FunctionType) -> dict[str, Any]:
    """The numbers, texts, arrays and neighbouring functions that it reads, and its defaults."""

    def counts(name: str, value: Any) -> bool:
        if isinstance(value, FunctionType):
            return value.__module__ == function.__module__ or name in function.__code__.co_freevars
        if isinstance(value, dict | list):
            entries = list(value.values() if isinstance(value, dict) else value)
            return len(entries) <= _LONGEST and all(map(is_constant, entries))
        return is_constant(value) or isinstance(value, np.ndarray)

    values = surroundings(function, with_globals=not ours(function))
    return {name: value for name, value in values.items() if counts(name, value)}


def ours(definition: Any) -> bool:
    """Our own code is left out, so that a store outlives an upgrade."""
    module = str(definition.__module__)
    package = module.partition(".")[0]
    # A user's folder can add modules to one of our packages. One that hides the whole package
    # goes by its name, since records hold such fingerprints.
    return package in PACKAGES and (is_foreign(package) or not is_foreign(module))


def is_foreign(module: str) -> bool:
    """Whether a module with a name like ours was imported from elsewhere."""
    file = getattr(sys.modules.get(module), "__file__", None)
    return file is not None and not Path(file).is_relative_to(HOME / module.partition(".")[0])


def _code(definition: FunctionType | type) -> dict[str, Any]:
    found = {"name": definition.__name__}
    if ours(definition):
        return {"name": _RELEASED_NAMES.get(definition.__name__, definition.__name__)}
    parts = [definition] if isinstance(definition, FunctionType) else _methods(definition)
    return found | {"code": digest("".join(map(function_digest, parts)).encode())}


def _methods(kind: type) -> list[FunctionType]:
    # A notebook keeps the source of methods, but not that of classes.
    members = [member for base in kind.__mro__ if not ours(base) for member in vars(base).values()]
    return [member for member in members if isinstance(member, FunctionType)]


def function_digest(function: FunctionType) -> str:
    try:
        return _source_digest(textwrap.dedent(inspect.getsource(function)))
    except (OSError, SyntaxError):  # typed at a prompt, or a lambda in the middle of a statement
        parts = [
            (code.co_code, code.co_names, [c for c in code.co_consts if is_constant(c)])
            for code in nested(function.__code__)
        ]
        return digest(repr(parts).encode())


def _source_digest(source: str | bytes) -> str:
    tree = ast.parse(source)
    if len(tree.body) == 1 and isinstance(only := tree.body[0], ast.FunctionDef):
        only.decorator_list = []  # the ranges declared there are compared by name
    elif isinstance(source, str):
        raise SyntaxError("not a definition of its own")
    return digest(ast.unparse(tree).encode())


def held_arguments(instance: Any) -> dict[str, Any]:
    """The attributes that are named like its class's parameters."""
    try:
        names = list(inspect.signature(type(instance)).parameters)
    except (TypeError, ValueError):
        return {}
    held = getattr(instance, "__dict__", {})
    found = {name: held[key] for name in names for key in (f"_{name}", name) if key in held}
    return as_released(instance, found)


def as_released(instance: Any, fields: dict[str, Any]) -> dict[str, Any]:
    """Its fields, without those that our class has gained and that are not set."""
    later = _LATER_FIELDS.get(type(instance).__name__, {}) if ours(type(instance)) else {}
    return {name: v for name, v in fields.items() if name not in later or v is not later[name]}
