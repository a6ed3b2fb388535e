"""Where two pieces of plain data differ."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

Place = tuple[str | int, ...]
"""The keys and indices that lead to a value."""

UNSEEN = "..."
"""Stands for what is described at another place, or could not be looked into."""
_DIGEST = re.compile(r"(\d+ items: )?[0-9a-f]{16}")


class Difference(NamedTuple):
    """What is absent on one side is None there."""

    place: Place
    was: Any
    now: Any

    @property
    def is_in_digest(self) -> bool:
        """Whether both sides are digests; of lists, that they are equally long."""
        was, now = (_DIGEST.fullmatch(each) if isinstance(each, str) else None for each in self[1:])
        return bool(was and now and was[1] == now[1])

    @property
    def is_in_code(self) -> bool:
        return self.place[-1:] == ("code",) and self.is_in_digest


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
