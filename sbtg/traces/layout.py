"""Finding a table's delimiter, its header, its units and where its data begin."""

import re
import unicodedata
from collections.abc import Collection
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from partx.base.errors import InputError
from sbtg.traces import time_units
from sbtg.traces.cells import is_data, is_missing
from sbtg.traces.numerals import is_number
from sbtg.traces.rows import Grid, Row, StrayQuote
from sbtg.traces.titles import clean_title, join_indices, split_unit

# The header must be among this many rows.
_HEAD = 300
# This many rows of data show which columns hold numbers.
SAMPLE = 20
# Characters. A longer cell is a whole line, split at the wrong delimiter.
_LONGEST_TITLE = 1000
# A flag, what begins like a number (of units, only 1/s and its kin do), or "about 0.5".
_NO_UNIT = re.compile(r"yes|no|on|off|(?!1/|10\^)[+\-−<>]?[.,]?\d.*|.* \d+[.,]\d+", re.IGNORECASE)
# Simulink describes a signal in rows such as "Unit: m/s" and "Interp: linear".
_PROPERTY = re.compile(r"(Unit|Interp|Type|BlockPath|PortIndex|Name|Source): ?(.*)")


class Layout(NamedTuple):
    """`names` are the `titles` without their `units`. `sample` is the first rows of data."""

    delimiter: str
    titles: list[str]
    names: list[str]
    units: list[str]
    sample: list[Row]


def find_layout(
    head: str, source: str, expected: Collection[str], choices: Collection[str]
) -> Layout:
    """`expected` names help to find the header. A row with one of the `choices` is data."""
    delimiter, grid, position = _find_header(unicodedata.normalize("NFC", head), source, expected)
    cells = _header_cells(grid.row(position), delimiter)
    titles = [clean_title(cell) for cell in cells]
    names, units = (list(each) for each in zip(*map(split_unit, titles), strict=True))
    sample = list(islice(grid.rows(position + 1), SAMPLE))
    described = False
    while sample and _describes_columns(sample, names, choices, described):
        units, described = _with_units_below(units, sample.pop(0), names, source), True
    if not sample and grid.rest:
        raise StrayQuote(grid.next_line)
    if not sample:
        raise InputError(f"{source} has a header but no rows of numbers.")
    if lost := _data_above([grid.row(k) for k in range(position)], names, sample[0]):
        raise InputError(
            f"{source} has data on line {lost.line}, above the header on line "
            f"{grid.lines[position]}. Keep one table in the file, with its header first."
        )
    # ROS calls its column of nanoseconds %time, so there the sign is a clue to the unit.
    titles[0] = cells[0] if cells[0] == "%time" else titles[0]
    return Layout(delimiter, titles, names, units, sample)


def _header_cells(row: Row, delimiter: str) -> list[str]:
    return join_indices(row.cells) if delimiter == "," else row.cells


def _name(cell: str) -> str:
    return split_unit(clean_title(cell[:_LONGEST_TITLE]))[0].casefold()


def _is_time(name: str) -> bool:
    return time_units.is_time(name) or name == time_units.SWEEP


def _find_header(text: str, source: str, expected: Collection[str]) -> tuple[str, Grid, int]:
    """The delimiter and the row that name the most columns, the expected ones above all."""
    found: dict[tuple[str, Grid, int], tuple[int, bool, bool, int]] = {}
    folded, open_quote = {name.casefold() for name in expected}, None
    for delimiter in "\t;,| ":
        if delimiter == " " and any(has_data for _, has_data, *_ in found.values()):
            break
        # A table of one column has no delimiter. With a tab for one, commas stay in its numbers.
        if delimiter not in f"{text} " and not (delimiter == "\t" and len(folded) == 1):
            continue
        grid = Grid(text, delimiter)
        open_quote = grid.next_line if grid.rest else open_quote
        firsts = grid.column(0, np.arange(min(len(grid.lines), _HEAD)))
        for position in (k for k, first in enumerate(firsts) if not is_data(first.strip())):
            try:
                if rank := _rank(grid, position, delimiter, folded):
                    found[delimiter, grid, position] = rank
            except StrayQuote as stray:  # with the right delimiter, there may be none
                [open_quote] = stray.args
    if not found and open_quote:
        raise StrayQuote(open_quote)
    if not found:
        raise InputError(
            f"{source} has no header. It needs a row that names its columns, "
            "as in 'time,speed', above rows of numbers."
        )
    return max(found, key=found.__getitem__)


