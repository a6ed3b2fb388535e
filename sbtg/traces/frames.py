"""A data frame as a trace. Nothing here imports pandas."""

from typing import Any

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.traces import time_units
from sbtg.traces.titles import split_unit
from sbtg.traces.trace import Trace, as_seconds, is_frame, is_temporal


def as_trace(thing: Any) -> Trace:
    """A trace as it is, or a data frame's: against its column of time, or else its index."""
    if isinstance(thing, Trace):
        return thing
    if not is_frame(thing):
        raise InputError(
            f"A trace is an sbtg.Trace(times, outputs) or a DataFrame, not {type(thing).__name__}."
        )
    title = _time_title(thing)
    if title is None:
        return Trace(_seconds(thing.index, str(thing.index.name or "index")), thing)
    return Trace(_seconds(thing[title], title), thing.drop(columns=title))


def _time_title(frame: Any) -> str | None:
    """The column of time, or None for the index."""
    titles = [title for title in frame.columns if isinstance(title, str)]
    names = [split_unit(title.lstrip("%"))[0] for title in titles]
    found = [titles[k] for k in time_units.time_columns(names)]
    index_name = split_unit(str(frame.index.name))[0]
    if is_temporal(frame.index) or time_units.is_time(index_name):
        found = [title for title in found if split_unit(title)[0] != "T"]  # a temperature
    elif not found:
        found = [title for title in titles if is_temporal(frame[title])]
    if len(found) > 1:
        raise InputError(
            f"The frame has several columns that look like time: {', '.join(found)}. "
            f"Choose one, as in sbtg.Trace(frame[{found[0]!r}], frame)."
        )
    return found[0] if found else None


def _seconds(column: Any, title: str) -> Floats:
    times = as_seconds(column)
    if is_temporal(column):
        return times
    name, unit = split_unit(title)
    unit = unit or time_units.unit_in_name(name)
    if not unit.strip("-"):
        if not unit and (doubt := time_units.doubt_about_seconds(title, times)):
            raise InputError(f"The frame's {doubt}. Put the unit in its name, as in 'time_us'.")
        return times
    count = time_units.per_second(unit)
    if count is None:
        raise InputError(
            f"The frame gives the unit of {name!r} as {unit!r}, which is not known. "
            f"Write {time_units.KNOWN_UNITS}."
        )
    return times / count
