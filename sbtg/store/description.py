"""A campaign as plain data: all that its record says about it, apart from the evaluations."""

from dataclasses import dataclass, field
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
    # A version-1 store lacks the rest.
    certify: float | None = None
    aim: str = "bound"
    target: float | None = None
    cases: list[tuple[list[float], int | None]] = field(default_factory=list)
    salted: bool = False
    parts: list[list[str]] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)

    @property
    def requirements(self) -> dict[str, dict[str, Any]]:
        """Each requirement's description, by name. One that was given alone is called ""."""
        return dict(self.specification.get("named") or {"": self.specification})

    @cached_property
    def space(self) -> Space:
        return Space.from_plain(self.system)
