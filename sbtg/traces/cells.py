"""What a cell can hold beside a number: a truth value, a date, or the time on a clock."""

import re
from datetime import datetime

from sbtg.traces.numerals import is_number, to_number

_TRUTH = {"true": 1.0, "false": 0.0}
# Only with the year first is the order of day and month certain.
_DATE = re.compile(r"\d{4}([-/])\d\d\1\d\d(?:[T ]\d.*)?|\d{8}T\d{4}.*")
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")


def is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _TRUTH


def to_value(cell: str, decimal: str) -> float:
    """A number, or 1 and 0 for true and false. Raises `ValueError` for anything else."""
    truth = _TRUTH.get(cell.lower())
    return to_number(cell, decimal) if truth is None else truth


def is_moment(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell) or _CLOCK.fullmatch(cell))


def is_data(cell: str) -> bool:
    """Whether it cannot be a title or a unit."""
    return is_value(cell) or is_moment(cell)


class Stopwatch:
    """Turns the dates or clock times of a column into seconds from its first cell."""

    def __init__(self, first: str) -> None:
        self._first = first
        self._is_clock = _CLOCK.fullmatch(first) is not None
        self._start: datetime | None = None

    def seconds(self, cell: str) -> float:
        """Raises `ValueError` for a cell that is not of the first one's kind."""
        if self._is_clock:
            return (_microseconds(cell) - _microseconds(self._first)) / 1e6
        self._start = self._start or _date(self._first)
        try:
            return (_date(cell) - self._start).total_seconds()
        except TypeError:  # only one of them has a time zone
            raise ValueError(cell) from None


def _date(cell: str) -> datetime:
    return datetime.fromisoformat(cell.replace("/", "-").replace(" UTC", "Z"))


def _microseconds(cell: str) -> int:
    """Whole numbers, so that 12:00:00.1 is exactly 0.1 s after noon."""
    match = _CLOCK.fullmatch(cell)
    if not match:
        raise ValueError(cell)
    days, hours, minutes, seconds = match.groups("0")
    whole_minutes = (int(days) * 24 + int(hours)) * 60 + int(minutes)
    return whole_minutes * 60_000_000 + round(float(seconds.replace(",", ".")) * 1e6)
