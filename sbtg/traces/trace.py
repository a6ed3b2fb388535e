"""What a simulation gives."""

import math
from collections.abc import Iterable, Mapping
from datetime import UTC, date, timedelta
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from sbtg.support.errors import SpecificationError

_DOUBLE = np.dtype(np.float64)

Texts = NDArray[np.object_]
"""A string for each sample. Anything else, such as None, stands for one that is missing."""


class _Completeness:
    """Like a property, but a user's subclass may set a `complete` that means something else."""

    def __get__(self, trace: "Trace | None", kind: type | None = None) -> bool:
        return trace is not None and is_complete(trace)


class Trace:
    """The outputs of one simulation, sampled in time.

    `trace[name]` gives an output as an array, and `len(trace)` the number of samples.

    Args:
        times: the time of each sample. They may be uneven or repeated, but never go back. Dates and
            durations become seconds from the first.
        outputs: for each name, a number, a text such as a mode, or a row for each time. The rows of
            `q` become `q[0]`, `q[1]` and so on. A DataFrame serves too, as in `Trace(frame.index,
            frame)`.
        complete: True if the simulation ended early for good reason, as when a craft has landed, so
            that nothing later is missing. A requirement's windows then end with the trace.

    Attributes:
        times: the times, as an array.
        outputs: the outputs that are numbers, by name.
        texts: the outputs that are texts, by name. Strings of numbers are in both.
        complete: as it was given.

    Example:
        ```python
        import sbtg

        trace = sbtg.Trace([0, 1, 2], {"level": [0.5, 0.7, 0.6], "mode": ["fill", "fill", "hold"]})
        assert trace["level"].max() == 0.7
        assert sbtg.STL('eventually mode == "hold"').holds(trace)
        ```
    """

    __slots__ = ("_horizon", "_is_complete", "outputs", "texts", "times")
    _horizon: float
    complete = _Completeness()

    def __init__(
        self, times: ArrayLike, outputs: Mapping[str, ArrayLike], *, complete: bool = False
    ) -> None:
        if not isinstance(complete, bool | np.bool_):
            raise InputError(f"complete must be True or False, not {complete!r}.")
        self._is_complete = bool(complete)
        self.times: Floats = as_seconds(times)
        _check_times(self.times)
        if type(outputs) is not dict:
            outputs = _named_columns(outputs)
        numbers: dict[str, Floats] = {}
        texts: dict[str, Texts] = {}
        for name, values in outputs.items():
            column = _column(values, name)
            if column.shape != self.times.shape or not isinstance(name, str):
                elements = _elements(name, column, len(self.times), outputs)
                (texts if column.dtype.hasobject else numbers).update(elements)
                continue
            (texts if column.dtype.hasobject else numbers)[name] = column
            if column is not values and name not in texts and _may_be_texts(values):
                texts[name] = np.asarray(values, dtype=object)
        self.outputs: Mapping[str, Floats] = numbers
        self.texts: Mapping[str, Texts] = texts

    def __getitem__(self, name: str) -> NDArray[Any]:
        try:
            return self.outputs[name]
        except KeyError:
            if name in self.texts:
                return self.texts[name]
            known = [*self.outputs, *self.texts]
            raise SpecificationError(unknown("output", name, known)) from None

    def __contains__(self, name: str) -> bool:
        return name in self.outputs or name in self.texts

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        span = f"{self.times[0]:g} to {self.times[-1]:g}"
        return (
            f"<Trace of {', '.join({**self.outputs, **self.texts})}: {len(self)} samples, {span}>"
        )


def note_horizon(trace: Trace, horizon: float) -> Trace:
    """Mark a system's trace, whose last sample at the horizon then leaves no hole before it."""
    if horizon and isinstance(trace, Trace):  # a user's function may return anything
        trace._horizon = horizon
    return trace


def horizon_of(trace: Trace) -> float:
    """That of the system which gave it; 0 if it is not known."""
    return getattr(trace, "_horizon", 0.0)


