"""What requirements ask of a table. A doubt about it matters only if one of them depends on it."""

import functools
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

# These read a formula as it prints: in full words, and with every operand in parentheses.
_QUOTED = re.compile(r"\"[^\"]*\"|'[^']*'")
_WINDOW = re.compile(r"(?<=[a-z])[\[(][\d.e+-]+,(?:[\d.e+-]+|inf)[\])]")
_STEP = re.compile(
    r"\[t[+-]|(?<![\w.])(?:(?:next|previous|(?:weak_)?until|release|since)[ \[(]|(?:rise|fall)\()"
)
_QUANTIFIER = re.compile(r"(?<![\w.])(?:always|eventually|historically|once)(?:[\[(]\S+)? ")
_INVARIANT = re.compile(r"(?:always(?:\[0,\S+)? | and |[()])+")


class Demands(NamedTuple):
    """The defaults stand for no requirement at all.

    Attributes:
        outputs: the names that they read.
        timed: whether one has a window or a shift, so that the scale of time matters.
        relates_rows: whether one looks from a row to others, so that their order matters.
        invariant: whether all say only that something always holds, from the start.
        known: False if one is code, which may do anything.
    """

    outputs: tuple[str, ...] = ()
    timed: bool = False
    relates_rows: bool = False
    invariant: bool = False
    known: bool = False


def demands_of(judges: Iterable[Any]) -> Demands:
    judges = list(judges)
    each = [_of_formula(judge.to_dict()["text"]) for judge in judges if judge.code is None]
    known = 0 < len(each) == len(judges)
    return Demands(
        outputs=tuple(dict.fromkeys(name for judge in judges for name in judge.outputs)),
        timed=any(one.timed for one in each),
        relates_rows=any(one.relates_rows for one in each),
        invariant=known and all(one.invariant for one in each),
        known=known,
    )


@functools.lru_cache(maxsize=64)
def _of_formula(text: str) -> Demands:
    text = _QUOTED.sub("name", text)
    outer = _without_operands(text)
    nested = len(_QUANTIFIER.findall(outer)) < len(_QUANTIFIER.findall(text))
    return Demands(
        timed=bool(_WINDOW.search(text)) or bool(re.search(r"\[t[+-]", text)),
        relates_rows=nested or bool(_STEP.search(text)),
        invariant=bool(_INVARIANT.fullmatch(outer)),
    )


def _without_operands(text: str) -> str:
    """The formula without what stands under `always`, `eventually` and their past forms."""
    kept, depth, inside = [], 0, False
    for token in re.findall(rf"{_QUANTIFIER.pattern}|{_WINDOW.pattern}|.", text):
        depth += (token == "(") - (token == ")") if inside else 0
        if inside and (depth < 0 or (depth == 0 and token == " ")):
            depth, inside = 0, False
        if not inside:
            kept.append(token)
            inside = bool(_QUANTIFIER.fullmatch(token))
    return "".join(kept)
