"""The store's tables, and the encoding of what they hold."""

import json

import numpy as np

from sbtg.traces.trace import Trace

FILE = "record.sqlite"
VERSION = 1
APPLICATION = int.from_bytes(b"sbtg", "big")

SCHEMA = f"""
PRAGMA application_id = {APPLICATION};
PRAGMA user_version = {VERSION};
CREATE TABLE experiment (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE evaluations (
    run INTEGER, number INTEGER, x BLOB NOT NULL, robustness REAL, seconds REAL NOT NULL,
    vacuous INTEGER NOT NULL, note TEXT, PRIMARY KEY (run, number)
) WITHOUT ROWID;
CREATE TABLE worst_cases (
    run INTEGER PRIMARY KEY, number INTEGER NOT NULL, robustness REAL NOT NULL,
    output_names TEXT NOT NULL, outputs BLOB NOT NULL, signal_names TEXT, signals BLOB
);
CREATE TABLE snapshots (run INTEGER PRIMARY KEY, count INTEGER NOT NULL, partition TEXT NOT NULL);
CREATE TABLE summaries (
    run INTEGER PRIMARY KEY, budget INTEGER NOT NULL, last INTEGER NOT NULL,
    seconds REAL NOT NULL, volume TEXT, partition TEXT
);
"""


def encode_trace(trace: Trace | None) -> tuple[str | None, bytes | None]:
    """The names as JSON; then the times and each output in turn, as little-endian doubles."""
    if trace is None:
        return None, None
    table = np.array([trace.times, *trace.outputs.values()], dtype="<f8")
    return json.dumps(list(trace.outputs)), table.tobytes()


def decode_trace(names: str, content: bytes) -> Trace:
    listed = json.loads(names)
    times, *columns = np.frombuffer(content, dtype="<f8").reshape(len(listed) + 1, -1)
    return Trace(times, dict(zip(listed, columns, strict=True)))
