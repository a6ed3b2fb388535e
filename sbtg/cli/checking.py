"""`check`: a formula on a recorded trace."""

from pathlib import Path

from partx.base.errors import InputError
from sbtg.cli import console
from sbtg.cli.arguments import assignments
from sbtg.support import registry
from sbtg.traces.table import read_table


def check(
    formula: str,
    path: Path,
    backend: str,
    parameters: list[str] | None,
    time: str | None,
    as_json: bool,
) -> bool:
    """Whether the trace violates the formula."""
    values = assignments(parameters, "--param")
    requirement = registry.find("language", "stl")(formula, backend=backend, parameters=values)
    trace = read_table(path, [*requirement.outputs, *filter(None, [time])]).trace(
        requirement.outputs, time
    )
    try:
        found = requirement.explain(trace)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    data = {name: getattr(found, name) for name in ("robustness", "vacuous", "time", "predicate")}
    data |= {"falsified": found.robustness < 0, "formula": str(requirement), "samples": len(trace)}
    span = f"{len(trace):,} samples from time {trace.times[0]:g} to {trace.times[-1]:g}"
    console.answer(f"{requirement}, on {span}.\n{found}", data, as_json)
    if as_json and found.robustness == 0:
        console.note(str(found))
    return bool(found.robustness < 0)
