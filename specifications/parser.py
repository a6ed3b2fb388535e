"""A formula's text, with its definitions and parameters, to one syntax tree."""

import math
import numbers
import unicodedata
from collections.abc import Iterator, Mapping

from lark import Token

from partx.base.errors import InputError, unknown
from specifications.builder import Builder
from specifications.errors import MAX_LENGTH, Misread
from specifications.grammar import parse_expression
from specifications.syntax import Node
from specifications.tokens import statements


def parse(text: str, parameters: Mapping[str, float]) -> Node:
    """`parameters` give names their values, in place of any that the text gives them."""
    if not isinstance(text, str):
        raise InputError(f"A formula is a string, not {text!r}.")
    _check_length(text, "")
    builder, text = Builder(), unicodedata.normalize("NFC", text)
    for name, value in parameters.items():
        if not isinstance(value, numbers.Real) or math.isnan(value):
            raise InputError(f"The parameter {name!r} must be a number, not {value!r}.")
        builder.names[name] = Node("number", value=float(value))
    try:
        formula = _read(text, builder)
    except Misread as error:
        raise error.located(text) from None
    for name in parameters:
        if name not in builder.used:
            raise InputError(unknown("parameter", name, sorted(builder.used)))
    # A record holds the printed form, which must parse again.
    _check_length(str(formula), ", written out,")
    return formula


def _check_length(text: str, form: str) -> None:
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"The formula{form} has {len(text):,} characters, and the limit is {MAX_LENGTH:,}. "
            "Split the requirement."
        )


def _read(text: str, builder: Builder) -> Node:
    parts = [part for statement in statements(text) for part in _without_keyword(statement)]
    if not parts:
        raise Misread("it is empty. Write a condition, such as: always x > 0", 0)
    defined: dict[str, Token] = {}
    for tokens in parts[:-1]:
        if not _defines(tokens):
            cause = "only the last statement is the requirement. Join this to it with 'and'."
            raise Misread(cause, tokens[0].start_pos)
        name, node = tokens[0], builder.build(parse_expression(tokens[2:], text))
        if name.value in defined or (
            name.value in builder.used and name.value not in builder.names
        ):
            cause = f"{name.value!r} is already in use. Define a name once, before its first use."
            raise Misread(cause, name.start_pos)
        defined[name.value] = name
        builder.names.setdefault(name.value, node)
    formula = _requirement(parts[-1], text, builder)
    for token in defined.values():
        if token.value not in builder.used:
            raise Misread(f"{token.value!r} is never used. Use it or remove it.", token.start_pos)
    return formula


def _defines(tokens: list[Token]) -> bool:
    return len(tokens) > 2 and tokens[0].type == "NAME" and tokens[1].value in (":=", "=")


def _requirement(tokens: list[Token], text: str, builder: Builder) -> Node:
    """RTAMT's users name the requirement, as in `out = always x > 0`; but `gear = 3` compares."""
    if _defines(tokens):
        try:
            return builder.formula(parse_expression(tokens[2:], text))
        except Misread:
            if tokens[1].type == "DEFINE" or tokens[2].type in ("PREFIX", "OPEN"):
                raise
    return builder.formula(parse_expression(tokens, text))


def _without_keyword(tokens: list[Token]) -> Iterator[list[Token]]:
    """Breach's `param a = 1, b = 2` and RTAMT's `const float a = 1` as plain definitions."""
    skip = 2 if [t.value for t in tokens[:2]] in (["const", "float"], ["const", "int"]) else 1
    if tokens[0].value not in ("param", "const") or not _defines(tokens[skip:]):
        yield tokens
        return
    start = skip
    for index in range(skip, len(tokens)):
        if tokens[index].type == "COMMA" and _defines(tokens[index + 1 : index + 4]):
            yield tokens[start:index]
            start = index + 1
    yield tokens[start:]
