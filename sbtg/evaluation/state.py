"""Which of the user's values are state, such as counters, logs and caches, and not settings.

Their values say how much has been simulated, and not which system it is, so a resume must not
compare them. They are found by looking at all values before the simulations, and again after some.
"""

import json
import time
from collections.abc import Callable, Collection, Mapping
from typing import Any

from sbtg.requirements.specification import Judge, requirements_to_dict
from sbtg.simulators.base import System, code_and_data, identified
from sbtg.support.differences import UNSEEN, Difference, Place, differences
from sbtg.support.provenance import Survey

ANY_KEY = "*"
"""At the end of a place, it says that a dict gains or loses keys, as a cache does."""
IN_PART = "?"
"""At the end of a place, it says that an array or a table changes, but perhaps only in part."""

NAMESPACES = ("uses", "arguments", "attributes")
"""The keys under which variables and attributes are listed by name."""


def requirements_code(judges: Mapping[str, Judge]) -> dict[str, Any]:
    """A formula's text says all; a function's meaning depends on all the code that it reaches."""
    return {name: judge.code for name, judge in judges.items() if judge.code is not None}


def present_values(system: System, judges: Mapping[str, Judge]) -> dict[str, Any]:
    """The values in a system and its requirements, at their places in a `Description`."""
    behind = {"system": code_and_data(system), "specification": requirements_code(judges)}
    return {
        "system": identified(system),
        "specification": requirements_to_dict(judges),
        "provenance": {name: Survey(parts, live=True).plain for name, parts in behind.items()},
    }


def is_state(difference: Difference, state: Collection[Place]) -> bool:
    place = difference.place
    if None in (difference.was, difference.now) and (*place[:-1], ANY_KEY) in state:
        return True
    return any(place[:length] in state for length in range(1, len(place) + 1))


class StateWatch:
    """Finds the places at which `values()` changes."""

    def __init__(self, values: Callable[[], dict[str, Any]]) -> None:
        self._values = values
        self._first = self._as_stored()
        self._found: set[Place] = set()
        self._began, self._spent, self._simulations = time.monotonic(), 0.0, 0

    def after_simulation(self) -> tuple[Place, ...]:
        """It looks after the 1st, the 2nd, the 4th and so on, for about 1% of the time."""
        self._simulations += 1
        if self._simulations.bit_count() != 1:
            return ()
        now = time.monotonic()
        if self._simulations > 2 and 100 * self._spent > now - self._began:
            return ()
        found = self.look()
        self._spent += time.monotonic() - now
        return found

    def look(self) -> tuple[Place, ...]:
        """The places that were not found before."""
        new = []
        for difference in differences(self._first, self._as_stored()):
            place = difference.place
            # A file that is edited meanwhile is another system, and no state.
            is_file = difference.is_in_code or place[:3] == ("system", "identity", "files")
            if is_file or is_state(difference, self._found):
                continue
            places = [place]
            if difference.is_in_digest and place[0] == "provenance" and place[2] != "named":
                places = [(*place, IN_PART)]
            elif difference.was is None and place[-2] not in (*NAMESPACES, "named"):
                places.append((*place[:-1], ANY_KEY))
            new += [each for each in places if each not in self._found]
            self._found.update(places)
        return tuple(new)

    def _as_stored(self) -> Any:
        try:
            return json.loads(json.dumps(self._values(), default=str))
        except Exception:  # such as a file that is being replaced, which must not stop the run
            return UNSEEN
