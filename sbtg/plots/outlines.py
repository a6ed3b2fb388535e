"""Long series with few points, which look the same when they are drawn."""

import numpy as np

from partx.base.arrays import Bools, Floats
from sbtg.findings.samples import HUGE

# A lane with more stretches than this joins those that no screen could show apart.
_MOST_STRETCHES = 2000


def outline(
    times: Floats, values: Floats, points: int, steps: bool = False, straight: bool = False
) -> tuple[Floats, Floats]:
    """About `points` at most, with every peak and gap. What is infinite or huge is a gap.

    If the series is held in `steps`, or has `straight` pieces, only their ends are kept.
    """
    values = np.where(np.abs(values) < HUGE, values, np.nan)
    if (straight or (steps and len(times) > points)) and len(times) > 2:
        kept = _corners(times, values)
        times, values = times[kept], values[kept]
    if len(times) > points:
        length = -(-(3 if np.isnan(values).any() else 2) * len(times) // points)
        table = np.pad(values, (0, -len(values) % length), mode="edge").reshape(-1, length)
        peaks = [np.where(np.isnan(table), np.inf, sign * table).argmin(axis=1) for sign in (1, -1)]
        gaps = np.isnan(table)
        peaks.append(np.where(gaps.any(axis=1), gaps.argmax(axis=1), peaks[0]))
        rows = np.unique([0, len(times) - 1, *(length * np.arange(len(table)) + peaks).ravel()])
        times, values = times[rows], values[rows]
    return times, values


def _corners(times: Floats, values: Floats) -> Bools:
    """All but the points on the line between their neighbours, and those within a gap."""
    runs, rises, gaps = np.diff(times), np.diff(values), np.isnan(values)
    bend = np.abs(rises[1:] * runs[:-1] - rises[:-1] * runs[1:])
    inner = bend <= 1e-6 * np.abs(rises[1:] * runs[:-1])
    inner |= gaps[:-2] & gaps[1:-1]
    return np.concatenate([[True], ~inner, [True]])


def stretches(times: Floats, marked: Bools) -> Floats:
    """(n, 2) the start and end of each run of marked samples. A sample lasts until the next."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    starts, ends = times[edges[::2]], times[np.minimum(edges[1::2], len(times) - 1)]
    if len(starts) > _MOST_STRETCHES:
        apart = starts[1:] - ends[:-1] > (times[-1] - times[0]) / _MOST_STRETCHES
        starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]
    return np.column_stack([starts, ends])
