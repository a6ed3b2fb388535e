"""The one reader of tables: logs, samples, cases, and a program's output.

A *body* gives the cells, from text or from a library's arrays. Here they become numbers and texts.
"""

import array
import contextlib
import itertools
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from sbtg.traces.array_body import ArrayBody, Cells, as_written
from sbtg.traces.cells import is_data, is_duration, is_missing, to_value
from sbtg.traces.formats import open_body
from sbtg.traces.layout import SAMPLE
from sbtg.traces.numerals import decimal_mark, is_number, plain_numbers
from sbtg.traces.rows import Places
from sbtg.traces.text_body import TextBody
from sbtg.traces.trace import as_numbers, as_seconds

Where = Mapping[int, Collection[str]]
"""For some columns, the values of which a row must have one."""


class Wanted(NamedTuple):
    """A column to read.

    Attributes:
        parse: gives a cell's number, from its text and the decimal mark. None keeps the text.
        form: what a cell must be, for an error.
        if_empty: the advice for an empty cell. With None it is masked, and no text is an error.
        is_time: whether dates and durations in an array count from the first.
    """

    column: int
    parse: Callable[[str, str], float] | None = to_value
    form: str = "a number must be"
    if_empty: str | None = ""
    is_time: bool = False


def read_table(
    path: Path, expected: Collection[str] = (), choices: Collection[str] = (), source: str = ""
) -> "Table":
    """`expected` names help to find the header. A row with one of the `choices` is data."""
    return Table(open_body(path, source or str(path), expected, choices))


def parse_table(content: bytes, source: str, expected: Collection[str] = ()) -> "Table":
    return Table(open_body(content, source, expected, ()))


