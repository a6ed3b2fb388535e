"""The grammar of one expression. Terms and formulas share it, and are told apart afterwards."""

import functools
from collections.abc import Iterator
from typing import Any

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from specifications.parsing.errors import Misread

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
    return Lark(_GRAMMAR, parser="lalr", lexer=_Ready)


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
