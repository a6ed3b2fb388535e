"""Writing a store. Each batch of events is one transaction, so a kill leaves it whole."""

import contextlib
import itertools
import json
import sqlite3
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import partx
from partx.base.errors import InputError
from partx.results import serialization
from sbtg.envelopes.ladder import Ladder
from sbtg.evaluation.description import Description
from sbtg.evaluation.events import (
    Discard,
    DrawsSoFar,
    Entry,
    Event,
    Pace,
    Restart,
    Snapshot,
    State,
    Summary,
    WorstCase,
)
from sbtg.store import earlier_formats
from sbtg.store.format import (
    FILE,
    TABLES,
    VERSION,
    create_tables,
    encode_draws,
    encode_entry,
    encode_trace,
)
from sbtg.store.lock import FolderLock
from sbtg.support import jsontext
from sbtg.support.errors import RunError

# One statement inserts many rows, which is twice as quick as one for each. SQLite before 3.32,
# which clusters still have, takes no more values than this in a statement.
_MOST_VALUES = 999
# Seconds that a reader may hold up a write: in all, before a warning, and once the job is ending.
_PATIENCE, _SILENCE, _HURRY = 600.0, 5.0, 2.0
_BLOCKED = (
    "another program is reading it, such as an SQLite browser, or a query whose rows were not all "
    "fetched"
)


class Writer:
    """Holds the folder's lock until it is closed, or its process ends.

    Attributes:
        is_current: whether the store has been created or reopened, and so can be written to.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / FILE
        self._connection: sqlite3.Connection | None = None
        self._patience = _PATIENCE
        self.is_current = False
        self._lock = FolderLock(folder)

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
        self.is_current = True

    def reopen(self, description: Description, restarts: Mapping[int, Restart]) -> None:
        """Make ready to go on. It is one transaction, so a kill leaves the old store or the new."""
        with self._transaction() as connection:
            if (version := connection.execute("PRAGMA user_version").fetchone()[0]) < VERSION:
                earlier_formats.upgrade(connection, version)
            _describe(connection, description)
            for run, restart in restarts.items():
                _restart(connection, run, restart)
        self.is_current = True

    def forget(self, run: int) -> None:
        """Delete all that is recorded of a run."""
        with self._transaction() as connection:
            for table in TABLES.keys() - {"state"}:
                connection.execute(f"DELETE FROM {table} WHERE run = ?", (run,))

    def write(self, run: int, events: Sequence[Event]) -> None:
        entries = [event for event in events if isinstance(event, Entry)]
        traces = [
            (run, entry.number, *encode_trace(entry.trace or entry.kept), entry.kept is None)
            for entry in entries
            if entry.trace or entry.kept
        ]
        others = [event for event in events if not isinstance(event, Entry)]
        worst = {event.requirement: event for event in others if isinstance(event, WorstCase)}
        latest_draws = next((e for e in reversed(others) if isinstance(e, DrawsSoFar)), None)
        with self._transaction() as connection:
            _replace(connection, "evaluations", [(run, *encode_entry(entry)) for entry in entries])
            _replace(connection, "traces", traces)
            for case in worst.values():
                row = run, case.requirement, case.number, case.robustness, case.violated
                tables = *encode_trace(case.trace), *encode_trace(case.signals)
                _replace(connection, "worst_cases", [(*row, *tables)])
            for event in others:
                if isinstance(event, Pace):
                    _replace(connection, "paces", [(run, *event)])
                elif event is latest_draws:
                    _replace(connection, "draws", [(run, encode_draws(latest_draws))])
                elif isinstance(event, Ladder):
                    text = json.dumps(event.to_dict())
                    _replace(connection, "ladders", [(run, event.attempt, text)])
                elif isinstance(event, Snapshot):
                    count, text = len(event.partition.y), _partition_text(event.partition)
                    _replace(connection, "snapshots", [(run, count, text)])
                elif isinstance(event, Restart):
                    _restart(connection, run, event)
                elif isinstance(event, Discard):
                    _discard(connection, run, event.last)
                elif isinstance(event, State):
                    _replace(connection, "state", [(json.dumps(place),) for place in event.places])
                elif isinstance(event, Summary):
                    _summarize(connection, run, event)

    def hurry(self) -> None:
        """The job is ending, so wait for no reader much longer."""
        self._patience = _HURRY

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
                self._path, timeout=0.5, check_same_thread=False
            )
            with self._connection:
                self._begin(self._connection)
                yield self._connection

    def _begin(self, connection: sqlite3.Connection) -> None:
        """Wait for any readers in short steps, since nothing can interrupt SQLite's own wait."""
        began, warned = time.monotonic(), False
        while True:
            try:
                connection.execute("BEGIN EXCLUSIVE")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
            waited = time.monotonic() - began
            if waited > self._patience:
                self._patience = 0
                raise RunError(
                    f"Cannot write to {self._path}: {_BLOCKED}. Close that, and resume. What was "
                    "recorded before is intact."
                )
            if waited > _SILENCE and not warned:
                warned = True
                message = (
                    f"The campaign is waiting to write to {self._path}: {_BLOCKED}. Close that."
                )
                warnings.warn(message, stacklevel=1)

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


def _restart(connection: sqlite3.Connection, run: int, restart: Restart) -> None:
    draws = encode_draws(restart.draws)
    row = run, restart.last, restart.stage, restart.reason, restart.doubted, draws
    _replace(connection, "restarts", [row])
    _replace(connection, "draws", [(run, draws)])
    connection.execute("DELETE FROM paces WHERE run = ?", (run,))


def _discard(connection: sqlite3.Connection, run: int, last: int) -> None:
    """Repeats that follow in the same transaction have taken the numbers, and stay."""
    beyond = "WHERE run = ? AND number > ?"
    connection.execute(f"DELETE FROM evaluations {beyond} AND repeats IS NULL", (run, last))
    connection.execute(f"DELETE FROM traces {beyond}", (run, last))


def _summarize(connection: sqlite3.Connection, run: int, summary: Summary) -> None:
    connection.execute("DELETE FROM snapshots WHERE run = ?", (run,))
    row = run, summary.budget, summary.last, summary.seconds, summary.by_sign
    confirmation = summary.confirmation and json.dumps(asdict(summary.confirmation))
    _replace(
        connection,
        "summaries",
        [(*row, confirmation, summary.retried, summary.time_end, summary.cut_off)],
    )
    for subject, conclusion in summary.conclusions.items():
        volume = conclusion.volume and jsontext.dumps(asdict(conclusion.volume))
        partition = conclusion.partition and _partition_text(conclusion.partition)
        ledger = json.dumps(conclusion.ledger) if conclusion.ledger else None
        certificate = conclusion.certificate and json.dumps(asdict(conclusion.certificate))
        columns = volume, partition, ledger, conclusion.claimed, certificate
        _replace(connection, "conclusions", [(run, subject, *columns)])
