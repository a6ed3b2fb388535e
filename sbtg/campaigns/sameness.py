"""Whether a campaign is the recorded experiment, so that two are never mixed in one record.

Each difference between the two descriptions is one of three things. It is *state* if simulations
were seen to change that value, and is then passed over. It is a *doubt* if nothing tells whether
it is state or a setting; the bound then starts afresh, unless repeats can settle it. Any
other difference is refused.
"""

import re
import reprlib
from collections.abc import Collection, Iterator
from types import FunctionType
from typing import Any, NamedTuple

from partx.base.errors import InputError
from sbtg.evaluation.description import Description
from sbtg.evaluation.state import IN_PART, NAMESPACES, is_state, requirements_code
from sbtg.loading.optimizers import load_optimizer
from sbtg.optimizers.base import Strategy, strategy_of
from sbtg.problem import Problem
from sbtg.requirements.specification import named_judges
from sbtg.simulators.base import code_and_data
from sbtg.support.captures import volatile_attributes
from sbtg.support.differences import Difference, Place, differences
from sbtg.support.fingerprint import ours
from sbtg.support.provenance import Survey, plain_digest

NOT_THE_SAME = "This is not the recorded experiment"
UNDO = "Undo the change to resume, or start a new campaign in another folder."
# Keys that give a description its structure, and would mean nothing in a message.
_STRUCTURE = ("provenance", "identity", *NAMESPACES)
_ATTRIBUTES = ("provenance", "system", "attributes")


class Doubt(NamedTuple):
    """Only a `slight` one can be settled by repeats, which may miss a change in a small region."""

    reason: str
    slight: bool


def compare(
    before: Description, now: Description, state: Collection[Place], assigned: "Assigned"
) -> Doubt | None:
    """Raise if it is not the recorded experiment. If that is uncertain, say why."""
    doubts = []
    named: dict[object, str] = {}  # the identity and the provenance may both show a change
    for difference in _all_differences(before, now):
        if is_state(difference, state) or _is_only_form(difference, before):
            continue
        reason = (
            f"sbtg cannot tell whether {_name(difference.place)}, which differs from the record, "
            "is a setting or only state"
        )
        if _is_unrecorded(difference, before) or assigned.is_volatile(difference.place):
            doubts.append(Doubt(reason, slight=True))
        elif assigned.covers(difference) or (*difference.place, IN_PART) in state:
            # A value that is only missing on one side has not been set to another.
            doubts.append(Doubt(reason, slight=None in (difference.was, difference.now)))
        else:
            words = _in_words(difference, before, now)
            named.setdefault(
                words if difference.is_in_code else _short_name(difference.place), words
            )
    changes = list(named.values())
    if not changes and list(before.requirements) != list(now.requirements):
        changes = [f"the requirements were in the order {', '.join(before.requirements)}"]
    if not changes and before.space.names != now.space.names:
        changes = [f"the inputs were in the order {', '.join(before.space.names)}"]
    old_file, new_file = ((each.source or {}).get("code") for each in (before, now))
    if not changes and old_file and new_file and old_file != new_file:
        changes = ["the code in the system's file has changed"]
    if changes:
        raise InputError(f"{NOT_THE_SAME}: {'; '.join(changes[:4])}. {UNDO}")
    # A problem that is loaded from an unchanged file is made anew, with the values that it had.
    if not doubts or (old_file and new_file and before.fingerprints < now.fingerprints):
        return None
    return min(doubts, key=lambda doubt: doubt.slight)


class Assigned:
    """The names that the user's code assigns, which may be state though no change was seen.

    A model that was loaded before the campaign began, and is not loaded yet now, is such a case.
    """

    def __init__(self, problem: Problem, strategy: Strategy) -> None:
        judges = requirements_code(named_judges(problem.specification))
        reached = [code_and_data(problem.system), judges, strategy.optimizer]
        self._names = Survey({"all": reached}).assigned()
        self._volatile: set[str] = set()
        for kind in type(problem.system).__mro__:
            for name in ("__init__", "__post_init__"):
                constructor = vars(kind).get(name)
                if isinstance(constructor, FunctionType) and not ours(constructor):
                    self._volatile |= volatile_attributes(constructor)

    def is_volatile(self, place: Place) -> bool:
        return place[:3] == _ATTRIBUTES and not self._volatile.isdisjoint(place[3:4])

    def covers(self, difference: Difference) -> bool:
        place = difference.place
        starts = [k for k, key in enumerate(place[:-1]) if key in NAMESPACES]
        if not starts or difference.is_in_code:
            return False
        if place[: starts[-1] + 1] == ("provenance", "system", "arguments"):
            return False  # a constructor's, as they were given
        name, *keys = place[starts[-1] + 1 :]
        is_variable = place[starts[-1]] == "uses" and place[starts[-1] - 1] != "class"
        forms = {name if is_variable else f".{name}", *(f"{name}[{key}]" for key in keys[:1])}
        if keys and None in (difference.was, difference.now):  # a cache's entry, or a module's
            forms |= {f"{place[-2]}[]", place[-1]}
        return not self._names.isdisjoint(forms)


