"""What a running campaign is doing at this moment, in a small file beside its record."""

import contextlib
import json
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from sbtg.store.lock import is_locked

FILE = "activity.json"
# In seconds: how often the file is written, and for how long it then shows that the campaign runs.
_BEAT, _FRESH = 2.0, 10.0


class Activity(NamedTuple):
    """Each figure is None where it is not known, as for a test rig.

    Attributes:
        rate: the evaluations in a second, since this start.
        time_left: the seconds until its time limit.
    """

    workers: int | None = None
    busy: int | None = None
    rate: float | None = None
    time_left: float | None = None


@contextlib.contextmanager
def publishing(folder: Path, now: Callable[[], Activity]) -> Iterator[None]:
    """Keep the file current. A campaign goes on without it, if it cannot be written."""
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(_BEAT):
            with contextlib.suppress(OSError):
                (folder / FILE).write_text(json.dumps(now()._asdict()))

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join(_BEAT)
        with contextlib.suppress(OSError):
            (folder / FILE).unlink()


def read_activity(folder: Path) -> Activity | None:
    """None if no campaign is running there.

    A lock may not show on another machine, and a simulator may keep the file from being written.
    So either sign is enough.
    """
    activity, is_fresh = Activity(), False
    with contextlib.suppress(OSError, ValueError, TypeError, AttributeError):
        is_fresh = time.time() - (folder / FILE).stat().st_mtime < _FRESH
        given = json.loads((folder / FILE).read_bytes())
        if is_fresh and all(isinstance(each, int | float | None) for each in given.values()):
            activity = Activity(**given)
    return activity if is_fresh or is_locked(folder) else None