def is_complete(trace: Trace) -> bool:
    return getattr(trace, "_is_complete", False)


def derived_trace(
    trace: Trace,
    outputs: Mapping[str, Floats],
    texts: Mapping[str, Texts] | None = None,
    times: Floats | None = None,
) -> Trace:
    """An unchecked trace with other samples, which ends as this one does."""
    times = trace.times if times is None else times
    return note_horizon(
        unchecked_trace(times, outputs, texts, is_complete(trace)), horizon_of(trace)
    )


def with_only(trace: Trace, names: Iterable[str]) -> Trace:
    """A plain trace of those of the outputs that it has. A user's subclass may compute some."""
    names = [name for name in names if name in trace]
    texts = {name: trace.texts[name] for name in names if name in trace.texts}
    numbers = [name for name in names if name not in texts or name in trace.outputs]
    return derived_trace(trace, {name: np.asarray(trace[name]) for name in numbers}, texts)


def copy_trace(trace: Trace) -> Trace:
    """A trace that a simulator which reuses its buffers cannot change."""
    outputs = {name: values.copy() for name, values in trace.outputs.items()}
    texts = {name: cells.copy() for name, cells in trace.texts.items()}
    return derived_trace(trace, outputs, texts, trace.times.copy())


def unchecked_trace(
    times: Floats,
    outputs: Mapping[str, Floats],
    texts: Mapping[str, Texts] | None = None,
    complete: bool = False,
) -> Trace:
    """For our own arrays, where the checks would cost as much as the simulation."""
    trace = Trace.__new__(Trace)
    trace.times = times
    trace.outputs = outputs
    trace.texts = texts or {}
    trace._is_complete = complete
    return trace


def is_frame(thing: Any) -> bool:
    return hasattr(thing, "columns") and hasattr(thing, "index") and hasattr(thing, "items")


def is_temporal(values: Any) -> bool:
    """Whether these are dates or durations: NumPy's, pandas' or Python's own."""
    kind = getattr(getattr(values, "dtype", None), "kind", "O")
    if kind != "O":
        return kind in "mM"
    first = next(iter(values), None) if np.iterable(values) else None
    return isinstance(first, date | timedelta | np.datetime64 | np.timedelta64)


def as_seconds(times: Any) -> Floats:
    """Numbers as they are; dates and durations as seconds from the first."""
    if type(times) is np.ndarray and times.dtype is _DOUBLE:
        return times
    if getattr(times, "dtype", None) == np.float32:
        # Widened bit for bit, 0.1 would lie just outside a window that ends at 0.1.
        times = np.asarray(times).astype(str)
    try:
        return _elapsed(times) if is_temporal(times) else as_numbers(times, "times")
    except TypeError:
        raise InputError(
            "A trace's times must be of one kind: numbers, durations, or dates that all have a "
            "time zone or all lack one."
        ) from None


def _named_columns(outputs: Any) -> Mapping[str, ArrayLike]:
    if not hasattr(outputs, "items"):
        raise InputError('A trace\'s outputs are a dict, as in {"level": levels}.')
    if not is_frame(outputs):
        return dict(outputs.items())
    names = list(outputs.columns)
    columns = {}
    for name, values in outputs.items():
        if names.count(name) > 1:
            raise InputError(f"The frame has two columns called {name!r}; rename one.")
        try:
            column = _column(values, name)
        except InputError:
            if np.iscomplexobj(values):
                raise
        else:
            if isinstance(name, str) or not column.dtype.hasobject:
                columns[name] = values if _may_be_texts(values) else column
    return columns


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """Those of an array's elements, row by row: `q[0]`, or `m[0,1]`."""
    return [f"{name}[{','.join(map(str, place))}]" for place in np.ndindex(shape)]


