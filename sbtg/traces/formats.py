"""Telling a table's format by its first bytes, and leaving each to the library that reads it."""

import contextlib
import gc
import io
import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from partx.base.errors import InputError, import_extra
from sbtg.support.files import TextFile, opened, rereadable
from sbtg.traces import time_units
from sbtg.traces.actors import is_actors_name
from sbtg.traces.array_body import ArrayBody
from sbtg.traces.text_body import TextBody
from sbtg.traces.titles import split_unit

Titled = list[tuple[str, Any]]
"""Columns, each with its title."""
_Reader = Callable[[BinaryIO, Collection[str]], Titled | bytes]
# A library would read such a cell as empty.
_UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def open_body(
    content: Path | bytes, source: str, expected: Collection[str], choices: Collection[str]
) -> TextBody | ArrayBody:
    content = rereadable(content)
    with opened(content, source) as file:
        start = file.read(16)
        for magic, (kind, reader) in _READERS.items():
            if start.startswith(magic):
                file.seek(0)
                found = _guarded(source, kind, reader, file, expected)
                if not isinstance(found, bytes):
                    return ArrayBody(found, source)
                content = found
                break
    text = TextFile(content, source, expected)
    if _is_json_lines(text):
        return ArrayBody(_guarded(source, "a JSON Lines", _json_lines, text), source)
    return TextBody(text, expected, choices)


def _guarded(source: str, kind: str, reader: Callable[..., Any], *arguments: Any) -> Any:
    try:
        found = reader(*arguments)
    except InputError as error:
        raise InputError(f"{source} is {kind} file. {error}") from None
    except Exception as error:  # on a damaged file, a library may raise anything
        raise InputError(
            f"{source} is {kind} file, and cannot be read ({error}). Save it again, or as CSV."
        ) from None
    if not found or not (isinstance(found, bytes) or len(found[0][1])):
        raise InputError(f"{source} is {kind} file, but holds no rows.")
    return found


def _is_json_lines(text: TextFile) -> bool:
    """An object or two above a table are only notes."""
    lines = [line.strip() for line in next(text.blocks(), "").split("\n", 20)[:20] if line.strip()]
    objects = [line.startswith("{") for line in lines]
    return any(objects[:1]) and 2 * sum(objects) > len(objects)


def _json_lines(text: TextFile) -> Titled:
    pandas = import_extra("pandas", "tables")
    lines = (line for block in text.blocks() for line in block.removesuffix("\n").split("\n"))
    records = []
    for number, line in enumerate(lines, start=1):
        try:
            records += [dict(json.loads(line))] if line.strip() else []
        except (ValueError, TypeError):
            raise InputError(f"Line {number} is not one whole object; correct it.") from None
    return _of_frame(pandas.json_normalize(records))


def _parquet(file: BinaryIO, expected: Collection[str]) -> Titled:
    import_extra("pyarrow", "tables")
    frame = import_extra("pandas", "tables").read_parquet(file)
    if frame.index.dtype.kind in "mM" and frame.index.name is None:
        frame = frame.rename_axis("index")
    is_new = any(name and name not in frame.columns for name in frame.index.names)
    return _of_frame(frame.reset_index(drop=not is_new, allow_duplicates=True))


def _of_frame(frame: Any) -> Titled:
    return [(str(title), values) for title, values in frame.items()]


def _zipped(file: BinaryIO, expected: Collection[str]) -> Titled | bytes:
    import zipfile

    members = (archive := zipfile.ZipFile(file)).namelist()
    sheets = (archive.read(name) for name in members if name.startswith("xl/worksheets/sheet"))
    if any(map(_UNCALCULATED.search, sheets)):
        raise InputError("It has formulas without results. Open it in a spreadsheet, and save it.")
    file.seek(0)
    if "xl/workbook.xml" in members:
        return _workbook(file, expected)
    if not all(name.endswith(".npy") for name in members):
        raise InputError("It is neither a workbook nor NumPy's arrays. Unpack it, or save as CSV.")
    with np.load(file, allow_pickle=False) as arrays:
        return _of_variables(dict(arrays))


def _workbook(file: BinaryIO, expected: Collection[str]) -> bytes:
    """A sheet as text, since it may have titles and units around its header as any text may."""
    import_extra("openpyxl", "tables")
    sheets = import_extra("pandas", "tables").read_excel(
        file, sheet_name=None, header=None, dtype=object, na_filter=False, engine="openpyxl"
    )
    texts: dict[str, str] = {
        name: sheet.to_csv(header=False, index=False, na_rep="#ERROR")
        for name, sheet in sheets.items()
        if len(sheet)
    }
    wanted = {name.casefold() for name in expected}
    found = [name for name in texts if wanted & _words_in(sheets[name])] or list(texts)
    if len(found) > 1:
        raise InputError(f"The table may be on the sheets {', '.join(found)}. Save one by itself.")
    return texts[found[0]].encode() if found else b""


def _words_in(sheet: Any) -> set[str]:
    cells = {cell.strip().casefold() for cell in sheet.to_numpy().flat if isinstance(cell, str)}
    return cells | {split_unit(cell)[0] for cell in cells}


