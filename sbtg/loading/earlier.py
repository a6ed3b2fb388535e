"""What a search learns from: the inputs and the robustness in a record, a table or dicts."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from partx.base.arrays import Floats, Ints
from partx.base.errors import InputError
from partx.models.distances import gaps
from sbtg.findings.campaign import Findings
from sbtg.inputs.cases import is_list
from sbtg.inputs.space import Space
from sbtg.loading.cases import findings_in, frame_column, table_cases, table_cells, table_of_cases
from sbtg.traces.trace import is_frame

EarlierSample = tuple[list[float], list[float | None]]
"""A point of the present space, and its robustness under each requirement, where that is known."""

# For each requirement: the most samples that are kept, and the most that they are chosen from.
_MOST_KEPT, _MOST_READ = 200, 2000
_COLUMN = "robustness"


class _Results(NamedTuple):
    """`case` gives a row's inputs by name. `columns` has each requirement's robustness, or None."""

    case: Callable[[int], Any]
    columns: list[Floats | None]


def load_earlier(given: Any, space: Space, requirements: Mapping[str, str]) -> list[EarlierSample]:
    """`requirements` has each one's text, by its name. Inputs that no longer fit are left out."""
    source = _read(given, space, requirements)
    known = [column for column in source.columns if column is not None]
    rows = np.unique(np.concatenate([_lowest_and_spread(column) for column in known]))
    if not len(rows):
        raise InputError("learn_from holds no evaluation with a robustness to learn from.")
    points, refusals = {}, []
    for row in rows.tolist():
        try:
            points[row] = space.vector(source.case(row))
        except InputError as error:
            refusals.append(f"row {row + 1}: {error}")
    if not points:
        raise InputError(f"learn_from has no inputs that fit this system. In {refusals[0]}")
    if refusals:
        warnings.warn(
            f"learn_from: {len(refusals):,} of {len(rows):,} rows do not fit this system's inputs, "
            f"and are left out. The first is {refusals[0]}",
            stacklevel=2,
        )
    x, rows = np.array(list(points.values())), np.array(list(points))
    kept = np.unique(np.concatenate([_varied(space.unit(x), column[rows]) for column in known]))
    return [(x[k].tolist(), [_finite(column, rows[k]) for column in source.columns]) for k in kept]


def _read(given: Any, space: Space, requirements: Mapping[str, str]) -> _Results:
    if (findings := findings_in(given)) is not None:
        return _recorded(findings, requirements)
    if isinstance(given, str | os.PathLike):
        table = table_of_cases(Path(given), space)
        cases = table_cases(space, table.names, lambda name: table_cells(table, name, space))
        columns = _columns(table.names, lambda name: table.column(name, math.nan), requirements)
        return _Results(cases.__getitem__, columns)
    if is_frame(given):
        titles = list(given.columns)
        cases = table_cases(space, titles, lambda name: frame_column(given, name, "learn_from"))
        columns = _columns(titles, lambda name: _numbers(given[name], name), requirements)
        return _Results(cases.__getitem__, columns)
    rows = list(given) if is_list(given) else [given]
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(
            "learn_from takes a result, a record's folder, a table, or dicts like best_input that "
            f'also have a "{_COLUMN}"; not {given!r:.80}.'
        )
    titles = list({title: None for row in rows for title in row})
    columns = _columns(titles, lambda n: _numbers([r.get(n) for r in rows], n), requirements)
    inputs = [{n: v for n, v in row.items() if str(n).partition(".")[0] != _COLUMN} for row in rows]
    return _Results(inputs.__getitem__, columns)


def _recorded(findings: Findings, requirements: Mapping[str, str]) -> _Results:
    """A requirement is found by its name or its text. One that stands alone needs neither."""
    recorded = findings.each or {"": findings}
    by_text = {each.specification["text"]: each for each in recorded.values()}
    matches = [recorded.get(name) or by_text.get(text) for name, text in requirements.items()]
    if len(recorded) == len(requirements) == 1:
        matches = list(recorded.values())
    if not any(matches):
        raise InputError(
            "learn_from has none of these requirements, by name or by text. To learn from one of "
            "its own, give result[name], or give the requirements the same names."
        )
    x = np.concatenate([run.x for run in findings.runs])
    columns = [np.concatenate([run.y for run in each.runs]) if each else None for each in matches]
    return _Results(lambda row: findings.description.space.values(x[row]), columns)


def _columns(
    titles: Sequence[Any], column: Callable[[Any], Floats], requirements: Mapping[str, str]
) -> list[Floats | None]:
    """Each requirement's, under the names that an export gives them."""
    by_name = {str(title).casefold(): title for title in titles}
    wanted = [f"{_COLUMN}.{name}" if name else _COLUMN for name in requirements]
    found = [by_name.get(name.casefold()) for name in wanted]
    if len(found) == 1:
        found = [found[0] or by_name.get(_COLUMN)]
    if not any(found):
        raise InputError(
            f"learn_from needs a column {' or '.join(map(repr, wanted))} beside the inputs, in "
            "which lower is worse. To try inputs whose results are unknown, use start_from."
        )
    return [None if title is None else column(title) for title in found]


def _numbers(cells: Iterable[Any], name: str) -> Floats:
    values = [math.nan if cell is None else cell for cell in cells]
    for value in values:
        if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
            raise InputError(f"learn_from: {name} must hold numbers, not {value!r}.")
    return np.array(values, dtype=float)


def _finite(column: Floats | None, row: int) -> float | None:
    return float(column[row]) if column is not None and np.isfinite(column[row]) else None


def _lowest_and_spread(values: Floats) -> Ints:
    rows = np.flatnonzero(np.isfinite(values))
    lowest = rows[np.argsort(values[rows], kind="stable")[: _MOST_READ // 2]]
    return np.concatenate([lowest, rows[:: 1 + len(rows) // (_MOST_READ // 2)]])


def _varied(x: Floats, values: Floats) -> Ints:
    """The lowest row, and then those that are far from all that were chosen, the low ones first.

    The lowest rows alone would not do: they cluster round the worst case, which a fix removes.
    """
    rows = np.flatnonzero(np.isfinite(values))
    rows = rows[np.argsort(values[rows], kind="stable")]
    weights, apart = np.geomspace(1, 0.03, len(rows)), np.full(len(rows), 1e9)
    chosen: list[int] = []
    while len(chosen) < _MOST_KEPT and apart.any():
        chosen.append(rows[np.argmax(apart * weights)])
        apart = np.minimum(apart, gaps(x[rows], x[chosen[-1:]]))
    return np.array(chosen, dtype=np.int64)
