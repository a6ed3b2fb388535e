"""`check`: a formula, or a file of them, on a recorded trace."""

import math
import re
import warnings
from pathlib import Path
from typing import Any

from partx.base.errors import InputError
from sbtg.cli import console
from sbtg.cli.console import assignments
from sbtg.requirements.judgement import Verdict
from sbtg.requirements.specification import judge_of
from sbtg.support import registry
from sbtg.traces.table import read_table
from sbtg.traces.trace import Trace


def check(
    formula: str,
    path: Path,
    backend: str,
    parameters: list[str] | None,
    time: str | None,
    time_unit: str | None,
    as_json: bool,
) -> Verdict:
    """The worst of the requirements' verdicts."""
    language = registry.stl()
    options = {"backend": backend, "parameters": assignments(parameters, "--param")}
    is_file = formula.lower().endswith(".stl")
    named = language.load(formula, **options) if is_file else {"": language(formula, **options)}

    outputs = list(dict.fromkeys(name for each in named.values() for name in each.outputs))
    table = read_table(path, [*outputs, *filter(None, [time])])
    trace = table.trace(outputs, time, time_unit, timed=any(map(_measures_time, named.values())))
    try:
        with warnings.catch_warnings(record=True) as caught:
            found = {name: requirement.explain(trace) for name, requirement in named.items()}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for warning in caught:
        in_the_answer = any(str(warning.message) in str(each) for each in found.values())
        if as_json or not in_the_answer:
            warnings.warn(warning.message, stacklevel=1)

    verdict = _worst([each.verdict for each in found.values()])
    data = {name: _to_dict(named[name], found[name], trace) for name in named}
    if is_file:
        lines = [f"{name}: {named[name]}\n  {found[name]}" for name in named]
        words = "\n".join([f"{formula}, on {_span(trace)}.", *lines])
        overall = {"falsified": verdict is Verdict.VIOLATED, "verdict": verdict}
        console.answer(words, overall | {"samples": len(trace), "requirements": data}, as_json)
    else:
        console.answer(f"{named['']}, on {_span(trace)}.\n{found['']}", data[""], as_json)
    return verdict


def _measures_time(requirement: Any) -> bool:
    """Whether it has a window or a shift, so that the unit of time matters."""
    opens_late = re.search(r",\s*inf[\])]", str(requirement))
    return bool(opens_late) or judge_of(requirement).finest_step < math.inf


def _worst(verdicts: list[Verdict]) -> Verdict:
    order = [Verdict.VIOLATED, Verdict.INCONCLUSIVE, Verdict.SATISFIED]
    return min(verdicts, key=order.index)


def _to_dict(requirement: Any, found: Any, trace: Trace) -> dict[str, Any]:
    return {
        "robustness": found.robustness,
        "vacuous": found.vacuous,
        "time": found.time,
        "predicate": found.predicate,
        "falsified": found.verdict is Verdict.VIOLATED,
        "formula": str(requirement),
        "samples": len(trace),
        "verdict": found.verdict,
        "reason": found.reason,
        "triggers": dict(found.triggers),
        "remarks": list(found.remarks),
    }


def _span(trace: Trace) -> str:
    count = f"{len(trace):,} sample{'s' * (len(trace) != 1)}"
    return f"{count} from time {trace.times[0]:.12g} to {trace.times[-1]:.12g}"
