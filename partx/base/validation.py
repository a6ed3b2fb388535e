"""The base of every set of options: frozen, keyword-only, unknown keys refused."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from partx.base.errors import InputError, unknown


class Validated(BaseModel):
    """A Pydantic model whose errors are short `InputError`s that name the key."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        arbitrary_types_allowed=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(_explain(error, type(self).model_fields)) from None


def _explain(error: ValidationError, known: Iterable[str]) -> str:
    # A misspelt key is also reported as a missing one; the misspelling is the cause.
    first = min(error.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
    # After a union's key come its members' schemas, which mean nothing to a user.
    key = ".".join(str(part) for part in first["loc"] if "[" not in str(part))
    if first["type"] == "extra_forbidden":
        return unknown("option", key, known)
    if first["type"] == "missing":
        return f"{key!r} is missing; add it."
    if first["type"] == "value_error":
        cause = str(first["ctx"]["error"])
        return f"{key}: {cause}" if key else cause
    reason = first["msg"].replace("Input should", "it should")
    return f"{key} = {first['input']!r} is not valid: {reason}."
