"""Which column of a table is its time, and how that becomes seconds: for files and frames."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.traces import time_units
from sbtg.traces.cells import is_clock, is_duration, is_moment, stopwatch
from sbtg.traces.table import Table, Wanted
from sbtg.traces.titles import split_unit

_DAY = 86_400
# Seconds. A clock that goes back has passed midnight, if that makes the step no longer than this.
_OVER_MIDNIGHT = 3600
_DATE_ALONE = re.compile(r"\d{4}([-/])\d\d\1\d\d(?:[T ]00:00:00)?")
_OTHER_DATE = re.compile(
    r"(?!\d\.\d+\.\d\d$)"  # a version
    r"(?:\d{1,4}([-/. ])(?:\d\d?|[^\W\d]{3,})\1\d{2,4}|\d{4}([-/.])\d\d?\2\d)"
)
_TIME_OF_DAY = re.compile(r"[T ]\d+:\d\d.*")
_DATE_NAME = re.compile(
    r"(.*[_ ])?(?:date|day|weekday|datum|fecha|jour|doy|month|year)", re.IGNORECASE
)


def time_candidates(table: Table, outputs: Collection[str]) -> list[int]:
    """The columns that are named like time, or else those that hold dates or clock times."""
    if named := time_units.time_columns(table.body.names, outputs):
        return named
    if table.body.names[0] == time_units.SWEEP and time_units.per_second(table.body.units[0]):
        return [0]
    found = [k for k in range(len(table.names)) if is_moment(_first(table, k))]
    if any(is_clock(_first(table, k)) for k in found):  # a date then only says on which day
        return [k for k in found if not _DATE_ALONE.fullmatch(_first(table, k))]
    return found


def means_seconds(name: str) -> bool:
    """Whether a formula that reads the time by this name gets seconds. `time_ms` keeps its unit."""
    bare, unit = split_unit(name)
    return time_units.per_second(unit or time_units.unit_in_name(bare)) in (None, 1)


class Clock:
    """A table's time. Read its `wanted` columns, and give them to `seconds`.

    Args:
        unit: the one that the user gave.
        flags: whether errors may advise the flags of `check`.
        dated: whether other columns may say on which day a clock time falls.
    """

    def __init__(
        self, table: Table, column: int, unit: str | None, flags: bool, dated: bool = True
    ) -> None:
        self._table, self._flags = table, flags
        self._name = table.body.names[column]
        if (
            dated
            and _DATE_ALONE.fullmatch(_first(table, column))
            and _DATE_NAME.fullmatch(self._name)
        ):
            named = time_units.time_columns(table.body.names)
            column = next((k for k in named if is_clock(_first(table, k))), column)
        self.column, self._first = column, _first(table, column)
        self.wanted = [self._as_time(column), *(self._days() if dated else ())]
        self._per_second = self._count_in_a_second(unit)

    def seconds(self, columns: Sequence[NDArray[Any]], timed: bool) -> Floats:
        """Unless it is `timed`, only the order of the rows matters, so the unit may be in doubt."""
        times, *days = columns
        if is_moment(self._first):
            return (
                self._with_days(times, days, timed) if is_clock(self._first) else times - times[:1]
            )
        title = self._table.body.titles[self.column]
        if self._per_second is not None:
            times /= self._per_second
        elif timed and (doubt := time_units.doubt_about_seconds(title, times)):
            raise InputError(
                f"{self._table.source}: {doubt}. Give its unit ({time_units.KNOWN_UNITS}) "
                f"{'with --time-unit, or ' * self._flags}in its name, as in '{self._name} (us)'."
            )
        return times

    def _as_time(self, column: int) -> Wanted:
        first = _first(self._table, column)
        wanted = Wanted(column, is_time=True)
        if is_moment(first) or is_duration(first):
            form = f"a valid time of the same form as the first, {first!r}, must be"
            seconds = stopwatch(first)
            return wanted._replace(parse=lambda cell, _: seconds(cell), form=form)
        if re.search(r"\d[-/.:]\d+[-/.:]|\d:\d", first):
            form = "a number must be, or a date with its year first, as in 2024-05-01 12:00:00"
            return wanted._replace(form=form)
        return wanted

    def _days(self) -> list[Wanted]:
        """Beside clock times, the column of their dates; or else, as text, any that may be it."""
        if not is_clock(self._first):
            return []
        names = self._table.body.names
        firsts = {k: _first(self._table, k) for k in range(len(names)) if k != self.column}
        named = [k for k in firsts if _DATE_NAME.fullmatch(names[k])]
        dates = [k for k, cell in firsts.items() if _DATE_ALONE.fullmatch(cell)]
        # A date that stands apart, under a name such as due_date, need not be the clock's.
        own = [k for k in dates if abs(k - self.column) == 1 or (k in named and names[k].isalpha())]
        if len(chosen := [k for k in own if k in named] or own) == 1:
            return [self._as_time(chosen[0])]
        others = [k for k, cell in firsts.items() if _OTHER_DATE.fullmatch(cell)]
        return [Wanted(k, None, if_empty=None) for k in sorted({*named, *dates, *others})]

    def _with_days(self, times: Floats, days: Sequence[NDArray[Any]], timed: bool) -> Floats:
        if np.ptp(times) >= _DAY:  # they count on from a start, and are no times of day
            return times - times[:1]
        passed = np.cumsum(np.diff(times, prepend=times[0]) <= _OVER_MIDNIGHT - _DAY) * float(_DAY)
        for wanted, column in zip(self.wanted[1:], days, strict=True):
            if wanted.parse:
                passed = column // _DAY * _DAY
            elif timed and len({_TIME_OF_DAY.sub("", cell) for cell in set(column) if cell}) > 1:
                raise InputError(
                    f"{self._table.source}: {self._name!r} holds times of day, and the day in "
                    f"{self._table.names[wanted.column]!r} changes. Give the dates in one column "
                    "beside the times, with the year first, as in 2024-05-01; or if they are not "
                    "the clock's, remove that column."
                )
        if not passed.any():
            return times - times[:1]
        return np.round(times + passed - (times[:1] + passed[:1]), 6)

    def _count_in_a_second(self, given: str | None) -> float | None:
        """How many of the column's units make a second; None if nothing says."""
        source, name = self._table.source, self._name
        if is_moment(self._first) or is_duration(self._first):
            if given:
                raise InputError(f"{source}: {name!r} holds dates or times; omit --time-unit.")
            return 1.0
        unit = self._table.body.units[self.column].strip("-") or time_units.unit_in_name(name)
        own = time_units.per_second(unit)
        if given is None:
            if unit and own is None:
                flag = ", or give one with --time-unit" * self._flags
                raise InputError(
                    f"{source} gives the unit of {name!r} as {unit!r}, which is not known. "
                    f"Write {time_units.KNOWN_UNITS} there{flag}."
                )
            return own
        count = time_units.per_second(given)
        if count is None:
            raise InputError(f"--time-unit takes {time_units.KNOWN_UNITS}, not {given!r}.")
        if own not in (None, count):
            raise InputError(
                f"{source} gives the unit of {name!r} as {unit!r}, but --time-unit is "
                f"{given!r}. Omit the flag, or correct the file."
            )
        return count


def _first(table: Table, column: int) -> str:
    return next(filter(None, table.body.sample(column)), "")
