"""The code that a record names, loaded again."""

from partx.base.errors import InputError
from sbtg.loading.optimizers import load_optimizer
from sbtg.loading.problems import build_problem
from sbtg.optimizers.base import Optimizer
from sbtg.problem import Problem, as_problem
from sbtg.requirements.named import Requirements
from sbtg.simulators.base import System
from sbtg.store.description import Description
from sbtg.support import registry


def recorded_problem(
    description: Description, system: System | Problem | None, specification: Requirements | None
) -> Problem:
    """The problem from what is given, and from the record for the rest."""
    if system is None:
        system = relocated_problem(description, None)
        return system if specification is None else Problem(system.system, specification)
    if specification is None and not isinstance(system, Problem):
        specification = registry.recorded_specification(description.specification)
    return as_problem(system, specification)


def relocated_problem(description: Description, reference: str | None) -> Problem:
    """The recorded problem, with its settings, from `reference` if one is given."""
    source, plain = description.source, description.specification
    if source:
        return build_problem(
            reference or source["reference"], source["settings"], source["spec"], source["backend"]
        )
    if reference is None:
        raise InputError(
            "This campaign was started from Python, so its record cannot name its system. "
            "Pass the system to this function, or use --problem file.py:name."
        )
    return build_problem(reference, {}, formulas=registry.recorded_specification(plain))


def recorded_optimizer(description: Description) -> Optimizer:
    plain = description.optimizer
    source = plain.get("source") or {"reference": plain["name"], "options": plain.get("options")}
    objects = "source" not in plain and any(
        isinstance(value, dict) for value in (source["options"] or {}).values()
    )
    if source["options"] is None or objects:
        raise InputError(
            f"The record cannot rebuild the optimizer {plain['name']}, which was made in Python. "
            "Pass it to sbtg.resume, or use --optimizer file.py:name."
        )
    return load_optimizer(source["reference"], **source["options"])
