"""From text to statements of tokens. Every character is read or refused; none is dropped."""

import re

from lark import Token

from specifications.errors import Misread
from specifications.vocabulary import MEANINGS, WINDOWED

_SYMBOLS = sorted((s for s in MEANINGS if not s.isidentifier()), key=len, reverse=True)
_PATTERN = re.compile(
    r"(?P<SKIP>[\s\ufeff]+|(?:#|//)[^\n]*|(?<![^\n])[ \t]*%[^\n]*|/\*.*?\*/)"
    r"|(?P<NUMBER>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][+\-−]?[0-9]+)?)"
    r"|(?P<EACH>for\s+(?:each|all)\b)"
    r"|(?P<WORD>weak\s+until\b|[^\W\d]\w*(?:\.[^\W\d]\w*)*)"
    r"""|(?P<QUOTED>"[^"\n]+"|'[^'\n]+')"""
    rf"|(?P<SYMBOL>{'|'.join(map(re.escape, _SYMBOLS))})"
    r"|(?P<OTHER>.)",
    re.DOTALL,
)
_DIVISION = re.compile(r"//\s*[\d.]+\s*($|[)<>=!&|+*/-]|and\b|or\b)")
_ENDS = ("NAME", "QUOTED", "NUMBER", "TRUTH", "CLOSE", "RIGHT")
_STARTS = ("NAME", "QUOTED", "NUMBER", "TRUTH", "OPEN", "PREFIX", "WORD")


def statements(text: str) -> list[list[Token]]:
    """Statements end at a semicolon, or at a line's end between two things that could be whole."""
    raw = _scan(text)
    separated = _with_separator(raw)
    found: list[list[Token]] = [[]]
    brackets: list[bool] = []  # for each open one, whether it is a window's
    ends, index = False, 0
    while index < len(raw):
        token, current = raw[index], found[-1]
        after_operator = bool(current) and current[-1].type in ("PREFIX", "INFIX")
        if token.type == "WORD" and after_operator and token.value == "_":  # as in []_[0,1]
            index += 1
            continue
        if token.type == "WORD":
            token = _word(token, ends, raw[index + 1 : index + 4])
        index += 1
        if token.type == "NAME" and [t.value for t in raw[index : index + 3]] == ["[", "t", "]"]:
            index += 3
        kind = token.type
        if kind == "LEFT" or kind == "OPEN":
            window = after_operator and (kind == "LEFT" or token.start_pos in separated)
            if window and current[-1].value not in WINDOWED:
                raise Misread(f"{current[-1].value!r} takes no window.", token.start_pos)
            brackets.append(window)
            kind = "FROM" if window else kind
        elif kind in ("RIGHT", "CLOSE") and brackets:
            kind = "TO" if brackets.pop() else kind
        outside = len(brackets) == (kind == "OPEN")
        if kind == "END" or (
            ends and outside and kind in _STARTS and _new_line(text, current, token)
        ):
            found.append([])
        if kind != "END":
            found[-1].append(token.update(type=kind))
        ends = kind in _ENDS
    return [statement for statement in found if statement]


def _scan(text: str) -> list[Token]:
    tokens: list[Token] = []
    for match in _PATTERN.finditer(text):
        kind, value = match.lastgroup or "", match[0]
        if kind == "OTHER":
            raise Misread(f"{value!r} has no meaning in a formula.", match.start())
        if kind == "SKIP" and tokens and _DIVISION.match(value):
            raise Misread(
                "'//' begins a comment. Divide with '/', or comment with '#'.", match.start()
            )
        if kind == "SYMBOL":
            kind, value = MEANINGS[value]
        if kind != "SKIP":
            value = value[1:-1] if kind == "QUOTED" else value.replace("−", "-")
            tokens.append(Token(kind, value, start_pos=match.start(), end_pos=match.end()))
    return tokens


def _with_separator(tokens: list[Token]) -> set[int | None]:
    """Where the brackets start that directly hold a comma or a colon: `G (0,1]`, not `G (x>0)`."""
    found, open_ones = set(), []
    for token in tokens:
        if token.type in ("OPEN", "LEFT"):
            open_ones.append(token.start_pos)
        elif open_ones and token.type in ("CLOSE", "RIGHT"):
            open_ones.pop()
        elif open_ones and token.type == "COMMA":
            found.add(open_ones[-1])
    return found


def _word(token: Token, after_operand: bool, ahead: list[Token]) -> Token:
    """An operator where one can stand, else a name: an output may be called `F` or `release`."""
    spelling = "_".join(token.value.split())
    if ahead and ahead[0].type in ("LEFT", "OPEN"):
        spelling = spelling.removesuffix("_")
    kind, meaning = MEANINGS.get(spelling.lower() if len(spelling) > 1 else spelling, ("NAME", ""))
    following = ahead[0] if ahead else Token("END", "")
    indexed = [t.value for t in ahead] == ["[", "t", "]"]
    if kind == "PREFIX":
        # `F - 1` subtracts from an output, but `always -x > 0` negates one.
        starts = (*_STARTS, "LEFT", *(("SIGN",) if len(spelling) > 1 else ()))
        word = following.value.lower() if following.type == "WORD" else ""
        joins = word in ("and", "or", "implies", "iff", "until", "since")
        operator = following.type in starts and not indexed and not joins
        kind = (
            kind
            if operator or (meaning in ("not", "always", "eventually") and len(spelling) > 2)
            else "NAME"
        )
    elif kind == "INFIX" and not after_operand:
        kind = "NAME"
    return token.update(type=kind, value=token.value if kind == "NAME" else meaning)


def _new_line(text: str, statement: list[Token], token: Token) -> bool:
    return "\n" in text[statement[-1].end_pos : token.start_pos]
