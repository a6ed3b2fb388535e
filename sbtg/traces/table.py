"""The one reader of tables: recorded traces, samples, and a program's output.

Above the header there may be anything but data. Below it, no row is ever skipped, except empty
ones, comments and one of units.
"""

import contextlib
import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from sbtg.support.files import decode, read_bytes
from sbtg.traces.numerals import decimal_mark, is_number, to_number
from sbtg.traces.time_units import is_time, per_second, unit_in_name
from sbtg.traces.trace import Trace

Row = tuple[int, list[str]]
_UNIT = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\]|\s/\s?(\S+))")


def read_table(path: Path, expected: Collection[str] = ()) -> "Table":
    """`expected` names help to find the header and the encoding."""
    return parse_table(read_bytes(path), str(path), expected)


def parse_table(content: bytes, source: str, expected: Collection[str] = ()) -> "Table":
    text = unicodedata.normalize("NFC", decode(content, source, expected))
    if not text.strip():
        raise InputError(f"{source} is empty.")
    try:
        delimiter, position = _find_header(text, source, expected)
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{source} is not a table: {error}. Look for a stray quote.") from None
    for line, cells in rows[:position]:
        if len(cells) > 1 and all(map(is_number, cells)):
            raise InputError(
                f"{source} has numbers on line {line}, above the header on line "
                f"{rows[position][0]}. Keep one table in the file, with its header first."
            )
    return Table(source, delimiter, rows[position][1], rows[position + 1 :])


