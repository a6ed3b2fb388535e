"""`assess`: Part-X as a judge of samples from elsewhere."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path

import numpy as np

import partx
from partx.algorithm.assessment import partition_samples
from partx.algorithm.summary import summarize
from partx.base.errors import InputError
from partx.bounds.intervals import allowed_error, binomial_volume
from partx.results.wording import percent
from sbtg.campaigns import lifecycle
from sbtg.cli import console
from sbtg.cli.arguments import assignments
from sbtg.cli.samples import SampleTable, read_samples
from sbtg.findings.campaign import findings_of
from sbtg.inputs.space import Space
from sbtg.reports import export
from sbtg.store.format import FILE


def assess(
    path: Path, ranges: list[str] | None, value: str | None, random: bool, run: int, as_json: bool
) -> None:
    if path.is_dir() or path.name == FILE:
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
        found = _partition(samples, random)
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


def _partition(samples: SampleTable, random: bool) -> partx.Result:
    """As `partx.assess`, which takes neither verdicts nor choices."""
    values = samples.values
    rng = np.random.default_rng(0)
    cells = partition_samples(samples.x, values, samples.space.domain(), partx.Settings(), rng)
    if not random:
        return summarize(cells, None)
    violations = int((values.y < 0).sum())
    inconclusive = int(values.inconclusive.sum())
    volume = binomial_volume(violations, inconclusive, len(values.y), allowed_error(0))
    return summarize(cells, volume)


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