def _without_needless_quotes(requirement: Any) -> Any:
    """Earlier releases knew no texts, and printed `a == "b"` as `a == b`."""
    if isinstance(requirement, dict):
        return {key: _without_needless_quotes(value) for key, value in requirement.items()}
    return (
        re.sub(r'"([\w.]+)"', r"\1", requirement) if isinstance(requirement, str) else requirement
    )


def _all_differences(before: Description, now: Description) -> Iterator[Difference]:
    yield from differences(before.system, now.system, ("system",))
    requirements = [before.specification, now.specification]
    if before.verdicts == 1:
        requirements = list(map(_without_needless_quotes, requirements))
    yield from differences(requirements[0], requirements[1], ("specification",))
    yield from _optimizer_differences(before.optimizer, now.optimizer)
    if before.provenance:
        yield from differences(before.provenance, now.provenance, ("provenance",))
    else:  # a version-1 store has none
        yield from differences(None, now.provenance["system"].get("attributes"), _ATTRIBUTES)


def _optimizer_differences(before: dict[str, Any], now: dict[str, Any]) -> Iterator[Difference]:
    if "options" in before and "revision" not in before and now.get("extends") == before["name"]:
        return  # a version-1 store recorded a user's subclass as the built-in optimizer
    if before["name"] != now["name"]:
        yield Difference(("optimizer", "name"), before["name"], now["name"])
    elif "options" in before and "options" in now:
        # An option that is set to its default is no change.
        defaults = (
            before.get("resolved") or strategy_of(load_optimizer(now["name"])).record["resolved"]
        )
        for name in before["options"] | now["options"]:
            if before["options"].get(name) != now["options"].get(name):
                was = before["options"].get(name, defaults.get(name))
                yield from differences(was, now["resolved"].get(name), ("optimizer", name))
    else:
        yield from differences(before | {"source": None}, now | {"source": None}, ("optimizer",))


def _is_only_form(difference: Difference, before: Description) -> bool:
    """Whether one side merely wrote the value otherwise, or left it out."""
    place, was, now = difference
    present = now if was is None else was if now is None else None
    # A fingerprint holds a list or a dict only while it is short and flat. The provenance has all.
    in_fingerprint = place[0] != "provenance" and place[-2:-1] == ("uses",)
    if in_fingerprint and before.provenance and isinstance(present, list | dict):
        return True
    if before.fingerprints > 1:
        return False
    if was is None:
        return _is_empty(now) or place[0] == "optimizer"
    return isinstance(now, dict) and was == plain_digest(now)


def _is_unrecorded(difference: Difference, before: Description) -> bool:
    """Earlier releases left out every value that the code seemed to change, and a few files."""
    looked_into = difference.place[0] == "provenance" or "uses" in difference.place
    is_module = "modules" in difference.place
    return before.fingerprints == 1 and difference.was is None and looked_into and not is_module


def _is_empty(plain: Any) -> bool:
    if isinstance(plain, dict | list):
        return all(map(_is_empty, plain.values() if isinstance(plain, dict) else plain))
    return not plain


def _name(place: Place) -> str:
    return ".".join(str(key) for key in place if key not in _STRUCTURE)


def _short_name(place: Place) -> tuple[str | int, ...]:
    return tuple(key for key in place if key not in _STRUCTURE and isinstance(key, str))[-2:]


def _in_words(difference: Difference, before: Description, now: Description) -> str:
    place = difference.place
    if "modules" in place:
        return f"the module {place[-1]} has changed"
    if difference.is_in_code:
        owner = _at(now, place[:-1])
        return f"the code of {owner.get('name', _name(place[:-1]))} has changed"
    while isinstance(place[-1], int):  # a list is shown whole
        place = place[:-1]
        difference = Difference(place, _at(before, place), _at(now, place))
    return f"{_name(place)} was {_shown(difference.was)} and is now {_shown(difference.now)}"


def _at(description: Description, place: Place) -> Any:
    value = getattr(description, str(place[0]))
    if place[0] == "optimizer" and place[1:] and place[1] not in value:  # a built-in one's option
        value = value.get("resolved", value["options"])
    for key in place[1:]:
        value = value.get(key) if isinstance(value, dict) else value and value[key]
    return value


def _shown(value: Any) -> str:
    if value is None:
        return "absent"
    return reprlib.repr(value) if isinstance(value, list | dict) else repr(value)