class Table:
    """Columns by name. `speed` also finds `speed (m/s)`; only the columns asked for must parse."""

    def __init__(self, source: str, delimiter: str, header: list[str], rows: list[Row]) -> None:
        self.source, self._delimiter = source, delimiter
        self._header = [_title(cell) for cell in header]
        split = [_split_unit(title) for title in self._header]
        self.names, self._units = [name for name, _ in split], [unit for _, unit in split]
        self._rows = [row for row in rows if not _is_comment(row[1])]
        if self._rows and not any(map(is_number, cells := self._rows[0][1])):
            units = [cell.strip("[]()") for cell in cells] + [""] * len(header)
            self._units = [own or below for own, below in zip(self._units, units, strict=False)]
            del self._rows[0]
        if not self._rows:
            raise InputError(f"{source} has a header but no rows of numbers.")
        for line, cells in self._rows:
            if len(cells) > len(header) or (delimiter == " " and len(cells) < len(header)):
                raise InputError(
                    f"{source}, line {line}: {len(cells)} cells under a header of {len(header)}. "
                    "Name every column; with decimal commas, separate them by semicolons."
                )

    def column(self, name: str, blank: float | None = None) -> Floats:
        """An empty cell is an error, or else `blank`."""
        return self._numbers(self.index(name), blank)

    def trace(self, outputs: Collection[str] | None = None, time: str | None = None) -> Trace:
        """The `outputs`, by default all that are numbers, against time in seconds."""
        clock = self.index(time) if time else self._time_index(outputs or ())
        times = self._numbers(clock, None)
        unit = self._units[clock].strip("-") or unit_in_name(self.names[clock]) or "s"
        if (count := per_second(unit)) is None:
            raise InputError(
                f"{self.source} gives the unit of time as {unit!r}, which is not known."
            )
        times /= count
        columns = {name: self.column(name) for name in outputs or ()}
        for name in self.names if outputs is None else ():
            if name and name != self.names[clock] and is_number(self._cells(self.index(name))[0]):
                columns[name] = self.column(name)
        try:
            return Trace(times, columns)
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None

    def index(self, name: str) -> int:
        for names in (self._header, self.names):
            if names.count(name) > 1:
                raise InputError(f"{self.source} has two columns called {name!r}; rename one.")
            if name in names:
                return names.index(name)
        # Case tells single letters apart, such as v and V.
        alike = [k for k, other in enumerate(self.names) if other.casefold() == name.casefold()]
        if len(alike) == 1 and len(name) > 1:
            return alike[0]
        raise InputError(f"{self.source}: {unknown('column', name, filter(None, self.names))}")

    def _time_index(self, outputs: Collection[str]) -> int:
        found = [k for k, name in enumerate(self.names) if is_time(name)]
        # T is more likely a temperature, unless it comes first and the formula does not use it.
        found = [k for k in found if len(self.names[k]) > 1] or [
            k for k in found if self.names[k] == "t" or (k == 0 and self.names[k] not in outputs)
        ]
        found = [k for k in found if self.names[k] == "t"] or found
        if len(found) != 1:
            raise InputError(
                f"{self.source} has {'several' if found else 'no'} columns that look like time, "
                f"among {', '.join(self._header)}. Call one 'time', or name it with --time."
            )
        return found[0]

    def _cells(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self._rows]

    def _numbers(self, index: int, blank: float | None) -> Floats:
        cells, decimal = self._cells(index), self._decimal
        if decimal == "." and "_" not in "".join(cells):
            with contextlib.suppress(ValueError):
                return np.array(cells, dtype=float)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = blank if blank is not None and not cell else to_number(cell, decimal)
            except ValueError:
                mark = f" (the file's decimal mark is {decimal!r})" if is_number(cell) else ""
                raise InputError(
                    f"{self.source}, line {self._rows[row][0]}: {self._header[index]!r} is "
                    f"{repr(cell[:40]) if cell else 'empty'}, where a number must be{mark}."
                ) from None
        return values

    @cached_property
    def _decimal(self) -> str:
        try:
            return decimal_mark((cells for _, cells in self._rows), self._delimiter)
        except ValueError as doubtful:
            raise InputError(
                f"{self.source}: {doubtful} may have a decimal mark or a thousands separator. "
                "Save the file with commas between cells, decimal points and no separators."
            ) from None


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, with their line numbers and without their empty last cells."""
    spaced = text.replace("\t", " ") if delimiter == " " else text
    reader = csv.reader(io.StringIO(spaced), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if reader.line_num > line and any(map(is_number, re.split(r"[\s,;]+", cells[-1])[-2:])):
            raise csv.Error(f"the quoted cell from line {line} swallows the rows below it")
        if delimiter == " " and cells[:1] in (["#"], ["%"]):
            cells = [f"# {cells[1]}", *cells[2:]] if len(cells) > 1 else []
        if cells:
            yield line, cells
        line = reader.line_num + 1


def _find_header(text: str, source: str, expected: Collection[str]) -> tuple[str, int]:
    """The delimiter and the row that name the most columns, the expected ones above all."""
    found: dict[tuple[str, int], tuple[int, bool, int]] = {}
    folded = {name.casefold() for name in expected}
    for delimiter in "\t;,| ":
        if delimiter == " " and any(numbers for _, numbers, _ in found.values()):
            break
        rows = [cells for _, cells in itertools.islice(_rows(text[:500_000], delimiter), 300)]
        for position, cells in enumerate(rows):
            names = [_split_unit(_title(cell))[0] for cell in cells if cell]
            if len(names) > 1 and not any(map(is_number, names)):
                below = (row for row in rows[position + 1 :] if not _is_comment(row))
                numbers = any(is_number(cell) for row in itertools.islice(below, 2) for cell in row)
                known = sum(name.casefold() in folded or is_time(name) for name in names)
                if numbers or known > 1:
                    found[delimiter, position] = known, numbers, len(names)
    if not found:
        raise InputError(
            f"{source} has no header. It needs a row that names at least two columns, "
            "as in 'time,speed', above rows of numbers."
        )
    return max(found, key=found.__getitem__)


def _is_comment(cells: list[str]) -> bool:
    """Data can begin with a hash too: Excel's errors, such as #N/A, and labels, such as #2."""
    if not cells[0].startswith(("#", "%")) or re.fullmatch(r"#+|#[A-Z/0]+[!?]?", cells[0]):
        return False
    return bool(re.match(r"[#%]+\s", cells[0])) or not any(map(is_number, cells[1:]))


def _title(cell: str) -> str:
    """Without a comment's sign, or the apostrophe that keeps a name from being a formula."""
    return re.sub(r"^(?:[#%]\s*|'(?=[=+\-@]))", "", cell)


def _split_unit(title: str) -> tuple[str, str]:
    match = _UNIT.fullmatch(title)
    unit = next(filter(None, match.groups()[1:]), "").strip() if match else ""
    # An index, as in throttle[0], is part of the name.
    return (match[1], unit) if match and not unit.isdigit() else (title, "")
