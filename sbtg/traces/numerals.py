"""Numbers as spreadsheets write them, in any locale."""

import re
from collections.abc import Iterable

_GAPS = "'’ \u00a0\u202f"
_NUMBER = re.compile(
    rf"[+\-−]?(?:(?:\d[\d.,{_GAPS}]*|[.,]\d+)(?:[ed][+\-−]?\d+)?|inf|infinity|nan)", re.IGNORECASE
)
_GROUPED = {
    decimal: re.compile(rf"[+\-−]?[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+(?:[{decimal}]\d*)?")
    for decimal, group in (".,", ",.")
}
_PLAIN = str.maketrans({"−": "-", ",": ".", "d": "e", "D": "e"})


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def decimal_mark(rows: Iterable[list[str]], delimiter: str) -> str:
    """The point or the comma. Raises `ValueError` with a cell that could be read both ways."""
    doubtful = None
    hundreds: set[int] = set()
    thousands: dict[int, str] = {}
    for column, cell in (entry for row in rows for entry in enumerate(row)):
        if len(cell) == 3 and cell.isdigit():
            hundreds.add(column)
        elif ("," in cell or "." in cell) and is_number(cell):
            last = max(",.", key=cell.rfind)
            other = "." if last == "," else ","
            if cell.count(last) > 1:
                if _GROUPED[other].fullmatch(cell):
                    return other
            elif not _GROUPED[other].fullmatch(cell):
                return last
            elif (last == ",") != (delimiter == ";"):  # 1.234 among semicolons, or 1,234 elsewhere
                doubtful = cell
            elif delimiter != ",":
                thousands[column] = cell
    for column in hundreds & thousands.keys():  # 4,500 below 900
        doubtful = thousands[column]
    if doubtful:
        raise ValueError(doubtful)
    return "," if delimiter == ";" else "."


def to_number(cell: str, decimal: str) -> float:
    """Raises `ValueError` for anything but a number with this decimal mark."""
    group = "," if decimal == "." else "."
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(f"[{group}{_GAPS}]", "", cell)
    if group in cell or not is_number(cell):
        raise ValueError(cell)
    return float(cell.translate(_PLAIN))
