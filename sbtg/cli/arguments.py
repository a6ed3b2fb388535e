"""Values typed on the command line."""

import re
import tomllib
from typing import Any

from partx.base.errors import InputError


def assignments(texts: list[str] | None, flag: str) -> dict[str, Any]:
    """Each NAME=VALUE of a repeated flag."""
    found: dict[str, Any] = {}
    for text in texts or []:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}.")
        if name in found:
            raise InputError(f"{flag} gives {name!r} twice; keep one.")
        found[name] = _value(value)
    return found


def _value(text: str) -> Any:
    """A number, a range as LOWER,UPPER or LOWER:UPPER, any TOML value, or else the text itself."""
    parts = re.split("[,:]", text.strip("()[]"))
    try:
        numbers = [int(part) if re.fullmatch(r"[+-]?\d+", part) else float(part) for part in parts]
        return numbers if len(numbers) > 1 else numbers[0]
    except ValueError:
        pass
    try:
        value = tomllib.loads(f"v = {text.lower() if text in ('True', 'False') else text}")["v"]
    except (ValueError, RecursionError):
        return text
    return value if isinstance(value, str | bool | list | dict) else text
