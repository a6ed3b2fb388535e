"""From text to statements of tokens. Every character is read or refused; none is dropped."""

import re

from lark import Token

from specifications.formulas.vocabulary import MEANINGS, WINDOWED
from specifications.parsing.errors import Misread

_NAME = r"[^\W\d]\w*(?:\.[^\W\d]\w*)*"
_SYMBOLS = sorted((s for s in MEANINGS if not s.isidentifier()), key=len, reverse=True)
_PATTERN = re.compile(
    r"(?P<SKIP>[\s\ufeff]+|(?:#|//)[^\n]*|(?<![^\n])[ \t]*%[^\n]*|/\*.*?\*/)"
    r"|(?P<NUMBER>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][+\-−]?[0-9]+)?)"
    r"|(?P<EACH>for\s+(?:each|all)\b)"
    rf"|(?P<WORD>weak\s+until\b|{_NAME})"
    r"""|(?P<QUOTED>"[^"\n]+"|'[^'\n]+')"""
    rf"|(?P<SYMBOL>{'|'.join(map(re.escape, _SYMBOLS))})"
    r"|(?P<OTHER>.)",
    re.DOTALL,
)
_DIVISION = re.compile(r"//\s*[\d.]+\s*($|[)<>=!&|+*/-]|and\b|or\b)")
# An element of an array, as in q[0], m[1,2] or body[2].r[1].
_ELEMENT = re.compile(rf"(?:\[[0-9]+(?:, ?[0-9]+)*\](?:\.{_NAME})?)+")
# Breach and RTAMT declare their signals. A trace names its own, so these lines say nothing new.
_BLANK = r"[^\S\n]"
_DECLARATION = re.compile(
    rf"(?:^|(?<=;))\ufeff?{_BLANK}*(?:(?:input|output){_BLANK}+)?"
    rf"(?:signal|float|double|real|int|long|bool|specification){_BLANK}+"
    rf"(?P<names>{_NAME}(?:{_BLANK}*,\s*{_NAME})*)(?={_BLANK}*(?:$|;|#|//|/\*))",
    re.MULTILINE,
)
_ENDS = ("NAME", "QUOTED", "NUMBER", "TRUTH", "CLOSE", "RIGHT")
_STARTS = ("NAME", "QUOTED", "NUMBER", "TRUTH", "OPEN", "PREFIX", "WORD")
_BEFORE_A_TERM = ("COMPARE", "SIGN", "TIMES", "POWER")


def statements(text: str) -> list[list[Token]]:
    """Statements end at a semicolon, or at a line's end between two things that could be whole."""
    return _Reader(text).read()


