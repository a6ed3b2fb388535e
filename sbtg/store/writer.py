"""Writing a store. Each batch of events is one transaction, so a kill leaves it whole."""

import contextlib
import itertools
import json
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from partx import Result
from partx.base.errors import InputError
from partx.results import serialization
from sbtg.evaluation.events import Evaluation, Event, Snapshot, Summary, WorstCase
from sbtg.store.description import Description
from sbtg.store.format import FILE, SCHEMA, encode_trace
from sbtg.support import jsontext
from sbtg.support.errors import RunError

# One statement inserts this many rows, which is twice as quick as one for each.
_ROWS = 128


class Writer:
    """Holds the folder's lock until it is closed, or its process ends."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / FILE
        self._connection: sqlite3.Connection | None = None
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # SQLite's own locks work on every system, and die with their process.
            self._lock = sqlite3.connect(folder / "record.lock", timeout=0, isolation_level=None)
            self._lock.execute("PRAGMA journal_mode = OFF")
            self._lock.execute("BEGIN EXCLUSIVE")
        except (OSError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"Another process is writing to {folder}. Wait for it, or use another folder."
                ) from None
            reason = getattr(error, "strerror", error)
            raise InputError(f"Cannot record in {folder}: {reason}. Use another folder.") from None

    def create(self, description: Description) -> None:
        if self._path.exists():
            raise InputError(
                f"{self.folder} already holds a record, which is never overwritten. "
                "Go on with `sbtg resume`, or use another folder."
            )
        draft = self._path.with_suffix(".draft")
        with self._errors():
            for stale in (draft, f"{draft}-journal", f"{self._path}-journal"):
                Path(stale).unlink(missing_ok=True)
            with contextlib.closing(sqlite3.connect(draft)) as connection, connection:
                connection.executescript(f"BEGIN; {SCHEMA}")
                _describe(connection, description)
            draft.replace(self._path)

    def describe(self, description: Description) -> None:
        with self._transaction() as connection:
            _describe(connection, description)

    def forget(self, run: int) -> None:
        with self._transaction() as connection:
            connection.execute("DELETE FROM evaluations WHERE run = ?", (run,))

    def write(self, run: int, events: Sequence[Event]) -> None:
        rows = [(run, *event) for event in events if isinstance(event, Evaluation)]
        last = {type(event): event for event in events}
        with self._transaction() as connection:
            for first in range(0, len(rows), _ROWS):
                part = rows[first : first + _ROWS]
                connection.execute(
                    f"REPLACE INTO evaluations VALUES {','.join(['(?,?,?,?,?,?,?)'] * len(part))}",
                    list(itertools.chain.from_iterable(part)),
                )
            if isinstance(worst := last.get(WorstCase), WorstCase):
                traces = *encode_trace(worst.trace), *encode_trace(worst.signals)
                connection.execute(
                    "REPLACE INTO worst_cases VALUES (?,?,?,?,?,?,?)",
                    (run, worst.number, worst.robustness, *traces),
                )
            if isinstance(snapshot := last.get(Snapshot), Snapshot):
                row = run, len(snapshot.partition.y), _partition_text(snapshot.partition)
                connection.execute("REPLACE INTO snapshots VALUES (?,?,?)", row)
            if isinstance(summary := last.get(Summary), Summary):
                _summarize(connection, run, summary)

    def close(self, discard: bool = False) -> None:
        if self._connection:
            self._connection.close()
        if discard:
            self._path.unlink()
        self._lock.close()

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._errors():
            # The default rollback journal, unlike a write-ahead log, works on network drives.
            self._connection = self._connection or sqlite3.connect(
                self._path, timeout=600, check_same_thread=False
            )
            with self._connection:
                yield self._connection

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            raise RunError(
                f"Cannot write to {self._path}: {error}. If the disk is full, free some space. "
                "What was recorded before is intact."
            ) from None


def _describe(connection: sqlite3.Connection, description: Description) -> None:
    rows = [(key, json.dumps(value)) for key, value in asdict(description).items()]
    connection.executemany("REPLACE INTO experiment VALUES (?,?)", rows)


def _partition_text(partition: Result) -> str:
    return json.dumps(serialization.dump(partition))


def _summarize(connection: sqlite3.Connection, run: int, summary: Summary) -> None:
    volume = summary.volume and jsontext.dumps(asdict(summary.volume))
    partition = summary.partition and _partition_text(summary.partition)
    connection.execute("DELETE FROM snapshots WHERE run = ?", (run,))
    connection.execute("DELETE FROM evaluations WHERE run = ? AND number > ?", (run, summary.last))
    connection.execute(
        "REPLACE INTO summaries VALUES (?,?,?,?,?,?)",
        (run, summary.budget, summary.last, summary.seconds, volume, partition),
    )
