"""What a simulator returns, or a formula is given, as a trace. Nothing here imports pandas."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from partx.base.errors import InputError
from sbtg.traces import time_units
from sbtg.traces.actors import find_actors, is_actors_name
from sbtg.traces.array_body import ArrayBody
from sbtg.traces.cells import is_duration
from sbtg.traces.clock import Clock, means_seconds, time_candidates
from sbtg.traces.demands import Demanding, Demands, demands_of
from sbtg.traces.logs import TableTrace
from sbtg.traces.rows import Places
from sbtg.traces.table import Table
from sbtg.traces.titles import split_unit
from sbtg.traces.trace import Trace, is_frame, is_temporal, unchecked_trace

_TIMELY = re.compile(
    r"time|stamp|clock|elapsed|date|tick|zeit|temps|tiempo|^(?:ts|epoch|utc|t_sim|sim_t)$",
    re.IGNORECASE,
)
_WRITTEN_TIME = re.compile(r"\d+[-/.]\d+[-/.]\d+(?:[T ].*)?|\d+:\d\d.*")


def as_trace(thing: Any, judges: Iterable[Demanding] = ()) -> Trace:
    """A trace as it is, or a data frame's: against its column of time, or else its index.

    A frame, or a program's table, is refused if these `judges` could read it in two ways.
    """
    if isinstance(thing, TableTrace):
        return _fit(thing, demands_of(judges))
    if isinstance(thing, Trace):
        return thing
    if not is_frame(thing):
        raise InputError(
            f"A trace is an sbtg.Trace(times, outputs) or a DataFrame, not {type(thing).__name__}."
        )
    demands = demands_of(judges)
    return _fit(_from_frame(thing, demands), demands)


def _fit(trace: TableTrace, demands: Demands) -> Trace:
    """With its time as an output if that is read, and only if it is one actor's."""
    if demands.relates_rows:
        _refuse_actors(trace)
    folded = {name.casefold() for name in trace.time_names if len(name) > 1}
    times = {
        name: trace.times
        for name in demands.outputs
        if name not in trace and (name in trace.time_names or name.casefold() in folded)
        if means_seconds(name)
    }
    titled = {
        title: trace.outputs[trace.by_title[title]]
        for title in demands.outputs
        if title not in trace and trace.by_title.get(title) in trace.outputs
    }
    return unchecked_trace(trace.times, {**trace.outputs, **times, **titled}, trace.texts)


def _refuse_actors(trace: Trace) -> None:
    titles = [*trace.outputs, *trace.texts]

    def read(columns: list[int], rows: Places) -> list[Any]:
        return [trace[titles[column]][rows] for column in columns]

    if len(titles) > 1 and (found := find_actors(trace.times, dict(enumerate(titles)), read)):
        raise InputError(
            f"The table interleaves rows for several values of {titles[found[0]]!r}, so the "
            "formula would mix up their samples. Keep the rows of one, or give each its own "
            "columns. If they do make one trace, give it as sbtg.Trace(times, frame)."
        )


def _from_frame(frame: Any, demands: Demands) -> TableTrace:
    if not len(frame):
        raise InputError("The trace is empty; it needs at least one sample.")
    titled = [(title, values) for title, values in frame.items() if isinstance(title, str)]
    titled.append((str(frame.index.name or "index"), frame.index))
    table = Table(ArrayBody(titled, "The frame"))
    index = len(titled) - 1
    column = _time_column(table, [values for _, values in titled], demands)
    named = column != index or time_units.is_time(table.body.names[index])
    clock = Clock(table, column, None, flags=False, dated=named)
    names = {table.body.names[column], table.body.titles[column]}
    timed = demands.timed or not demands.known or not names.isdisjoint(demands.outputs)
    if column == index and time_units.names_a_count(table.body.titles[index]):
        timed = False
        if demands.timed:
            warnings.warn(
                f"The formula's windows count in the numbers of the frame's index, "
                f"{frame.index.name!r}. For seconds, name it with its unit, as in 'time (h)'.",
                stacklevel=4,
            )
    times = clock.seconds(table.read(clock.wanted), timed)
    trace = TableTrace(times, frame if column == index else frame.drop(columns=titled[column][0]))
    trace.first_rows, trace.by_title = {}, {}
    trace.time_names = names if column != index or frame.index.name else ()
    if demands.relates_rows and column != index and is_actors_name(table.body.names[index]):
        _refuse_actors(Trace(times, frame.reset_index(allow_duplicates=True)))
    is_row = frame.index.dtype.kind in "iu" or np.array_equal(frame.index, range(len(frame)))
    if demands.timed and not named and is_row and not _is_timely(table.body.titles[index]):
        _doubt_row_numbers(trace, demands)
    return trace


def _time_column(table: Table, columns: list[Any], demands: Demands) -> int:
    """The last of the `columns` is the index, which serves if no other does."""
    names, index = table.body.names, len(columns) - 1
    found = time_units.time_columns(names[:index], demands.outputs)
    if is_temporal(columns[index]) or time_units.is_time(names[index]):
        found = [k for k in found if names[k] != "T"]  # a temperature
    elif not found and any(map(is_temporal, columns)):
        found = [k for k in range(index) if is_temporal(columns[k])]
        # A delay that the formula reads is no clock, and nor is a date that never changes.
        found = [k for k in found if names[k] not in demands.outputs]
        if len(found) == 1 and columns[found[0]].nunique() == 1 < len(columns[index]):
            return index
        if len(found) == 1:  # the dates may have their times of day beside them
            others = time_candidates(table, demands.outputs)
            found = found if found[0] in others else others
    if len(found) > 1:
        titles = [table.body.titles[k] for k in found]
        raise InputError(
            f"The frame has several columns that look like time: {', '.join(titles)}. "
            f"Choose one, as in sbtg.Trace(frame[{titles[0]!r}], frame)."
        )
    return found[0] if found else index


def _doubt_row_numbers(trace: Trace, demands: Demands) -> None:
    """Refuse if a column is likely to be the time. One that rises may be a position, so warn."""
    advice = (
        "The frame has no column called 'time', so the formula's windows and shifts count rows. "
        "If {!r} is the time, rename it to 'time'. If rows are meant, say so with "
        "frame.rename_axis('time')."
    )
    for title, texts in trace.texts.items():
        first = str(texts[0])
        if (_WRITTEN_TIME.fullmatch(first) or is_duration(first)) and first != str(texts[-1]):
            raise InputError(advice.format(title))
    for title, values in trace.outputs.items():
        steps = np.diff(values[~np.isnan(values)])
        if not (steps > 0).any() or np.array_equal(steps, np.diff(trace.times)):
            continue
        # A clock may start again, with a lap or a run.
        if _is_timely(title) and np.mean(steps >= 0) > 0.75:
            raise InputError(advice.format(title))
        if (steps >= 0).all() and np.mean(steps > 0) > 0.4 and title not in demands.outputs:
            warnings.warn(advice.format(title), stacklevel=5)


def _is_timely(title: str) -> bool:
    name, unit = split_unit(title)
    unit = unit or time_units.unit_in_name(name) or name
    return bool(_TIMELY.search(name) or (len(title) > 1 and time_units.per_second(unit)))
