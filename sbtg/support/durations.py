"""A length of time, as people and batch schedulers write it."""

import re

_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_WITH_UNITS = re.compile(
    "".join(
        rf"(?:{_NUMBER}\s*{unit}\s*)?"
        for unit in ("d(?:ays?)?", "h(?:ours?|rs?)?", "m(?:in(?:ute)?s?)?", "s(?:ec(?:ond)?s?)?")
    ),
    re.IGNORECASE,
)
# Two fields are refused: SLURM reads 8:00 as minutes, and most people as hours.
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):([0-5]?\d):([0-5]?\d)")
_SECONDS = 86_400, 3600, 60, 1


def seconds_in(duration: str) -> float:
    text = duration.strip()
    if re.fullmatch(_NUMBER, text):
        return float(text)
    if text and (found := _WITH_UNITS.fullmatch(text) or _CLOCK.fullmatch(text)):
        parts = zip(found.groups(), _SECONDS, strict=True)
        return sum(float(part or 0) * seconds for part, seconds in parts)
    raise ValueError("write it in seconds, or as in 90m, 8h, 1h30m, 2d, 8:00:00 or 2-12:00:00.")
