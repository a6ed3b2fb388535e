"""The data of a table: only the columns that are asked for, a block of rows at a time.

NumPy's compiled reader takes each block that is plain. It is strict, and what it refuses is read
again cell by cell, which knows the other forms and words the errors. Both must give the same.
"""

import csv
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.support.files import TextFile
from sbtg.traces.cells import Stopwatch, is_data, is_moment, is_value, to_value
from sbtg.traces.layout import Layout
from sbtg.traces.narrowing import narrow
from sbtg.traces.numerals import decimal_mark, is_number
from sbtg.traces.rows import Row, split_rows

# Characters. In a shorter text, cutting out columns saves less than a millisecond.
_LONG = 400_000
_COMMENT = re.compile(r'\n[ \t"]*[#%]')
_SWAP_MARKS = str.maketrans(",.", ".,")


class Wanted(NamedTuple):
    """A column to read. An empty cell is an error, or else `blank`. Only time may hold dates."""

    column: int
    blank: float | None = None
    is_time: bool = False


class _Block(NamedTuple):
    first_line: int
    text: str


class Body:
    def __init__(self, file: TextFile, layout: Layout) -> None:
        self._file = file
        self._layout = layout
        self._source = file.source
        self._delimiter = layout.delimiter
        self._width = len(layout.titles)
        self._last_numeric = _last_numeric(layout.sample, self._width)
        if all(row.width < self._width for row in layout.sample) and layout.delimiter != " ":
            warnings.warn(
                f"{self._source} has fewer cells in its rows than in its header, so the last "
                f"column, {layout.titles[-1]!r}, is taken to be empty. Check the others.",
                stacklevel=2,
            )

    def numbers(self, wanted: Sequence[Wanted]) -> list[Floats]:
        """The columns, in one pass over the file."""
        parsers = [self._parser(each) for each in wanted]
        pieces: list[list[Floats]] = [[] for _ in wanted]
        for block in self._blocks():
            columns = self._read_quickly(block, wanted, parsers)
            if columns is None:
                columns = self._read_carefully(block, wanted, parsers)
            for piece, column in zip(pieces, columns, strict=True):
                piece.append(column)
        return [np.concatenate(pieces.pop(0)) for _ in wanted]

    def texts(self, column: int) -> list[str]:
        return [row.cell(column) for block in self._blocks() for row in self._rows(block)]

    def _blocks(self) -> Iterator[_Block]:
        line = 1
        for text in self._file.blocks():
            if line == 1:
                line = self._layout.sample[0].line
                text = text.split("\n", line - 1)[-1]
            yield _Block(line, text)
            line += text.count("\n")

    def _rows(self, block: _Block) -> list[Row]:
        try:
            rows = split_rows(block.text, self._delimiter, block.first_line)
            data = [row for row in rows if not row.is_comment()]
        except csv.Error as error:
            raise stray_quote(self._source, error) from None
        for row in data:
            if len(row.cells) > self._width or self._lacks_a_cell(row):
                raise InputError(
                    f"{self._source}, line {row.line}: {row.width} cells under a header of "
                    f"{self._width}. Name every column, and give each a cell in every row; with "
                    "decimal commas, separate them by semicolons."
                )
        return data

    def _lacks_a_cell(self, row: Row) -> bool:
        """A row may leave out notes at its end. If it is short of a number, any may be the one."""
        if row.width >= self._width:
            return False
        if self._delimiter == " " or row.width <= self._last_numeric:
            return True
        last = row.cell(self._last_numeric)
        return bool(last) and not is_data(last)

    def _parser(self, wanted: Wanted) -> Callable[[str], float]:
        first = self._layout.sample[0].cell(wanted.column)
        if wanted.is_time and is_moment(first):
            return Stopwatch(first).seconds
        decimal = self._decimal
        blank = wanted.blank
        return lambda cell: to_value(cell, decimal) if cell or blank is None else blank

    def _read_quickly(
        self, block: _Block, wanted: Sequence[Wanted], parsers: Sequence[Callable[[str], float]]
    ) -> list[Floats] | None:
        """None if the block is not plain."""
        text = block.text
        if ("#" in text or "%" in text) and _COMMENT.search(f"\n{text}"):
            return None
        quoted = '"' in text
        if text.isspace() or (quoted and self._delimiter != " " and ' "' in text):
            return None
        first = self._layout.sample[0]
        if first.width < self._width or self._decimal == self._delimiter:
            return None

        # With a field for every column, NumPy refuses a row of another width. An unused column
        # keeps one character, which is enough to tell that one beyond the header is empty.
        beyond = range(self._width, first.width)
        kinds = dict.fromkeys(beyond, "U1")
        for each in wanted:
            cell = first.cell(each.column)
            kinds[each.column] = "O" if is_data(cell) and not is_number(cell) else "f8"
        text, present = self._with_fewer_columns(text, sorted(kinds))
        lines = (text.translate(_SWAP_MARKS) if self._decimal == "," else text).split("\n")
        try:
            table = np.loadtxt(
                lines,
                dtype=[(f"f{column}", kinds.get(column, "U1")) for column in present],
                delimiter=None if self._delimiter == " " else self._delimiter,
                comments=None,
                quotechar='"' if quoted else None,
                ndmin=1,
            )
            columns = [table[f"f{each.column}"] for each in wanted]
            values = [self._parsed(*pair) for pair in zip(columns, parsers, strict=True)]
        except ValueError:
            return None
        if beyond and (self._delimiter == " " or any((table[f"f{k}"] != "").any() for k in beyond)):
            return None
        # A quote that spans lines may have swallowed rows.
        return values if not quoted or len(table) == len(lines) - lines.count("") else None

    def _with_fewer_columns(self, text: str, needed: list[int]) -> tuple[str, Sequence[int]]:
        """A text that has the `needed` columns, and the numbers of all that it has."""
        width = self._layout.sample[0].width
        pays = len(text) >= _LONG and 2 * len(needed) <= width
        if pays and self._delimiter != " " and '"' not in text:
            narrowed = narrow(text, self._delimiter, width, needed)
            if narrowed is not None:
                return narrowed, [*needed, width]
        return text, range(width)

    def _parsed(self, column: Floats, parse: Callable[[str], float]) -> Floats:
        if column.dtype != object:
            return column.copy()
        cells = column.tolist()
        restore = _SWAP_MARKS if self._decimal == "," else {}
        values = {cell: parse(cell.strip().translate(restore)) for cell in set(cells)}
        return np.array([values[cell] for cell in cells], dtype=float)

    def _read_carefully(
        self, block: _Block, wanted: Sequence[Wanted], parsers: Sequence[Callable[[str], float]]
    ) -> list[Floats]:
        rows = self._rows(block)
        columns = []
        for each, parse in zip(wanted, parsers, strict=True):
            values = np.empty(len(rows))
            for number, row in enumerate(rows):
                try:
                    values[number] = parse(row.cell(each.column))
                except ValueError:
                    raise self._bad_cell(row, each) from None
            columns.append(values)
        return columns

    def _bad_cell(self, row: Row, wanted: Wanted) -> InputError:
        cell = row.cell(wanted.column)
        first = self._layout.sample[0].cell(wanted.column)
        need = "a number must be"
        if wanted.is_time and is_moment(first):
            need = f"a valid time of the same form as the first, {first!r}, must be"
        elif wanted.is_time and cell == first and re.search(r"\d[-/.:]\d+[-/.:]|\d:\d", cell):
            need = "a number must be, or a date with its year first, as in 2024-05-01 12:00:00"
        elif is_number(cell):
            need += f" (the file's decimal mark is {self._decimal!r})"
        return InputError(
            f"{self._source}, line {row.line}: {self._layout.titles[wanted.column]!r} is "
            f"{repr(cell[:40]) if cell else 'empty'}, where {need}."
        )

    @cached_property
    def _decimal(self) -> str:
        try:
            return decimal_mark(self._telling_rows(), self._delimiter)
        except InputError:
            raise
        except ValueError as doubtful:
            raise InputError(
                f"{self._source}: {doubtful} may have a decimal mark or a thousands separator. "
                "Save the file with commas between cells, decimal points and no separators."
            ) from None

    def _telling_rows(self) -> Iterator[list[str]]:
        """The rows that can tell the decimal mark. Nearly always, one of the first does."""
        yield from (row.cells for row in self._layout.sample)
        # Between commas, a cell can hold a comma only in quotes.
        signs = '"' if self._delimiter == "," else ",."
        if any(sign in block.text for block in self._blocks() for sign in signs):
            yield from (row.cells for block in self._blocks() for row in self._rows(block))


def stray_quote(source: str, error: csv.Error) -> InputError:
    return InputError(f"{source} is not a table: {error}. Look for a stray quote.")


def _last_numeric(sample: list[Row], width: int) -> int:
    """The last column in which at least half of the rows hold a value."""
    for column in reversed(range(width)):
        if 2 * sum(is_value(row.cell(column)) for row in sample) >= len(sample):
            return column
    return 0
