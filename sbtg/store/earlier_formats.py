"""Stores of formats 1 and 2. Format 1 holds one requirement's robustness, and no verdict."""

import math
import sqlite3

from sbtg.requirements.judgement import Judgement, Verdict
from sbtg.store.format import TABLES, VERSION

_NO_REPEATS = ", ".join(["NULL"] * 11)
_FORMAT_1 = {
    "evaluations": f"""SELECT run, number, 'search', x, NULL, seconds, robustness, NULL, vacuous,
        note, NULL, {_NO_REPEATS} FROM evaluations""",
    "worst_cases": """SELECT run, 0, number, robustness, robustness < 0, output_names, outputs,
        signal_names, signals FROM worst_cases""",
    "snapshots": "SELECT run, count, partition FROM snapshots",
    "summaries": "SELECT run, budget, last, seconds, 1, NULL, 0, NULL, 0 FROM summaries",
    # Only a built-in optimizer has options on record.
    "conclusions": """SELECT run, 0, volume, partition, NULL, volume IS NOT NULL AND (
        SELECT json_type(value, '$.options') IS NULL FROM experiment WHERE key = 'optimizer'
    ), NULL FROM summaries""",
}
_FORMAT_2 = {
    "evaluations": f"SELECT *, {_NO_REPEATS} FROM evaluations",
    "traces": "SELECT *, 1 FROM traces",
    "worst_cases": "SELECT * FROM worst_cases",
    "snapshots": "SELECT * FROM snapshots",
    "restarts": "SELECT *, 0, NULL FROM restarts",
    "summaries": "SELECT *, NULL, 0, NULL, 0 FROM summaries",
    "conclusions": "SELECT *, NULL FROM conclusions",
}
QUERIES = {1: _FORMAT_1, 2: _FORMAT_2}
"""For each format, today's tables as queries on its own. Reading and upgrading both use them."""

_NO_SIDE = (
    "The robustness is exactly 0, and the release that made the record stored no verdicts, so it "
    "may or may not violate. Start a new campaign to have it judged."
)
_EMPTY_WINDOW = "It rests on a window that holds no sample. Simulate longer or sample more finely."


def upgrade(connection: sqlite3.Connection, version: int) -> None:
    """Rewrite the tables. The caller holds one transaction round this."""
    for table, columns in TABLES.items():
        connection.execute(f"CREATE TABLE new_{table} {columns}")
        if query := QUERIES[version].get(table):
            connection.execute(f"INSERT INTO new_{table} {query}")
    for table in TABLES:
        connection.execute(f"DROP TABLE IF EXISTS {table}")
        connection.execute(f"ALTER TABLE new_{table} RENAME TO {table}")
    connection.execute(f"PRAGMA user_version = {VERSION}")


def judge_by_sign(robustness: float, vacuous: bool, note: str | None, finished: bool) -> Judgement:
    """All that an old row shows. A `finished` run keeps the violations that it reported."""
    if robustness < 0 and (finished or not vacuous):
        return Judgement(robustness, Verdict.VIOLATED, note, vacuous=vacuous)
    reason = _EMPTY_WINDOW if vacuous else _NO_SIDE if robustness == 0 else note
    if reason or math.isnan(robustness):
        return Judgement(robustness, Verdict.INCONCLUSIVE, reason, vacuous=vacuous)
    return Judgement(robustness, Verdict.SATISFIED)
