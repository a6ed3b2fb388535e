"""From a parse tree to the syntax tree: names are resolved, and types and limits checked."""

import itertools
import math
import operator
from typing import Any

from lark import Token

from partx.base.errors import unknown
from specifications.errors import MAX_DEPTH, MAX_SIZE, Misread
from specifications.syntax import Node, Window
from specifications.vocabulary import FUNCTIONS, SECONDS, WINDOWED

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Builder:
    """Each rule of the grammar is a method. `used` collects the names that were looked up."""

    def __init__(self) -> None:
        self.names: dict[str, Node] = {}
        self.used: set[str] = set()
        self._depth = self._work = 0

    def build(self, tree: Any) -> Node:
        self._depth += 1
        self._work += 1
        if self._depth > MAX_DEPTH:
            raise _too_deep(tree)
        try:
            leaf = isinstance(tree, Token)
            node = self._leaf(tree) if leaf else getattr(self, f"_{tree.data}")(*tree.children)
        finally:
            self._depth -= 1
        if node.depth > MAX_DEPTH:
            raise _too_deep(tree)
        if max(node.size, self._work // 2) > MAX_SIZE:
            cause = f"written out, it has more than {MAX_SIZE:,} parts. Split the requirement."
            raise Misread(cause, _start(tree))
        return node

    def formula(self, tree: Any) -> Node:
        node = self.build(tree)
        if node.is_term:
            cause = "this is a number, where a condition must stand. Compare it, as in x > 0."
            raise Misread(cause, _start(tree))
        return node

    def _term(self, tree: Any) -> Node:
        node = self.build(tree)
        if not node.is_term:
            raise Misread("this is a condition, where a number must stand.", _start(tree))
        return node

    def _leaf(self, token: Token) -> Node:
        if token.type == "NUMBER":
            return Node("number", value=float(token.value))
        if token.type == "TRUTH":
            return Node(token.value)
        if token.type == "QUOTED":
            return Node("output", value=token.value)
        self.used.add(token.value)
        return self.names.get(token.value) or Node("output", value=token.value)

    def _each(self, body: Any, _: Token, name: Token, *tokens: Token) -> Node:
        link, first, _, last = tokens
        ends = [float(token.value) for token in (first, last)]
        whole = all(end.is_integer() for end in ends) and 0 <= ends[1] - ends[0] < MAX_SIZE
        if link.value not in ("=", "in") or not whole or name.value in self.names:
            raise Misread("write a new name and whole numbers: for each i = 1..4.", name.start_pos)
        parts = []
        for index in range(int(ends[0]), int(ends[1]) + 1):
            self.names[name.value] = Node("number", value=float(index))
            parts.append(self.formula(body))
        del self.names[name.value]
        self.used.discard(name.value)
        return _all(parts)

    def _binary(self, left: Any, token: Token, right: Any) -> Node:
        return Node(token.value, (self.formula(left), self.formula(right)))

    def _chain(self, left: Any, token: Token, right: Any) -> Node:
        """Operators that group to the left make one flat node, however many there are."""
        logical = token.type in ("AND", "OR")
        family = (token.type,) if logical else ("SIGN", "TIMES")
        symbols, trees = [token.value], [right]
        while getattr(left, "data", "") == "chain" and left.children[1].type in family:
            left, inner, right = left.children
            symbols.append(inner.value)
            trees.append(right)
        operands = tuple(map(self.formula if logical else self._term, [left, *reversed(trees)]))
        if logical:
            return Node(token.value, operands)
        return Node("arithmetic", operands, tuple(reversed(symbols)))

    def _infix(self, left: Any, token: Token, window: Any, right: Any) -> Node:
        return Node(token.value, (self.formula(left), self.formula(right)), self._interval(window))

    def _prefix(self, token: Token, window: Any, operand: Any) -> Node:
        interval = self._interval(window) if token.value in WINDOWED else None
        return Node(token.value, (self.formula(operand),), interval)

    def _comparison(self, *parts: Any) -> Node:
        symbols = ["==" if token.value == "=" else token.value for token in parts[1::2]]
        if len(symbols) > 1 and {symbol[0] for symbol in symbols} not in ({"<"}, {">"}):
            raise Misread("chained comparisons must all rise or all fall.", parts[3].start_pos)
        pairs = itertools.pairwise(map(self._term, parts[::2]))
        return _all([Node("comparison", *both) for both in zip(pairs, symbols, strict=True)])

    def _signed(self, token: Token, operand: Any) -> Node:
        node = self._term(operand)
        if token.value == "+":
            return node
        if node.kind == "number":
            return Node("number", value=-node.value)
        return Node("call", (node,), "-")

    def _power(self, base: Any, _: Token, exponent: Any) -> Node:
        return Node("call", (self._term(base), self._term(exponent)), "pow")

    def _call(self, name: Token, *arguments: Any) -> Node:
        if name.value in FUNCTIONS:
            least, most = FUNCTIONS[name.value]
            if not least <= len(arguments) <= most:
                count = f"{least}{' or more' if most > least else ''} argument{'s' * (least > 1)}"
                raise Misread(f"{name.value} takes {count}.", name.start_pos)
            return Node("call", tuple(map(self._term, arguments)), name.value)
        if arguments == ("t",) and "t" not in self.names:
            return self._leaf(name)
        # An index must come from a name, as in y(i+1): y(2) could as well mean y at time 2.
        tokens = [arguments[0]] if isinstance(arguments[0], Token) else arguments[0].children
        if len(arguments) == 1 and any(
            isinstance(t, Token) and t.value in self.names for t in tokens
        ):
            index = _fold(self._term(arguments[0]))
            if index is not None and index.is_integer():
                return Node("output", value=f"{name.value}{index:.0f}")
        raise Misread(unknown("function", name.value, FUNCTIONS), name.start_pos)

    def _interval(self, tree: Any) -> Window:
        if tree is None:
            return Window()
        opening, low, low_unit, high, high_unit, closing = tree.children
        lower, upper = self._bound(low, low_unit, high_unit), self._bound(high, high_unit, low_unit)
        opens = opening.value == "(", closing.value == ")" and upper < math.inf
        if not 0 <= lower <= upper or lower == math.inf or (lower == upper and any(opens)):
            cause = "a window runs from 0 or later to a time no earlier; this one is empty."
            raise Misread(cause, opening.start_pos)
        return Window(lower + 0.0, upper, *opens)

    def _bound(self, tree: Any, unit: Token | None, other_unit: Token | None) -> float:
        value = _fold(self._term(tree))
        if value is None:
            raise Misread("a bound must be a number, or a parameter that has one.", _start(tree))
        if unit is None:
            if other_unit is not None and 0 < value < math.inf:
                raise Misread("the other bound has a unit, so give this one its own.", _start(tree))
            return value
        if unit.value not in SECONDS:
            raise Misread(unknown("unit", unit.value, SECONDS), unit.start_pos)
        numerator, denominator = SECONDS[unit.value]
        return float(value * numerator / denominator)


def _all(parts: list[Node]) -> Node:
    return parts[0] if len(parts) == 1 else Node("and", tuple(parts))


def _fold(node: Node) -> float | None:
    """The value of plain arithmetic on numbers."""
    if node.kind == "number":
        return float(node.value)
    values = [_fold(operand) for operand in node.operands]
    if node.kind != "arithmetic" or None in values:
        return None
    total = values[0]
    for symbol, value in zip(node.value, values[1:], strict=True):
        if symbol == "/" and not value:
            return None
        total = _ARITHMETIC[symbol](total, value)
    return total


def _start(tree: Any) -> int | None:
    while not isinstance(tree, Token):
        tree = tree.children[0]
    return tree.start_pos


def _too_deep(tree: Any) -> Misread:
    return Misread(f"it nests more than {MAX_DEPTH} operators deep. Flatten it.", _start(tree))
