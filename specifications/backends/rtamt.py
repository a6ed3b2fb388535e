"""RTAMT's discrete-time monitor."""

import numpy as np

from partx.base.arrays import Floats
from specifications.backends import rtamt_library
from specifications.backends.indexed import Indexed
from specifications.formulas.syntax import Node


class Rtamt(Indexed):
    """RTAMT in discrete time, for evenly spaced samples."""

    name = "rtamt"

    def __init__(self, formula: Node) -> None:
        rtamt_library.require()
        super().__init__(formula)

    def connect(self, kind: str, left: Floats, right: Floats) -> Floats:
        return _evaluate(f"(p) {kind} (q)", left, right)

    def look_ahead(self, first: int, last: int, *operands: Floats) -> Floats:
        window = f"[{first},{last}]" if first or last + 1 < len(operands[0]) else ""
        operator = "(p) until" if len(operands) == 2 else "eventually"
        return _evaluate(f"{operator}{window} (q)", operands[0], operands[-1])


def _evaluate(text: str, p: Floats, q: Floats) -> Floats:
    # RTAMT refuses a single sample; one more that satisfies nothing changes no value.
    data = {
        "time": list(range(len(p) + 1)),
        "p": [*p.tolist(), -np.inf],
        "q": [*q.tolist(), -np.inf],
    }
    return np.array(
        [value for _, value in rtamt_library.evaluate("Discrete", text, data)[: len(p)]]
    )
