"""The HTML report, and its short form for a notebook."""

import base64
import io
import json
import shlex
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any

import jinja2
import numpy as np

import partx
from partx.base.errors import InputError
from partx.results.wording import interval, percent
from sbtg import plots
from sbtg.findings.campaign import Findings
from sbtg.reports import sentences

_LISTED = 15
_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("sbtg.reports"), autoescape=True, undefined=jinja2.StrictUndefined
)
_templates.filters |= {"percent": percent, "input": sentences.show_input, "count": "{:,}".format}
_templates.globals |= {"interval": interval}


def card(findings: Findings) -> str:
    return _templates.get_template("card.html").render(_summary(findings))


def page(findings: Findings) -> str:
    best, description = findings.best, findings.description
    number = findings.runs.index(best) + 1
    # An unfinished run's labels may be contradicted by its later evaluations.
    partition = best.partition if best.finished else None
    failures = [(run, failure) for run in findings.runs for failure in run.failures]
    folder = findings.folder and shlex.quote(findings.folder.absolute().name)
    return _templates.get_template("report.html").render(
        _summary(findings),
        description=description,
        inputs=_inputs(findings),
        best=best,
        number=number,
        exact={name: json.dumps(value) for name, value in (best.best_input or {}).items()},
        decision=findings.decision(None),
        replay=folder and f"sbtg replay {folder} --run {number}",
        figures={
            "case": _image(plots.counterexample, findings),
            "partition": _image(plots.partition, findings),
            "convergence": _image(plots.convergence, findings),
            "volume": _image(plots.volume, findings),
        },
        partition=partition,
        boxes=_boxes(findings, partition) if partition else [],
        quantiles={q: partition.quantile_volume(q) for q in (0.5, 0.95, 0.99)} if partition else {},
        causes=Counter(f.cause.partition("\n")[0] for _, f in failures).most_common(_LISTED),
        failures=failures,
        listed=_LISTED,
    )


def _summary(findings: Findings) -> dict[str, Any]:
    return {
        "findings": findings,
        "headline": sentences.headline(findings),
        "details": sentences.details(findings),
        "cautions": sentences.cautions(findings),
    }


def _inputs(findings: Findings) -> list[tuple[str, str]]:
    space = findings.description.space
    return [(name, space.describe(name)) for name in (*space.searched, *space.signals)]


def _boxes(findings: Findings, partition: partx.Result) -> list[dict[str, Any]]:
    return [
        {
            "region": region,
            "violations": int(np.sum(partition.y[list(region.samples)] < 0)),
            "limits": findings.description.space.limits(region),
        }
        for region in partition.violating_regions
    ]


def _image(plot: Callable[[Findings], Any], findings: Findings) -> str | None:
    """A data address; None if the result holds nothing for this plot."""
    try:
        figure = plot(findings)
    except InputError:
        return None
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(content, format="png", dpi=140)
    return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
