"""From a parse tree to the syntax tree: names are resolved, and types and limits checked."""

import itertools
import math
import operator
from typing import Any

from lark import Token

from partx.base.errors import unknown
from specifications.formulas.syntax import Node, Quoted, Window
from specifications.formulas.vocabulary import EDGES, FUNCTIONS, SECONDS, WINDOWED
from specifications.parsing.errors import MAX_DEPTH, MAX_SIZE, Misread

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Builder:
    """Each rule of the grammar is a method.

    Attributes:
        names: what each parameter and each definition stands for.
        used: the names that were looked up.
        origins: the terms that were folded into a node's number, window, shift or index.
        after_always: each implication whose left side is an `always`, with those two tokens.
    """

    def __init__(self) -> None:
        self.names: dict[str, Node] = {}
        self.used: set[str] = set()
        self.origins: dict[Node, tuple[Node, ...]] = {}
        self.after_always: dict[Node, tuple[Token, Token]] = {}
        self._depth = 0
        self._work = 0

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
        if node.kind in ("output", "shift"):
            return Node("flag", (node,))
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
        node = Node(token.value, (self.formula(left), self.formula(right)))
        prefixed = getattr(left, "data", "") == "prefix"
        if node.kind == "implies" and prefixed and left.children[0].value == "always":
            self.after_always[node] = left.children[0], token
        return node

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
        return self._windowed(token, (self.formula(left), self.formula(right)), window)

    def _prefix(self, token: Token, window: Any, operand: Any) -> Node:
        if token.value in WINDOWED:
            return self._windowed(token, (self.formula(operand),), window)
        return Node(token.value, (self.formula(operand),))

    def _comparison(self, *parts: Any) -> Node:
        symbols = ["==" if token.value == "=" else token.value for token in parts[1::2]]
        if symbols in (["=="], ["!="]):
            for side, other in ((parts[0], parts[2]), (parts[2], parts[0])):
                if isinstance(other, Token) and other.type == "TRUTH":  # as in hit == false
                    agrees = (other.value == "true") == (symbols == ["=="])
                    return self.formula(side) if agrees else Node("not", (self.formula(side),))
        if len(symbols) > 1 and {symbol[0] for symbol in symbols} not in ({"<"}, {">"}):
            raise Misread("chained comparisons must all rise or all fall.", parts[3].start_pos)
        terms = list(map(self._term, parts[::2]))
        if symbols in (["=="], ["!="]) and all(term.is_name for term in terms):
            terms = list(map(_marked, terms, parts[::2]))
        pairs = itertools.pairwise(terms)
        return _all([Node("comparison", *both) for both in zip(pairs, symbols, strict=True)])

    def _signed(self, token: Token, operand: Any) -> Node:
        node = self._term(operand)
        if token.value == "+":
            return node
        negated = Node("call", (node,), "-")
        if node.kind == "number":
            return self._folded(Node("number", value=-node.value), negated)
        return negated

    def _power(self, base: Any, _: Token, exponent: Any) -> Node:
        return Node("call", (self._term(base), self._term(exponent)), "pow")

    def _call(self, name: Token, *arguments: Any) -> Node:
        if name.value in FUNCTIONS:
            least, most = FUNCTIONS[name.value]
            if not least <= len(arguments) <= most:
                count = f"{least}{' or more' if most > least else ''} argument{'s' * (least > 1)}"
                raise Misread(f"{name.value} takes {count}.", name.start_pos)
            return Node("call", tuple(map(self._term, arguments)), name.value)
        if len(arguments) == 1 and (node := self._applied(name, arguments[0])):
            return node
        known = unknown("function", name.value, [*FUNCTIONS, *EDGES, "always", "eventually"])
        advice = f'If an output has such a name, put it in quotes: "{name.value}(…)".'
        raise Misread(f"{known} {advice}", name.start_pos)

    def _applied(self, name: Token, argument: Any) -> Node | None:
        """An edge or an output that is written like a function of one argument."""
        if name.value.lower() in EDGES and argument != "t":
            return Node(name.value.lower(), (self.formula(argument),))
        if "t" not in self.names and _starts_with_time(argument):
            if argument == "t":
                return self._leaf(name)
            self.names["t"] = Node("number", value=0.0)
            try:
                return self._shift(name, name, argument, None, name)
            finally:
                del self.names["t"]
        # An index must come from a name, as in y(i+1): y(2) could as well mean y at time 2.
        tokens = [argument] if isinstance(argument, Token) else argument.children
        if any(isinstance(token, Token) and token.value in self.names for token in tokens):
            term = self.build(argument)
            index = _fold(term)
            if index is not None and index.is_integer():
                return self._folded(Node("output", value=f"{name.value}{index:.0f}"), term)
        elif name.value == "der" and (term := self._term(argument)).kind == "output":
            return Node("output", value=f"der({term.value})")  # Modelica's name for a derivative
        return None

    def _shift(self, name: Token, _: Token, tree: Any, unit: Token | None, __: Token) -> Node:
        term = self._term(tree)
        delay = _fold(term)
        if delay is None or not math.isfinite(delay):
            raise Misread("a shift must be a number, or a parameter that has one.", _start(tree))
        node = self._leaf(name)
        if delay and not node.is_term:
            cause = "only a number can be shifted. For a condition, write eventually[1,1] or once."
            raise Misread(cause, name.start_pos)
        return self._shifted(node, _in_seconds(delay, unit), term) if node.is_term else node

    def _shifted(self, node: Node, delay: float, origin: Node) -> Node:
        if node.kind == "number":
            return node
        if node.kind not in ("output", "shift"):
            return node.over(*(self._shifted(each, delay, origin) for each in node.operands))
        output = node.operands[0] if node.kind == "shift" else node
        delay += node.value if node.kind == "shift" else 0.0
        moved = Node("shift", (output,), delay) if delay else Node("output", value=output.value)
        return self._folded(moved, origin, *self.origins.get(node, ()))

    def _windowed(self, token: Token, operands: tuple[Node, ...], tree: Any) -> Node:
        if tree is None:
            return Node(token.value, operands, Window())
        opening, low, low_unit, high, high_unit, closing = tree.children
        terms = self._term(low), self._term(high)
        lower = _bound(terms[0], low, low_unit, high_unit)
        upper = _bound(terms[1], high, high_unit, low_unit)
        lower_open = opening.value == "("
        upper_open = closing.value == ")" and upper < math.inf
        hollow = lower == upper and (lower_open or upper_open)
        if not 0 <= lower <= upper or lower == math.inf or hollow:
            cause = "a window runs from 0 or later to a time no earlier; this one is empty."
            raise Misread(cause, opening.start_pos)
        window = Window(lower + 0.0, upper, lower_open, upper_open)
        return self._folded(Node(token.value, operands, window), *terms)

    def _folded(self, node: Node, *terms: Node) -> Node:
        self.origins[node] = terms
        return node


