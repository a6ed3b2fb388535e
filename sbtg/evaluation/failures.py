"""Which failed simulations may not be their inputs' fault, and so deserve another try."""

import itertools
import re
from collections.abc import Sequence

from sbtg.evaluation.events import Entry

_OUTSIDE_CAUSES = re.compile(
    # Signals that come from outside, a shell's exit statuses for them, and Ctrl-C on Windows.
    r"(signal|SIG:?) (1|2|10|12|15)\b|SIG(HUP|INT|TERM|USR[12])\b"
    r"|exit status (129|130|143|3221225786)\b"
    r"|(?i:licen[cs])|^Connection\w*Error|No space left|quota exceeded"
    r"|Stale file handle|Input/output error|Too many open files"
    r"|shared with other workers|Text file busy"
)
# A lack of memory may also come of a simulation that runs away. If noise drove it there, and the
# simulator ignores its seed, a second try would replace that draw by a milder one.
_MEMORY = re.compile(r"signal 9\b|SIGKILL|exit status 137\b|^MemoryError|Cannot allocate memory")
# So many failures in a row suggest that nothing could be simulated for a while.
_OUTAGE = 8


def may_pass(cause: str | None, stochastic: bool) -> bool:
    """Whether a failure may be temporary, because its cause is the machine and not the input."""
    # The rest is a traceback, whose lines of code may hold any word.
    said = (cause or "").partition('\n  File "')[0]
    return bool(_OUTSIDE_CAUSES.search(said) or (not stochastic and _MEMORY.search(said)))


def suspects(entries: Sequence[Entry]) -> tuple[list[Entry], list[list[Entry]]]:
    """The failures that may be temporary; and, for each outage, the other failures in it.

    A repeat that failed shows an outage, since its input has worked before.
    """
    passing: list[Entry] = []
    outages = []
    for failed, group in itertools.groupby(entries, key=lambda entry: entry.failed):
        streak = list(group) if failed else []
        passing += filter(_may_pass, streak)
        others = list(itertools.filterfalse(_may_pass, streak))
        if others and (len(streak) >= _OUTAGE or any(entry.repeats for entry in streak)):
            outages.append(others)
    return passing, outages


def _may_pass(entry: Entry) -> bool:
    return may_pass(entry.judgements[0].reason, stochastic=entry.seed is not None)
