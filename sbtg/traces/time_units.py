"""A column of time: its usual names, and its unit."""

import functools
import re
from collections.abc import Collection, Sequence

import numpy as np

from partx.base.arrays import Floats

_PER_SECOND = {
    r"s|se[ck]s?|seconds?": 1.0,
    r"ms|msecs?|millis(?:ec(?:ond)?s?)?": 1e3,
    r"[uµμ]s|[uµμ]secs?|micros(?:ec(?:ond)?s?)?": 1e6,
    r"ns|nsecs?|nanos(?:ec(?:ond)?s?)?": 1e9,
    r"mins?|minutes?": 1 / 60,
    r"h|hrs?|hours?": 1 / 3600,
    r"days?": 1 / 86400,
}
KNOWN_UNITS = "s, ms, us, ns, min, h or days"
_UNITS = "|".join(_PER_SECOND)
_NAME = re.compile(rf"(?:time|tout|timestamp)(?:[_/ ]?(?:{_UNITS}))?|t(?:[_/ ](?:{_UNITS}))?", re.I)
# An oscilloscope's first column. It is time only if its unit says so.
SWEEP = "x-axis"
# As in elapsed_ms, timems and elapsedMs; but timestamps is a plural.
_SUFFIX = re.compile(rf"(?:[_/ .-]|(?i:(?:time|stamp)(?!s$))|[a-z](?=[A-Z]))((?i:{_UNITS}))$")
# As in millis, ms_since_boot and uptimemicros. These words can be nothing but a unit.
_FRACTION = re.compile(
    r"(?:(?i:(?:milli|micro|nano)s(?:ec(?:ond)?s?)?)|(?<![^\W_])[mnuµμ]s(?:ecs?)?)(?![a-z])"
    r"|(?<![^\W_])MS(?![^\W_])"
)

# As seconds, this is 3,000 years. As milliseconds since 1970, it is 1973.
_AGES = 1e11
# Seconds since 1970, from 2001 to 2039.
_UNIX_TIME = (1e9, 2.2e9)
# A spreadsheet's dates, which are days since 1900, over about the same years.
_SPREADSHEET_DAYS = (37_000, 51_000)


def time_columns(names: Sequence[str], outputs: Collection[str] = ()) -> list[int]:
    """The positions of the names that are most likely to be time."""
    found = [k for k, name in enumerate(names) if is_time(name)]
    # T is more likely a temperature, unless it comes first and the formula does not use it.
    found = [k for k in found if len(names[k]) > 1] or [
        k for k in found if names[k] == "t" or (k == 0 and names[k] not in outputs)
    ]
    return [k for k in found if names[k] == "t"] or found


def is_time(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def unit_in_name(name: str) -> str:
    if suffix := _SUFFIX.search(name):
        return suffix[1]
    fraction = _FRACTION.search(name)
    return fraction[0] if fraction else ""


def names_a_count(title: str) -> bool:
    """Whether it is `hours`, `ticks` or the like, in which windows may be meant too."""
    return (per_second(title) or 1) < 1 or title.lower().endswith(("tick", "ticks"))


@functools.lru_cache(maxsize=64)
def per_second(unit: str) -> float | None:
    """How many of the unit make a second; None if it is not known."""
    for spellings, count in _PER_SECOND.items():
        if re.fullmatch(spellings, unit, re.I):
            return count
    return None


def doubt_about_seconds(title: str, times: Floats) -> str | None:
    """Why a column with no unit looks like ticks or days rather than seconds, if it does.

    Read as seconds, ticks shrink every window a thousandfold or more, and so hide violations.
    """
    if len(times) < 2 or not np.isfinite(times).all():
        return None
    first = times[0]
    if names_a_count(title):
        return f"{title!r} has no unit, and its name suggests a unit other than seconds"
    if abs(first) >= _AGES:
        return f"{title!r} has no unit, and begins at {first:.0f}, which is too large for seconds"
    if _are_spreadsheet_dates(times):
        return f"{title!r} has no unit, and begins at {first:.15g}, like a spreadsheet's dates"
    if (times != np.rint(times)).any():
        return None
    steps = np.diff(times)
    if not steps.any():
        return None
    step = float(np.median(steps[steps != 0]))
    in_minutes = not (steps % 60).any()
    if _UNIX_TIME[0] <= first <= _UNIX_TIME[1]:
        # Microseconds since power-on pass through this range too, but in far larger steps.
        ticks = step >= 1000 and not in_minutes
    elif re.search("stamp|^%time$", title, re.I):
        # Loggers use these names, and count from power-on, which is some time ago.
        ticks = step >= 100 or (first >= 1000 and step > 1)
    else:
        # A slow simulation takes long steps too, but it starts near 0 or keeps to the clock.
        ticks = first >= 1e6 and step >= 100 and not in_minutes
    if not ticks:
        return None
    return (
        f"{title!r} has no unit, and counts from {first:.0f} in steps of about {step:.0f}, "
        "like a logger's milliseconds, microseconds or nanoseconds"
    )


def _are_spreadsheet_dates(times: Floats) -> bool:
    """Read as days they fall on whole milliseconds, but as seconds not even on microseconds."""
    if not _SPREADSHEET_DAYS[0] <= times[0] <= _SPREADSHEET_DAYS[1]:
        return False
    return _nearly_whole(times * 86_400_000) and not _nearly_whole(times * 1e6)


def _nearly_whole(values: Floats) -> bool:
    # A spreadsheet writes 15 digits, which leaves a date up to 0.005 ms off.
    return bool((np.abs(values - np.rint(values)) < 0.01).all())
