"""The values that a function takes from its surroundings, and the names that it assigns."""

import ast
import functools
import inspect
import re
import textwrap
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

# In the names of functions that give clocks, identifiers, temporary files and connections.
_VOLATILE = re.compile(
    "time|clock|monotonic|perf_counter|now|today|uuid|token|rand|pid|host|te?mp|port|socket|popen"
    "|connect|start",
    re.IGNORECASE,
)


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def is_constant(value: Any) -> bool:
    return isinstance(value, str | int | float | tuple | np.generic)


def names_used(code: CodeType) -> set[str]:
    """The globals and attributes that it names."""
    return {name for part in nested(code) for name in part.co_names}


def surroundings(function: FunctionType, with_globals: bool) -> dict[str, Any]:
    """The globals that it reads, the variables of its closure, and its defaults."""
    values = {}
    if with_globals:
        names = _global_names(function)
        values = {
            name: function.__globals__[name] for name in names if name in function.__globals__
        }
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            values[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return values | {"defaults": function.__defaults__} | (function.__kwdefaults__ or {})


def assigned_names(function: FunctionType) -> set[str]:
    """What its source gives a value to, as `variable`, `.attribute` or `name[key]`.

    A dict that gets keys which the source does not spell out, as a cache does, is `name[]`.
    """
    names: set[str] = set()
    for node in _nodes(function):
        match node:
            case ast.Global(declared) | ast.Nonlocal(declared):
                names.update(declared)
            case ast.Attribute(_, name, ast.Store()):
                names.add(f".{name}")
            case ast.Subscript(ast.Name(name) | ast.Attribute(_, name), key, ast.Store()):
                spelt_out: object = key.value if isinstance(key, ast.Constant) else ""
                names.add(f"{name}[{spelt_out!s}]")
    return names


def volatile_attributes(constructor: FunctionType) -> set[str]:
    """Those that differ each time that it runs, as after `self.began = time.time()`."""
    if not (nodes := _nodes(constructor)):  # any of them may
        names = names_used(constructor.__code__)
        return names if any(map(_VOLATILE.search, names)) else set()
    return {
        target.attr
        for node in nodes
        if isinstance(node, ast.Assign | ast.AnnAssign)
        and any(_VOLATILE.search(ast.unparse(call.func)) for call in _calls(node))
        for target in ast.walk(node)
        if isinstance(target, ast.Attribute) and isinstance(target.ctx, ast.Store)
    }


def _calls(node: ast.AST) -> list[ast.Call]:
    return [part for part in ast.walk(node) if isinstance(part, ast.Call)]


def _global_names(function: FunctionType) -> list[str]:
    """Python lists them together with the attributes that it names. Its source tells which."""
    nodes = _nodes(function)
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    attributes -= {node.id for node in nodes if isinstance(node, ast.Name)}
    return [
        name
        for code in nested(function.__code__)
        for name in code.co_names
        if name not in {*attributes, *code.co_varnames, *code.co_cellvars, *code.co_freevars}
    ]


def _nodes(function: FunctionType) -> list[ast.AST]:
    """Those of its syntax tree; none if it has no source, as when it was typed at a prompt."""
    # `inspect` would follow a wrapper to what it wraps, and search all modules for bare code.
    alone = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    try:
        return _parsed(inspect.getsource(alone))
    except (OSError, SyntaxError):
        return []


@functools.lru_cache(maxsize=1024)
def _parsed(source: str) -> list[ast.AST]:
    return list(ast.walk(ast.parse(textwrap.dedent(source))))
