"""Where two pieces of plain data differ."""

from collections.abc import Iterator
from typing import Any, NamedTuple

Place = tuple[str | int, ...]
"""The keys and indices that lead to a value."""

UNSEEN = "..."
"""Stands for what is described at another place, or could not be looked into."""


class Difference(NamedTuple):
    """What is absent on one side is None there."""

    place: Place
    was: Any
    now: Any


def differences(was: Any, now: Any, place: Place = ()) -> Iterator[Difference]:
    if was == now or UNSEEN in (was, now):
        return
    if isinstance(was, dict) and isinstance(now, dict):
        for key in was | now:
            yield from differences(was.get(key), now.get(key), (*place, key))
    elif isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        for index, pair in enumerate(zip(was, now, strict=True)):
            yield from differences(*pair, (*place, index))
    else:
        yield Difference(place, was, now)
