"""Parsing TOML, with advice on common mistakes, and with dotted names such as `J1.J` kept whole."""

import re
import tomllib
from collections.abc import Callable, Iterator
from typing import Any

from partx.base.errors import InputError

TomlTable = dict[str, Any]


def parse(text: str) -> TomlTable:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("it nests too deeply to be an experiment.") from None
    except ValueError as error:
        advice = ""
        if "\\" in str(error) or "hex value" in str(error):
            advice = " Put a path or formula that has backslashes in 'single quotes'."
        elif any(quote in text for quote in "“”‘’"):
            advice = " Replace curly quotes with straight ones."
        elif "\N{NO-BREAK SPACE}" in text:
            advice = " Replace no-break spaces, as pasted from a document, with plain ones."
        elif re.search(r"^[^#\"'=\n]*\w\[[\d, ]+\]", text, re.MULTILINE):
            advice = ' Put a name that has brackets in quotes, as in "u[1]".'
        raise InputError(f"it is not valid TOML: {error}.{advice}") from None


def with_dotted_names(
    table: TomlTable, is_group: Callable[[list[str], TomlTable], bool]
) -> TomlTable:
    """TOML reads `J1.J = 2` as a table J1 that holds J. This gives such keys their names back.

    `is_group(keys, inner)` tells whether the inner table at those keys only holds longer names.
    """
    found = {}
    for name, value in _entries([], table, is_group):
        if name in found:
            raise InputError(f"{name!r} is given twice; keep one.")
        found[name] = value
    return found


def is_written_dotted(keys: list[str], text: str) -> bool:
    """Whether the text has `a.b`, rather than `a = { b = ... }`, which TOML reads the same."""
    pattern = r"\s*\.\s*".join(f"[\"']?{re.escape(key)}[\"']?" for key in keys)
    return bool(re.search(rf"(?<![\w-]){pattern}\s*[.=\]]", text))


def _entries(
    above: list[str], table: TomlTable, is_group: Callable[[list[str], TomlTable], bool]
) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        keys = [*above, key]
        if isinstance(value, dict) and value and is_group(keys, value):
            yield from _entries(keys, value, is_group)
        else:
            yield ".".join(keys), value
