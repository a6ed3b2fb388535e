"""The cells of a table of text, a block of rows at a time."""

import contextlib
import warnings
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from partx.base.errors import InputError
from sbtg.support.files import TextFile
from sbtg.traces.cells import is_data, is_value
from sbtg.traces.layout import find_layout
from sbtg.traces.rows import Grid, Places, Row, StrayQuote
from sbtg.traces.titles import clean_title

# However wide the table, the text in which the header is sought has this many lines.
_HEAD_LINES = 30
# Characters. A quote that is still open after this many will never close.
_LONGEST_QUOTE = 1_000_000


class TextBody:
    """Below the header no row is skipped, except empty ones, comments and those of units."""

    row_word = "line"

    def __init__(self, file: TextFile, expected: Collection[str], choices: Collection[str]) -> None:
        self._file, self.source = file, file.source
        head = ""
        for block in file.blocks():
            head += block
            if head.count("\n") >= _HEAD_LINES:
                break
        if not head.strip():
            raise InputError(f"{self.source} is empty.")
        with self._minding_quotes():
            layout = find_layout(head, self.source, expected, choices)
        self.delimiter, self.titles, self.names, self.units, self._sample = layout
        self._width = len(self.titles)
        if all(row.width < self._width for row in self._sample) and self.delimiter != " ":
            warnings.warn(
                f"{self.source} has fewer cells in its rows than in its header, so the last "
                f"column, {self.titles[-1]!r}, is taken to be empty. Check the others.",
                stacklevel=2,
            )
        # It is greater if rows end in a delimiter.
        self._full_width = max(self._width, min(row.width for row in self._sample))
        self._last_numeric = next(filter(self._is_numeric, reversed(range(self._width))), 0)

    def sample(self, column: int) -> list[str]:
        return [row.cell(column) for row in self._sample]

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[Places, list[list[str]]]]:
        with self._minding_quotes():
            for grid in self._grids():
                is_wanted = grid.lines >= self._sample[0].line
                for index in grid.unusual(self._width, self._full_width):
                    is_wanted[index] = is_wanted[index] and self._holds_data(grid.row(index))
                rows = np.flatnonzero(is_wanted)
                yield grid.lines[rows], [grid.column(column, rows) for column in columns]

    def _grids(self) -> Iterator[Grid]:
        rest, line = "", 1
        for text in self._file.blocks():
            yield (grid := Grid(rest + text, self.delimiter, line))
            rest, line = grid.rest, grid.next_line
            if len(rest) > _LONGEST_QUOTE:
                raise StrayQuote(line)
        if "\n" in rest.rstrip():
            raise StrayQuote(line)
        if rest:  # the last line was cut short
            yield Grid(f'{rest.rstrip()}"', self.delimiter, line)

    def _holds_data(self, row: Row) -> bool:
        if row.is_comment():
            titles = [clean_title(cell) for cell in row.cells]
            if len(titles) > 1 and titles != self.titles and set(titles) == set(self.titles):
                raise InputError(
                    f"{self.source}, line {row.line}: this header has the columns in another "
                    "order. Split the file there."
                )
            return False
        if len(row.cells) > self._width or self._lacks_a_cell(row):
            raise InputError(
                f"{self.source}, line {row.line}: {row.width} cells under a header of "
                f"{self._width}. Name every column, and give each a cell in every row; with "
                "decimal commas, separate them by semicolons."
            )
        return True

    def _lacks_a_cell(self, row: Row) -> bool:
        """A row may leave out notes at its end. If it is short of a number, any may be the one."""
        if row.width >= self._full_width or len(row.cells) == self._width:
            return False
        if (
            self.delimiter == " "
            or row.width <= self._last_numeric + self._full_width - self._width
        ):
            return True
        last = row.cell(self._last_numeric)
        return bool(last) and not is_data(last)

    def _is_numeric(self, column: int) -> bool:
        return 2 * sum(map(is_value, self.sample(column))) >= len(self._sample)

    @contextlib.contextmanager
    def _minding_quotes(self) -> Iterator[None]:
        try:
            yield
        except StrayQuote as line:
            raise InputError(
                f"{self.source} is not a table: the quoted cell from line {line} swallows what "
                "follows it. Look for a stray quote."
            ) from None
