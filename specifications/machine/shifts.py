"""Outputs at another time, as in `v[t+0.5]`.

Between two samples an output is interpolated linearly. One that takes only whole numbers, such as
a gear or a flag, keeps its value until the next sample.
"""

from typing import NamedTuple

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from sbtg.traces.trace import Trace, unchecked_trace
from specifications.formulas.syntax import Node
from specifications.machine import windows
from specifications.machine.windows import Clock

# A gap that exceeds a shift by no more than this factor may be meant to equal it.
_JITTER = 1.25


class Unseen(NamedTuple):
    """The samples after which a held output changes, too late for a shift to see it.

    Attributes:
        changed: what would be read there, had the change come in time.
        by_jitter: for each, whether only jitter kept the shift from the next sample.
    """

    rows: Ints
    changed: Trace
    by_jitter: Bools


class ShiftedOutputs(NamedTuple):
    """The shifted outputs of a term or an atom.

    Attributes:
        trace: what `unshifted(node)` reads, at the samples from `first` up to, but without, `end`.
            At the others a shift leaves the trace.
    """

    trace: Trace
    first: int
    end: int
    unseen: Unseen | None


def unshifted(node: Node) -> Node:
    """The node with each output, shifted or not, as a plain output that is named by its text."""
    if node.kind in ("shift", "output"):
        return Node("output", value=str(node))
    return node.over(*map(unshifted, node.operands))


def leaves(node: Node) -> dict[str, tuple[str, float]]:
    """For each name that `unshifted` gives, the output and its shift."""
    if node.kind == "shift":
        return {str(node): (node.operands[0].value, node.value)}
    if node.kind == "output":
        return {str(node): (node.value, 0.0)}
    return {name: leaf for operand in node.operands for name, leaf in leaves(operand).items()}


def move(wanted: dict[str, tuple[str, float]], trace: Trace, clock: Clock) -> ShiftedOutputs:
    times = trace.times
    first, end = 0, len(times)
    columns: dict[str, Floats] = {}
    late: dict[str, Floats] = {}
    shortest = np.inf
    for name, (output, shift) in wanted.items():
        values = trace[output]
        if not shift:
            columns[name] = values
            continue
        tolerance = min(windows.tolerance(abs(shift), clock), abs(shift) / 2)
        targets = times + shift
        first = max(first, int(targets.searchsorted(times[0] - tolerance)))
        end = min(end, int(targets.searchsorted(times[-1] + tolerance, side="right")))
        # The last sample at or before each target.
        latest = np.maximum(times.searchsorted(targets + tolerance, side="right") - 1, 0)
        columns[name] = values[latest]
        if np.count_nonzero(np.abs(values - np.rint(values)) > 0):
            between = targets - times[latest] > tolerance
            columns[name] = np.where(between, np.interp(targets, times, values), columns[name])
        elif shift > 0 and np.count_nonzero(
            stuck := (times[latest] == times) & (times < times[-1])
        ):
            late[name] = values[latest + stuck]
            shortest = min(shortest, shift)
    inside = {name: column[first:end] for name, column in columns.items()}
    unseen = _unseen(times, columns, late, shortest) if late else None
    return ShiftedOutputs(unchecked_trace(times[first:end], inside), first, end, unseen)


def _unseen(
    times: Floats, columns: dict[str, Floats], late: dict[str, Floats], shift: float
) -> Unseen | None:
    rows = np.flatnonzero(np.any([late[name] != columns[name] for name in late], axis=0))
    if not len(rows):
        return None
    changed = {name: column[rows] for name, column in (columns | late).items()}
    following = np.minimum(times.searchsorted(times[rows], side="right"), len(times) - 1)
    near = times[following] - times[rows] <= _JITTER * shift
    gaps = np.diff(times)
    coarse = not ((gaps > 0) & (gaps <= shift * (1 + 1e-6))).any()
    return Unseen(rows, unchecked_trace(times[rows], changed), near & (not coarse))
