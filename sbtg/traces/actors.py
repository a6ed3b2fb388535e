"""Noticing that a table holds interleaved rows of several actors, such as vehicles or sensors.

A formula that looks from one row to another would then read one actor's value for another's. A
solver repeats time stamps too, but there a value that an event changes stays changed.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from sbtg.traces.numerals import is_number
from sbtg.traces.rows import Places

_ACTOR = re.compile(
    r"id|actor|agent|vehicle|obj|object|entity|(?:actor|agent|veh|vehicle|car|robot|drone|uav|entity"
    r"|device|node|sensor|obj|object|track|can|msg)[_ .]?(?:id|name)",
    re.IGNORECASE,
)
# This many steps of time, spread over the table, are looked at.
_STEPS = 100

Reader = Callable[[list[int], Places], Sequence[Any]]
"""Gives some rows of some columns, as arrays."""


def is_actors_name(name: str) -> bool:
    return _ACTOR.fullmatch(name) is not None


def find_actors(times: Floats, names: Mapping[int, str], read: Reader) -> tuple[int, Any] | None:
    """A column that tells actors apart, among those with `names`, and one of its values."""
    same = times[1:] == times[:-1]
    for column in (k for k, name in names.items() if is_actors_name(name)):
        [values] = read([column], np.arange(len(times)))
        if _mixes(values, same):
            return column, values[0]
    edges = np.flatnonzero(np.concatenate([[True], ~same, [True]])) if same.any() else np.zeros(0)
    repeated = np.flatnonzero(np.diff(edges) > 1)
    if len(repeated) < 2 or not names:
        return None
    # Some repeated stamps, each with the next such: the first row of each, and its end.
    pairs = np.column_stack([repeated[:-1], repeated[1:]])[:: len(repeated) // _STEPS + 1]
    spans = np.stack([edges[pairs], edges[pairs + 1]], axis=-1)
    rows = np.unique(np.concatenate([np.arange(*span) for span in spans.reshape(-1, 2)]))
    steps = [[slice(*span) for span in step] for step in np.searchsorted(rows, spans).tolist()]
    columns = dict(zip(names, (each.tolist() for each in read(list(names), rows)), strict=True))
    stamps = [stamp for step in steps for stamp in step]
    steady = {k for k in columns if all(len(set(columns[k][each])) == 1 for each in stamps)}
    # Across a solver's event, continuous states keep their values. Two actors share no state.
    has_states = any(len(set(columns[k])) > 1 and _has_fractions(columns[k]) for k in steady)
    is_rare = 4 * len(repeated) < len(edges)
    found = [
        k
        for k in (columns if len(columns) - len(steady) > 1 or len(columns) == 1 else ())
        if _takes_turns(columns[k], steps)
        if not (is_number(str(columns[k][0])) and (has_states or is_rare))
    ]
    # A speed may take turns too, but a label is more likely a word, and has the fewest values.
    found.sort(key=lambda k: (is_number(str(columns[k][0])), len(set(columns[k]))))
    return (found[0], columns[found[0]][0]) if found else None


def _has_fractions(values: Iterable[Any]) -> bool:
    return any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*(e.*)?|nan", str(value)) for value in values)


def _mixes(values: Any, same: Any) -> bool:
    """Whether a few labels share a time stamp, or come back. In a motor, `id` is a current."""
    labels = set(values.tolist())
    if _has_fractions(labels) or any(re.match(r"-(?!1(\.0*)?$)\d", str(each)) for each in labels):
        return False
    changes = values[1:] != values[:-1]
    return len(labels) < len(values) and bool(changes.sum() >= len(labels) or changes[same].any())


def _takes_turns(values: list[Any], steps: list[list[slice]]) -> bool:
    """Whether, as time moves on, it often starts again with the labels of the stamp before."""
    count = 0
    for earlier, later in steps:
        before, after = values[earlier], values[later]
        once_each = len(set(before)) + len(set(after)) == len(before) + len(after)
        again = before == after or (once_each and len({*before} & {*after}) > 1)
        count += again and before[-1] != after[0] and "" not in before
    # Two actors in a random order start again at half of the steps.
    return count > len(steps) / 4
