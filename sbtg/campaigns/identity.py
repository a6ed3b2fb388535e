"""What makes a campaign the same experiment, so that two are never mixed in one record."""

import functools
import json
import platform
import reprlib
import secrets
from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from partx.base.errors import InputError
from sbtg.evaluation.description import Description
from sbtg.loading.cases import load_cases
from sbtg.loading.optimizers import load_optimizer
from sbtg.optimizers.base import Strategy, strategy_of
from sbtg.options import Options
from sbtg.problem import Problem, source_of
from sbtg.requirements.specification import Judge, named_judges, requirements_to_dict
from sbtg.simulators.base import describe_system, space_of
from sbtg.support.fingerprint import ours
from sbtg.support.provenance import provenance


def describe(problem: Problem, strategy: Strategy, options: Options) -> Description:
    """As it would come back from the store, so that the two compare."""
    name, system, code = describe_system(problem.system)
    judges = named_judges(problem.specification)
    description = Description(
        name=problem.name or name,
        system=system,
        specification=requirements_to_dict(judges),
        optimizer=strategy.record,
        source=source_of(problem),
        arch=dict(problem.arch),
        seed=secrets.randbelow(2**31) if options.seed is None else options.seed,
        runs=options.runs,
        budgets=[options.budget],
        stop_on_violation=options.stop_on_violation,
        timeout=options.timeout,
        versions=[_current_versions()],
        certify=options.certify,
        aim=options.aim,
        target=options.target,
        cases=load_cases(options.start_from, space_of(problem.system), options.budget),
        # Our own models draw no random numbers, so their published runs can keep the plain stream.
        salted=strategy.salted and not _is_our_model(problem),
        provenance={"system": code, "specification": _code_behind(judges)},
        parts=[list(judge.part_names) for judge in judges.values()],
    )
    return Description(**json.loads(json.dumps(asdict(description), default=str)))


def _code_behind(judges: dict[str, Judge]) -> Any:
    """A formula's text says all; a function's meaning depends on all the code that it reaches."""
    functions = {name: judge.code for name, judge in judges.items() if judge.code is not None}
    return provenance(functions) if functions else {}


def _is_our_model(problem: Problem) -> bool:
    return ours(kind := type(problem.system)) and kind.__module__.startswith("systems.")


def restart_reason(before: Description, now: Description) -> str | None:
    """Why the recorded runs cannot be replayed by today's optimizer, if they cannot."""
    old, new = before.optimizer, now.optimizer
    if "options" not in old:
        return None
    if "options" not in new:
        return f"the record took {new['name']} for {old['name']}"
    if old.get("revision", 1) != new["revision"]:
        return f"the record was made by another revision of {new['name']}"
    if old.get("resolved", new["resolved"]) != new["resolved"]:
        return f"the record was made with other defaults of {new['name']}"
    return None


def require_same(before: Description, now: Description) -> None:
    """Refuse to mix the evaluations of two experiments."""
    found = [
        *_differences("system", before.system, now.system),
        *_differences("specification", before.specification, now.specification),
        *_optimizer_differences(before.optimizer, now.optimizer),
    ]
    if not found:  # which a version-1 store lacks
        for part, recorded in before.provenance.items():
            found += _differences(part, recorded, now.provenance[part])
    if not found and list(before.requirements) != list(now.requirements):
        found = [f"the requirements were in the order {', '.join(before.requirements)}"]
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


def _optimizer_differences(before: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    if "options" in before and "revision" not in before and now.get("extends") == before["name"]:
        return  # a version-1 store recorded a user's subclass as the built-in optimizer
    if before["name"] != now["name"]:
        yield from _differences("optimizer.name", before["name"], now["name"])
    elif "options" in before and "options" in now:
        # An option that is set to its default is no change.
        defaults = (
            before.get("resolved") or strategy_of(load_optimizer(now["name"])).record["resolved"]
        )
        for name in before["options"] | now["options"]:
            if before["options"].get(name) != now["options"].get(name):
                was = before["options"].get(name, defaults.get(name))
                yield from _differences(f"optimizer.{name}", was, now["resolved"].get(name))
    else:
        yield from _differences("optimizer", before, now)


@functools.cache
def _package_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in ("sbtg", "numpy", "scipy", "numba", "cma")}


def _current_versions() -> dict[str, str]:
    return _package_versions() | {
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
            elif key == "modules":
                old, new = before.get(key, {}), after.get(key, {})
                changed = [name for name in old | new if old.get(name) != new.get(name)]
                yield from (f"the module {name} has changed" for name in changed)
            else:
                inner = path if key in ("identity", "uses", "arguments") else f"{path}.{key}"
                yield from _differences(inner, before.get(key), after.get(key))
    elif before != after:
        was, now = (
            "absent"
            if value is None
            else reprlib.repr(value)
            if isinstance(value, list)
            else repr(value)
            for value in (before, after)
        )
        yield f"{path} was {was} and is now {now}"
