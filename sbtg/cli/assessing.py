"""`assess`: Part-X's map and estimate, from samples that were simulated earlier."""

import math
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import partx
from partx.algorithm.assessment import assess_values
from partx.base.arrays import Floats
from partx.base.box import check_range
from partx.base.errors import InputError, unknown
from partx.base.values import Values, values_by_sign
from partx.results.wording import percent
from sbtg.campaigns import lifecycle
from sbtg.cli import console
from sbtg.cli.console import assignments
from sbtg.findings.campaign import findings_of
from sbtg.inputs.parameters import Choice, Range
from sbtg.inputs.space import Space
from sbtg.loading.cases import is_record
from sbtg.reports import export
from sbtg.reports.export import FIRST_COLUMNS
from sbtg.requirements.judgement import Judgement, Verdict, as_values
from sbtg.traces.numerals import is_number
from sbtg.traces.table import Table, read_table


def assess(
    path: Path, ranges: list[str] | None, value: str | None, random: bool, run: int, as_json: bool
) -> None:
    if is_record(path):
        if ranges or value or random:
            raise InputError("A record knows its own ranges and samples; give only --run.")
        result = lifecycle.load(path)
        found = result.assess(run - 1)
        space = findings_of(result).description.space
        robustness = result.runs[run - 1].y
        inconclusive = result.runs[run - 1].inconclusive
    else:
        declared = assignments(ranges, "--range")
        if random and not declared:
            raise InputError("--random needs each input's --range: the box that was sampled.")
        samples = read_samples(path, declared, value)
        found = assess_values(samples.x, samples.values, samples.space.domain(), random)
        space = samples.space
        robustness = samples.robustness
        inconclusive = samples.values.inconclusive
    data = {
        "names": space.names,
        "evaluations": len(found.y),
        "failed": int(np.isnan(found.y).sum()),
        "inconclusive": int(inconclusive.sum()),
        "falsified": found.falsified,
        "min_robustness": float(np.fmin.reduce(robustness)),
        "volume": asdict(found.volume),
    }
    console.answer(_words(found, space), data | export.partition_data(found), as_json)


def _words(found: partx.Result, space: Space) -> str:
    labels = Counter(region.label.value for region in found.regions)
    lines = [
        str(found),
        f"Regions: {', '.join(f'{count} {label}' for label, count in labels.most_common())}.",
        f"By the models, {percent(found.label_volume)} is not labelled satisfying. "
        "The regions most worth more samples:",
    ]
    for region in found.worth_sampling(3):
        lines.append(f"  {', '.join(space.limits(region)) or 'the whole space'}")
    return "\n".join(lines)


class SampleTable(NamedTuple):
    space: Space
    x: Floats
    robustness: Floats
    values: Values


def read_samples(path: Path, declared: dict[str, Any], value: str | None) -> SampleTable:
    """`declared` names the inputs, each with a range or the text of its choices."""
    listed = (each.split(",") for each in declared.values() if isinstance(each, str))
    choices = {option.strip() for options in listed for option in options}
    table = read_table(path, [*declared, value or "robustness"], choices)
    value = table.names[table.index(value or _value_column(table))]
    if table.index(value) in map(table.index, declared):
        raise InputError(f"{path} has no robustness beside its inputs. Name it with --value.")
    names = list(declared) or _input_columns(table, value)
    inputs = {name: _input(table, name, declared.get(name)) for name in names}
    if not declared:
        console.note(
            f"No --range was given, so the inputs are {', '.join(names)}, "
            "and volumes are fractions of the smallest box that holds the samples."
        )
    space = Space({name: kind for name, (kind, _) in inputs.items()}, {}, None, ())
    x = np.column_stack([column for _, column in inputs.values()])
    robustness = table.column(value, blank=math.nan)
    return SampleTable(space, x, robustness, _values(table, value, robustness))


def _is_export(table: Table) -> bool:
    return set(FIRST_COLUMNS) <= set(table.names)


def _value_column(table: Table) -> str:
    if _is_export(table):
        return "robustness"
    for name in table.names:
        if name.lower() in ("robustness", "rho", "rob", "ρ"):
            return name
    console.note(f"Taking the last column, {table.names[-1]!r}, as the robustness; see --value.")
    return table.names[-1]


def _input_columns(table: Table, value: str) -> list[str]:
    names = table.names
    if _is_export(table):
        names = names[names.index("evaluation") + 1 : names.index("robustness")]
    names = [name for name in names if name not in ("", value)]
    if not names:
        raise InputError(f"{table.source} has no column of inputs beside {value!r}.")
    return names


def _input(table: Table, name: str, declared: Any) -> tuple[Range | Choice, Floats]:
    """What the input can be, and where each sample lies on its axis."""
    if isinstance(declared, str) and not any(map(is_number, declared.split(","))):
        return _choice(table, name, [option.strip() for option in declared.split(",")])
    if declared is None and _is_export(table) and not all(map(is_number, table.text(name))):
        return _choice(table, name, sorted(set(table.text(name))))
    if declared is None and table.holds_text(name):
        raise InputError(
            f"{table.source}: {name!r} holds text. Name each input with --range, as in "
            "--range speed=0,10 or --range fluid=oil,gas; other columns are then ignored."
        )
    column = table.column(name)
    lower, upper = (-math.inf, math.inf) if declared is None else check_range(declared, name)
    if (outside := ~(np.isfinite(column) & (lower <= column) & (column <= upper))).any():
        within = "" if declared is None else f" and within its range, ({lower:g}, {upper:g})"
        raise InputError(
            f"{table.source}: {name} is {column[outside][0]} in sample {outside.argmax() + 1}. "
            f"It must be finite{within}."
        )
    if declared is None:
        return Range(float(column.min()), float(column.max())), column
    return Range(lower, upper), column


def _choice(table: Table, name: str, options: list[str]) -> tuple[Choice, Floats]:
    cells = table.text(name)
    for cell in set(cells) - set(options):
        raise InputError(f"{table.source}: {unknown(f'value of {name}', cell, options)}")
    return Choice(options), np.array([options.index(cell) for cell in cells], dtype=float)


def _values(table: Table, value: str, robustness: Floats) -> Values:
    """Our export has verdicts. Elsewhere the sign decides, and a 0 is inconclusive."""
    if not _is_export(table):
        return values_by_sign(robustness)
    verdicts = _verdicts(table, value)
    if verdicts is None:  # an export of the first release, which marked only the vacuous
        doubtful = values_by_sign(robustness).inconclusive | (table.column("vacuous") != 0)
        return Values(np.where(doubtful & (robustness < 0), 0.0, robustness), doubtful)
    return as_values(list(map(Judgement, robustness.tolist(), verdicts)))


def _verdicts(table: Table, value: str) -> list[Verdict] | None:
    """Those beside a column of robustness, such as `verdict.NAME` beside `robustness.NAME`."""
    name = value.removeprefix("sbtg.").replace("robustness", "verdict", 1)
    later = table.names[table.names.index("failure") :]
    found = [column for column in (f"sbtg.{name}", name) if column in later and column != value]
    if not found:
        return None
    cells = table.text(found[0])
    for cell in set(cells) - set(Verdict):
        raise InputError(f"{table.source}: {unknown('verdict', cell, list(map(str, Verdict)))}")
    return list(map(Verdict, cells))
