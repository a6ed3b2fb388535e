"""A table of observed rows, and the distribution that is fitted to it.

The fit is a copula. Each column keeps its observed distribution, and the columns' ranks vary
together as `kernel_density.py` describes. A record holds the fit, and not the table.
"""

import math
import os
import unicodedata
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from partx.base.arrays import Ints
from partx.base.errors import InputError, unknown
from sbtg.inputs.axes import Value
from sbtg.inputs.cases import is_list
from sbtg.inputs.joint import Joint, normal_quantiles
from sbtg.inputs.kernel_density import best_bandwidth
from sbtg.traces.numerals import is_number
from sbtg.traces.trace import is_frame

_LEAST_ROWS, _ROWS_FOR_A_COLUMN = 10, 3
# Each point of the search costs in proportion to the rows that the dependence is fitted to.
_MOST_ROWS = 1000
# Of a long column, the fit keeps this many values at each end, and quantiles between them.
_AT_EACH_END, _BETWEEN = 250, 500
# Whole numbers with no more values than this are counts or codes, with nothing between them.
_MOST_LISTED = 20
# The number of rounds in which `_ranks` breaks each column's ties again.
_SWEEPS = 30
# "none" may well be a value, as for the kind of rain.
_MISSING = {"", "n/a", "N/A", "#N/A", "nan", "NaN", "null", "NULL"}


class Observed:
    """Inputs that vary together as the rows of a table of measurements do.

    The inputs follow a distribution that is fitted to the rows, and a bound is over that fit. No
    value lies outside its column's observed range.

    Args:
        table: a file's path, a DataFrame, a dict of columns or a list of dicts, in which the inputs
            find their columns by name; or rows of values, in the order of the inputs' names. It
            needs at least ten rows, and three for each input, with no empty cell.

    Example:
        ```python
        import numpy as np

        import sbtg

        rng = np.random.default_rng(0)
        wind = 8 * rng.weibull(2, 50)
        weather = {"wind": wind, "gust": wind * rng.uniform(1.2, 1.6, 50)}  # or "weather.csv"

        site = sbtg.System(static={("wind", "gust"): sbtg.Observed(weather)})
        ```
    """

    def __init__(self, table: Any) -> None:
        self._table = Path(table).absolute() if isinstance(table, str | os.PathLike) else table
        if not isinstance(self._table, Path | Mapping) and not is_list(table):
            raise InputError(f"Observed needs a table, or the path of one, not {table!r}.")

    def __repr__(self) -> str:
        return f"Observed({self._table if isinstance(self._table, Path) else '...'})"


