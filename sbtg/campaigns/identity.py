"""A campaign's description: all that makes it this experiment, as plain data."""

import functools
import json
import platform
import secrets
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import metadata

from sbtg.evaluation.description import Description
from sbtg.evaluation.state import requirements_code
from sbtg.inputs.space import Space
from sbtg.loading.cases import load_cases
from sbtg.loading.earlier import EarlierSample, load_earlier
from sbtg.optimizers.base import Strategy
from sbtg.options import Options
from sbtg.problem import Problem, source_of
from sbtg.requirements.parametric import Headroom
from sbtg.requirements.specification import Judge, named_judges, requirements_to_dict
from sbtg.simulators.base import describe_system, space_of
from sbtg.support.fingerprint import ours
from sbtg.support.provenance import provenance


def describe(problem: Problem, strategy: Strategy, options: Options) -> Description:
    """As it would come back from the store, so that the two compare."""
    name, system, code = describe_system(problem.system)
    judges = named_judges(problem.specification)
    functions = requirements_code(judges)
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
        provenance={
            "system": code,
            "specification": provenance(functions) if functions else {},
        },
        confirm=options.confirm,
        fresh_seed=options.seed is None,
        mining=isinstance(problem.specification, Headroom),
        fingerprints=2,
        salted_draws_after=0,
        parts=[list(judge.part_names) for judge in judges.values()],
        triggers=[list(judge.trigger_names) for judge in judges.values()],
        cautions=[_cautions(judge, space_of(problem.system)) for judge in judges.values()],
        verdicts=2,
        asynchronous=options.asynchronous,
        earlier=earlier_samples(problem, options),
    )
    return Description(**json.loads(json.dumps(asdict(description), default=str)))


def earlier_samples(problem: Problem, options: Options) -> list[EarlierSample]:
    if options.learn_from is None:
        return []
    texts = {
        name: judge.to_dict()["text"] for name, judge in named_judges(problem.specification).items()
    }
    return load_earlier(options.learn_from, space_of(problem.system), texts)


def _cautions(judge: Judge, space: Space) -> list[str]:
    return [
        *judge.cautions,
        *(
            f"The input {name} is never {text!r}: it takes {', '.join(map(repr, values))}."
            for name in judge.outputs
            if (values := space.texts_of(name))
            for text in judge.texts_compared(name)
            if text not in values and not space.declares(text)
        ),
    ]


def _is_our_model(problem: Problem) -> bool:
    return ours(kind := type(problem.system)) and kind.__module__.startswith("systems.")


def restart_reason(before: Description, now: Description) -> str | None:
    """Why the recorded runs cannot be replayed by today's optimizer, if they cannot."""
    old, new = before.optimizer, now.optimizer
    if now.asynchronous and not before.asynchronous:
        return "it went on asynchronously"
    if "options" not in old:
        return None
    if "options" not in new:
        return f"the record took {new['name']} for {old['name']}"
    if old.get("revision", 1) != new["revision"]:
        return f"the record was made by another revision of {new['name']}"
    if old.get("resolved", new["resolved"]) != new["resolved"]:
        return f"the record was made with other defaults of {new['name']}"
    return None


@functools.cache
def _package_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in ("sbtg", "numpy", "scipy", "numba", "cma")}


def _current_versions() -> dict[str, str]:
    return _package_versions() | {
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "date": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
    }
