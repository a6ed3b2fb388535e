"""The user's own cases, from dicts, a table or a record."""

import math
import os
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from partx.base.errors import InputError
from sbtg.findings.campaign import Findings, ResultBase, findings_of, read_findings
from sbtg.findings.modes import spread_violations
from sbtg.inputs.space import Space
from sbtg.store.format import FILE
from sbtg.traces.table import Table, read_table
from sbtg.traces.trace import is_frame

SeededCase = tuple[Any, int | None]
"""Values by name, and the seed for a random simulator if there is one."""

MOST_VIOLATIONS = 50
"""How many of a record's violations are tried again, unless the user says otherwise."""


def load_cases(given: Any, space: Space, budget: int) -> list[tuple[list[float], int | None]]:
    """The cases as vectors, each with its seed."""
    cases = [] if given is None else _read(given, space, budget)
    if len(cases) > budget:
        raise InputError(
            f"start_from has {len(cases):,} cases, and the budget is {budget:,}. "
            "Raise the budget, or give fewer cases."
        )
    vectors = []
    for number, (values, seed) in enumerate(cases, start=1):
        try:
            x = space.vector(values)
            if not space.domain().feasible(x[None])[0]:
                raise InputError("It does not meet the constraints; leave it out.")
        except InputError as error:
            raise InputError(f"start_from, case {number}: {error}") from None
        vectors.append((x.tolist(), seed))
    return vectors


def findings_in(given: Any) -> Findings | None:
    """The findings of a result, or of the record at a path. None if `given` is neither."""
    if isinstance(given, ResultBase):
        return findings_of(given)
    is_path = isinstance(given, str | os.PathLike)
    return read_findings(Path(given)) if is_path and is_record(Path(given)) else None


def is_record(path: Path) -> bool:
    """Whether a path is meant as a record, and not as a table."""
    return path.is_dir() or path.name == FILE


def _read(given: Any, space: Space, budget: int) -> list[SeededCase]:
    if (findings := findings_in(given)) is not None:
        return _recorded(findings, budget)
    if isinstance(given, str | os.PathLike):
        table = table_of_cases(Path(given), space)
        return _rows(space, table.names, lambda name: table_cells(table, name, space))
    if is_frame(given):
        return _rows(
            space, list(given.columns), lambda name: frame_column(given, name, "start_from")
        )
    if isinstance(given, Mapping):
        return [_with_seed(given, space)]
    if isinstance(given, Iterable):
        return [_with_seed(values, space) for values in given]
    raise InputError(
        f"start_from takes dicts like best_input, a table or a record's folder, not {given!r}."
    )


def _recorded(findings: Findings, budget: int) -> list[SeededCase]:
    """Violations of every mode; or if there is none, each requirement's closest case."""
    # Most of the budget is left for finding what the record did not.
    places = spread_violations(findings, min(MOST_VIOLATIONS, max(budget // 4, 1)))
    if not places:
        bests = [(each, each.best) for each in findings.by_requirement]
        places = [(f.runs.index(run), run.best_row) for f, run in bests if run.best_row is not None]
    space, runs = findings.description.space, findings.runs
    return [(space.values(runs[k].x[row]), runs[k].seeds[row]) for k, row in dict.fromkeys(places)]


def table_of_cases(path: Path, space: Space) -> Table:
    listed = (getattr(axis, "listed", ()) for axis in space.axes.values())
    return read_table(path, space.names, {str(value) for each in listed for value in each})


def table_cases(space: Space, titles: list[Any], column: Any) -> list[dict[str, Any]]:
    """A case for each row. Other columns are ignored, so that an export can be read as it is."""
    columns = {
        name: column(f"input.{name}" if f"input.{name}" in titles else name) for name in space.names
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _rows(space: Space, titles: list[Any], column: Any) -> list[SeededCase]:
    cases, seed = table_cases(space, titles, column), _seed_name(space, titles)
    seeds = [None] * len(cases) if seed is None else map(_as_seed, column(seed))
    return list(zip(cases, seeds, strict=True))


def _with_seed(values: Any, space: Space) -> SeededCase:
    seed = _seed_name(space, values) if isinstance(values, Mapping) else None
    if seed is None:
        return values, None
    return {name: values[name] for name in values if name != seed}, _as_seed(values[seed])


def _seed_name(space: Space, names: Iterable[Any]) -> Any:
    """Which of the names is that of a random simulator's seed, if one is."""
    wanted = "sbtg.seed" if "seed" in map(str.casefold, space.names) else "seed"
    found = (name for name in names if str(name).casefold() == wanted)
    return next(found, None) if space.stochastic else None


def _as_seed(value: Any) -> int:
    # A larger one would have been rounded as a table was read.
    if not (isinstance(value, Real) and 0 <= float(value) < 2**53 and value % 1 == 0):
        raise InputError(
            f"start_from: seeds are whole numbers from 0 and below 2**53, not {value!r}."
        )
    return int(float(value))


def table_cells(table: Table, name: str, space: Space) -> list[Any]:
    axis = space.axes.get(name.removeprefix("input."))
    if axis and not axis.numeric:
        listed = getattr(axis, "listed", ())
        return [cell if cell in listed else _as_meant(cell) for cell in table.text(name)]
    return list(table.column(name, blank=math.nan if name in space.optional else None).tolist())


def _as_meant(cell: str) -> str:
    """Without the apostrophe that an export puts before a formula, and with accents composed."""
    return unicodedata.normalize("NFC", cell.removeprefix("'"))


def frame_column(frame: Any, name: str, option: str) -> list[Any]:
    if name not in frame.columns:
        raise InputError(f"{option} lacks the column {name!r}; it needs one for each input.")
    return list(frame[name].astype(object).where(frame[name].notna(), None).tolist())
