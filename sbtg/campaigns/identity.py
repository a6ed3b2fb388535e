"""What makes a campaign the same experiment, so that two are never mixed in one record."""

import json
import platform
from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from partx.base.errors import InputError
from sbtg.optimizers.base import Optimizer, plain_optimizer
from sbtg.options import Options
from sbtg.problem import Problem, judge_of, source_of
from sbtg.simulators.base import Simulator
from sbtg.store.description import Description

_PARTS = ("system", "specification", "optimizer")


def describe(problem: Problem, optimizer: Optimizer, options: Options) -> Description:
    """As it would come back from the store, so that the two compare."""
    simulator = Simulator(problem.system)
    description = Description(
        name=problem.name or simulator.name,
        system=simulator.space.plain() | {"identity": simulator.identity()},
        specification=judge_of(problem).plain(),
        optimizer=plain_optimizer(optimizer),
        source=source_of(problem),
        arch=dict(problem.arch),
        seed=options.seed,
        runs=options.runs,
        budgets=[options.budget],
        stop_on_violation=options.stop_on_violation,
        timeout=options.timeout,
        versions=[_current_versions()],
    )
    return Description(**json.loads(json.dumps(asdict(description), default=str)))


def require_same(before: Description, now: Description) -> None:
    """Refuse to mix the evaluations of two experiments."""
    found = [
        difference
        for part in _PARTS
        for difference in _differences(part, getattr(before, part), getattr(now, part))
    ]
    if not found and before.space.names != now.space.names:
        found = [f"the inputs were in the order {', '.join(before.space.names)}"]
    old_code = (before.source or {}).get("code")
    new_code = (now.source or {}).get("code")
    if not found and old_code and new_code and old_code != new_code:
        found = ["the code in the system's file has changed"]
    if found:
        raise InputError(
            f"This is not the recorded experiment: {'; '.join(found[:4])}. "
            "Undo the change to resume, or start a new campaign in another folder."
        )


def _current_versions() -> dict[str, str]:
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
