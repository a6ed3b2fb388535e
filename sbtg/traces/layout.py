"""Finding a table's delimiter, its header, its units and where its data begin."""

import itertools
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from partx.base.errors import InputError
from sbtg.traces import time_units
from sbtg.traces.cells import is_data
from sbtg.traces.numerals import is_number
from sbtg.traces.rows import Row, split_rows
from sbtg.traces.titles import clean_title, join_indices, split_unit

# The header must be among this many rows.
_HEAD = 300
# This many rows of data show which columns hold numbers.
_SAMPLE = 20
# What stands where a value is missing, or begins like one. Of units, only 1/s and its kin do.
_NO_UNIT = re.compile(
    r"n/?a|null|none|nil|missing|err(or)?|fail(ed|ure)?|invalid|timeout|yes|no|on|off|#.+"
    r"|(?!1/|10\^)[+\-−<>]?[.,]?\d.*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """`names` are the `titles` without their `units`. `sample` is the first rows of data."""

    delimiter: str
    titles: list[str]
    names: list[str]
    units: list[str]
    sample: list[Row]


def find_layout(head: str, source: str, expected: Collection[str]) -> Layout:
    """From the start of the text. `expected` names help to find the header."""
    head = unicodedata.normalize("NFC", head)
    delimiter, position = _find_header(head, source, expected)
    rows = split_rows(head, delimiter)
    *above, header = itertools.islice(rows, position + 1)
    for row in above:
        if len(row.cells) > 1 and all(map(is_data, row.cells)) and any(map(is_number, row.cells)):
            raise InputError(
                f"{source} has numbers on line {row.line}, above the header on line "
                f"{header.line}. Keep one table in the file, with its header first."
            )
    cells = join_indices(header.cells) if delimiter == "," else header.cells
    titles = [clean_title(cell) for cell in cells]
    names, units = (list(each) for each in zip(*map(split_unit, titles), strict=True))
    sample = list(itertools.islice(_without_comments(rows), _SAMPLE))
    if sample and _holds_units(sample[0], names):
        units = _with_units_below(units, sample.pop(0), names, source)
    if not sample:
        raise InputError(f"{source} has a header but no rows of numbers.")
    # ROS calls its column of nanoseconds %time, so there the sign is a clue to the unit.
    titles[0] = cells[0] if cells[0] == "%time" else titles[0]
    return Layout(delimiter, titles, names, units, sample)


def _without_comments(rows: Iterator[Row]) -> Iterator[Row]:
    return (row for row in rows if not row.is_comment())


def _find_header(text: str, source: str, expected: Collection[str]) -> tuple[str, int]:
    """The delimiter and the row that name the most columns, the expected ones above all."""
    found: dict[tuple[str, int], tuple[int, bool, int]] = {}
    folded = {name.casefold() for name in expected}
    for delimiter in "\t;,| ":
        if delimiter == " " and any(has_data for _, has_data, _ in found.values()):
            break
        if delimiter != " " and delimiter not in text:
            continue
        rows = list(itertools.islice(split_rows(text, delimiter), _HEAD))
        for position, row in enumerate(rows):
            if is_data(row.cells[0]):  # as in nearly every row, so the rest is spared
                continue
            cells = join_indices(row.cells) if delimiter == "," else row.cells
            if len(cells) < 2 or any(map(is_data, cells)):
                continue
            titles = [clean_title(cell) for cell in cells if cell]
            names = [split_unit(title)[0] for title in titles]
            if len(names) < 2 or any(map(is_number, names)):
                continue
            below = itertools.islice(_without_comments(iter(rows[position + 1 :])), 2)
            has_data = any(is_data(cell) for lower in below for cell in lower.cells)
            known = sum(
                name.casefold() in folded or title.casefold() in folded or time_units.is_time(name)
                for name, title in zip(names, titles, strict=True)
            )
            if has_data or known > 1:
                found[delimiter, position] = known, has_data, len(names)
    if not found:
        raise InputError(
            f"{source} has no header. It needs a row that names at least two columns, "
            "as in 'time,speed', above rows of numbers."
        )
    return max(found, key=found.__getitem__)


def _holds_units(row: Row, names: list[str]) -> bool:
    """A row of data that holds no number must not be taken for units, and lost."""
    if any(is_data(cell) or (_NO_UNIT.fullmatch(cell) and cell != "nA") for cell in row.cells):
        return False
    return len(row.cells) <= len(names)


def _with_units_below(units: list[str], row: Row, names: list[str], source: str) -> list[str]:
    below = [row.cell(index).strip("[]()") for index in range(len(names))]
    for index in time_units.time_columns(names):
        own = units[index] or time_units.unit_in_name(names[index])
        lower = below[index].strip("-")
        if own and lower and time_units.per_second(own) != time_units.per_second(lower):
            raise InputError(
                f"{source}, line {row.line}: {names[index]!r} is {lower!r}, which is neither a "
                f"number nor the unit that its header gives, {own!r}."
            )
    return [own or lower for own, lower in zip(units, below, strict=True)]
