"""A program's input files, with `{{ name }}` where an input's value goes.

A placeholder holds a name and nothing else, and a value is put in as it is. No code runs.
"""

import codecs
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from partx.base.errors import InputError, unknown
from sbtg.inputs.event_blocks import EventBlock
from sbtg.inputs.space import Space
from sbtg.support.files import read_bytes
from sbtg.support.fingerprint import digest

# Braces that hold other braces, or no letter, are the file's own, as in Modelica's {{1,2},{3,4}}.
_PLACEHOLDER = re.compile(r"\{\{((?=[^{}\n]*[^\W\d_])[^{}\n]*)\}\}")
_NUMBERS = re.compile(r"[\s,+-]*(?:[\d.]+(?:[eE][+-]?\d+)?[\s,+-]*)+")
_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_SIGNALS = ""
# A jump takes this fraction of the horizon.
_JUMP = 1e-7


class _Line(NamedTuple):
    """`pieces` are text and names in turn. It is written once, or once for each row of `table`."""

    pieces: list[str]
    table: str | None


class Template:
    """It is read once, so that editing the file cannot mix two systems in one campaign.

    Attributes:
        names: those in its placeholders.
    """

    def __init__(self, path: Path, space: Space) -> None:
        content = read_bytes(path)
        self.digest = digest(content)
        self._name, self._encoding = path.name, _ENCODINGS.get(content[:2], "utf-8")
        try:  # bytes of another encoding pass through unchanged
            self._text = content.decode(self._encoding, "surrogateescape")
        except UnicodeError:
            raise InputError(f"The template {path} is no text file.") from None
        self._lines = self._parsed(space)
        self.names = {name for line in self._lines for name in line.pieces[1::2]}

    def check(self, space: Space) -> None:
        """Refuse changed declarations that no longer fit it."""
        self._parsed(space)

    def filled(self, values: Mapping[str, Any]) -> bytes:
        """`values` are those of `placeholder_values`."""
        written = []
        for pieces, table in self._lines:
            cells = [values[name] for name in pieces[1::2]]
            count = max((len(each) for each in cells if isinstance(each, list)), default=1)
            for row in range(1 if table is None else count):
                line = pieces.copy()
                line[1::2] = (each[row] if isinstance(each, list) else each for each in cells)
                written += line
        return "".join(written).encode(self._encoding, "surrogateescape")

    def _parsed(self, space: Space) -> list[_Line]:
        for name in [*space.constants, *space.axes]:
            for value in space.texts_of(name):
                if re.search(r"[\r\n]", value):
                    raise InputError(
                        f"{name} may be {value!r}, which would add a line to {self._name}."
                    )
        tables, lines = _tables_by_name(space), []
        ending = "\r\n" if "\r\n" in self._text else "\n"
        for number, text in enumerate(re.findall(r"[^\n]*\n|[^\n]+", self._text), start=1):
            try:
                line = _parsed_line(text, tables, space)
            except InputError as error:
                raise InputError(f"{self._name}, line {number}: {error}") from None
            if line.table is not None and not text.endswith("\n"):
                line.pieces[-1] += ending
            lines.append(line)
        return lines


def _parsed_line(text: str, tables: Mapping[str, str | None], space: Space) -> _Line:
    pieces, start = [], 0
    for found in _PLACEHOLDER.finditer(text):
        if not _NUMBERS.fullmatch(found[1]):
            pieces += [text[start : found.start()], found[1].strip()]
            start = found.end()
    names = pieces[1::2]
    for name in names:
        if name not in tables:
            raise InputError(_unknown_placeholder(name, tables, space))
    repeated = {tables[name] for name in names} - {None}
    if len(repeated) > 1:
        raise InputError("A line is written for each row of the signals, or of one list of events.")
    if repeated == {_SIGNALS} and all(n in space.signals or tables[n] is None for n in names):
        signal = next(name for name in names if name in space.signals)
        raise InputError(
            f"{signal} is a signal, so this line is written once for each row of its table. Give "
            f"it a line of its own, with its time: {{{{ {signal}.time }}}} {{{{ {signal} }}}}"
        )
    return _Line([*pieces, text[start:]], next(iter(repeated), None))


def _unknown_placeholder(name: str, tables: Mapping[str, Any], space: Space) -> str:
    if events := [each for each in space.events if name.partition("[")[0] == each]:
        return (
            f"The number of events in {events[0]} varies. Write a line with {{{{ "
            f"{events[0]}.time }}}} and the other fields, which is repeated for each."
        )
    code = " A placeholder holds just a name." * bool(re.search(r"[\s*/+|():]", name))
    return unknown("placeholder", name, tables) + code


def _tables_by_name(space: Space) -> dict[str, str | None]:
    """For each name that a placeholder may hold, the table whose column it is; None for a value."""
    tables: dict[str, str | None] = dict.fromkeys(["horizon"] * bool(space.horizon))
    tables |= dict.fromkeys(["seed"] * space.stochastic)
    for name in space.signals:
        tables[name] = tables[f"{name}.time"] = _SIGNALS
    for name in space.searched:
        block = space.block_of[name]
        if isinstance(block, EventBlock):
            tables |= {f"{name}.{field}": name for field in block.fields}
            certain = [f"{name}[{k}].{f}" for k in range(block.counts[0]) for f in block.fields]
            tables |= dict.fromkeys([f"{name}.count", *certain])
        else:
            tables |= dict.fromkeys([name, *block.axes, *block.constants])
    return tables | dict.fromkeys(space.fixed)


def placeholder_values(request: Mapping[str, Any], space: Space) -> dict[str, Any]:
    """From a program's request: the text of each value, and the texts of each column."""
    static = request["static"]
    values: dict[str, Any] = {name: _text(request.get(name)) for name in ("horizon", "seed")}
    times = list(map(_text, _rising(request["times"])))
    for name, column in request["signals"].items():
        values |= {f"{name}.time": times, name: list(map(_text, column))}
    for name, block in space.events.items():
        values |= {f"{name}.{f}": [_text(each[f]) for each in static[name]] for f in block.fields}
    for name in space.searched:
        if name not in space.axes and name not in space.events:  # an array
            values[name] = " ".join(map(_text, space.block_of[name].flat(static).values()))
    return values | {name: _text(value) for name, value in space.flat(static).items()}


def _rising(times: list[float]) -> list[float]:
    """A jump's first row comes just before it. Many programs mishandle two rows at one time."""
    rising = times.copy()
    for row in range(1, len(times) - 1):
        if times[row] == times[row + 1]:
            rising[row] -= min(_JUMP * times[-1], (times[row] - times[row - 1]) / 2)
    return rising


def unused_inputs(templates: Mapping[str, Template], space: Space) -> list[str]:
    """The searched inputs, or parts of them, that no template holds."""
    used = {name for template in templates.values() for name in template.names}
    unused = [name for name in space.signals if name not in used]
    for name in space.searched:
        parts = [part for part in space.names[space.columns[name]] if part not in used]
        if name in space.events:  # a repeated line holds a field of all, and shows their count
            fields = (
                f"{name}.{part.rpartition('].')[2]}" for part in parts if part != f"{name}.count"
            )
            parts = [field for field in dict.fromkeys(fields) if field not in used]
        unused += [] if name in used else parts
    return unused


def _text(value: Any) -> str:
    """A number has all its digits."""
    return str(value).lower() if isinstance(value, bool) else str(value)
