"""What a cell can hold beside a number: a truth value, a date, a time, or a sign of no value."""

import functools
import re
from collections.abc import Callable
from datetime import datetime

from sbtg.traces.numerals import is_number, to_number
from sbtg.traces.time_units import per_second

_TRUTH = {"true": 1.0, "false": 0.0}
# Only with the year first is the order of day and month certain.
_DATE = re.compile(r"\d{4}([-/])\d\d\1\d\d(?:[T ]\d.*)?|\d{8}T\d{4}.*")
_CLOCK = re.compile(r"(?:(-?\d+) days?,? \+?)?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
# The comma in 1,500 ms may mean either thing.
_DURATION = re.compile(r"(?!-?[1-9]\d{0,2},\d{3}\D)([-+\d.,eE]*\d) ?([^\W\d]+)")
_MISSING = re.compile(
    r"|-+|\?|n/?a|null|none|nil|missing|err(or)?|fail(ed|ure)?|invalid|timeout|#.+", re.IGNORECASE
)


def is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _TRUTH


def to_value(cell: str, decimal: str) -> float:
    """A number, or 1 and 0 for true and false. Raises `ValueError` for anything else."""
    truth = _TRUTH.get(cell.lower())
    return to_number(cell, decimal) if truth is None else truth


def is_missing(cell: str) -> bool:
    """Whether it is empty, or what tools write where they have no value."""
    return _MISSING.fullmatch(cell) is not None


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def is_moment(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None or is_clock(cell)


def is_duration(cell: str) -> bool:
    """As in `0.5 sec`."""
    match = _DURATION.fullmatch(cell)
    return match is not None and per_second(match[2]) is not None


def is_data(cell: str) -> bool:
    """Whether it cannot be a title or a unit."""
    return is_value(cell) or is_moment(cell)


def stopwatch(first: str) -> Callable[[str], float]:
    """What turns a column's cells into seconds: since the first, unless they are durations.

    It raises `ValueError` for a cell of another form than the first.
    """
    if is_clock(first):
        origin = _microseconds(first)
        return lambda cell: (_microseconds(cell) - origin) / 1e6
    if is_duration(first):
        return _duration
    start = functools.cache(lambda: _date(first))

    def since_first(cell: str) -> float:
        try:
            return (_date(cell) - start()).total_seconds()
        except TypeError:  # only one of them has a time zone
            raise ValueError(cell) from None

    return since_first


def _duration(cell: str) -> float:
    match = _DURATION.fullmatch(cell)
    if not match or not (count := per_second(match[2])):
        raise ValueError(cell)
    return to_number(match[1], "," if "," in match[1] else ".") / count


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
