"""Outputs of texts, as in `mode == "hold"`. Each text is given a number, which is then compared.

Quotes also mark an output's name, so only a trace can tell which `"hold"` is.
"""

import hashlib
import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from sbtg.support.errors import SpecificationError
from sbtg.traces.trace import Texts, Trace, horizon_of, note_horizon, unchecked_trace
from specifications.formulas.syntax import Node

_TRUTH = {"on": 1.0, "off": 0.0, "yes": 1.0, "no": 0.0, "true": 1.0, "false": 0.0}
_NAMES = ("output", "shift")


def code_of(text: str) -> float:
    """A whole number that is this text's own, in any trace. A word for a truth value is 1 or 0."""
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=6).digest()
    return _TRUTH.get(text.lower(), 2.0 + int.from_bytes(digest))


def with_matches(node: Node, is_text: Callable[[str], bool]) -> Node:
    """The formula with a "match" for each comparison of an output of texts with another name."""
    if not node.is_atom:
        return node.over(*(with_matches(operand, is_text) for operand in node.operands))
    if node.value not in ("==", "!=") or any(side.kind not in _NAMES for side in node.operands):
        return node
    textual = [is_text(side.outputs()[0]) for side in node.operands]
    if not any(textual):
        return node
    sides = (
        side if texts or side.kind == "shift" else Node("text", value=side.value)
        for side, texts in zip(node.operands, textual, strict=True)
    )
    return Node("match", value=node.value).over(*sides, scope=node.scope)


def as_numbers(trace: Trace, formula: Node) -> Trace:
    """The outputs that a formula with matches reads. A text in a number's place is refused."""
    columns, words = {}, {}
    for name in formula.outputs():
        columns[name] = trace[name]
        if name in trace.texts:
            columns[name], words[name] = _encoded(trace.texts[name])
    for atom in (node for node in formula.walk() if node.is_atom):
        if atom.kind == "match":
            _check_match(atom, words)
            continue
        for name in words.keys() & atom.outputs():
            other = next((word for word in words[name] if word.lower() not in _TRUTH), None)
            if other is not None:
                raise SpecificationError(
                    f"{name!r} holds texts, such as {other!r}, so it cannot stand in {atom}. "
                    f'Compare it with a text, as in {Node("output", value=name)} == "{other}".'
                )
    return note_horizon(unchecked_trace(trace.times, columns), horizon_of(trace))


def _check_match(atom: Node, words: dict[str, Collection[str]]) -> None:
    """A text that is misread never matches, which could pass for a requirement that holds."""
    for one, other in (atom.operands, atom.operands[::-1]):
        if one.kind == "text":
            continue
        [name] = one.outputs()
        if name not in words:
            raise SpecificationError(f"{atom} compares texts with {name!r}, which holds numbers.")
        if other.kind == "output" and other.value in words[name]:
            raise SpecificationError(
                f"In {atom}, {other.value!r} is both an output and a text of {name!r}. "
                "Rename the output."
            )
        if other.kind == "text" and len(other.value) > 1 and other.value not in words[name]:
            for word in words[name]:
                if word.strip().casefold() == other.value.casefold() not in _TRUTH:
                    raise SpecificationError(
                        f"{name!r} is never {other.value!r}, but it is {word!r}. Texts are "
                        "compared exactly, so spell it that way."
                    )


class _Codes(dict[Any, float]):
    def __missing__(self, cell: Any) -> float:
        if not isinstance(cell, str):
            return math.nan
        return self.setdefault(cell, code_of(cell))


def _encoded(cells: Texts) -> tuple[Floats, Collection[str]]:
    """Each cell's code, and the distinct texts."""
    codes = _Codes()
    return np.fromiter(map(codes.__getitem__, cells.tolist()), float, len(cells)), codes.keys()
