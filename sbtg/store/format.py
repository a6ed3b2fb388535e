"""The store's tables, and the encoding of what they hold."""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any

import numpy as np

from partx.algorithm.draw_record import DrawRecord
from sbtg.evaluation.events import DrawsSoFar, Entry
from sbtg.requirements.judgement import Judgement, Verdict, overall
from sbtg.traces.trace import Trace, is_complete

FILE = "record.sqlite"
VERSION = 3
APPLICATION = int.from_bytes(b"sbtg", "big")

TABLES = {
    "evaluations": """(
        run INTEGER, number INTEGER, phase TEXT NOT NULL, x BLOB NOT NULL, seed INTEGER,
        seconds REAL NOT NULL, robustness REAL, verdict TEXT, vacuous INTEGER NOT NULL, note TEXT,
        judgements TEXT, signature BLOB, repeats INTEGER, refined INTEGER, start INTEGER,
        worker INTEGER, seen INTEGER, arrival INTEGER, proposal INTEGER, first_failure TEXT,
        interrupted INTEGER, stands_in INTEGER, PRIMARY KEY (run, number)
    ) WITHOUT ROWID""",
    "traces": """(
        run INTEGER, number INTEGER, output_names TEXT NOT NULL, outputs BLOB NOT NULL,
        studied INTEGER NOT NULL, PRIMARY KEY (run, number)
    )""",
    "worst_cases": """(
        run INTEGER, requirement INTEGER, number INTEGER NOT NULL, robustness REAL NOT NULL,
        violated INTEGER NOT NULL, output_names TEXT NOT NULL, outputs BLOB NOT NULL,
        signal_names TEXT, signals BLOB, PRIMARY KEY (run, requirement)
    )""",
    "snapshots": "(run INTEGER PRIMARY KEY, count INTEGER NOT NULL, partition TEXT NOT NULL)",
    "paces": """(
        run INTEGER, step INTEGER, evaluations INTEGER NOT NULL, width INTEGER,
        affordable INTEGER, budget INTEGER NOT NULL, blind INTEGER NOT NULL, PRIMARY KEY (run, step)
    ) WITHOUT ROWID""",
    "draws": "(run INTEGER PRIMARY KEY, draws TEXT)",
    "ladders": "(run INTEGER, attempt INTEGER, ladder TEXT NOT NULL, PRIMARY KEY (run, attempt))",
    "restarts": """(
        run INTEGER PRIMARY KEY, last INTEGER NOT NULL, stage INTEGER NOT NULL,
        reason TEXT NOT NULL, doubted INTEGER NOT NULL, draws TEXT
    )""",
    "summaries": """(
        run INTEGER PRIMARY KEY, budget INTEGER NOT NULL, last INTEGER NOT NULL,
        seconds REAL NOT NULL, by_sign INTEGER NOT NULL, confirmation TEXT,
        retried INTEGER NOT NULL, time_end TEXT, cut_off INTEGER NOT NULL
    )""",
    "conclusions": """(
        run INTEGER, requirement INTEGER, volume TEXT, partition TEXT, ledger TEXT,
        claimed INTEGER NOT NULL, certificate TEXT, PRIMARY KEY (run, requirement)
    )""",
    "state": "(place TEXT PRIMARY KEY)",
}


def create_tables(connection: sqlite3.Connection) -> None:
    connection.execute(f"PRAGMA application_id = {APPLICATION}")
    connection.execute(f"PRAGMA user_version = {VERSION}")
    connection.execute("CREATE TABLE experiment (key TEXT PRIMARY KEY, value TEXT NOT NULL)")
    for table, columns in TABLES.items():
        connection.execute(f"CREATE TABLE {table} {columns}")


def encode_entry(entry: Entry) -> tuple[Any, ...]:
    """Its row, without the run. The plain columns speak of all requirements together."""
    whole = overall(entry.judgements)
    simple = len(entry.judgements) == 1 and not (whole.parts or whole.triggered)
    return (
        *(entry.number, entry.phase.value, entry.point, entry.seed, entry.seconds),
        *(whole.robustness, whole.verdict.value, whole.vacuous, whole.reason),
        None if simple else json.dumps(entry.judgements),
        *(entry.signature, entry.repeats, entry.refined or None, *(entry.origin or (None,) * 5)),
        *(entry.first_failure, entry.interrupted or None, entry.stands_in),
    )


def encode_draws(draws: DrawsSoFar | None) -> str | None:
    if draws is None:
        return None
    return json.dumps(vars(draws) | {"record": draws.record.to_dict()})


def decode_draws(text: str | None) -> DrawsSoFar | None:
    if text is None:
        return None
    data = json.loads(text)
    return DrawsSoFar(**(data | {"record": DrawRecord.from_dict(data["record"])}))


def decode_judgements(text: str) -> tuple[Judgement, ...]:
    return tuple(_judgement(*each) for each in json.loads(text))


def _judgement(
    robustness: float,
    verdict: str,
    reason: str | None,
    parts: Sequence[float],
    vacuous: bool,
    triggered: Sequence[bool] = (),
) -> Judgement:
    return Judgement(
        float(robustness), Verdict(verdict), reason, tuple(parts), vacuous, tuple(triggered)
    )


def encode_trace(trace: Trace | None) -> tuple[str | None, bytes | None]:
    """The names as JSON; then the times and each output in turn, as little-endian doubles.

    An output of texts has `[name, texts]` for a name, and its numbers count those texts from 0.
    The names of a trace that is `complete` end with null.
    """
    if trace is None:
        return None, None
    names: list[Any] = list(trace.outputs)
    rows: list[Any] = [trace.times, *trace.outputs.values()]
    for name, cells in trace.texts.items():
        codes: dict[Any, int] = {}
        texts = (cell if isinstance(cell, str | int | float) else None for cell in cells)
        rows.append([codes.setdefault(text, len(codes)) for text in texts])
        names.append([name, list(codes)])
    return json.dumps(names + [None] * is_complete(trace)), np.array(rows, dtype="<f8").tobytes()


def decode_trace(names: str, content: bytes) -> Trace:
    listed = json.loads(names)
    if complete := listed[-1:] == [None]:
        listed.pop()
    times, *columns = np.frombuffer(content, dtype="<f8").reshape(len(listed) + 1, -1)
    outputs, texts = {}, {}
    for name, column in zip(listed, columns, strict=True):
        if isinstance(name, str):
            outputs[name] = column
        else:
            texts[name[0]] = np.array(name[1], dtype=object)[column.astype(int)]
    trace = Trace(times, outputs, complete=complete)
    trace.texts = texts
    return trace
