"""Noticing that a table holds the rows of several actors, or sensors, in turn.

A formula that looks from one row to another would then read one actor's value for another's. A
solver repeats time stamps too, but there a value that an event changes stays changed.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from sbtg.traces.numerals import is_number
from sbtg.traces.rows import Places

_ACTOR = re.compile(
    r"id|actor|agent|vehicle|(?:actor|agent|veh|vehicle|car|robot|drone|uav|entity|device|node"
    r"|sensor|obj|object|track|can|msg)[_ .]?(?:id|name)",
    re.IGNORECASE,
)
# This many steps of time, spread over the table, are looked at.
_STEPS = 100

Reader = Callable[[list[int], Places], Sequence[Any]]
"""Gives some rows of some columns, as arrays."""


def find_actors(times: Floats, names: Mapping[int, str], read: Reader) -> tuple[int, Any] | None:
    """A column that tells actors apart, among those with `names`, and one of its values."""
    same = times[1:] == times[:-1]
    for column in (k for k, name in names.items() if _ACTOR.fullmatch(name)):
        [values] = read([column], np.arange(len(times)))
        if _mixes(values, same):
            return column, values[0]
    edges = np.flatnonzero(np.concatenate([[True], ~same, [True]])) if same.any() else np.zeros(0)
    repeated = np.diff(edges) > 1
    pairs = np.flatnonzero(repeated[:-1] & repeated[1:])
    if not len(pairs) or not names:
        return None
    # Where two repeated stamps follow each other: the first row of each, and of the next.
    steps = np.array([edges[k : k + 3] for k in pairs[:: len(pairs) // _STEPS + 1]])
    rows = np.unique(np.concatenate([np.arange(first, end) for first, _, end in steps]))
    columns = dict(zip(names, read(list(names), rows), strict=True))
    found = [k for k in columns if _takes_turns(columns[k], np.searchsorted(rows, steps).tolist())]
    # A speed may take turns too, but a label is more likely a word, and has the fewest values.
    found.sort(key=lambda k: (is_number(str(columns[k][0])), len(set(columns[k].tolist()))))
    return (found[0], columns[found[0]][0]) if found else None


def _mixes(values: Any, same: Any) -> bool:
    """Whether a few labels share a time stamp, or come back. In a motor, `id` is a current."""
    labels = set(values.tolist())
    if any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*(e.*)?", str(label)) for label in labels):
        return False
    changes = values[1:] != values[:-1]
    return len(labels) < len(values) and bool(changes.sum() >= len(labels) or changes[same].any())


def _takes_turns(values: Any, steps: list[list[int]]) -> bool:
    """Whether, as time moves on, it often starts again with the labels of the stamp before."""
    count = 0
    for first, middle, end in steps:
        before, after = values[first:middle].tolist(), values[middle:end].tolist()
        once_each = len(set(before)) + len(set(after)) == end - first
        again = before == after or (once_each and len({*before} & {*after}) > 1)
        count += again and before[-1] != after[0] and "" not in before
    # Two actors in a random order start again at half of the steps.
    return count > len(steps) / 4
