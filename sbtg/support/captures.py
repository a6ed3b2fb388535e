"""The values that a function takes from its surroundings, and the names that it assigns."""

import ast
import functools
import inspect
import textwrap
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np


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
    """The variables, attributes and keys to which its source gives a value.

    A dict that gets keys which the source does not spell out, as a cache does, is `name[]`.
    """
    names: set[str] = set()
    for node in _nodes(function):
        match node:
            case ast.Global(declared) | ast.Nonlocal(declared):
                names.update(declared)
            case ast.Attribute(_, name, ast.Store()):
                names.add(name)
            case ast.Subscript(_, ast.Constant(str(key)), ast.Store()):
                names.add(key)
            case ast.Subscript(ast.Name(name) | ast.Attribute(_, name), _, ast.Store()):
                names.add(f"{name}[]")
    return names


def computed_attributes(constructor: FunctionType) -> set[str]:
    """Those that it takes from a call, as in `self.began = time.time()`."""
    return {
        target.attr
        for node in _nodes(constructor)
        if isinstance(node, ast.Assign | ast.AnnAssign)
        and any(isinstance(part, ast.Call) for part in ast.walk(node))
        for target in ast.walk(node)
        if isinstance(target, ast.Attribute) and isinstance(target.ctx, ast.Store)
    }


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
    try:
        return _parsed(inspect.getsource(function.__code__))
    except (OSError, SyntaxError):
        return []


@functools.lru_cache(maxsize=1024)
def _parsed(source: str) -> list[ast.AST]:
    return list(ast.walk(ast.parse(textwrap.dedent(source))))
