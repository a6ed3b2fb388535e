"""A simulation's records as a trace."""

import contextlib
import enum
from collections.abc import Collection
from typing import Any

import numpy as np
from scenic.core.simulators import TerminationType
from scenic.core.vectors import Vector

from sbtg.traces.trace import Trace

_CUT_SHORT = (TerminationType.timeLimit, TerminationType.terminatedByUser)


def trace_of(simulation: Any, series: Collection[str]) -> Trace:
    """The records that are not in `series` have one value, which they hold throughout."""
    result, count = simulation.result, simulation.currentTime + 1
    outputs = {}
    for name, recorded in result.records.items():
        values = [value for _, value in recorded] if name in series else [recorded] * count
        if (column := _column(values)) is not None:
            outputs[name] = column
    # Without the rounding, three steps of 0.1 s would lie beyond a window that ends at 0.3 s.
    times = (np.arange(count) * simulation.timestep).round(12)
    return Trace(times, outputs, complete=result.terminationType not in _CUT_SHORT)


def _column(values: list[Any]) -> Any:
    """Texts, numbers or rows of numbers, with gaps for None. None if they are anything else."""
    first = next((value for value in values if value is not None), np.nan)
    if isinstance(first, str | enum.Enum):
        return values
    with contextlib.suppress(TypeError, ValueError):
        shape = np.shape(_plain(first))
        if len(shape) <= 1 and 0 not in shape:
            gap = np.full(shape, np.nan)
            return np.array([gap if value is None else _plain(value) for value in values], float)
    return None


def _plain(value: Any) -> Any:
    return tuple(value) if isinstance(value, Vector) else value
