"""A table's column of time: its usual names, and its unit."""

import re

from partx.base.errors import InputError

_PER_SECOND = {
    r"s|se[ck]s?|seconds?": 1.0,
    r"ms|msecs?|millis(?:ec(?:ond)?s?)?": 1e3,
    r"[uµμ]s|[uµμ]secs?|micros(?:ec(?:ond)?s?)?": 1e6,
    r"ns|nsecs?|nanos(?:ec(?:ond)?s?)?": 1e9,
    r"mins?|minutes?": 1 / 60,
    r"h|hrs?|hours?": 1 / 3600,
}
_UNITS = "|".join(_PER_SECOND)
_NAME = re.compile(rf"(?:time|tout|timestamp)(?:[_/ ]?(?:{_UNITS}))?|t(?:[_/ ](?:{_UNITS}))?", re.I)
# As in elapsed_ms, timems and elapsedMs.
_SUFFIX = re.compile(rf"(?:[_/ .-]|(?i:time|stamp)|[a-z](?=[A-Z]))((?i:{_UNITS}))$")


def is_time(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def per_second(name: str, unit: str, source: str) -> float:
    """How many of the column's units make a second. A unit may also end its name."""
    if not unit.strip("-"):
        unit = suffix[1] if (suffix := _SUFFIX.search(name)) else "s"
    for spellings, count in _PER_SECOND.items():
        if re.fullmatch(spellings, unit, re.I):
            return count
    raise InputError(
        f"{source} gives the unit of {name!r} as {unit!r}, which is not known. Write s, ms, us, "
        "ns, min or h; or no unit, to use its numbers as they are."
    )