def _marked(term: Node, tree: Any) -> Node:
    quoted = isinstance(tree, Token) and tree.type == "QUOTED"
    return Node("output", value=Quoted(term.value)) if quoted else term


def _bound(term: Node, tree: Any, unit: Token | None, other_unit: Token | None) -> float:
    value = _fold(term)
    if value is None:
        raise Misread("a bound must be a number, or a parameter that has one.", _start(tree))
    if unit is None and other_unit is not None and 0 < value < math.inf:
        raise Misread("the other bound has a unit, so give this one its own.", _start(tree))
    return _in_seconds(value, unit)


def _in_seconds(value: float, unit: Token | None) -> float:
    if unit is None:
        return value
    if unit.value not in SECONDS:
        raise Misread(unknown("unit", unit.value, SECONDS), unit.start_pos)
    numerator, denominator = SECONDS[unit.value]
    return float(value * numerator / denominator)


def _starts_with_time(tree: Any) -> bool:
    """Whether it is `t`, with or without terms added and taken away."""
    while getattr(tree, "data", "") == "chain" and tree.children[1].type == "SIGN":
        tree = tree.children[0]
    return isinstance(tree, Token) and tree.type == "NAME" and tree.value == "t"


def _all(parts: list[Node]) -> Node:
    return parts[0] if len(parts) == 1 else Node("and", tuple(parts))


def _fold(node: Node) -> float | None:
    """The value of plain arithmetic on numbers."""
    if node.kind == "number":
        return float(node.value)
    values = [_fold(operand) for operand in node.operands]
    if node.kind == "call" and node.value == "-" and values[0] is not None:
        return -values[0]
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
