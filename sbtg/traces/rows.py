"""A table's text, split into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from sbtg.traces.cells import is_data


class Row(NamedTuple):
    """`cells` lacks the empty ones at the end, which `width` counts."""

    line: int
    cells: list[str]
    width: int

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def is_comment(self) -> bool:
        """Data can begin with a hash too: Excel's errors, such as #N/A, and labels, such as #2."""
        first = self.cells[0]
        if not first.startswith(("#", "%")) or re.fullmatch(r"#+|#[A-Z/0]+[!?]?", first):
            return False
        return bool(re.match(r"[#%]+\s", first)) or not any(map(is_data, self.cells[1:]))


def split_rows(text: str, delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that hold anything. Raises `csv.Error` for a stray quote."""
    spaced = text.replace("\t", " ") if delimiter == " " else text
    reader = csv.reader(io.StringIO(spaced), delimiter=delimiter, skipinitialspace=True)
    line = first_line
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        following = first_line + reader.line_num
        if following > line + 1 and any(map(_swallows_data, cells)):
            raise csv.Error(f"the quoted cell from line {line} swallows the rows below it")
        if delimiter == " " and cells[:1] in (["#"], ["%"]):
            cells = [f"# {cells[1]}", *cells[2:]] if len(cells) > 1 else []
        if cells:
            yield Row(line, cells, len(cells) if delimiter == " " else len(row))
        line = following


def _swallows_data(cell: str) -> bool:
    """Whether a cell of several lines holds what looks like a row, or the end of one."""
    _, *lower = cell.split("\n")
    if not lower:
        return False
    ends_in_data = any(map(is_data, re.split(r"[\s,;]+", cell)[-2:]))
    return ends_in_data or any(sum(map(is_data, re.split(r"[\t,;|]", x))) > 1 for x in lower)
