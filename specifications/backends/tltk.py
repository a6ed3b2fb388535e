"""TLTk, through the one function of it that is right: `py_until` from offset 0."""

from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from specifications.backends.indexed import Indexed
from specifications.formulas.syntax import Node


class Tltk(Indexed):
    """TLTk, for evenly spaced samples."""

    name = "tltk"

    def __init__(self, formula: Node) -> None:
        try:
            import tltk_mtl
        except ImportError:
            raise InputError(
                "This needs TLTk, which builds on Python 3.11 with g++. In sbtg's checkout, run: "
                "make tltk PIP=pip"
            ) from None
        self._library: Any = tltk_mtl
        super().__init__(formula)

    def connect(self, kind: str, left: Floats, right: Floats) -> Floats:
        return np.minimum(left, right) if kind == "and" else np.maximum(left, right)

    def look_ahead(self, first: int, last: int, *operands: Floats) -> Floats:
        always_true = np.full(len(operands[0]), np.inf)
        left = operands[0] if len(operands) == 2 else always_true
        within = self._until(last - first, left, operands[-1])
        shifted = np.concatenate([within[first:], np.full(first, -np.inf)])
        if not first or left is always_true:
            return shifted
        return np.asarray(np.minimum(shifted, -self._until(first - 1, always_true, -left)))

    def _until(self, width: int, left: Floats, right: Floats) -> Floats:
        if not width:
            return right
        # TLTk computes in single precision. Minima and maxima need only the order of the values,
        # and their ranks are exact in it.
        values, ranks = np.unique(np.concatenate([left, right]), return_inverse=True)
        if len(values) > 2**24:
            raise InputError("The trace is too long for TLTk. Use the native back end.")
        p, q = ranks.astype(float).reshape(2, -1)
        found = self._library.py_until(0, width, p.tolist(), q.tolist(), list(range(len(p))))
        return np.asarray(values[np.maximum(found, q).astype(np.int64)])
