"""A campaign as plain data: all that its record says about it, apart from the evaluations."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sbtg.inputs.space import Space


@dataclass(frozen=True, kw_only=True)
class Description:
    """The fields are the rows of the store's `experiment` table."""

    name: str
    system: dict[str, Any]
    specification: dict[str, Any]
    optimizer: dict[str, Any]
    source: dict[str, Any] | None
    arch: dict[str, Any]
    seed: int
    runs: int
    budgets: list[int]
    stop_on_violation: bool
    timeout: float | None
    versions: list[dict[str, str]]

    @cached_property
    def space(self) -> Space:
        return Space.from_plain(self.system)
