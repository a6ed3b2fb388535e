"""Which samples a temporal operator looks at, for code outside the compiled machine."""

import math

import numpy as np

from partx.base.arrays import Bools, Floats
from partx.base.compiled import kernel
from specifications.formulas.core import FUTURE, PAST, looks_back
from specifications.formulas.scopes import DOUBT, EndRule
from specifications.formulas.syntax import Node, Window
from specifications.machine import temporal, windows

# With this many steps in a window, it holds several samples wherever it falls on the grid.
_STEPS_IN_A_WINDOW = 4

_spans = kernel(windows.spans)


def sample_windows(node: Node, times: Floats) -> tuple[windows.Indices, windows.Indices]:
    """Each sample's window as its first sample and one past its last.

    For an operator that looks back, they are those of the mirrored trace.
    """
    if node.value is None:
        following = np.arange(1, len(times) + 1, dtype=np.int32)
        return following, np.minimum(following + 1, len(times))
    least, greatest = _edges(node.value, times)
    seen = -times[::-1] if looks_back(node) else times
    first, end = np.empty((2, len(times)), np.int32)
    _spans(seen, least, greatest, first, end)
    return first, end


def sample_window(node: Node, times: Floats, sample: int) -> tuple[int, int]:
    """One of `sample_windows`. It compiles nothing, so a report need not wait for that."""
    if node.value is None:
        return sample + 1, min(sample + 2, len(times))
    least, greatest = _edges(node.value, times)
    seen = -times[::-1] if looks_back(node) else times
    delays = seen[sample:] - seen[sample]
    return sample + int((delays < least).sum()), sample + int((delays <= greatest).sum())


def samples_reached(window: Window, past: bool, times: Floats, starts: Bools) -> Bools:
    """The samples that lie in the window of any of the `starts`."""
    least, greatest = _edges(window, times)
    step = -1 if past else 1
    seen, rows = step * times[::step], np.flatnonzero(starts[::step])
    first = np.maximum(seen.searchsorted(seen[rows] + least), rows)
    end = np.maximum(seen.searchsorted(seen[rows] + greatest, side="right"), first)
    opened, closed = (np.bincount(each, minlength=len(times) + 1) for each in (first, end))
    return np.asarray(np.cumsum(opened - closed)[:-1] > 0)[::step]


def clock_of(times: Floats) -> windows.Clock:
    with np.errstate(all="ignore"):  # as in a kernel
        return windows.resolution(times)


def _edges(window: Window, times: Floats) -> tuple[float, float]:
    return windows.edges(np.array([*vars(window).values()], dtype=float), clock_of(times))


def treatment(rule: EndRule, times: Floats, clock: windows.Clock) -> int:
    """How samples outside these times count under the rule."""
    fits = temporal.applies(rule.shortest, rule.longest, times, clock)
    return rule.treatment if fits else DOUBT


def shortest_span(formula: Node) -> float:
    """The narrowest window or the smallest shift of a core formula; inf if it has neither."""
    spans = [abs(shift) for shift in formula.shifts()]
    for node in formula.walk():
        if node.kind in (*FUTURE, *PAST):
            # A window of one instant is a shift.
            spans.append(node.value.upper - node.value.lower or node.value.upper)
    return min((span for span in spans if span > 0), default=math.inf)


def finest_step(formula: Node) -> float:
    return shortest_span(formula) / _STEPS_IN_A_WINDOW