def _elements(
    name: Any, rows: NDArray[Any], count: int, others: Mapping[str, Any]
) -> dict[str, NDArray[Any]]:
    """An output that has a vector or a matrix at each of `count` times, as one for each element."""
    if not isinstance(name, str) or rows.shape[:1] != (count,) or not rows.size:
        turned = rows.ndim > 1 and rows.shape[-1] == count
        raise InputError(
            f"Output {name!r} has shape {rows.shape}. Each output needs a name, and one value for "
            f"each of the {count} times, or one row.{' Transpose it.' * turned}"
        )
    names = element_names(name, rows.shape[1:])
    for twice in filter(others.__contains__, names):
        raise InputError(f"The output {twice!r} is also an element of {name!r}; rename one.")
    return dict(zip(names, np.ascontiguousarray(rows.reshape(count, -1).T), strict=True))


def _may_be_texts(values: Any) -> bool:
    """Gears "1" and "2" are texts too, though it may take another trace's "R" to show that."""
    if getattr(getattr(values, "dtype", None), "kind", "O") not in "OUT":
        return False
    return isinstance(next((cell for cell in values if cell is not None), ""), str)


def _column(values: Any, name: str) -> NDArray[Any]:
    """Numbers, or else texts. A member of an `Enum` that is no string counts as its name."""
    try:
        return as_numbers(values, name)
    except InputError:
        cells = np.asarray(values, dtype=object)
        first = next((cell for cell in cells.flat if isinstance(cell, str | Enum)), None)
        if first is None or not cells.ndim:
            raise
    if isinstance(first, str):
        return cells
    names = [getattr(cell, "name", None) for cell in cells.flat]
    return np.array(names, dtype=object).reshape(cells.shape)


def as_numbers(values: Any, name: str) -> Floats:
    if type(values) is np.ndarray and values.dtype is _DOUBLE:
        return values
    try:
        if is_temporal(values):  # NumPy would count their ticks
            return _temporal_output(values)
        if np.iscomplexobj(values):  # NumPy would drop the imaginary parts
            raise TypeError
        if isinstance(values, np.ma.MaskedArray):  # and the mask
            values = np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"A trace's {name!r} must be real numbers, and as many at each time."
        ) from None


def _temporal_output(values: Any) -> Floats:
    """A duration, such as a delay, keeps its own zero. A date counts from the first."""
    first = next(iter(values), None)
    if isinstance(first, timedelta | np.timedelta64):
        return _in_seconds(np.asarray(values, dtype="timedelta64[ns]"))
    return _elapsed(values)


def _elapsed(moments: Any) -> Floats:
    # Dates with a zone are taken in UTC, so that a change of the clocks adds no hour.
    zoned = getattr(getattr(moments, "dtype", None), "tz", None) is not None
    moments = np.asarray(moments, dtype="datetime64[ns]" if zoned else None)
    if moments.dtype.kind != "O":
        return _in_seconds(moments - moments[:1])
    moments = [m.astimezone(UTC) if getattr(m, "tzinfo", None) else m for m in moments]
    return np.array([(moment - moments[0]) / timedelta(seconds=1) for moment in moments])


def _in_seconds(durations: Any) -> Floats:
    return np.asarray(durations / np.timedelta64(1, "s"), dtype=np.float64)


def _check_times(times: Floats) -> None:
    if times.ndim != 1:
        raise InputError(f"A trace's times must be one row of numbers, not of shape {times.shape}.")
    if not len(times):
        raise InputError("The trace is empty; it needs at least one sample.")
    ordered = len(times) == 1 or np.count_nonzero(times[1:] >= times[:-1]) == len(times) - 1
    if ordered and math.isfinite(times[0]) and math.isfinite(times[-1]):
        return
    if not np.isfinite(times).all():
        raise InputError(f"The time of sample {np.argmin(np.isfinite(times)) + 1} is not finite.")
    back = int(np.argmax(times[1:] < times[:-1]))
    raise InputError(
        f"Time goes backwards at sample {back + 2}, from {times[back]} to {times[back + 1]}. "
        "A trace must be in order of time."
    )
