"""A campaign as plain data: all that its record says about it, apart from the evaluations."""

import platform
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from importlib import metadata
from typing import Any

from partx.errors import InputError
from sbtg.optimizers.base import Optimizer
from sbtg.options import Options
from sbtg.problem import Problem
from sbtg.space import Space

_PARTS = ("system", "specification", "optimizer")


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

    @classmethod
    def of(cls, problem: Problem, optimizer: Optimizer, options: Options) -> "Description":
        system = problem.system
        return cls(
            name=problem.name or system._name(),
            system=system._space.plain() | {"identity": system._identity()},
            specification=problem._requirement._plain(),
            optimizer=optimizer._plain(),
            source=problem._source,
            arch=dict(problem.arch),
            seed=options.seed,
            runs=options.runs,
            budgets=[options.budget],
            stop_on_violation=options.stop_on_violation,
            timeout=options.timeout,
            versions=[current_versions()],
        )

    @cached_property
    def space(self) -> Space:
        return Space.from_plain(self.system)

    def require_same(self, now: "Description") -> None:
        """Refuse to mix the evaluations of two experiments."""
        found = [
            difference
            for part in _PARTS
            for difference in _differences(part, getattr(self, part), getattr(now, part))
        ]
        if not found and self.space.names != now.space.names:
            found = [f"the inputs were in the order {', '.join(self.space.names)}"]
        before, after = ((d.source or {}).get("code") for d in (self, now))
        if not found and before and after and before != after:
            found = ["the code in the system's file has changed"]
        if found:
            raise InputError(
                f"This is not the recorded experiment: {'; '.join(found[:4])}. "
                "Undo the change to resume, or start a new campaign in another folder."
            )


def current_versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in ("sbtg", "numpy", "scipy", "numba", "cma")}
    return packages | {
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "date": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
    }


def _differences(path: str, before: Any, after: Any) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            if key == "source" and path == "optimizer":
                continue
            if key == "code" and before.get(key) != after.get(key):
                yield f"the code of {after.get('name', path)} has changed"
            else:
                inner = path if key in ("identity", "uses", "arguments") else f"{path}.{key}"
                yield from _differences(inner, before.get(key), after.get(key))
    elif before != after:
        was, now = ("absent" if value is None else repr(value) for value in (before, after))
        yield f"{path} was {was} and is now {now}"
