"""The bounds of a run that has not ended, from what its record holds at this moment."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from partx.algorithm.sources import Phase, subjects
from partx.algorithm.subjects import volumes
from partx.bounds.batch import plain_batch
from partx.bounds.feasibility import WHOLE
from partx.bounds.gambler import Gambler
from partx.bounds.ledger import Ledger
from partx.bounds.stakes import Kind
from sbtg.evaluation.confirmation import confirm
from sbtg.evaluation.counting import Counted
from sbtg.evaluation.description import Description
from sbtg.evaluation.events import Conclusion, Confirmation, Entry, Log, as_proposed

# Uniform search's points are bet on in batches, each a quarter of those before it, or so many.
_LEAST_BATCH = 16


def so_far(
    description: Description, log: Log, entries: Sequence[Entry]
) -> tuple[dict[int, Conclusion], Confirmation | None]:
    """By subject, if it has a bound; and what its repeats have shown. `entries` are the log's."""
    doubted = log.restart.doubted if log.restart else 0
    shown = confirm([e for e in entries if e.number > doubted], description.space.stochastic)
    results, ledgers = Counted(entries, shown), {}
    if log.draws and log.draws.checked:
        record = log.draws.record
        rows = results.rows_of_open_draws(record, description.space, log.draws.distinct, doubted)
        ledgers = record.tightest(rows, results)
    # An earlier release's evaluations have no origin, and may have been judged by other rules.
    elif (
        description.samples_uniformly and not description.confirm and all(e.origin for e in entries)
    ):
        rows_as_drawn = _uniform_rows(log, entries)
        listed = subjects(len(description.requirements))
        ledgers = {subject: _ledger_of(subject, rows_as_drawn, results) for subject in listed}
    if (shown and shown.fault) or not any(ledger.draws for ledger in ledgers.values()):
        return {}, shown
    # No one reads these draws again, so the ledger only says that there are some.
    marker: dict[str, Any] | None = {"batches": []} if log.draws else None
    return {s: Conclusion(volume, ledger=marker) for s, volume in volumes(ledgers).items()}, shown


def _uniform_rows(log: Log, entries: Sequence[Entry]) -> list[int]:
    """Those of the points since any fresh start, up to the first that has not ended."""
    start = log.restart.last if log.restart else 0
    rows = sorted(
        (row for row, entry in enumerate(entries) if entry.number > start),
        key=lambda row: as_proposed(entries[row]),
    )
    places = enumerate(rows, start + 1)
    unbroken = itertools.takewhile(lambda pair: as_proposed(entries[pair[1]]) == pair[0], places)
    return [row for _, row in unbroken if entries[row].phase is Phase.SEARCH]


def _ledger_of(subject: int, rows: list[int], results: Counted) -> Ledger:
    """Each stake depends on the earlier points alone, and not on how many there are to be."""
    gambler = Gambler()
    while (done := gambler.ledger.draws) < len(rows):
        part = rows[done : done + max(done // 4, _LEAST_BATCH)]
        wager = gambler.wager(Kind.PLAIN, None, WHOLE, planned=max(3 * done, 100))
        batch = plain_batch(np.empty((len(part), 0)))
        gambler.enter(Kind.PLAIN, batch, wager, *results(subject, part))
    return gambler.ledger
