"""Reading a store. It holds only numbers and text, so no code runs."""

import contextlib
import json
import math
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import partx
from partx.base.box import Box
from partx.base.errors import InputError
from partx.base.values import plain_values
from partx.results import serialization
from sbtg.evaluation.events import Evaluation, Log, Snapshot, Summary, WorstCase, as_arrays
from sbtg.store.description import Description
from sbtg.store.format import APPLICATION, FILE, VERSION, decode_trace


def find_folder(given: str | os.PathLike[str]) -> Path:
    path = Path(given)
    folder = path.parent if path.name == FILE else path
    if not (folder / FILE).is_file():
        raise InputError(f"{given} holds no {FILE}. Give the folder that a run's --out named.")
    return folder


def read_description(folder: Path) -> Description:
    with _opened(folder) as connection:
        size, pages = (_pragma(connection, name) for name in ("page_size", "page_count"))
        # SQLite reads a last page that is cut short as if it ended in zeros.
        if (folder / FILE).stat().st_size < size * pages:
            raise sqlite3.DatabaseError("it is shorter than its header says")
        if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(" ".join(verdict.split()))
        rows = connection.execute("SELECT key, value FROM experiment").fetchall()
        return Description(**{key: json.loads(value) for key, value in rows})


def read_log(folder: Path, description: Description, run: int) -> Log:
    log = Log()
    with _opened(folder) as connection:
        evaluations, worst, snapshot, summary = (
            connection.execute(f"SELECT * FROM {table} WHERE run = ?", (run,))
            for table in ("evaluations", "worst_cases", "snapshots", "summaries")
        )
        for _, number, x, robustness, seconds, vacuous, note in evaluations:
            value = math.nan if robustness is None else robustness
            log.add(Evaluation(number, x, value, seconds, bool(vacuous), note))
            if len(x) != 8 * len(description.space.names):
                raise ValueError(f"evaluation {number} has the wrong size")
        for _, number, robustness, names, outputs, signal_names, signals in worst:
            inputs = decode_trace(signal_names, signals) if signal_names else None
            log.worst = WorstCase(number, robustness, decode_trace(names, outputs), inputs)
        for _, count, partition in snapshot:
            log.snapshot = Snapshot(_partition(partition, description, log, count))
        for _, budget, last, seconds, volume, partition in summary:
            count = sum(number <= last for number in log.evaluations)
            log.summary = Summary(
                budget,
                last,
                seconds,
                volume and partx.Volume(**json.loads(volume)),
                partition and _partition(partition, description, log, count),
            )
    return log


def _partition(text: str, description: Description, log: Log, count: int) -> partx.Result:
    rows = [log.evaluations[number] for number in sorted(log.evaluations)[:count]]
    x, y = as_arrays(rows, len(description.space.names))
    return serialization.restore(
        json.loads(text), x.copy(), plain_values(y), Box.from_bounds(description.space.bounds)
    )


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


@contextlib.contextmanager
def _opened(folder: Path) -> Iterator[sqlite3.Connection]:
    """One consistent view, even while a campaign is writing."""
    path = folder / FILE
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=60)) as connection:
            connection.execute("BEGIN")
            if _pragma(connection, "application_id") != APPLICATION:
                raise sqlite3.DatabaseError("it does not begin like a record of sbtg")
            if (version := _pragma(connection, "user_version")) > VERSION:
                raise InputError(
                    f"{path} has format version {version}, from a newer sbtg; this one reads up "
                    f"to {VERSION}. Upgrade sbtg. The file was not changed."
                )
            yield connection
    except InputError:
        raise
    except sqlite3.OperationalError as error:
        raise InputError(f"Cannot read {path}: {error}. It was not changed.") from None
    except (sqlite3.Error, ValueError, TypeError, LookupError) as error:
        raise InputError(
            f"{path} is damaged or truncated ({error}). It was not changed. Copy it again from "
            "its source, or salvage its rows with the `.recover` command of sqlite3."
        ) from None
