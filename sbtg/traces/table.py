"""The one reader of tables: recorded traces, samples, and a program's output.

    table = read_table(Path("drive.csv"), ["speed"])
    trace = table.trace(["speed"])

Above the header there may be anything but data. Below it, no row is ever skipped, except empty
ones, comments and one of units.
"""

import csv
from collections.abc import Collection, Sequence
from pathlib import Path

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from sbtg.support.files import TextFile
from sbtg.traces import time_units
from sbtg.traces.body import Body, Wanted, stray_quote
from sbtg.traces.cells import is_moment, is_value
from sbtg.traces.layout import find_layout
from sbtg.traces.trace import Trace


def read_table(path: Path, expected: Collection[str] = ()) -> "Table":
    """`expected` names help to find the header and the encoding."""
    return Table(TextFile(path, str(path), expected), expected)


def parse_table(content: bytes, source: str, expected: Collection[str] = ()) -> "Table":
    return Table(TextFile(content, source, expected), expected)


class Table:
    """Columns by name. `speed` also finds `speed (m/s)`; only the columns asked for must parse.

    Each call that gives data reads the file once, so ask for several columns together.
    """

    def __init__(self, file: TextFile, expected: Collection[str]) -> None:
        self.source = file.source
        head = next(file.blocks(), "")
        if not head.strip():
            raise InputError(f"{self.source} is empty.")
        try:
            self._layout = find_layout(head, self.source, expected)
        except csv.Error as error:
            raise stray_quote(self.source, error) from None
        self._body = Body(file, self._layout)
        # Where only the brackets tell two columns apart, as in v(in) and v(out), they are no unit.
        bare, titles = self._layout.names, self._layout.titles
        self.names = [
            title if bare.count(name) > 1 else name
            for name, title in zip(bare, titles, strict=True)
        ]

    def column(self, name: str, blank: float | None = None) -> Floats:
        """An empty cell is an error, or else `blank`."""
        return self._body.numbers([Wanted(self.index(name), blank)])[0]

    def columns(self, names: Sequence[str]) -> list[Floats]:
        return self._body.numbers([Wanted(self.index(name)) for name in names])

    def text(self, name: str) -> list[str]:
        """The cells as they are written."""
        return self._body.texts(self.index(name))

    def holds_text(self, name: str) -> bool:
        """Whether the column's first rows hold something, but no number."""
        cells = [row.cell(self.index(name)) for row in self._layout.sample]
        return any(cells) and not any(map(is_value, cells))

    def trace(
        self,
        outputs: Collection[str] | None = None,
        time: str | None = None,
        time_unit: str | None = None,
        timed: bool = True,
    ) -> Trace:
        """The `outputs`, by default all that are numbers, against time in seconds.

        Unless it is `timed`, only the order of the samples matters, so the unit may be in doubt.
        """
        clock = self.index(time) if time else self._time_index(outputs or ())
        if outputs is None:
            outputs = [
                name
                for index, name in enumerate(self.names)
                if name and index != clock and is_value(self._first_cell(index))
            ]
        per_second = self._per_second(clock, time_unit)
        indices = [clock, *map(self.index, outputs)]
        times, *columns = self._body.numbers([Wanted(k, is_time=k == clock) for k in indices])
        if per_second is not None:
            times /= per_second
        elif timed and (doubt := time_units.doubt_about_seconds(self._layout.titles[clock], times)):
            raise InputError(
                f"{self.source}: {doubt}. Give its unit ({time_units.KNOWN_UNITS}) with "
                f"--time-unit, or in the header, as in '{self._layout.names[clock]} (us)'."
            )
        try:
            return Trace(times, dict(zip(outputs, columns, strict=True)))
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None

    def index(self, name: str) -> int:
        for names in (self._layout.titles, self._layout.names):
            found = [k for k, other in enumerate(names) if other == name]
            if len(found) == 1:
                return found[0]
            if found:
                titles = dict.fromkeys(repr(self._layout.titles[k]) for k in found)
                fix = f"use {' or '.join(titles)}" if len(titles) > 1 else "rename one"
                raise InputError(f"{self.source} has two columns called {name!r}; {fix}.")
        # Case tells single letters apart, such as v and V.
        folded = [other.casefold() for other in self._layout.names]
        if folded.count(name.casefold()) == 1 and len(name) > 1:
            return folded.index(name.casefold())
        raise InputError(f"{self.source}: {unknown('column', name, filter(None, self.names))}")

    def _first_cell(self, index: int) -> str:
        return self._layout.sample[0].cell(index)

    def _time_index(self, outputs: Collection[str]) -> int:
        found = time_units.time_columns(self._layout.names, outputs)
        found = found or [k for k in range(len(self.names)) if is_moment(self._first_cell(k))]
        if len(found) != 1:
            raise InputError(
                f"{self.source} has {'several' if found else 'no'} columns that look like time, "
                f"among {', '.join(self._layout.titles)}. Call one 'time', or name it with --time."
            )
        return found[0]

    def _per_second(self, clock: int, given: str | None) -> float | None:
        """How many of the column's units make a second; None if nothing says."""
        name = self._layout.names[clock]
        if is_moment(self._first_cell(clock)):
            if given:
                raise InputError(f"{self.source}: {name!r} holds dates or times; omit --time-unit.")
            return 1.0
        unit = self._layout.units[clock].strip("-") or time_units.unit_in_name(name)
        own = time_units.per_second(unit)
        if given is None:
            if unit and own is None:
                raise InputError(
                    f"{self.source} gives the unit of {name!r} as {unit!r}, which is not known. "
                    f"Write {time_units.KNOWN_UNITS} there, or give one with --time-unit."
                )
            return own
        count = time_units.per_second(given)
        if count is None:
            raise InputError(f"--time-unit takes {time_units.KNOWN_UNITS}, not {given!r}.")
        if own not in (None, count):
            raise InputError(
                f"{self.source} gives the unit of {name!r} as {unit!r}, but --time-unit is "
                f"{given!r}. Omit the flag, or correct the file."
            )
        return count