def _matlab(file: BinaryIO, expected: Collection[str]) -> Titled:
    from scipy.io import loadmat

    try:
        variables = loadmat(file, simplify_cells=True)
    except NotImplementedError:
        raise InputError("Version 7.3 is not read. In MATLAB, save it with '-v7'.") from None
    return _of_variables({k: v for k, v in variables.items() if not k.startswith("__")})


def _of_variables(variables: Mapping[str, Any]) -> Titled:
    """The vectors that are as long as the time, or else as most are."""
    vectors = list(_vectors("", variables))
    if len(variables) == 1:  # a structure that holds all needs no name
        vectors = [(title.split(".", 1)[-1], values) for title, values in vectors]
    clocks = {t: v for t, v in vectors if len(v) > 1 and time_units.is_time(t.rpartition(".")[2])}
    own = [title for title in clocks if "." in title]
    if own and not all(np.array_equal(each, clocks[own[0]]) for each in clocks.values()):
        raise InputError(f"Its signals have different times: {', '.join(clocks)}. Give them one.")
    lengths = [len(each) for each in clocks.values()] or [len(v) for _, v in vectors if len(v) > 1]
    [(length, _)] = Counter(lengths or [1]).most_common(1)
    return [(title, values) for title, values in vectors if len(values) == length]


def _vectors(title: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """A structure's fields are named as in `car.speed`, and a matrix's columns as in `y[0]`."""
    fields = value if isinstance(value, Mapping) else getattr(value, "dtype", np.dtype(int)).names
    if fields is not None:
        for field in fields:
            yield from _vectors(f"{title}.{field}".removeprefix("."), value[field])
        return
    values = np.atleast_1d(
        np.squeeze(np.array(value, object) if isinstance(value, list) else value)
    )
    if values.ndim == 1:
        yield title, values
    elif values.ndim == 2:
        yield from ((f"{title}[{k}]", column) for k, column in enumerate(values.T))


def _measurement(file: BinaryIO, expected: Collection[str]) -> Titled:
    """The expected channels, with a row for each time at which one of them has a sample."""
    wanted = {name.casefold() for name in expected}
    with _open_measurement(file) as measurement:
        channels = [
            (channel.name, number, index)
            for number, group in enumerate(measurement.groups)
            for index, channel in enumerate(group.channels)
            if index != measurement.masters_db.get(number)
        ]
        chosen = [c for c in channels if wanted & {c[0].casefold(), split_unit(c[0])[0].casefold()}]
        groups = {group for _, group, _ in chosen}
        chosen += [c for c in channels if c[1] in groups and is_actors_name(c[0])]
        signals = {
            channel: measurement.get(*channel, ignore_invalidation_bits=True)
            for channel in chosen or channels[:1]
        }
    for (name, *_), signal in signals.items():
        if signal.master_metadata is None or signal.master_metadata[1] != 1:
            raise InputError(f"{name!r} is not recorded against time. Resample it, or save as CSV.")
    stamps = {channel: _numbered(signal.timestamps) for channel, signal in signals.items()}
    rows = np.unique(np.concatenate(list(stamps.values())))
    columns: dict[Any, Any] = dict.fromkeys(channels, _empty(len(rows), float))
    for channel, signal in signals.items():
        values = signal.samples.astype(float if signal.samples.dtype.kind in "biuf" else object)
        if signal.invalidation_bits is not None:
            values[np.asarray(signal.invalidation_bits)] = None
        if values.dtype == object and not all(values):  # --hold would take them for no samples
            raise InputError(f"{channel[0]!r} has invalid or unnamed samples. Cut them out.")
        columns[channel] = _empty(len(rows), values.dtype)
        columns[channel][np.searchsorted(rows, stamps[channel])] = values
    return [("time (s)", rows.real), *((name, values) for (name, *_), values in columns.items())]


def _open_measurement(file: BinaryIO) -> Any:
    asammdf = import_extra("asammdf", "mdf")
    # On a damaged file, asammdf prints a traceback, and another as its half-made object is freed.
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            try:
                return asammdf.MDF(io.BytesIO(file.read()))
            except Exception as error:
                cause = str(error)
            gc.collect()
        raise ValueError(cause)
    finally:
        sys.unraisablehook = hook


def _empty(length: int, kind: Any) -> NDArray[Any]:
    return np.ma.masked_array(np.zeros(length, kind), mask=True)


def _numbered(times: NDArray[Any]) -> NDArray[Any]:
    """Each time, with a count of its repeats as the imaginary part, so that none is merged."""
    if (np.diff(times) < 0).any():
        raise InputError("The time of a channel goes backwards. Cut the measurement there.")
    return np.asarray(times + 1j * (np.arange(len(times)) - np.searchsorted(times, times)))


_READERS: dict[bytes, tuple[str, _Reader]] = {
    b"PAR1\x15": ("a Parquet", _parquet),
    b"PK\x03\x04": ("an Excel, NumPy or zip", _zipped),
    b"MATLAB 5.0 MAT": ("a MAT", _matlab),
    b"MATLAB 7.3 MAT": ("a MAT", _matlab),
    b"MDF     ": ("an MDF", _measurement),
    b"UnFinMF ": ("an MDF", _measurement),
}
