"""A problem's requirements: one, or several by name."""

from collections.abc import Mapping
from typing import Any

from partx.base.errors import InputError
from sbtg.requirements.specification import (
    Judge,
    Requirement,
    Specification,
    as_specification,
    judge_of,
)

Requirements = Requirement | Mapping[str, Requirement]


def as_specifications(given: Any) -> Specification | dict[str, Specification]:
    if isinstance(given, list | tuple):
        raise InputError('Give several requirements names, as in {"overshoot": "always y < 2"}.')
    if not isinstance(given, Mapping):
        return as_specification(given)
    if not given or not all(isinstance(name, str) and name for name in given):
        raise InputError('Named requirements are a dict such as {"overshoot": "always y < 2"}.')
    return {name: as_specification(requirement) for name, requirement in given.items()}


def named_judges(given: Requirements) -> dict[str, Judge]:
    """A requirement that was given alone has the name ""."""
    found = as_specifications(given)
    named = found if isinstance(found, dict) else {"": found}
    return {name: judge_of(specification) for name, specification in named.items()}


def requirements_to_dict(judges: Mapping[str, Judge]) -> dict[str, Any]:
    """The requirements as a record holds them."""
    if "" in judges:
        return judges[""].to_dict()
    named = {name: judge.to_dict() for name, judge in judges.items()}
    text = "; ".join(f"{name}: {data['text']}" for name, data in named.items())
    return {"text": text, "named": named}
