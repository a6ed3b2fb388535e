"""Copying a store that a campaign is writing, without the lock that would make it wait."""

import shutil
import time
from pathlib import Path

from sbtg.store.format import FILE

# Where SQLite's header counts the transactions that have changed the file.
_COUNTER = slice(24, 28)
_TRIES, _PAUSE = 20, 0.03


def revision(folder: Path) -> bytes:
    """It differs after each write. The file is opened anew, so a network drive asks its server."""
    with (folder / FILE).open("rb") as file:
        return file.read(_COUNTER.stop)[_COUNTER]


def copy_between_writes(folder: Path, target: Path) -> bytes | None:
    """The revision that was copied into the `target` folder; None if every try met a write.

    A write that overlaps the copy still has its journal afterwards, or else has changed the
    revision. One that was already under way had its journal before.
    """
    for _ in range(_TRIES):
        before = revision(folder)
        if not has_journal(folder):
            shutil.copyfile(folder / FILE, target / FILE)
            if not has_journal(folder) and revision(folder) == before:
                return before
        time.sleep(_PAUSE)
    return None


def has_journal(folder: Path) -> bool:
    """Whether a write is under way, or was cut short by a kill."""
    return (folder / f"{FILE}-journal").exists()
