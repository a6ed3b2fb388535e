"""Writing a store. Each batch of events is one transaction, so a kill leaves it whole."""

import contextlib
import itertools
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import partx
from partx.base.errors import InputError
from partx.results import serialization
from sbtg.evaluation.description import Description
from sbtg.evaluation.events import Entry, Event, Restart, Snapshot, Summary, WorstCase
from sbtg.store import version_1
from sbtg.store.format import FILE, TABLES, create_tables, encode_entry, encode_trace
from sbtg.support import jsontext
from sbtg.support.errors import RunError

# One statement inserts many rows, which is twice as quick as one for each. SQLite before 3.32,
# which clusters still have, takes no more values than this in a statement.
_MOST_VALUES = 999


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
                connection.execute("BEGIN")
                create_tables(connection)
                _describe(connection, description)
            draft.replace(self._path)

    def reopen(self, description: Description, restarts: Mapping[int, Restart]) -> None:
        """Make ready to go on. It is one transaction, so a kill leaves the old store or the new."""
        with self._transaction() as connection:
            connection.execute("BEGIN IMMEDIATE")
            if connection.execute("PRAGMA user_version").fetchone()[0] == 1:
                version_1.upgrade(connection)
            _describe(connection, description)
            for run, restart in restarts.items():
                _replace(connection, "restarts", [(run, *astuple(restart))])

    def forget(self, run: int) -> None:
        """Delete all that is recorded of a run."""
        with self._transaction() as connection:
            for table in TABLES:
                connection.execute(f"DELETE FROM {table} WHERE run = ?", (run,))

    def write(self, run: int, events: Sequence[Event]) -> None:
        entries = [event for event in events if isinstance(event, Entry)]
        traces = [(run, e.number, *encode_trace(e.trace)) for e in entries if e.trace is not None]
        others = [event for event in events if not isinstance(event, Entry)]
        worst = {event.requirement: event for event in others if isinstance(event, WorstCase)}
        with self._transaction() as connection:
            _replace(connection, "evaluations", [(run, *encode_entry(entry)) for entry in entries])
            _replace(connection, "traces", traces)
            for case in worst.values():
                row = run, case.requirement, case.number, case.robustness, case.violated
                tables = *encode_trace(case.trace), *encode_trace(case.signals)
                _replace(connection, "worst_cases", [(*row, *tables)])
            for event in others:
                if isinstance(event, Snapshot):
                    count, text = len(event.partition.y), _partition_text(event.partition)
                    _replace(connection, "snapshots", [(run, count, text)])
                elif isinstance(event, Restart):
                    _replace(connection, "restarts", [(run, *astuple(event))])
                elif isinstance(event, Summary):
                    _summarize(connection, run, event)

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


def _replace(connection: sqlite3.Connection, table: str, rows: Sequence[tuple[Any, ...]]) -> None:
    if not rows:
        return
    columns = len(rows[0])
    places = f"({','.join('?' * columns)})"
    at_once = _MOST_VALUES // columns
    for first in range(0, len(rows), at_once):
        part = rows[first : first + at_once]
        connection.execute(
            f"REPLACE INTO {table} VALUES {','.join([places] * len(part))}",
            list(itertools.chain.from_iterable(part)),
        )


def _partition_text(partition: partx.Result) -> str:
    return json.dumps(serialization.dump(partition))


def _summarize(connection: sqlite3.Connection, run: int, summary: Summary) -> None:
    connection.execute("DELETE FROM snapshots WHERE run = ?", (run,))
    for table in ("evaluations", "traces"):
        connection.execute(f"DELETE FROM {table} WHERE run = ? AND number > ?", (run, summary.last))
    row = run, summary.budget, summary.last, summary.seconds, summary.by_sign
    _replace(connection, "summaries", [row])
    for subject, conclusion in summary.conclusions.items():
        volume = conclusion.volume and jsontext.dumps(asdict(conclusion.volume))
        partition = conclusion.partition and _partition_text(conclusion.partition)
        ledger = json.dumps(conclusion.ledger) if conclusion.ledger else None
        texts = volume, partition, ledger
        _replace(connection, "conclusions", [(run, subject, *texts, conclusion.claimed)])
