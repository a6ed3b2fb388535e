"""A problem's requirements: one, or several by name."""

from collections.abc import Mapping
from typing import Any

from partx.base.errors import InputError
from sbtg.requirements.specification import Judge, Requirement, Specification, as_specification

Requirements = Requirement | Mapping[str, Requirement]

ANY = -1
"""In place of a requirement's index, it stands for "any of them is violated"."""


def as_specifications(given: Any) -> Specification | dict[str, Specification]:
    if isinstance(given, list | tuple):
        raise InputError('Give several requirements names, as in {"overshoot": STL("...")}.')
    if not isinstance(given, Mapping):
        return as_specification(given)
    if not given or not all(isinstance(name, str) and name for name in given):
        raise InputError('Named requirements are a dict such as {"overshoot": STL("...")}.')
    return {name: as_specification(requirement) for name, requirement in given.items()}


def named_judges(given: Requirements) -> dict[str, Judge]:
    """A requirement that was given alone has the name ""."""
    found = as_specifications(given)
    named = found if isinstance(found, dict) else {"": found}
    return {name: Judge(specification) for name, specification in named.items()}


def plain_requirements(judges: Mapping[str, Judge]) -> dict[str, Any]:
    """The requirements as a record holds them."""
    if "" in judges:
        return judges[""].plain()
    named = {name: judge.plain() for name, judge in judges.items()}
    text = "; ".join(f"{name}: {plain['text']}" for name, plain in named.items())
    return {"text": text, "named": named}


def subjects(count: int) -> list[int]:
    """What a run draws conclusions about: each requirement and, if there are several, `ANY`."""
    return [*range(count), ANY] if count > 1 else [0]
