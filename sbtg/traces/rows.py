"""A table's text, split into rows of cells.

NumPy finds where the cells begin and end, so only those that are asked for become strings.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from partx.base.arrays import Bools
from sbtg.traces.cells import is_data

Places = NDArray[np.intp]


class StrayQuote(Exception):
    """Its argument is the line on which a quote opens, that should not."""


class Row(NamedTuple):
    """`cells` lacks the empty ones at the end, which `width` counts."""

    line: int
    cells: list[str]
    width: int

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def is_comment(self) -> bool:
        """Data can begin with a hash too: Excel's errors, such as #N/A, and labels, such as #2."""
        first = self.cell(0)
        if not first.startswith(("#", "%")) or re.fullmatch(r"#+|#[A-Z/0]+[!?]?", first):
            return False
        return bool(re.match(r"[#%]+\s", first)) or not any(map(is_data, self.cells[1:]))


class Grid:
    """The rows of a text that hold anything.

    Attributes:
        lines: the line on which each row begins.
        rest: the end of the text, from the row in which a quote is left open.
        next_line: the line on which the rest, or else the following text, begins.
    """

    def __init__(self, text: str, delimiter: str, first_line: int = 1) -> None:
        text = f"\n{text}" if text.endswith("\n") else f"\n{text}\n"
        self._encoding, kind = ("ascii", "u1") if text.isascii() else ("utf-32-le", "<u4")
        self._codes = codes = np.frombuffer(text.encode(self._encoding), kind)
        self._spaced = delimiter == " "

        # A cell lies between two cuts, and a row between two breaks.
        is_cut = codes == ord("\n")
        breaks = newlines = np.flatnonzero(is_cut)
        for character in " \t" if self._spaced else delimiter:
            is_cut |= codes == ord(character)
        cuts = np.flatnonzero(_without_runs(is_cut, newlines) if self._spaced else is_cut)
        if '"' in text:
            cuts = _outside_quotes(text, codes, cuts)
            breaks = cuts[codes[cuts] == ord("\n")]
        self._before, self._after = cuts[:-1], cuts[1:]
        if self._spaced:
            filled = ~is_cut[self._before + 1]
            self._before, self._after = self._before[filled], self._after[filled]
        firsts = np.searchsorted(self._before, breaks)
        lines = first_line + np.searchsorted(newlines, breaks)
        self.rest, self.next_line = text[breaks[-1] + 1 :], int(lines[-1])

        is_empty, is_marked = _empty_and_marked(text, codes, breaks, delimiter)
        rows = np.flatnonzero(~is_empty)
        self.lines: Places = lines[rows]
        self._firsts, self._widths = firsts[rows], np.diff(firsts)[rows]
        self._tall = np.diff(lines)[rows] > 1
        self._marked = is_marked[rows]

    def row(self, index: int) -> Row:
        first, width = int(self._firsts[index]), int(self._widths[index])
        cells = [cell.strip() for cell in self._cut(slice(first, first + width))]
        while cells and not cells[-1]:
            cells.pop()
        if self._tall[index] and any(map(_swallows_data, cells)):
            raise StrayQuote(self.lines[index])
        if self._spaced and cells[:1] in (["#"], ["%"]):
            cells[:2] = [f"# {''.join(cells[1:2])}"]
        return Row(int(self.lines[index]), cells, width)

    def rows(self, start: int = 0) -> Iterator[Row]:
        """Without the comments."""
        rows = map(self.row, range(start, len(self.lines)))
        return (row for row in rows if not row.is_comment())

    def column(self, index: int, rows: Places) -> list[str]:
        """The cells with any spaces around them. A row that is too short gives an empty one."""
        cells = self._cut(np.minimum(self._firsts[rows] + index, len(self._after) - 1))
        for short in np.flatnonzero(self._widths[rows] <= index).tolist():
            cells[short] = ""
        return cells

    def unusual(self, width: int, least: int) -> list[int]:
        """The rows that may be comments, span lines, or have fewer than the `least` cells.

        So are those with anything beyond the `width`.
        """
        surplus = np.maximum(self._widths - width, 0)
        last = self._firsts + self._widths - 1
        filled_beyond = self._after[last] - self._after[last - surplus] != surplus
        is_unusual = filled_beyond | self._marked | self._tall | (self._widths < least)
        return list(np.flatnonzero(is_unusual).tolist())

    def _cut(self, which: Places | slice) -> list[str]:
        """The cells are copied side by side with NULs between, which no text holds, and split."""
        sizes = self._after[which] - self._before[which]
        ends = np.cumsum(sizes)
        copy = self._codes[np.repeat(self._after[which] + 1 - ends, sizes) + np.arange(sizes.sum())]
        copy[ends - 1] = 0
        text = copy.tobytes().decode(self._encoding)
        cells = text.split("\0")[:-1]
        return list(map(_unquoted, cells)) if '"' in text else cells


def _without_runs(is_gap: Bools, newlines: Places) -> Bools:
    """Of the spaces that line up columns, only the first and the last matter."""
    is_edge = is_gap.copy()
    is_edge[1:-1] &= ~(is_gap[:-2] & is_gap[2:])
    is_edge[newlines] = True
    return is_edge


def _outside_quotes(text: str, codes: NDArray[Any], cuts: Places) -> Places:
    """A quoted cell that was cut has an odd number of quotes in its first piece and its last."""
    is_odd = np.logical_xor.reduceat(codes == ord('"'), cuts)
    outside = np.ones(len(cuts), dtype=bool)
    odd = iter((np.flatnonzero(is_odd) + 1).tolist())
    for piece in odd:
        if text[cuts[piece - 1] + 1 : cuts[piece]].lstrip().startswith('"'):
            outside[piece : next(odd, None)] = False
    return cuts[outside]


def _empty_and_marked(
    text: str, codes: NDArray[Any], breaks: Places, delimiter: str
) -> tuple[Bools, Bools]:
    """Which rows hold only spaces, quotes and delimiters, and which have # or % after such."""
    is_empty, is_marked = np.zeros((2, len(breaks) - 1), dtype=bool)
    signs = codes[breaks[:-1] + 1]
    if ((signs <= ord("%")) | (signs == ord(delimiter)) | (signs > 127)).any():
        for match in re.finditer(rf'\n(?:[ "{delimiter}]++|[^\S\n])*+(?=([#%\n]))', text):
            row = np.searchsorted(breaks, match.start())
            if row < len(is_empty) and breaks[row] == match.start():  # and so not in a quote
                is_empty[row], is_marked[row] = breaks[row + 1] == match.end(), match[1] != "\n"
    return is_empty, is_marked


def _unquoted(cell: str) -> str:
    if not cell.lstrip().startswith('"'):
        return cell
    inside, _, after = cell.lstrip()[1:].rpartition('"')
    return inside.replace('""', '"') + after


def _swallows_data(cell: str) -> bool:
    """Whether a cell of several lines holds what looks like a row, or the end of one."""
    _, *lower = cell.split("\n")
    if not lower:
        return False
    ends_in_data = any(map(is_data, re.split(r"[\s,;]+", cell)[-2:]))
    return ends_in_data or any(sum(map(is_data, re.split(r"[\t,;|]", x))) > 1 for x in lower)
