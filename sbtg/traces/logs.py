"""A table as a trace: a log for `check`, or what a program prints."""

import functools
import shlex
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.traces.actors import find_actors
from sbtg.traces.cells import is_value
from sbtg.traces.clock import Clock, means_seconds, time_candidates
from sbtg.traces.demands import Demands
from sbtg.traces.table import Table, Wanted, Where
from sbtg.traces.trace import Trace

_HOLD = " If signals are logged at different rates, --hold keeps each value until its next."


class TableTrace(Trace):
    """A trace that remembers what its table showed beside the values.

    Attributes:
        time_names: those by which a formula may read the time.
        first_rows: where each held signal begins.
        by_title: an output's name by its whole title, such as `v` by `v(out)`.
    """

    __slots__ = ("by_title", "first_rows", "time_names")

    by_title: Mapping[str, str]

    first_rows: Mapping[str, int]
    time_names: Collection[str]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return super().__getitem__(name if name in self else self.by_title.get(name, name))


def read_log(
    table: Table,
    demands: Demands,
    time: str | None = None,
    time_unit: str | None = None,
    where: Mapping[str, Collection[str]] | None = None,
    hold: bool = False,
    texts: Collection[str] = (),
) -> TableTrace:
    """The outputs that are demanded, against time in seconds. The options are `check`'s flags.

    `texts` are to be read as such, even if most of their cells are numbers.
    """
    named = table.index(time) if time else _time_column(table, demands.outputs, flags=True)
    clock = Clock(table, named, time_unit, flags=True)
    columns = {name: table.index(name) for name in demands.outputs}
    on_clock = [name for name, k in columns.items() if k in (named, clock.column)]
    time_names = [name for name in on_clock if means_seconds(name)]
    wanted = {
        name: Wanted(k, None)
        if name in texts or table.is_text(k)
        else Wanted(k, if_empty=None if hold else _HOLD)
        for name, k in columns.items()
        if name not in time_names
    }
    chosen = {table.index(name): values for name, values in (where or {}).items()}
    kept = {k: values for k, values in chosen.items() if "*" not in values}
    times, outputs = _read(table, clock, wanted, kept, demands.timed or bool(time_names))
    first_rows = {}
    for name in outputs if hold else ():
        outputs[name], first_rows[name] = _held(times, outputs[name])
    advice = " If the table holds several actors or runs, choose one with --where COLUMN=VALUE."
    trace = _trace(table, times, outputs | dict.fromkeys(time_names, times), advice)
    trace.first_rows, trace.time_names, trace.by_title = first_rows, time_names, {}
    if demands.relates_rows or hold:
        together = [k for k, values in chosen.items() if len(values) > 1 or k not in kept]
        _refuse_actors(table, times, clock, kept, together)
    return trace


def read_output(table: Table) -> TableTrace:
    """Every column of a program's output that begins with a number, or holds text."""
    clock = Clock(table, _time_column(table, (), flags=False), None, flags=False)
    counts = Counter(table.names)
    wanted = {}
    for column, name in enumerate(table.names):
        if not name or column == clock.column:
            continue
        if is_value(table.body.sample(column)[0]):
            wanted[name] = Wanted(column if counts[name] == 1 else table.index(name))
        elif counts[name] == 1 and table.is_text(column):
            wanted[name] = Wanted(column, None, if_empty=None)
    trace = _trace(table, *_read(table, clock, wanted, {}, timed=True), advice="")
    trace.first_rows = {}
    trace.by_title = {table.body.titles[each.column]: name for name, each in wanted.items()}
    trace.time_names = {table.names[clock.column], table.body.titles[clock.column]}
    return trace


def _time_column(table: Table, outputs: Collection[str], flags: bool) -> int:
    found = time_candidates(table, outputs)
    if len(found) != 1:
        raise InputError(
            f"{table.source} has {'several' if found else 'no'} columns that look like time, among "
            f"{', '.join(table.body.titles[:50])}. Call one 'time'"
            f"{', or name it with --time' * flags}."
        )
    return found[0]


def _read(
    table: Table, clock: Clock, wanted: Mapping[str, Wanted], where: Where, timed: bool
) -> tuple[Floats, dict[str, NDArray[Any]]]:
    columns = table.read([*wanted.values(), *clock.wanted], where)
    return clock.seconds(columns[len(wanted) :], timed), dict(zip(wanted, columns, strict=False))


def _trace(
    table: Table, times: Floats, outputs: Mapping[str, NDArray[Any]], advice: str
) -> TableTrace:
    numbers = {name: values for name, values in outputs.items() if values.dtype != object}
    try:
        trace = TableTrace(times, numbers)
    except InputError as error:
        raise InputError(f"{table.source}: {error}{advice * ('back' in str(error))}") from None
    # Given to the trace as outputs, texts such as "1" would turn into numbers.
    trace.texts = {name: values for name, values in outputs.items() if name not in numbers}
    return trace


def _held(times: Floats, column: NDArray[Any]) -> tuple[NDArray[Any], int]:
    """With its empty cells filled; and its first row with a value."""
    values: NDArray[Any] = np.ma.getdata(column)
    is_text = values.dtype == object
    given = np.flatnonzero(values.astype(bool) if is_text else ~np.ma.getmaskarray(column))
    if not len(given):
        return values, 0
    rows = np.arange(len(times))
    latest = given[np.maximum(np.searchsorted(given, rows, side="right") - 1, 0)]
    following = given[np.minimum(np.searchsorted(given, rows), len(given) - 1)]
    # Rows with one time stamp describe one moment, so a later one may have the value.
    source = np.where(times[following] == times, following, np.minimum(latest, rows))
    return values[source], int(np.searchsorted(times, times[given[0]]))


def _refuse_actors(
    table: Table, times: Floats, clock: Clock, where: Where, together: list[int]
) -> None:
    """Refuse interleaved actors, unless --where asked for several of them `together`."""
    read = functools.partial(table.excerpt, where=where)
    names = {k: name for k, name in enumerate(table.names) if name and k != clock.column}
    is_one_signal = len(names) < 2
    names = {k: name for k, name in names.items() if k not in where}
    if is_one_signal or find_actors(times, {k: table.names[k] for k in together}, read):
        return
    if found := find_actors(times, names, read):
        name = names[found[0]]
        raise InputError(
            f"{table.source} interleaves rows for several values of {name!r}, so the formula "
            "would mix up their samples. Choose one, as in --where "
            f"{shlex.quote(f'{name}={found[1]}')}. If they do make one trace, give --where "
            f"{shlex.quote(f'{name}=*')}."
        )
