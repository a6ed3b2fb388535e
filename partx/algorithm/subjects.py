"""The bounds of several requirements and of "any of them", so that no two are at odds.

No requirement can be violated more often than "any" is. But each has a ledger of its own, and by
chance one's bound could say so. Bounds are only ever widened to agree, so each still holds.
"""

from collections.abc import Mapping
from dataclasses import replace

from partx.algorithm.sources import ANY
from partx.bounds.intervals import Volume
from partx.bounds.ledger import Ledger


def volumes(ledgers: Mapping[int, Ledger]) -> dict[int, Volume]:
    """Each subject's volume, from its ledger."""
    parts = {subject: ledger for subject, ledger in ledgers.items() if subject != ANY}
    found = {subject: ledger.volume() for subject, ledger in parts.items()}
    if ANY not in ledgers:
        return found
    whole = ledgers[ANY].volume(list(parts.values()))
    everything = [whole, *found.values()]
    estimate = max(volume.estimate for volume in everything)
    upper = max(volume.upper or 0.0 for volume in everything)
    for subject, volume in found.items():
        found[subject] = replace(volume, lower=min(volume.lower or 0.0, whole.lower or 0.0))
    return found | {ANY: replace(whole, estimate=estimate, upper=upper)}


def decides(ledgers: Mapping[int, Ledger], target: float) -> bool:
    """Whether `volumes` would show the result as a whole to be below `target`, or above it."""
    whole = ledgers[ANY] if ANY in ledgers else ledgers[0]
    parts = [ledger for ledger in ledgers.values() if ledger is not whole]
    below = all(ledger.shows_below(target) for ledger in (whole, *parts))
    return below or whole.shows_above(target, parts)
