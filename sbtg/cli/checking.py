"""`check`: a formula, or a file of them, on a recorded trace."""

import dataclasses
import warnings
from pathlib import Path
from typing import Any

from partx.base.errors import InputError
from sbtg.cli import console
from sbtg.cli.console import assignments
from sbtg.requirements.judgement import Verdict
from sbtg.requirements.specification import Judge, judge_of
from sbtg.support import registry
from sbtg.support.errors import SpecificationError
from sbtg.support.files import write_bytes
from sbtg.traces.demands import demands_of
from sbtg.traces.logs import TableTrace, read_log
from sbtg.traces.table import Table, read_table
from sbtg.traces.trace import Trace, unchecked_trace

_PICTURES = (".png", ".svg", ".pdf")


def check(
    formula: str,
    path: Path,
    backend: str,
    parameters: list[str] | None,
    time: str | None,
    time_unit: str | None,
    where: list[str] | None,
    hold: bool,
    plot: Path | None,
    as_json: bool,
) -> Verdict:
    """The worst of the requirements' verdicts."""
    if plot and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot takes a file that ends in .png, .svg or .pdf, not {plot}.")
    language = registry.stl()
    options = {"backend": backend, "parameters": assignments(parameters, "--param")}
    is_file = formula.lower().endswith(".stl")
    named = language.load(formula, **options) if is_file else {"": language(formula, **options)}

    judges: list[Any] = list(map(judge_of, named.values()))
    demands, chosen = demands_of(judges), _chosen_rows(where or [])
    table = read_table(path, [*demands.outputs, *chosen, *filter(None, [time])])
    texts = [name for name in demands.outputs if _is_text(name, table, judges)]
    outputs = dict.fromkeys(name for judge in judges for name in judge.reads(texts.__contains__))
    demands = demands._replace(outputs=tuple(outputs))
    trace = read_log(table, demands, time, time_unit, chosen, hold, texts)
    kept = {table.index(name) for name, [one, *more] in chosen.items() if one != "*" and not more}
    constant = [name for name in demands.outputs if table.index(name) in kept]
    found = {}
    for name, judge in zip(named, judges, strict=True):
        try:
            chosen_judge = judge.with_constant(constant, trace) if constant else judge
            found[name], warning = _explain(chosen_judge, trace, len(table.names))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if warning and (as_json or warning not in str(found[name])):
            warnings.warn(warning, stacklevel=1)

    verdict = _worst([each.verdict for each in found.values()])
    data = {name: _to_dict(named[name], found[name], trace) for name in named}
    if is_file:
        lines = [f"{name}: {named[name]}\n  {found[name]}" for name in named]
        words = "\n".join([f"{formula}, on {_span(trace)}.", *lines])
        overall = {"falsified": verdict is Verdict.VIOLATED, "verdict": verdict}
        console.answer(words, overall | {"samples": len(trace), "requirements": data}, as_json)
    else:
        console.answer(f"{named['']}, on {_span(trace)}.\n{found['']}", data[""], as_json)
    if plot:
        _save_plots(found, plot)
    return verdict


def _save_plots(explanations: dict[str, Any], path: Path) -> None:
    """Each of several requirements gets a file of its own, with its name after a hyphen."""
    from sbtg.plots import counterexample, style  # Matplotlib is slow to import

    for name, explanation in explanations.items():
        own = path.with_stem(f"{path.stem}-{name}") if len(explanations) > 1 else path
        figure = counterexample(explanation)
        if name:
            figure.suptitle(f"{style.as_label(name, 24)}: {figure.get_suptitle()}", fontsize=10)
        write_bytes(own, style.picture(figure, path.suffix.lower()[1:]))
        console.note(f"Plotted in {own}.")


def _chosen_rows(pairs: list[str]) -> dict[str, list[str]]:
    """Values stay as they are typed, since a label such as 007 is no number."""
    chosen: dict[str, list[str]] = {}
    for pair in pairs:
        name, _, values = (part.strip() for part in pair.partition("="))
        if not name or not values or values.startswith("="):
            raise InputError(f"--where takes COLUMN=VALUE, as in --where id=1, not {pair!r}.")
        if name in chosen:
            raise InputError(f"--where names {name!r} twice. For either value, write {name}=1,2.")
        chosen[name] = [value.strip().strip("\"'") for value in values.split(",")]
    return chosen


def _is_text(name: str, table: Table, judges: list[Judge]) -> bool:
    """Among gears such as 1, 2 and R, one word makes it a text, if the formula asks for one."""
    if not table.has(name):
        return False
    if table.holds_text(name):
        return True
    words = (word for judge in judges for word in judge.texts_compared(name))
    return not all(map(table.has, words)) and table.holds_a_word(name)


def _explain(judge: Any, log: TableTrace, columns: int) -> tuple[Any, str | None]:
    """The explanation, and the warning if the log is too short.

    With --hold, a signal is unknown until its first value, so `always` could never be satisfied.
    If the formula is an invariant that reads one row at a time, and all signals begin within the
    log's first round of rows, it is therefore judged from the row where the last one begins.
    """
    demands = judge.demands
    start = max((log.first_rows.get(name, 0) for name in demands.outputs), default=0)
    try:
        return _from_row(judge, log, 0)
    except InputError as error:
        if not start or isinstance(error, SpecificationError):
            raise
        first, begun, next_round = log.times.take([0, start, start + columns], mode="clip")
        is_late = start >= columns or begun - first > next_round - begun
        if is_late or not demands.invariant or demands.relates_rows:
            raise InputError(
                f"{error} Its signals all have values from time {begun:.12g}. To judge from there, "
                f"write as in always[{begun - first:.12g},inf]."
            ) from None
        later, warning = _from_row(judge, log, start)
        if later.verdict is Verdict.VIOLATED:  # only because its window now ends later
            raise
    note = (
        f"It is judged from time {begun:.12g}, where each of its signals has a value. "
        "The rows before that show no violation."
    )
    return dataclasses.replace(later, reason=f"{note} {later.reason or ''}".strip()), warning


def _from_row(judge: Any, log: Trace, start: int) -> tuple[Any, str | None]:
    outputs = {name: values[start:] for name, values in log.outputs.items()}
    texts = {name: values[start:] for name, values in log.texts.items()}
    trace = unchecked_trace(log.times[start:], outputs, texts)
    robustness, warning = judge.robustness(trace)
    return judge.explain(trace, robustness), warning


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
