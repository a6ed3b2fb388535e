"""Reading a store. It holds only numbers and text, so no code runs."""

import contextlib
import json
import math
import os
import sqlite3
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import partx
from partx.algorithm.sources import Phase
from partx.base.box import Box
from partx.base.errors import InputError
from partx.base.values import Values
from partx.results import serialization
from sbtg.envelopes.ladder import Certificate, Ladder
from sbtg.evaluation.description import Description
from sbtg.evaluation.events import (
    Conclusion,
    Confirmation,
    DrawsSoFar,
    Entry,
    Fault,
    Log,
    Origin,
    Pace,
    Restart,
    Snapshot,
    Summary,
    TimeEnd,
    WorstCase,
    judgements_of,
    points_of,
)
from sbtg.requirements.judgement import Judgement, Verdict, as_values
from sbtg.store import earlier_formats
from sbtg.store.copying import has_journal
from sbtg.store.format import (
    APPLICATION,
    FILE,
    VERSION,
    decode_draws,
    decode_judgements,
    decode_trace,
)
from sbtg.support.differences import Place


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
        rows = partial(_rows, connection, run)
        summary = next(rows("summaries"), None)
        finished_by_sign = bool(summary and summary[3] and summary[0] == description.budgets[-1])
        traces = {(n, studied): decode_trace(*trace) for n, *trace, studied in rows("traces")}
        for number, phase, x, seed, seconds, *columns in rows("evaluations"):
            if len(x) != 8 * len(description.space.names):
                raise ValueError(f"evaluation {number} has the wrong size")
            verdicts, rest = columns[:5], columns[5:]
            signature, repeats, refined, *origin, first_failure, interrupted, stands_in = rest
            entry = Entry(
                *(number, Phase(phase), x, seed, _judgements(verdicts, finished_by_sign)),
                *(seconds, traces.get((number, True)), signature, repeats, bool(refined)),
                origin=None if origin[0] is None else Origin(*origin),
                first_failure=first_failure,
                interrupted=bool(interrupted),
                stands_in=stands_in,
                kept=traces.get((number, False)),
            )
            log.add(entry)
        for requirement, number, robustness, violated, *tables in rows("worst_cases"):
            outputs = decode_trace(*tables[:2])
            signals = decode_trace(*tables[2:]) if tables[2] else None
            if number in log.entries:  # an old row's verdict is only known now
                violated = log.entries[number].judgements[requirement].violated
            log.add(WorstCase(requirement, number, robustness, bool(violated), outputs, signals))
        for count, partition in rows("snapshots"):
            log.add(Snapshot(_partition(partition, description, log.in_order()[:count], 0, False)))
        for last, stage, reason, doubted, draws in rows("restarts"):
            log.add(Restart(last, stage, reason, doubted, decode_draws(draws)))
        for pace in rows("paces"):
            log.add(Pace(*pace))
        for [draws] in rows("draws"):
            log.draws = _if_whole(decode_draws(draws), log)
        for _, ladder in sorted(rows("ladders")):
            log.add(Ladder.from_dict(json.loads(ladder)))
        if summary:
            budget, last, seconds, by_sign, confirmation, retried, time_end, cut_off = summary
            entries = [entry for entry in log.in_order() if entry.number <= last]
            conclusions = {
                subject: Conclusion(
                    volume and partx.Volume(**json.loads(volume)),
                    partition and _partition(partition, description, entries, subject, by_sign),
                    ledger and json.loads(ledger),
                    bool(claimed),
                    certificate and Certificate(**json.loads(certificate)),
                )
                for subject, volume, partition, ledger, claimed, certificate in rows("conclusions")
            }
            shown = confirmation and _confirmation(**json.loads(confirmation))
            end = bool(by_sign), shown, retried, time_end and TimeEnd(time_end), cut_off
            log.add(Summary(budget, last, seconds, conclusions, *end))
    return log


def read_state(folder: Path) -> set[Place]:
    with _opened(folder) as connection:
        query = _query(connection, "state")
        return (
            {tuple(json.loads(place)) for [place] in connection.execute(query)} if query else set()
        )


def _if_whole(draws: DrawsSoFar | None, log: Log) -> DrawsSoFar | None:
    """A record that has lost rows, as one that was salvaged, gives no bound that rests on them."""
    kept = sum(entry.phase is Phase.CERTIFICATION for entry in log.entries.values())
    return draws if draws and kept >= draws.evaluated else None


def _confirmation(fault: str | None, **rest: Any) -> Confirmation:
    return Confirmation(fault=Fault(fault) if fault else None, **rest)


def _query(connection: sqlite3.Connection, table: str) -> str | None:
    """A query for the table in today's format; None if the store's format has no such table."""
    version = _pragma(connection, "user_version")
    if version == VERSION:
        return f"SELECT * FROM {table}"
    return earlier_formats.QUERIES[version].get(table)


def _rows(connection: sqlite3.Connection, run: int, table: str) -> Iterator[tuple[Any, ...]]:
    """A run's rows, without its number."""
    query = _query(connection, table)
    found = connection.execute(f"{query} WHERE run = ?", (run,)) if query else ()
    return (row[1:] for row in found)


def _judgements(columns: list[Any], finished_by_sign: bool) -> tuple[Judgement, ...]:
    robustness, verdict, vacuous, note, each = columns
    if each:
        return decode_judgements(each)
    robustness = math.nan if robustness is None else robustness
    if verdict is None:
        return (earlier_formats.judge_by_sign(robustness, bool(vacuous), note, finished_by_sign),)
    return (Judgement(robustness, Verdict(verdict), note, vacuous=bool(vacuous)),)


def _partition(
    text: str, description: Description, entries: list[Entry], subject: int, by_sign: bool
) -> partx.Result:
    space = description.space
    values = as_values(judgements_of(entries, subject))
    if by_sign:  # its models are to answer as they did
        values = Values(values.y, np.isnan(values.y))
    x = points_of(entries, len(space.names)).copy()
    return serialization.restore(json.loads(text), x, values, Box.from_bounds(space.bounds))


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def _writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)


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
        if has_journal(folder) and not _writable(path):
            raise InputError(
                f"{path} was interrupted in the middle of a write, and cannot be put right here, "
                f"where it is read-only. Copy the whole folder, with {FILE}-journal, to a place "
                "where you may write, and open the copy."
            ) from None
        raise InputError(f"Cannot read {path}: {error}. It was not changed.") from None
    except (sqlite3.Error, ValueError, TypeError, LookupError) as error:
        raise InputError(
            f"{path} is damaged or truncated ({error}). It was not changed. Copy it again from "
            "its source, or salvage its rows with the `.recover` command of sqlite3."
        ) from None
