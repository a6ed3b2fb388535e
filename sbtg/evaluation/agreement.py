"""Whether two simulations of one input gave the same result, apart from rounding."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from partx.base.arrays import Floats
from sbtg.evaluation.events import Entry
from sbtg.traces.trace import Trace

MOST_OUTPUTS = 16
"""A signature covers so many of the outputs that the requirements read."""
MOST_SIGNATURES = 1000
"""After this many, only worst cases get one: in so long a run, it would slow quick simulations."""

# Two numbers agree within this fraction of their size, which allows for single precision, plus
# this fraction of how much the number varies over the run.
_OF_SIZE, _OF_SPREAD = 2e-6, 1e-4
# What a double's rounding may leave of a difference between two outputs that are equal.
_CANCELLATION = 1e-12
# A halved step may move a number by this fraction of its size or spread, and no more.
_CONVERGED = 0.1


def signature(trace: Trace, outputs: Sequence[str]) -> bytes | None:
    """Each output's mean and mean magnitude over time, as little-endian doubles.

    They show a change where the robustness does not, as when it is decided at the first sample.
    """
    names = [name for name in outputs if name in trace.outputs]
    if not names:
        return None
    table, times = np.array([trace[name] for name in names]), trace.times
    if len(times) == 1 or times[-1] == times[0]:
        return np.concatenate([table[:, -1], np.abs(table[:, -1])]).astype("<f8").tobytes()
    steps, weights = times[1:] - times[:-1], np.zeros(len(times))
    weights[1:] = steps
    weights[:-1] += steps
    weights /= 2 * (times[-1] - times[0])
    with np.errstate(all="ignore"):  # an output may be infinite
        means = np.concatenate([table, np.abs(table)]) * weights
        return bytes(means.sum(axis=1).astype("<f8").tobytes())


class Tolerance:
    """Compares results on the scale of a run's `entries`."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        entries = entries[:: len(entries) // 1000 + 1]
        self._robustness = _spreads(_robustness(entry) for entry in entries)
        self._signature = _spreads(_signature(entry) for entry in entries)

    def agree(self, one: Entry, other: Entry) -> bool:
        for first, second in zip(one.judgements, other.judgements, strict=True):
            # With unequal numbers, it is for the tolerance to say whether a verdict may flip.
            tie = first.robustness == second.robustness and one.signature and other.signature
            if tie and first.verdict != second.verdict:
                return False
        return self._close(one, other, _OF_SIZE, _OF_SPREAD)

    def converged(self, coarse: Entry, fine: Entry) -> bool:
        """Whether halving the step changed little, and going on so would change no verdict."""
        for first, second in zip(coarse.judgements, fine.judgements, strict=True):
            limit = 2 * second.robustness - first.robustness  # for a solver of the first order
            if first.robustness * limit < 0:
                return False
        # An output's error is of no account if it is small beside the requirements' margins.
        margin = float(np.abs(np.nan_to_num(_robustness(coarse), posinf=0, neginf=0)).min())
        return self._close(coarse, fine, _CONVERGED, _CONVERGED, _CONVERGED * margin)

    def _close(
        self, one: Entry, other: Entry, of_size: float, of_spread: float, in_outputs: float = 0.0
    ) -> bool:
        first, second = _signature(one), _signature(other)
        floor = 0.0
        if len(first) and len(first) == len(second):
            sizes = np.tile(np.fmax(first, second)[len(first) // 2 :], 2)
            spreads = self._signature.get(len(first), 0.0)
            if not _within(first, second, of_size * sizes + of_spread * spreads + in_outputs):
                return False
            floor = float(sizes[np.isfinite(sizes)].max(initial=0.0))
        first, second = _robustness(one), _robustness(other)
        sizes = np.fmax(np.abs(first), np.abs(second))
        spreads = self._robustness.get(len(first), 0.0)
        allowed = of_size * sizes + of_spread * spreads + _CANCELLATION * (floor or 1.0)
        return _within(first, second, allowed)


def _robustness(entry: Entry) -> Floats:
    return np.array([judgement.robustness for judgement in entry.judgements])


def _signature(entry: Entry) -> Floats:
    return np.frombuffer(entry.signature or b"", dtype="<f8")


def _within(first: Floats, second: Floats, allowed: Floats) -> bool:
    return all(
        a == b or (math.isnan(a) and math.isnan(b)) or abs(a - b) <= most < math.inf
        for a, b, most in zip(first.tolist(), second.tolist(), allowed.tolist(), strict=True)
    )


def _spreads(rows: Iterable[Floats]) -> dict[int, Floats]:
    """Each column's interquartile range, by the length of the rows."""
    tables: dict[int, list[Floats]] = {}
    for row in rows:
        tables.setdefault(len(row), []).append(row)
    return {
        length: np.array([_interquartile(column) for column in np.array(table).T])
        for length, table in tables.items()
    }


def _interquartile(values: Floats) -> float:
    ordered = np.sort(values[np.isfinite(values)])
    return float(ordered[3 * len(ordered) // 4] - ordered[len(ordered) // 4]) if len(ordered) else 0
