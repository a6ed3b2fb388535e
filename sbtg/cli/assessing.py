"""`assess`: Part-X as a judge of samples from elsewhere."""

import math
from collections import Counter
from dataclasses import asdict
from itertools import starmap
from pathlib import Path

import numpy as np

import partx
from partx.base.arrays import Floats
from partx.base.box import check_range
from partx.base.errors import InputError
from partx.results.wording import percent
from sbtg.campaigns import lifecycle
from sbtg.cli import console
from sbtg.cli.arguments import assignments
from sbtg.findings.campaign import findings_of
from sbtg.inputs.parameters import Range
from sbtg.inputs.space import Space
from sbtg.reports import export
from sbtg.store.format import FILE
from sbtg.traces.table import Table, read_table


def assess(
    path: Path, ranges: list[str] | None, value: str | None, random: bool, run: int, as_json: bool
) -> None:
    if path.is_dir() or path.name == FILE:
        if ranges or value or random:
            raise InputError("A record knows its own ranges and samples; give only --run.")
        result = lifecycle.load(path)
        space, found = findings_of(result).description.space, result.assess(run - 1)
    else:
        declared = {k: check_range(v, k) for k, v in assignments(ranges, "--range").items()}
        if random and not declared:
            raise InputError("--random needs each input's --range: the box that was sampled.")
        table = read_table(path, [*declared, value or "robustness"])
        value = value or _value_column(table)
        if table.index(value) in map(table.index, declared):
            raise InputError(f"{path} has no robustness beside its inputs. Name it with --value.")
        names = list(declared) or _input_columns(table, value)
        x = np.column_stack([table.column(name) for name in names])
        bounds = _bounds(table, x, names, declared)
        found = partx.assess(x, table.column(value, blank=math.nan), bounds, random=random)
        space = Space(dict(zip(names, starmap(Range, bounds.tolist()), strict=True)), {}, None, ())
    data = {
        "names": space.names,
        "evaluations": len(found.y),
        "failed": int(np.isnan(found.y).sum()),
        "falsified": found.falsified,
        "min_robustness": float(np.fmin.reduce(found.y)),
        "volume": asdict(found.volume),
    }
    console.answer(_words(found, space), data | export.partition_data(found), as_json)


def _value_column(table: Table) -> str:
    for name in table.names:
        if name.lower() in ("robustness", "rho", "rob", "ρ"):
            return name
    console.note(f"Taking the last column, {table.names[-1]!r}, as the robustness; see --value.")
    return table.names[-1]


def _input_columns(table: Table, value: str) -> list[str]:
    ignored = export.BOOKKEEPING if set(export.BOOKKEEPING) <= set(table.names) else ()
    skipped = ("", table.names[table.index(value)], *ignored)
    names = [name for name in table.names if name not in skipped]
    if not names:
        raise InputError(f"{table.source} has no column of inputs beside {value!r}.")
    return names


def _bounds(
    table: Table, x: Floats, names: list[str], declared: dict[str, tuple[float, float]]
) -> Floats:
    for name, column in zip(names, x.T, strict=True):
        lower, upper = declared.get(name, (-math.inf, math.inf))
        if (outside := ~(np.isfinite(column) & (lower <= column) & (column <= upper))).any():
            raise InputError(
                f"{table.source}: {name} is {column[outside][0]} in sample {outside.argmax() + 1}. "
                f"It must be finite and within its range, ({lower:g}, {upper:g})."
            )
    if declared:
        return np.array(list(declared.values()))
    console.note(
        f"No --range was given, so the inputs are {', '.join(names)}, "
        "and volumes are shares of the smallest box that holds the samples."
    )
    return np.column_stack([x.min(axis=0), x.max(axis=0)])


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
