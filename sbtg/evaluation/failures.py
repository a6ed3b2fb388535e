"""Which failed simulations may not be their inputs' fault, and so deserve another try."""

import itertools
import re
from collections.abc import Sequence

from sbtg.evaluation.events import Entry

_OUTSIDE_CAUSES = re.compile(
    # Signals that come from outside, a shell's exit statuses for them, and Ctrl-C on Windows.
    r"(signal|SIG:?) (1|2|9|10|12|15)\b|SIG(HUP|INT|KILL|TERM|USR[12])\b"
    r"|exit status (129|130|137|143|3221225786)\b"
    r"|(?i:licen[cs])|^Connection\w*Error|^MemoryError|No space left|quota exceeded"
    r"|Stale file handle|Input/output error|Too many open files|Cannot allocate memory"
    r"|shared with other workers"
)
# So many failures in a row suggest that nothing could be simulated for a while.
_OUTAGE = 8


def may_pass(cause: str | None) -> bool:
    """Whether a failure's cause speaks of the machine, and not of the input."""
    # The rest is a traceback, whose lines of code may hold any word.
    said = (cause or "").partition('\n  File "')[0]
    return bool(_OUTSIDE_CAUSES.search(said))


def suspects(entries: Sequence[Entry]) -> tuple[list[Entry], list[list[Entry]]]:
    """The failures whose cause may pass; and the others that lie in an outage, for each outage.

    A repeat that failed shows an outage, since its input has worked before.
    """
    passing, outages = [], []
    for failed, group in itertools.groupby(entries, key=lambda entry: entry.failed):
        streak = list(group) if failed else []
        passing += [entry for entry in streak if may_pass(entry.judgements[0].reason)]
        others = [entry for entry in streak if not may_pass(entry.judgements[0].reason)]
        if others and (len(streak) >= _OUTAGE or any(entry.repeats for entry in streak)):
            outages.append(others)
    return passing, outages
