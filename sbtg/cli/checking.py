"""`check`: a formula on a recorded trace."""

from pathlib import Path

from partx.base.errors import InputError
from sbtg.cli import console
from sbtg.cli.arguments import assignments
from sbtg.requirements.specification import Judge
from sbtg.support import registry
from sbtg.traces.table import read_table


def check(
    formula: str,
    path: Path,
    backend: str,
    parameters: list[str] | None,
    time: str | None,
    time_unit: str | None,
    as_json: bool,
) -> bool | None:
    """Whether the trace satisfies the formula; None if that is inconclusive."""
    values = assignments(parameters, "--param")
    requirement = registry.find("language", "stl")(formula, backend=backend, parameters=values)
    trace = read_table(path, [*requirement.outputs, *filter(None, [time])]).trace(
        requirement.outputs, time
    )
    try:
        judgement = Judge(requirement).judge(trace)
        found = requirement.explain(trace)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    data = {name: getattr(found, name) for name in ("robustness", "vacuous", "time", "predicate")}
    data |= {"falsified": judgement.violated, "formula": str(requirement), "samples": len(trace)}
    data |= {"verdict": judgement.verdict, "reason": judgement.reason}
    span = f"{len(trace):,} samples from time {trace.times[0]:g} to {trace.times[-1]:g}"
    console.answer(f"{requirement}, on {span}.\n{found}", data, as_json)
    return None if judgement.inconclusive else not judgement.violated