class _Reader:
    """Gives words, brackets and bars the meaning that they have where they stand."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._raw = _scan(text)
        self._separated = _with_separator(self._raw)
        self._next = 0
        self._found: list[list[Token]] = [[]]
        self._brackets: list[str] = []  # each open one: "window", "bar" or "plain"

    def read(self) -> list[list[Token]]:
        while self._next < len(self._raw):
            token = self._raw[self._next]
            self._next += 1
            if token.type == "WORD" and token.value == "_" and self._after("PREFIX", "INFIX"):
                continue  # as in []_[0,1]
            if token.type == "WORD":
                token = self._word(token)
            if token.type == "END":
                self._found.append([])
            elif self._text[token.start_pos or 0] == "|":
                self._bars(token)
            else:
                self._add(token)
        return [statement for statement in self._found if statement]

    def _after(self, *kinds: str) -> bool:
        return bool(self._found[-1]) and self._found[-1][-1].type in kinds

    def _add(self, token: Token) -> None:
        kind = token.type
        if self._after(*_ENDS) and not self._brackets and kind in _STARTS:
            gap = self._text[self._found[-1][-1].end_pos : token.start_pos]
            if "\n" in gap:
                self._found.append([])
        if kind in ("LEFT", "OPEN"):
            kind = self._opening(token)
        elif kind in ("RIGHT", "CLOSE") and self._brackets:
            kind = "TO" if self._brackets.pop() == "window" else kind
        self._found[-1].append(token.update(type=kind))
        if kind in ("NAME", "QUOTED") and self._time_follows():
            self._time()

    def _opening(self, token: Token) -> str:
        separated = token.start_pos in self._separated
        window = self._after("PREFIX", "INFIX") and (token.type == "LEFT" or separated)
        if window and (operator := self._found[-1][-1].value) not in WINDOWED:
            raise Misread(f"{operator!r} takes no window.", token.start_pos)
        self._brackets.append("window" if window else "plain")
        return "FROM" if window else str(token.type)

    def _time_follows(self) -> bool:
        """Whether `[t]`, `[t+` or `[t-` comes next, other than as the start of a window."""
        ahead = self._raw[self._next : self._next + 3]
        values = [token.value for token in ahead]
        if values not in (["[", "t", "]"], ["[", "t", "+"], ["[", "t", "-"]):
            return False
        return ahead[0].start_pos not in self._separated

    def _time(self) -> None:
        bracket, _, following = self._raw[self._next : self._next + 3]
        if following.type == "RIGHT":
            self._next += 3
            return
        self._next += 2
        self._brackets.append("plain")
        self._found[-1].append(bracket.update(type="AT"))

    def _bars(self, token: Token) -> None:
        """A bar opens an absolute value before an operand, and closes it after. Else it is `or`."""
        start, end = token.start_pos or 0, token.end_pos or 0
        for position in range(start, end):
            bar = Token("OPEN", "(", start_pos=position, end_pos=position + 1)
            if not self._after(*_ENDS):
                self._found[-1] += [bar.update("NAME", "abs"), bar]
                self._brackets.append("bar")
            elif self._brackets[-1:] == ["bar"]:
                self._found[-1].append(bar.update("CLOSE", ")"))
                self._brackets.pop()
            else:
                self._found[-1].append(token)
                return

    def _word(self, token: Token) -> Token:
        """An operator where one can stand, else a name: an output may be `F` or `release`."""
        spelling = "_".join(token.value.split())
        following = self._raw[self._next] if self._next < len(self._raw) else Token("END", "")
        if following.type in ("LEFT", "OPEN"):
            spelling = spelling.removesuffix("_")
        kind, meaning = _meaning(spelling)
        if (kind == "PREFIX" and not self._is_prefix(spelling, meaning, following)) or (
            kind in ("INFIX", "IFF") and meaning != "iff" and not self._after(*_ENDS)
        ):
            kind = "NAME"
        return token.update(type=kind, value=token.value if kind == "NAME" else meaning)

    def _is_prefix(self, spelling: str, meaning: str, following: Token) -> bool:
        if meaning in ("not", "always", "eventually") and len(spelling) > 2:
            return True
        if self._time_follows():
            return False
        if following.type == "WORD":
            return following.value.lower() not in ("and", "or", "implies", "iff", "until", "since")
        if following.type == "SIGN":
            return len(spelling) > 1  # `F - 1` subtracts from an output, `next -x > 0` negates one
        if self._text[following.start_pos : following.end_pos] == "|" and following.type == "OR":
            # `G |x| < 1` has an operator, but `y > G | z > 0` and `|G|` have an output.
            return not self._after(*_BEFORE_A_TERM) and "bar" not in self._brackets
        return following.type in (*_STARTS, "LEFT")


def _meaning(word: str) -> tuple[str, str]:
    return MEANINGS.get(word.lower() if len(word) > 1 else word, ("NAME", ""))


def _without_declarations(text: str) -> str:
    """Blanks take their place, so that every position stays as it is."""

    def blank(match: re.Match[str]) -> str:
        name = match["names"]
        continues = len(name) > 1 and _meaning(name)[0] in ("AND", "OR", "IMPLIES", "IFF", "INFIX")
        return match[0] if continues else re.sub(r"\S", " ", match[0])

    return _DECLARATION.sub(blank, text)


def _scan(text: str) -> list[Token]:
    text = _without_declarations(text)
    tokens: list[Token] = []
    end = 0
    while match := _PATTERN.match(text, end):
        kind, value = match.lastgroup or "", match[0]
        start, end = match.span()
        if kind == "OTHER":
            advice = "If it is part of an output's name, put the name in quotes."
            raise Misread(f"{value!r} has no meaning in a formula. {advice}", start)
        if kind == "SKIP" and tokens and _DIVISION.match(value):
            raise Misread("'//' begins a comment. Divide with '/', or comment with '#'.", start)
        if kind == "SYMBOL":
            kind, value = MEANINGS[value]
        elif kind == "WORD" and (indices := _indices(value, text, end)):
            kind, value = "QUOTED", f'"{value}{indices}"'
            end += len(indices)
        if kind != "SKIP":
            value = value[1:-1] if kind == "QUOTED" else value.replace("−", "-")
            tokens.append(Token(kind, value, start_pos=start, end_pos=end))
    return tokens


def _indices(word: str, text: str, position: int) -> str:
    """What makes the word an element of an array, if it is one: `F[0]` is, but not `F[0,1]`."""
    element = _ELEMENT.match(text, position)
    if not element:
        return ""
    spelling = "_".join(word.split()).removesuffix("_")
    operator = not spelling or _meaning(spelling)[0] != "NAME"
    return "" if operator and (len(word) > 1 or "," in element[0]) else element[0]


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
