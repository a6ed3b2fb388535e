"""A text, with its definitions and parameters, to syntax trees.

Terms and formulas share one grammar, and are told apart afterwards.
"""

import functools
import itertools
import math
import numbers
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from partx.base.errors import InputError, unknown
from specifications.formulas.syntax import Node
from specifications.formulas.vocabulary import EDGES
from specifications.parsing.builder import Builder
from specifications.parsing.errors import MAX_LENGTH, Misread
from specifications.parsing.tokens import statements

_GRAMMAR = """
?start: each
?each: iff | each EACH NAME (COMPARE | NAME) NUMBER DOTS NUMBER -> each
?iff: implies | iff IFF implies -> binary
?implies: either | either IMPLIES implies -> binary
?either: both | either OR both -> chain
?both: until | both AND until -> chain
?until: prefixed | prefixed INFIX [window] until -> infix
?prefixed: comparison | PREFIX [window] prefixed -> prefix
?comparison: sum | sum (COMPARE sum)+ -> comparison
?sum: product | sum SIGN product -> chain
?product: signed | product TIMES signed -> chain
?signed: power | SIGN signed -> signed
?power: atom | atom POWER signed -> power
?atom: NUMBER | NAME | QUOTED | TRUTH | _OPEN each _CLOSE
     | NAME _OPEN each (_COMMA each)* _CLOSE -> call
     | (NAME | QUOTED) AT sum [NAME] RIGHT -> shift
window: FROM sum [NAME] _COMMA sum [NAME] TO
%declare AND COMPARE DOTS EACH FROM IFF IMPLIES INFIX NAME NUMBER OR POWER PREFIX QUOTED SIGN
%declare AT RIGHT TIMES TO TRUTH _CLOSE _COMMA _OPEN
"""
UNNAMED = ""
"""The name of a last statement that has none of its own."""


class _Ready(Lexer):
    """The tokens are already made."""

    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, tokens: Any) -> Iterator[Token]:  # type: ignore[override]
        for token in tokens:
            dropped = token.type in ("OPEN", "CLOSE", "COMMA")
            yield token.update(type=f"_{token.type}") if dropped else token


@functools.cache
def _parser() -> Lark:
    """Lark keeps its tables beside the bytecode. If it cannot, it builds them each time."""
    tables = Path(__file__).with_name("__pycache__") / "grammar.tables"
    return Lark(_GRAMMAR, parser="lalr", lexer=_Ready, cache=str(tables))


def parse_expression(tokens: list[Token], text: str) -> Tree[Token] | Token:
    try:
        return _parser().parse(tokens)
    except UnexpectedToken as error:
        expected, token = error.expected, error.token
        if token.type == "$END":
            opened = sum({"OPEN": 1, "CLOSE": -1}.get(t.type, 0) for t in tokens) > 0
            closing = "a closing '|'" if _open_bar(tokens, text) else "a closing ')'"
            missing = closing if opened and "NUMBER" not in expected else "the rest"
            raise Misread(f"it ends too soon; add {missing}.", tokens[-1].end_pos) from None
        advice = "A value or a sub-formula must stand here."
        if token.type == "LEFT":
            advice = (
                "A window follows a temporal operator, and an output takes [t] or a shift such as "
                '[t+1]. Put any other name with brackets in quotes, as in "q[a]".'
            )
        elif "NUMBER" not in expected:
            advice = "An operator may be missing or misspelt before it, or a bracket unmatched."
        found = text[token.start_pos : token.end_pos]
        raise Misread(f"{found!r} was not expected. {advice}", token.start_pos) from None


def _open_bar(tokens: list[Token], text: str) -> bool:
    """Whether an absolute value, which is read as a call of `abs`, is left open."""
    bars = [t for t in tokens if t.type in ("OPEN", "CLOSE") and text[t.start_pos or 0] == "|"]
    return len(bars) % 2 == 1


@dataclass(frozen=True)
class FormulaText:
    """Where a formula comes from.

    Attributes:
        parameters: values for names, in place of any that the text gives them.
        name: which of a file's formulas it is; None if the text is one formula.
    """

    text: str
    parameters: Mapping[str, float]
    name: str | None = None


