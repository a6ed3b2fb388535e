"""RTAMT's monitors, for formulas of one operator that we write ourselves."""

import functools
import sys
import threading
from typing import Any

from partx.base.errors import InputError, import_extra

# A monitor keeps the trace that it is working on.
_lock = threading.Lock()


def require() -> Any:
    if sys.version_info >= (3, 13):
        raise InputError("RTAMT needs Python 3.12 or older. Use the native back end.")
    return import_extra("rtamt", "rtamt")


def evaluate(kind: str, text: str, *data: Any) -> Any:
    """`kind` is "Discrete" or "Dense". The formula's variables are p and q."""
    with _lock:
        return _monitor(kind, text).evaluate(*data)


@functools.lru_cache(maxsize=512)
def _monitor(kind: str, text: str) -> Any:
    monitor = getattr(require(), f"Stl{kind}TimeSpecification")()
    for name in "pq":
        monitor.declare_var(name, "float")
    monitor.spec = text
    monitor.parse()
    return monitor
