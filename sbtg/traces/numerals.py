"""Numbers as spreadsheets write them, in any locale."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Annotated

import numpy as np

from partx.base.arrays import Floats

_GAPS = "'’ \u00a0\u202f"
_OCTET = r"(?:25[0-5]|2[0-4]\d|1?\d?\d)"
_NUMBER = re.compile(
    rf"[+\-−]?(?:(?:\d[\d.,{_GAPS}]*|[.,]\d+)(?:[ed][+\-−]?\d+)?|inf|infinity|nan)", re.IGNORECASE
)
_ADDRESS = re.compile(rf"{_OCTET}(?:\.{_OCTET}){{3}}")
_GROUPED = {
    decimal: re.compile(rf"[+\-−]?[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+(?:[{decimal}]\d*)?")
    for decimal, group in (".,", ",.")
}
_PLAIN = str.maketrans({"−": "-", ",": ".", "d": "e", "D": "e"})


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None and not _ADDRESS.fullmatch(cell)


def decimal_mark(own: Iterable[tuple[int, str]], others: Iterable[str], delimiter: str) -> str:
    """The point or the comma. Raises `ValueError` with a cell that could be read both ways.

    `own` are the cells to be read, with their columns. The `others` count only if these do not
    tell, since they may be versions or lists that merely look like numbers.
    """
    usual = "," if delimiter == ";" else "."
    hundreds: set[int] = set()
    either: dict[tuple[int, bool], str] = {}
    for column, cell in own:
        marks = _possible_marks(cell)
        if len(marks) == 1 and (delimiter != "," or "," in cell or marks == "."):
            return marks
        if len(marks) == 2:
            either[column, "." in cell] = cell
        elif len(cell) == 3 and cell.isdigit() and delimiter != ",":
            hundreds.add(column)
    telling = {cell: marks for cell in others if len(marks := _possible_marks(cell)) == 1}
    counts = Counter(marks for cell, marks in telling.items() if marks in cell)
    hints = set(counts)
    for (column, has_point), cell in either.items():
        if hints == {"."} or (hints == {","} and (usual == "," or not has_point)):
            # One value, such as a version, is too little to make a thousands separator of a mark.
            if delimiter == "," or counts.total() > 1 or any(mark in cell for mark in hints):
                continue
            raise ValueError(cell)
        # As 1.234 among semicolons, 1,234 elsewhere, or 4,500 below 900.
        if usual not in cell or column in hundreds or "," in hints:
            raise ValueError(cell)
    return hints.pop() if len(hints) == 1 else usual


def _possible_marks(cell: str) -> str:
    """The decimal marks with which a cell that has a point or a comma is a number."""
    if not ("." in cell or "," in cell) or not is_number(cell):
        return ""
    return "".join(mark for mark in ".," if _GROUPED[mark].fullmatch(cell) or _has_only(mark, cell))


def _has_only(mark: str, cell: str) -> bool:
    return cell.count(mark) == 1 == cell.count(".") + cell.count(",")


def to_number(cell: str, decimal: str) -> float:
    """Raises `ValueError` for anything but a number with this decimal mark."""
    group = "," if decimal == "." else "."
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(f"[{group}{_GAPS}]", "", cell)
    if group in cell or not is_number(cell):
        raise ValueError(cell)
    return float(cell.translate(_PLAIN))


def plain_numbers(cells: list[str], decimal: str) -> Floats:
    """As `to_number` for each, and far quicker, but only for numbers as programs write them."""
    joined = "\0".join(cells)
    if "_" in joined or (decimal == "," and "." in joined):
        raise ValueError
    cells = joined.replace(",", ".").split("\0") if decimal == "," else cells
    return np.fromiter(_float_parser()(cells), float, len(cells))


@functools.cache
def _float_parser() -> Callable[[list[str]], list[float]]:
    """Pydantic's rounds as Python's `float` does, in a quarter of the time."""
    from pydantic import FailFast, TypeAdapter

    return TypeAdapter(Annotated[list[float], FailFast()]).validate_python