class Table:
    """Columns by name. `speed` also finds `speed (m/s)`; only the columns asked for must parse.

    Each call that gives data reads the file once, so ask for several columns together.
    """

    def __init__(self, body: TextBody | ArrayBody) -> None:
        self.body, self.source = body, body.source
        # Where only the brackets tell two columns apart, as in v(in) and v(out), they are no unit.
        counts = Counter(body.names)
        self.names = [
            title if counts[name] > 1 else name
            for name, title in zip(body.names, body.titles, strict=True)
        ]

    def index(self, name: str) -> int:
        for names in (self.body.titles, self.body.names):
            found = [k for k, other in enumerate(names) if other == name]
            if len(found) == 1:
                return found[0]
            if found:
                titles = dict.fromkeys(repr(self.body.titles[k]) for k in found)
                fix = f"use {' or '.join(titles)}" if len(titles) > 1 else "rename one"
                raise InputError(f"{self.source} has two columns called {name!r}; {fix}.")
        # Case tells single letters apart, such as v and V.
        folded = [other.casefold() for other in self.body.names]
        if folded.count(name.casefold()) == 1 and len(name) > 1:
            return folded.index(name.casefold())
        raise InputError(f"{self.source}: {unknown('column', name, filter(None, self.names))}")

    def column(self, name: str, blank: float | None = None) -> Floats:
        """An empty cell is an error, or else `blank`."""
        [values] = self.read([Wanted(self.index(name), if_empty="" if blank is None else None)])
        return values if blank is None else np.ma.filled(values, blank)

    def text(self, name: str) -> list[str]:
        """The cells as they are written."""
        return list(self._written(self.index(name)))

    def has(self, name: str) -> bool:
        with contextlib.suppress(InputError):
            return self.index(name) >= 0
        return False

    def holds_text(self, name: str) -> bool:
        """False for a name that the table lacks."""
        return self.has(name) and self.is_text(self.index(name))

    def holds_a_word(self, name: str) -> bool:
        return not all(
            is_data(cell) or is_missing(cell) for cell in self._written(self.index(name))
        )

    def is_text(self, column: int) -> bool:
        """Whether its first values are more often words than numbers. `n/a` is neither."""
        telling = {cell for cell in self.body.sample(column) if not is_missing(cell)}
        if not telling:
            later = itertools.filterfalse(is_missing, self._written(column))
            telling = set(itertools.islice(later, SAMPLE))
        if not telling:
            return any(self._written(column))
        return 2 * sum(is_data(cell) or is_duration(cell) for cell in telling) < len(telling)

    def read(self, wanted: Sequence[Wanted], where: Where | None = None) -> list[NDArray[Any]]:
        """The columns, in one pass. Equal texts are one object, and an empty one is None."""
        numeric = [each.column for each in wanted if each.parse is to_value]
        mark = ""

        def decimal(seen: str) -> str:
            nonlocal mark
            mark = mark or self._decimal_mark(numeric, seen)
            return mark

        # These grow in place, so that no second copy is ever held.
        columns: list[Any] = [array.array("d") if each.parse else [] for each in wanted]
        masks = [bytearray() for _ in wanted]
        texts: dict[str, str | None] = {"": None}
        for rows, block in self._blocks([each.column for each in wanted], where or {}):
            for each, cells, column, mask in zip(wanted, block, columns, masks, strict=True):
                if each.parse is None:
                    column += self._texts(each, as_written(cells), rows, texts)
                    continue
                values, empty = self._numbers(each, cells, rows, decimal)
                column.frombytes(values.tobytes())
                if each.if_empty is None:
                    mask += empty.tobytes()
        found = [np.asarray(c, dtype=object if isinstance(c, list) else float) for c in columns]
        return [
            np.ma.masked_array(values, np.frombuffer(mask, bool)) if mask else values
            for values, mask in zip(found, masks, strict=True)
        ]

    def excerpt(self, columns: list[int], rows: Places, where: Where) -> list[NDArray[Any]]:
        """Some of the rows that `where` keeps, counted from 0 and in order, as they are written."""
        found: list[list[str]] = [[] for _ in columns]
        start = 0
        for kept, block in self._blocks(columns, where):
            first, end = np.searchsorted(rows, [start, start + len(kept)])
            for texts, cells in zip(found, map(as_written, block), strict=True):
                texts += (sys.intern(cells[k - start].strip()) for k in rows[first:end].tolist())
            start += len(kept)
        return [np.array(texts, dtype=object) for texts in found]

    def _written(self, column: int) -> Iterator[str]:
        for _, [cells] in self.body.blocks([column]):
            yield from map(str.strip, as_written(cells))

    def _blocks(self, columns: list[int], where: Where) -> Iterator[tuple[Places, Sequence[Cells]]]:
        """Those that have a row which `where` keeps."""
        kept, unmet = 0, {(k, _label(value)) for k, values in where.items() for value in values}
        block: Sequence[Cells]
        for rows, block in self.body.blocks([*columns, *where]):
            if where:
                keys = list(zip(where.items(), block[len(columns) :], strict=True))
                for (k, _), cells in keys if unmet else ():
                    unmet -= {(k, _label(cell)) for cell in set(as_written(cells))}
                keep = np.all([self._match(*key, cells, rows) for key, cells in keys], axis=0)
                rows, block = rows[keep], [_compress(each, keep) for each in block[: len(columns)]]
            kept += len(rows)
            if len(rows):
                yield rows, block
        if where and (unmet or not kept):
            seen = {self.names[k]: list(dict.fromkeys(self._written(k)))[:10] for k in where}
            values = "; ".join(f"{name} is {', '.join(cells)}" for name, cells in seen.items())
            raise InputError(f"{self.source} has no row for what --where names. There, {values}.")

    def _match(
        self, column: int, values: Collection[str], cells: Cells, rows: Places
    ) -> list[bool]:
        """Which rows have one of the values. A row with no label is an error: it may be wanted."""
        cells, wanted = as_written(cells), set(map(_label, values))
        labels = {cell: _label(cell) for cell in dict.fromkeys(cells)}
        are_numbers = not any(isinstance(value, str) for value in wanted)
        for cell, label in labels.items():
            lost = are_numbers and isinstance(label, str) and is_missing(label)
            if label not in wanted and (lost or label in ("", self.body.titles[column], "nan")):
                each = Wanted(column, form="--where needs a value")
                raise self._bad_cell(each, cell.strip(), rows[cells.index(cell)])
        return [labels[cell] in wanted for cell in cells]

    def _texts(
        self, each: Wanted, cells: list[str], rows: Places, texts: dict[str, str | None]
    ) -> list[str | None]:
        for cell in itertools.filterfalse(texts.__contains__, cells):
            text = unicodedata.normalize("NFC", cell.strip())
            if "\ufffd" in text and each.if_empty is not None:
                each = each._replace(form="a text in the encoding of the file's start must be")
                raise self._bad_cell(each, text, rows[cells.index(cell)])
            texts[cell] = texts.setdefault(text, text)
        return [texts[cell] for cell in cells]

    def _numbers(
        self, each: Wanted, cells: Cells, rows: Places, decimal: Callable[[str], str]
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """The values, and which cells are empty."""
        if not isinstance(cells, list):
            empty = np.ma.getmaskarray(cells)
            if each.if_empty is not None and empty.any():
                raise self._bad_cell(each, "", rows[empty.argmax()])
            name = self.names[each.column]
            return as_seconds(cells) if each.is_time else as_numbers(cells, name), empty
        parse, empty = each.parse or to_value, np.zeros(len(cells), dtype=bool)
        if each.if_empty is None:
            empty = np.array([not cell.strip() for cell in cells])
            cells = [cell.strip() or "nan" for cell in cells]
        joined = "".join(cells)
        mark = "," if "," in joined else "."
        if each.parse is to_value:
            mark = decimal(mark) if mark in joined else mark
            with contextlib.suppress(ValueError):
                return plain_numbers(cells, mark), empty
        values = {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = parse(cell.strip(), mark)
            except ValueError:
                if is_number(cell.strip()) and each.parse is to_value:
                    each = each._replace(form=f"{each.form} (the file's decimal mark is {mark!r})")
                raise self._bad_cell(each, cell.strip(), rows[cells.index(cell)]) from None
        return np.array([values[cell] for cell in cells]), empty

    def _bad_cell(self, each: Wanted, cell: str, row: int) -> InputError:
        return InputError(
            f"{self.source}, {self.body.row_word} {row}: {self.body.titles[each.column]!r} is "
            f"{repr(cell[:40]) if cell else 'empty'}, where {each.form}."
            f"{'' if cell else each.if_empty or ''}"
        )

    def _decimal_mark(self, columns: list[int], seen: str) -> str:
        """Nearly always, one of the first cells tells. `seen` is the mark that has turned up."""
        others = [k for k in range(len(self.names)) if k not in columns]
        # Between commas, points need no proof from the whole file.
        blocks = 1 if (self.body.delimiter, seen) == (",", ".") else None
        first = ((k, cell) for k in columns for cell in self.body.sample(k))
        try:
            own = itertools.chain(first, self._distinct_cells(columns, blocks))
            hints = (cell for _, cell in self._distinct_cells(others, blocks=1))
            return decimal_mark(own, hints, self.body.delimiter)
        except InputError:
            raise
        except ValueError as doubtful:
            raise InputError(
                f"{self.source}: {doubtful} may have a decimal mark or a thousands separator. "
                "Save the file with commas between cells, decimal points and no separators."
            ) from None

    def _distinct_cells(self, columns: list[int], blocks: int | None) -> Iterator[tuple[int, str]]:
        for _, block in itertools.islice(self._blocks(columns, {}), blocks):
            for column, cells in zip(columns, block, strict=True):
                if isinstance(cells, list):
                    yield from ((column, cell.strip()) for cell in dict.fromkeys(cells))


def _compress(cells: Cells, keep: NDArray[np.bool_]) -> Cells:
    return list(itertools.compress(cells, keep)) if isinstance(cells, list) else cells[keep]


def _label(cell: str) -> str | float:
    """What `--where` compares. 1, 1.0 and true are one, but 1.10 and 1.1 may be two versions."""
    text = unicodedata.normalize("NFC", cell.strip())
    if whole := re.fullmatch(r"([-+]?(?:0|[1-9]\d{0,29}))(?:[.,]0*)?", text):
        return int(whole[1])
    # NumPy writes whole numbers so. 1E2 may be hexadecimal, and 007 is a name.
    if re.fullmatch(r"true|false|-?\d\.\d+e[-+]\d+", text, re.IGNORECASE):
        return value if (value := to_value(text, ".")).is_integer() else text
    return text