class Reading:
    """A text that has been read. A file may hold several requirements, and a formula only one.

    Attributes:
        formulas: each named condition, and the last statement.
        requirements: the names of those that no other uses.
        values: each node that a name has stood for. A file may give a parameter several.
    """

    def __init__(self, text: str, parameters: Mapping[str, float], file: bool) -> None:
        if not isinstance(text, str):
            raise InputError(f"A formula is a string, not {text!r}.")
        _check_length(text, "")
        self._text = unicodedata.normalize("NFC", text)
        self._file = file
        self._given = parameters
        self._defined: dict[str, Token] = {}
        self._constants: set[str] = set()
        self.builder = Builder()
        self.formulas: dict[str, Node] = {}
        self.values: dict[str, list[Node]] = {}
        for name, value in parameters.items():
            if not isinstance(value, numbers.Real) or math.isnan(value):
                raise InputError(f"The parameter {name!r} must be a number, not {value!r}.")
            self._name(name, Node("number", value=float(value)))
        try:
            self._read()
        except Misread as error:
            raise error.located(self._text) from None
        used = self.builder.used
        for name in parameters:
            if name not in used and name not in self._constants:
                raise InputError(unknown("parameter", name, sorted(used)))
        self.requirements = [name for name in self.formulas if name not in used]

    def formula(self, name: str | None) -> Node:
        formula = self.formulas[name or UNNAMED]
        # A record holds the printed form, which must parse again.
        _check_length(str(formula), ", written out,")
        return formula

    def unbracketed(self, name: str | None) -> list[Node]:
        """A formula's implications that were written as `always a -> b`."""
        depth, depths = 0, {}
        for token in itertools.chain(*statements(self._text)):
            depth += {"OPEN": 1, "CLOSE": -1}.get(token.type, 0)
            depths[token.start_pos] = depth
        own = set(self.formulas[name or UNNAMED].walk())
        return [
            node
            for node, (always, arrow) in self.builder.after_always.items()
            if node in own and depths[always.start_pos] == depths[arrow.start_pos]
        ]

    def _read(self) -> None:
        parts = [part for tokens in statements(self._text) for part in _without_keyword(tokens)]
        for index, (tokens, constant) in enumerate(parts):
            if index == len(parts) - 1 and not (self._file and constant):
                self._last(tokens)
            elif _defines(tokens):
                self._define(tokens, constant)
            else:
                cause = (
                    "only the last statement is the requirement. Join this to it with 'and', or "
                    "in a file, give each requirement a name, as in: slow := always v < 9"
                )
                raise Misread(cause, tokens[0].start_pos)
        if not self.formulas:
            raise Misread("it is empty. Write a condition, such as: always x > 0", 0)
        for name, token in self._defined.items():
            may_idle = self._file and (name in self.formulas or name in self._constants)
            if name not in self.builder.used and not may_idle:
                raise Misread(f"{name!r} is never used. Use it or remove it.", token.start_pos)

    def _define(self, tokens: list[Token], constant: bool) -> None:
        node = self.builder.build(parse_expression(tokens[2:], self._text))
        self._declare(tokens[0], node, constant)

    def _declare(self, token: Token, node: Node, constant: bool = False) -> None:
        name = token.value
        # In Breach's files, a parameter may take a new value for the formulas that follow.
        renewed = self._file and constant and name in self._constants
        read_as_output = name in self.builder.used and name not in self.builder.names
        if (name in self._defined and not renewed) or read_as_output:
            cause = f"{name!r} is already in use. Define a name once, before its first use."
            raise Misread(cause, token.start_pos)
        self._defined[name] = token
        if constant:
            self._constants.add(name)
        if name in self._given:
            if self._file and not node.is_term:
                raise Misread(f"{name!r} is a formula, not a parameter.", token.start_pos)
            return
        self._name(name, node)
        if not node.is_term:
            self.formulas[name] = node

    def _name(self, name: str, node: Node) -> None:
        self.builder.names[name] = node
        self.values.setdefault(name, []).append(node)

    def _last(self, tokens: list[Token]) -> None:
        named = self._named(tokens) if _defines(tokens) else None
        if named and self._file:
            self._declare(tokens[0], named)
        else:
            whole = named or self.builder.formula(parse_expression(tokens, self._text))
            self.formulas[UNNAMED] = whole

    def _named(self, tokens: list[Token]) -> Node | None:
        """RTAMT's users name a requirement, as in `out = always x > 0`; but `gear = 3` compares."""
        certain = tokens[1].type == "DEFINE" or tokens[2].type in ("PREFIX", "OPEN")
        try:
            formula = self.builder.formula(parse_expression(tokens[2:], self._text))
        except Misread:
            if certain:
                raise
            return None
        if tokens[1].type == "DEFINE" or (certain and formula.kind != "flag"):
            return formula
        # `gear = target` and `hit = false` compare too, whatever follows them.
        first = next(node for node in formula.walk() if node.is_atom)
        bare = first.kind != "comparison" and not self._opens_a_condition(tokens[2:])
        return None if bare else formula

    def _opens_a_condition(self, tokens: list[Token]) -> bool:
        called = len(tokens) > 1 and tokens[1].type == "OPEN"
        return tokens[0].value in self.formulas or (called and tokens[0].value.lower() in EDGES)


def parse(source: FormulaText) -> Node:
    return read(source).formula(source.name)


def read(source: FormulaText) -> Reading:
    return Reading(source.text, source.parameters, file=source.name is not None)


def _check_length(text: str, form: str) -> None:
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"The formula{form} has {len(text):,} characters, and the limit is {MAX_LENGTH:,}. "
            "Split the requirement."
        )


def _defines(tokens: list[Token]) -> bool:
    return len(tokens) > 2 and tokens[0].type == "NAME" and tokens[1].value in (":=", "=")


def _without_keyword(tokens: list[Token]) -> Iterator[tuple[list[Token], bool]]:
    """Breach's `param a = 1, b = 2` and RTAMT's `const float a = 1` as plain definitions.

    With each statement comes whether it had such a keyword.
    """
    skip = 2 if [t.value for t in tokens[:2]] in (["const", "float"], ["const", "int"]) else 1
    if tokens[0].value not in ("param", "const") or not _defines(tokens[skip:]):
        yield tokens, False
        return
    start = skip
    for index in range(skip, len(tokens)):
        if tokens[index].type == "COMMA" and _defines(tokens[index + 1 : index + 4]):
            yield tokens[start:index], True
            start = index + 1
    yield tokens[start:], True
