"""`report --watch`: keeping the page current while a campaign runs."""

import contextlib
import os
import signal
import tempfile
import time
from pathlib import Path

from partx.base.errors import InputError
from sbtg.cli import console
from sbtg.findings.campaign import read_findings
from sbtg.reports.page import Page
from sbtg.reports.progress import progress_of
from sbtg.store.activity import read_activity
from sbtg.store.copying import copy_between_writes, has_journal, revision
from sbtg.store.format import FILE
from sbtg.store.reader import find_folder, read_description
from sbtg.support.files import write_text

# In seconds: the pause between two looks, and the longest for which an unchanged page stands.
_PAUSE, _LONGEST = 1.0, 30.0
# After reading new results it waits so many times as long as that took, to spare the CPU.
_REST = 2


def watch(given: Path, output: Path | None) -> None:
    """Until the campaign has finished, or Ctrl-C. It leaves an ordinary report either way."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(os, "nice"):
        os.nice(10)
    folder = _wait_for_record(given)
    path = output or folder / "report.html"
    with tempfile.TemporaryDirectory(prefix="sbtg-") as scratch:
        watcher = _Watcher(folder, Path(scratch), path)
        try:
            with contextlib.suppress(KeyboardInterrupt):
                while watcher.look():
                    time.sleep(_PAUSE)
        finally:
            watcher.end()


def _wait_for_record(given: Path) -> Path:
    """A job may still be in a cluster's queue."""
    if not given.is_file() and not (given / FILE).exists():
        console.note(f"Waiting for a campaign to begin in {given}. Ctrl-C ends the wait.")
        while not (given / FILE).exists():
            time.sleep(_PAUSE)
    return find_folder(given)


class _Watcher:
    """It reads copies of the store, so that not even a suspended watcher holds up the campaign."""

    def __init__(self, folder: Path, scratch: Path, path: Path) -> None:
        self._folder, self._scratch, self._path = folder, scratch, path
        self._page: Page | None = None
        self._revision: bytes | None = None
        self._shown: object = None
        self._written = self._rested = 0.0

    def look(self) -> bool:
        """Update the page, and say whether there is more to come."""
        try:
            return self._look()
        except FileNotFoundError:  # a campaign that cannot begin takes its record away again
            self.end()
            self._page = self._revision = None
            return True

    def _look(self) -> bool:
        began, activity = time.monotonic(), read_activity(self._folder)
        if activity is None and has_journal(self._folder):
            read_description(self._folder)  # which undoes the write that a kill cut short
        if revision(self._folder) != self._revision and (began > self._rested or not activity):
            self._read()
            self._rested = time.monotonic() + _REST * (time.monotonic() - began)
            activity = read_activity(self._folder)
        if self._page is None:
            return True
        findings = self._page.findings
        if not (activity or findings.could_go_on) and revision(self._folder) == self._revision:
            return False
        shown = self._revision, activity and (activity.workers, activity.busy)
        if shown != self._shown or began > self._written + _LONGEST:
            write_text(self._path, self._page.html(progress_of(findings, activity)))
            if self._shown is None:
                print(self._path, flush=True)
                console.note("Open it in a browser: it updates itself. Ctrl-C ends the watch.")
            self._shown, self._written = shown, began
        return True

    def end(self) -> None:
        if self._page:
            write_text(self._path, self._page.html())
            if self._shown is None:
                print(self._path)

    def _read(self) -> None:
        if (copied := copy_between_writes(self._folder, self._scratch)) is None:
            return
        try:
            findings = read_findings(self._scratch, named=self._folder)
        except InputError as error:
            raise InputError(str(error).replace(str(self._scratch), str(self._folder))) from None
        self._page, self._revision = Page(findings), copied
