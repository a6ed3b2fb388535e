"""RTAMT's monitors, for formulas of one operator that we write, and its discrete-time back end."""

import functools
import sys
import threading
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError, import_extra
from specifications.backends.indexed import Indexed
from specifications.formulas.syntax import Node

# A monitor keeps the trace that it is working on.
_lock = threading.Lock()


class Rtamt(Indexed):
    """RTAMT in discrete time, for evenly spaced samples."""

    name = "rtamt"

    def __init__(self, formula: Node) -> None:
        require_rtamt()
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
    return np.array([value for _, value in run_monitor("Discrete", text, data)[: len(p)]])


def require_rtamt() -> Any:
    if sys.version_info >= (3, 13):
        raise InputError("RTAMT needs Python 3.12 or older. Use the native back end.")
    return import_extra("rtamt", "rtamt")


def run_monitor(kind: str, text: str, *data: Any) -> Any:
    """`kind` is "Discrete" or "Dense". The formula's variables are p and q."""
    with _lock:
        return _monitor(kind, text).evaluate(*data)


@functools.lru_cache(maxsize=512)
def _monitor(kind: str, text: str) -> Any:
    monitor = getattr(require_rtamt(), f"Stl{kind}TimeSpecification")()
    for name in "pq":
        monitor.declare_var(name, "float")
    monitor.spec = text
    monitor.parse()
    return monitor
