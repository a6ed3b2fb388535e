"""The code that a record names, loaded again."""

from partx.base.errors import InputError
from sbtg.evaluation.description import Description
from sbtg.loading.optimizers import load_optimizer
from sbtg.optimizers.base import Optimizer
from sbtg.problem import Problem, as_problem
from sbtg.requirements.specification import Requirements
from sbtg.simulators.base import System
from sbtg.support import registry


def recorded_problem(
    description: Description,
    system: System | Problem | None,
    specification: Requirements | None,
    known: Problem | None = None,
) -> Problem:
    """The problem from what is given; and for the rest, the `known` one or else the record's."""
    if system is None:
        system = known or relocated_problem(description, None)
        return system if specification is None else Problem(system.system, specification)
    if specification is None and not isinstance(system, Problem):
        recorded = description.specification
        specification = known.specification if known else registry.recorded_specification(recorded)
    return as_problem(system, specification)


def relocated_problem(description: Description, reference: str | None) -> Problem:
    """The recorded problem, with its settings, from `reference` if one is given."""
    from sbtg.loading.problems import build_problem  # slow to import, with every kind of system

    source, data = description.source, description.specification
    if source:
        return build_problem(
            reference or source["reference"], source["settings"], source["spec"], source["backend"]
        )
    if reference is None:
        raise InputError(
            "This campaign was started from Python, so its record cannot name its system. "
            "Pass the system to this function, or use --problem file.py:name."
        )
    return build_problem(reference, {}, formulas=registry.recorded_specification(data))


def recorded_optimizer(description: Description) -> Optimizer:
    if target := description.envelope_target:
        from sbtg.optimizers.envelope.strategy import EnvelopeOptimizer  # slow to import

        return EnvelopeOptimizer(target)
    data = description.optimizer
    source = data.get("source") or {"reference": data["name"], "options": data.get("options")}
    objects = "source" not in data and any(
        isinstance(value, dict) for value in (source["options"] or {}).values()
    )
    if source["options"] is None or objects:
        raise InputError(
            f"The record cannot rebuild the optimizer {data['name']}, which was made in Python. "
            "Pass it to sbtg.resume, or use --optimizer file.py:name."
        )
    return load_optimizer(source["reference"], **source["options"])
