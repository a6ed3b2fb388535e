"""What a function changes as it runs: its counters, logs, caches and state.

Their values say how much has been simulated, not which system it is. They are found in the
bytecode, which a function has even if it was typed at a prompt.
"""

import dis
import functools
import itertools
from collections.abc import Iterator
from types import CodeType
from typing import NamedTuple

from sbtg.support.captures import nested

_CONSTRUCTORS = ("__init__", "__post_init__", "__new__")
_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST", "LOAD_ATTR", "LOAD_METHOD")
_MUTATORS = {
    *("append", "appendleft", "extend", "insert", "add", "update", "setdefault", "fill"),
    *("pop", "popleft", "popitem", "remove", "discard", "clear"),
}


class Change(NamedTuple):
    """`how` is "variable" or "attribute" if the name gets a new value, and else "contents".

    With a `key`, only that entry of the contents changes.
    """

    how: str
    name: str
    key: str | None = None


@functools.lru_cache(maxsize=4096)
def changes(code: CodeType) -> frozenset[Change]:
    if code.co_name in _CONSTRUCTORS:
        return frozenset()
    return frozenset(change for part in nested(code) for change in _changes(part))


def names_used(code: CodeType) -> set[str]:
    """The globals and attributes that it names."""
    return {name for part in nested(code) for name in part.co_names}


def _changes(code: CodeType) -> Iterator[Change]:
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    own = {*code.co_varnames, *code.co_cellvars} - {*parameters}
    # All the steps of `self.log["runs"].append` start at one place in the source.
    holders: dict[object, Change | None] = {}
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for step, following in itertools.pairwise(steps):
        place = step.positions and (step.positions.lineno, step.positions.col_offset)
        attribute = step.opname in ("LOAD_ATTR", "LOAD_METHOD")
        if step.opname in ("STORE_SUBSCR", "STORE_SLICE", "DELETE_SUBSCR") or (
            attribute and step.argval in _MUTATORS
        ):
            if holder := holders.get(place):
                yield holder
        elif step.opname.startswith(_LOADS):
            keyed = following.opname == "LOAD_CONST" and isinstance(following.argval, str)
            holder = Change("contents", step.argval, following.argval if keyed else None)
            holders[place] = holder if attribute or step.argval not in own else None
        elif step.opname == "STORE_ATTR":
            yield Change("attribute", step.argval)
        elif step.opname in ("STORE_GLOBAL", "STORE_DEREF") and step.argval not in code.co_cellvars:
            yield Change("variable", step.argval)


def kept_as(constructor: CodeType) -> dict[str, str]:
    """The attribute that holds each argument, where it is kept as in `self.log = log`."""
    kept = {}
    stack: list[str | None] = []  # the interpreter's, with None for all that is not a variable
    for step in dis.get_instructions(constructor):
        stack = [None] * (3 - len(stack)) + stack
        if step.opname.startswith(("LOAD_FAST", "LOAD_DEREF")):
            stack += step.argval if isinstance(step.argval, tuple) else [step.argval]
        elif step.opname == "SWAP" and step.argval <= len(stack):
            stack[-1], stack[-step.argval] = stack[-step.argval], stack[-1]
        elif step.opname == "STORE_ATTR":
            *stack, variable, _ = stack
            if variable:
                kept[variable] = step.argval
        else:
            size = len(stack) + dis.stack_effect(step.opcode, step.arg)
            stack = [*stack[: max(size - 1, 0)], None]
    return kept
