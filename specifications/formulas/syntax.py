"""The syntax tree, and its fully parenthesised text."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from specifications.formulas.scopes import Scope
from specifications.formulas.vocabulary import EDGES, MEANINGS, RESERVED

_TERMS = ("number", "text", "output", "shift", "arithmetic", "call")
_ATOMS = ("comparison", "match", "settled", "flag", "true", "false")
# These are evaluated through a form that repeats their operands.
_REPEATING = ("iff", "xor", "weak_until", "rise", "fall")


class Quoted(str):
    """A word in quotes that a name is compared with: an output's name, or else a text."""

    __slots__ = ()


@dataclass(frozen=True)
class Window:
    """Times from the present sample, each end closed or open."""

    lower: float = 0.0
    upper: float = math.inf
    lower_open: bool = False
    upper_open: bool = False

    def __str__(self) -> str:
        if self == Window():
            return ""
        left = "(" if self.lower_open else "["
        right = ")" if self.upper_open or self.upper == math.inf else "]"
        return f"{left}{_number(self.lower)},{_number(self.upper)}{right}"


@dataclass(frozen=True, eq=False)
class Node:
    """A term or a formula.

    `value` is a number's value, an output's or a function's name, a comparison's symbol, a chain
    of arithmetic's symbols from left to right, a shift's time, or a temporal operator's `Window`.
    A "flag" is an output that stands as a condition, and a "match" compares texts.
    A "settled" atom has its truth and its text for a value. `scope` is set in core formulas only.
    """

    kind: str
    operands: tuple["Node", ...] = ()
    value: Any = None
    # A stored identity may hold a node's arguments, so no field may join them.
    scope: Scope = field(init=False, default=Scope(), repr=False)
    size: int = field(init=False)
    depth: int = field(init=False)

    def __post_init__(self) -> None:
        copies = 2 if self.kind in _REPEATING else 1
        object.__setattr__(self, "size", 1 + copies * sum(node.size for node in self.operands))
        object.__setattr__(self, "depth", 1 + max((n.depth for n in self.operands), default=0))

    @property
    def is_term(self) -> bool:
        return self.kind in _TERMS

    @property
    def is_name(self) -> bool:
        """Whether it is an output, shifted or not."""
        return self.kind in ("output", "shift")

    @property
    def is_atom(self) -> bool:
        """Whether it is a condition with no condition inside it."""
        return self.kind in _ATOMS

    def over(self, *operands: "Node", scope: Scope | None = None) -> "Node":
        """The same operator on other operands, in the same scope unless one is given."""
        node = Node(self.kind, operands, self.value)
        object.__setattr__(node, "scope", scope or self.scope)
        return node

    def with_atoms(self, replacement: Callable[["Node"], "Node"]) -> "Node":
        """The same formula, with each atom replaced."""
        if self.is_atom:
            return replacement(self)
        return self.over(*(operand.with_atoms(replacement) for operand in self.operands))

    def shifts(self) -> list[float]:
        return [node.value for node in self.walk() if node.kind == "shift"]

    def walk(self) -> Iterator["Node"]:
        """This node, then all below it."""
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += reversed(node.operands)

    def outputs(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(str(node.value) for node in self.walk() if node.kind == "output")
        )

    def __str__(self) -> str:
        if self.kind == "call" and self.value != "-":
            return f"{self.value}({', '.join(map(str, self.operands))})"
        if self.kind in EDGES:
            return f"{self.kind}({self.operands[0]})"
        parts = [node._enclosed() for node in self.operands]
        match self.kind:
            case "number":
                return _number(self.value)
            case "settled":
                return str(self.value[1])
            case "text":
                return _quoted(self.value)
            case "output":
                return _name(self.value)
            case "flag":
                return parts[0]
            case "shift":
                sign = "+" if self.value > 0 else "-"
                return f"{parts[0]}[t{sign}{_number(abs(self.value))}]"
            case "arithmetic":
                steps = (f" {s} {part}" for s, part in zip(self.value, parts[1:], strict=True))
                return "(" * (len(parts) - 2) + parts[0] + ")".join(steps)
            case "call":
                return f"-{parts[0]}"
            case "comparison" | "match":
                return f"{parts[0]} {self.value} {parts[1]}"
        word = f"{self.kind}{self.value or ''}"
        return f" {word} ".join(parts) if len(parts) > 1 else " ".join([word, *parts])

    def _enclosed(self) -> str:
        text = str(self)
        if self.kind == "flag":
            # Bare, some names could be read as an operator, or as the start of one.
            bare = text not in MEANINGS and text not in ("weak", "_")
        else:
            bare = not self.operands or self.kind in ("call", "shift", *EDGES)
        return text if bare and not text.startswith("-") else f"({text})"


def is_plain(name: str) -> bool:
    """Whether it needs no quotes."""
    plain = re.fullmatch(r"[^\W\d]\w*(\.[^\W\d]\w*)*", name)
    return bool(plain) and name.lower().rstrip("_") not in RESERVED


def _name(output: str) -> str:
    return output if is_plain(output) and not isinstance(output, Quoted) else _quoted(output)


def _quoted(text: str) -> str:
    return f"'{text}'" if '"' in text else f'"{text}"'


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
