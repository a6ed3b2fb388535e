"""The cells of a table that a library has read into arrays, or of a data frame."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbtg.traces.layout import SAMPLE
from sbtg.traces.rows import Places
from sbtg.traces.titles import clean_title, split_unit

Cells = list[str] | NDArray[Any]
"""Some rows of a column: as they are written, or an array of numbers, dates or durations."""


class ArrayBody:
    """Columns of one length, each with its title: NumPy's arrays, or pandas' series.

    A masked value is an empty cell, and so is one that pandas calls missing.
    """

    row_word = "row"
    delimiter = ","

    def __init__(self, columns: Iterable[tuple[str, Any]], source: str) -> None:
        self.source = source
        self.titles, self._columns = (list(each) for each in zip(*columns, strict=True))
        parts = [split_unit(clean_title(title)) for title in self.titles]
        self.names, self.units = (list(each) for each in zip(*parts, strict=True))

    def sample(self, column: int) -> list[str]:
        return as_written(_cells(self._array(column)[:SAMPLE]))

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[Places, list[Cells]]]:
        rows = np.arange(1, len(self._columns[0]) + 1)
        yield rows, [_cells(self._array(column)) for column in columns]

    def _array(self, column: int) -> NDArray[Any]:
        if not isinstance(self._columns[column], np.ndarray):
            self._columns[column] = _from_pandas(self._columns[column])
        values: NDArray[Any] = self._columns[column]
        return values


def _from_pandas(values: Any) -> NDArray[Any]:
    if getattr(values.dtype, "tz", None) is not None:
        return np.asarray(values, dtype="datetime64[ns]")  # in UTC
    array = values.to_numpy()
    if array.dtype.kind in "mM" or getattr(values, "nlevels", 1) > 1:
        return np.asarray(array)
    missing = np.asarray(values.isna())
    return np.ma.masked_array(array, missing) if missing.any() else np.asarray(array)


def as_written(cells: Cells) -> list[str]:
    if isinstance(cells, list):
        return cells
    if cells.dtype.kind in "mM":  # as Python's own, which print as a table has them
        cells = cells.astype(f"{cells.dtype.kind}8[us]")
    return list(map(_text, cells.tolist()))


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def _cells(values: NDArray[Any]) -> Cells:
    return values if values.dtype.kind in "biufmM" else as_written(values)
