"""Outputs of texts, as in `mode == "hold"`. Each text is given a number, which is then compared.

Quotes also mark an output's name, so only a trace can tell which `"hold"` is.
"""

import contextlib
import hashlib
import math
import numbers
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from sbtg.support.errors import SpecificationError
from sbtg.traces.trace import Trace, derived_trace
from specifications.formulas.syntax import Node, Quoted, is_plain

_TRUTH = {"on": 1.0, "off": 0.0, "yes": 1.0, "no": 0.0, "true": 1.0, "false": 0.0}


def code_of(text: str) -> float:
    """A number that is this text's own, in any trace. That of "2" is 2."""
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=6).digest()
    return float(2**48 + int.from_bytes(digest))


def with_matches(formula: Node, is_text: Callable[[str], bool]) -> Node:
    """The formula with a "match" wherever it compares texts with a quoted word, or with texts."""
    return formula.with_atoms(lambda atom: _as_match(atom, is_text))


def _as_match(node: Node, is_text: Callable[[str], bool]) -> Node:
    if node.value not in ("==", "!=") or not all(side.is_name for side in node.operands):
        return node
    left, right = (side if is_text(side.outputs()[0]) else _as_text(side) for side in node.operands)
    if not (left and right) or left.kind == right.kind == "text":
        return node
    return Node("match", value=node.value).over(left, right, scope=node.scope)


def _as_text(side: Node) -> Node | None:
    return Node("text", value=str(side.value)) if isinstance(side.value, Quoted) else None


def as_numbers(trace: Trace, formula: Node) -> Trace:
    """The outputs that a formula with matches reads. It refuses what could be misread."""
    atoms = [node for node in formula.walk() if node.is_atom]
    matches = [atom for atom in atoms if atom.kind == "match"]
    columns, words = {}, {}
    for name in dict.fromkeys(name for match in matches for name in match.outputs()):
        columns[name], words[name] = _encoded(trace, name, code_of)
    for match in matches:
        _check_match(match, words, trace)
    for atom in (atom for atom in atoms if atom.kind != "match"):
        for name in atom.outputs():
            if name in words:
                raise SpecificationError(
                    f"{name!r} is compared with a text, so it cannot stand as a number in {atom}. "
                    "Compare it with a text there too."
                )
            if name not in columns:
                columns[name] = _as_number(trace, name, atom)
    return derived_trace(trace, columns)


def _as_number(trace: Trace, name: str, atom: Node) -> Floats:
    if name in trace.outputs or name not in trace:
        return trace[name]

    def truth(text: str) -> float:
        if text.lower() in _TRUTH:
            return _TRUTH[text.lower()]
        with contextlib.suppress(ValueError):  # the words may all be in rows that were left out
            return float(text)
        raise SpecificationError(
            f"{name!r} holds texts, such as {text!r}, so it cannot stand in {atom}. Compare it "
            f'with a text in quotes, as in {Node("output", value=name)} == "{text}".'
        )

    return _encoded(trace, name, truth)[0]


def _check_match(match: Node, words: dict[str, Collection[str]], trace: Trace) -> None:
    """A text that is misread never matches, which could pass for a requirement that holds."""
    for one, other in (match.operands, match.operands[::-1]):
        if one.kind == "text" or not isinstance(other.value, str):
            continue
        name, text = one.outputs()[0], str(other.value)
        occurs = text in words[name]
        # A name that needs its quotes, such as "q[0]", has no other spelling.
        if (other.kind == "output" and occurs and isinstance(other.value, Quoted)) or (
            other.kind == "text" and not occurs and text in trace and not is_plain(text)
        ):
            raise SpecificationError(
                f"In {match}, {text!r} could be an output or a text. Rename the output."
            )
        for word in () if occurs or other.kind != "text" or len(text) == 1 else words[name]:
            spellings = word.strip(), getattr(word, "name", word)  # a StrEnum's member has both
            if text.casefold() in map(str.casefold, spellings):
                raise SpecificationError(
                    f"{name!r} is never {text!r}, but it is {str.__repr__(word)}. Texts are "
                    "compared exactly, so spell it that way."
                )


class _Codes(dict[Any, float]):
    def __init__(self, code: Callable[[str], float]) -> None:
        self._code = code

    def __missing__(self, cell: Any) -> float:
        if isinstance(cell, str):
            return self.setdefault(cell, self._code(cell))
        return float(cell) if isinstance(cell, numbers.Real | np.bool_) else math.nan


def _encoded(
    trace: Trace, name: str, code: Callable[[str], float]
) -> tuple[Floats, Collection[str]]:
    """Each sample's code, and the distinct texts."""
    codes, cells = _Codes(code), trace.texts[name].tolist()
    return np.fromiter(map(codes.__getitem__, cells), float, len(cells)), codes.keys()