def _rank(
    grid: Grid, position: int, delimiter: str, expected: set[str]
) -> tuple[int, bool, bool, int] | None:
    """How much like a header the row is; None if it cannot be one."""
    cells = list(filter(None, _header_cells(grid.row(position), delimiter)))
    if not cells or max(map(len, cells)) > _LONGEST_TITLE:
        return None
    # An oscilloscope numbers its channels.
    numbered = _is_time(_name(cells[0])) and any(map(str.isdigit, cells))
    titles = [cell for cell in cells if not (numbered and cell.isdigit())]
    if any(is_data(title) or is_number(_name(title)) for title in titles):
        return None
    names = list(map(_name, cells))
    if len(cells) == 1 and {names[0]} != expected != {cells[0].casefold()}:
        return None
    spelt = {*names, *(clean_title(cell).casefold() for cell in cells)}
    known = len(spelt & expected) + any(_is_time(name) for name in {*names} - expected)
    below = islice(grid.rows(position + 1), SAMPLE)
    lower = islice((row for row in below if not any(map(_PROPERTY.match, row.cells))), 3)
    has_data = any(is_data(cell) for row in lower for cell in row.cells)
    if not has_data and known < min(len(cells), 2):
        return None
    return known, has_data, not numbered, len(cells)


def _data_above(above: list[Row], names: list[str], first: Row) -> Row | None:
    """A row above the header that is shaped like the `first` of data, or has a header itself."""
    shape = list(map(is_data, first.cells))
    for row in above:
        # An earlier table may have another delimiter.
        cells = row.cells if len(row.cells) > 1 else re.split(r"[\t;,|]| +", row.cell(0))
        kinds = list(map(is_data, cells))
        alike = kinds == shape[: len(kinds)] and (kinds[:1] == [True] or sum(kinds) > 1)
        begins_with_time = kinds[:1] == [True] and sum(map(is_number, cells)) > 1
        if begins_with_time or (kinds[1:] and (alike or all(kinds)) and any(map(is_number, cells))):
            return row
    columns = {name.casefold(): is_data(first.cell(k)) for k, name in enumerate(names) if name}
    for header, row in pairwise(above):
        shared = {k: columns[n] for k, n in enumerate(map(_name, header.cells)) if n in columns}
        lower = (each for each in above if each.line >= row.line and not each.is_comment())
        for each in islice(lower, 3) if len(shared) > 1 else ():
            if all(is_data(each.cell(k)) == kind and each.cell(k) for k, kind in shared.items()):
                return each
    return None


def _describes_columns(
    rows: list[Row], names: list[str], choices: Collection[str], described: bool
) -> bool:
    """Whether the first row holds units or the like. One of data must not be lost for that."""
    row, *below = rows
    filled = {k: cell for k, cell in enumerate(row.cells) if cell.strip("-")}
    if len(row.cells) > len(names) or any(below[0].cell(k) in choices for k in filled if below):
        return False
    if filled and all(map(_PROPERTY.match, filled.values())):
        return True
    for cell in filled.values():
        is_word = not (is_data(cell) or is_missing(cell) or _NO_UNIT.fullmatch(cell))
        if cell in choices or not (is_word or cell == "nA"):
            return False
    if len(names) == 1 and not row.cell(0).startswith(("[", "(")):  # a word alone shows too little
        return False
    # Only a row that has no time can be a second one.
    if described and any(k in filled for k in time_units.time_columns(names) or filled):
        return False
    return any(is_data(lower.cell(k)) for k in filled or range(len(names)) for lower in below)


def _with_units_below(units: list[str], row: Row, names: list[str], source: str) -> list[str]:
    below = [_unit_in(row.cell(index)) for index in range(len(names))]
    for index in time_units.time_columns(names):
        own = units[index] or time_units.unit_in_name(names[index])
        lower = below[index].strip("-")
        if own and lower and time_units.per_second(own) != time_units.per_second(lower):
            raise InputError(
                f"{source}, line {row.line}: {names[index]!r} is {lower!r}, which is neither a "
                f"number nor the unit that its header gives, {own!r}."
            )
    return [own or lower for own, lower in zip(units, below, strict=True)]


def _unit_in(cell: str) -> str:
    if match := _PROPERTY.match(cell):
        return match[2] if match[1] == "Unit" else ""
    return cell.strip("[]()")