def fit_observed(observed: Observed, names: list[str]) -> Joint:
    found = _read_columns(observed._table, names)
    columns = [_checked(cells, name) for name, cells in zip(names, found, strict=True)]
    count = len(columns[0])
    least = max(_LEAST_ROWS, _ROWS_FOR_A_COLUMN * len(names))
    if count < least or any(len(column) != count for column in columns):
        sizes = " and ".join(dict.fromkeys(str(len(column)) for column in columns))
        raise InputError(
            f"it needs at least {least} rows, and as many in each column, not {sizes}."
        )
    # Sorted, so that the fit does not depend on the rows' order, and thinned evenly.
    codes = np.column_stack([np.unique(column, return_inverse=True)[1] for column in columns])
    codes = codes[np.lexsort(codes.T[::-1])]
    kept = min(count, _MOST_ROWS)
    ranks = _ranks(codes[(2 * np.arange(kept) + 1) * count // (2 * kept)])
    fit = {"rows": count, "columns": list(map(_marginal, columns)), "ranks": ranks.T.tolist()}
    return Joint({"distribution": "observed", **fit, "bandwidth": best_bandwidth(ranks)})


def _read_columns(table: Any, names: list[str]) -> list[list[Any]]:
    if isinstance(table, Path):
        from sbtg.traces.table import read_table  # slow to import

        read = read_table(table, names)
        return [
            read.text(name) if read.holds_text(name) else read.column(name).tolist()
            for name in names
        ]
    if isinstance(table, Mapping) or is_frame(table):
        for name in names:
            if name not in table:
                raise InputError(unknown("column", name, map(str, table)))
            if not is_list(table[name]) or np.ndim(table[name]) != 1:
                raise InputError(f"the column {name} must be one list of values.")
        return [list(table[name]) for name in names]
    rows = list(table)
    if rows and all(isinstance(row, Mapping) for row in rows):
        return _read_columns({key: [row.get(key) for row in rows] for key in rows[0]}, names)
    cells = np.array([row if is_list(row) else [row] for row in rows], dtype=object)
    if cells.shape[1:] != (len(names),):
        raise InputError(f"each row needs a value for each of {', '.join(names)}, and no others.")
    return list(cells.T.tolist())


def _checked(cells: list[Any], name: str) -> list[Value]:
    cells = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    are_texts = any(isinstance(cell, str) for cell in cells)
    for row, cell in enumerate(cells, start=1):
        if are_texts:
            sound = isinstance(cell, str) and cell.strip() not in _MISSING
        else:
            sound = isinstance(cell, Real) and math.isfinite(cell)
        if not sound:
            raise InputError(
                f"{name} is {cell!r} in row {row}, where {'a text' if are_texts else 'a number'} "
                "must be. Correct that row, or leave it out."
            )
    if are_texts:
        return _checked_texts(cells, name)
    if cells and 0 < max(cells) - min(cells) < 1e-8 * abs(cells[0]):
        raise InputError(f"{name} varies only in its last digits. Subtract its offset.")
    return cells


def _checked_texts(cells: list[str], name: str) -> list[Value]:
    """A simulator would take a misspelt text for its last case, and say nothing."""
    texts = {cell: unicodedata.normalize("NFC", cell.strip()) for cell in cells}
    if all(map(is_number, texts.values())):
        raise InputError(f"{name} holds numbers as texts, such as {cells[0]!r}. Convert them.")
    spellings: dict[str, str] = {}
    for text in texts.values():
        plain = unicodedata.normalize("NFKC", text).casefold().rstrip(".") if text[1:] else text
        if spellings.setdefault(plain, text) != text:
            raise InputError(
                f"{name} has both {spellings[plain]!r} and {text!r}. Spell it one way."
            )
    return [texts[cell] for cell in cells]


def _marginal(column: list[Value]) -> dict[str, Any]:
    """A column's values with their counts, or else some of them with their ranks."""
    values, counts = np.unique(column, return_counts=True)
    few = len(values) <= min(_MOST_LISTED, 0.75 * len(column))
    if values.dtype.kind in "Ub" or len(values) == 1 or (few and not (values % 1).any()):
        return {"values": values.tolist(), "counts": counts.tolist()}
    last = len(column) - 1
    ends = np.arange(min(_AT_EACH_END, last))
    ranks = np.unique([*ends, *(np.arange(_BETWEEN + 1) * last // _BETWEEN), *(last - ends)])
    return {
        "values": np.sort(np.array(column, dtype=float))[ranks].tolist(),
        "ranks": ranks.tolist(),
    }


def _ranks(codes: Ints) -> Ints:
    """Each row's rank in each column, counted from 0.

    Ties that were broken at random would blur how the columns vary together. So they are broken by
    what the other columns predict, with noise for what those leave open, until that settles.
    """
    rows, columns = codes.shape
    scores = normal_quantiles((np.arange(rows) + 0.5) / rows)
    noise = np.random.RandomState(0)  # NumPy keeps this stream the same in every version
    ranks = np.array([np.lexsort((noise.rand(rows), column)).argsort() for column in codes.T]).T
    tied = [k for k in range(columns) if len(set(codes[:, k].tolist())) < rows]
    for k in tied * _SWEEPS * (columns > 1):
        own, others = scores[ranks[:, k]], scores[np.delete(ranks, k, axis=1)]
        predicted = others @ np.linalg.lstsq(others, own)[0]
        drawn = predicted + np.std(own - predicted) * noise.standard_normal(rows)
        ranks[:, k] = np.lexsort((drawn.round(9), codes[:, k])).argsort()
    return ranks
