"""All that the report says of one requirement."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import partx
from partx.base.arrays import Ints
from partx.results.wording import LOOSE_ESTIMATE, is_loose, percent
from sbtg.findings.campaign import Findings
from sbtg.findings.history import History
from sbtg.findings.importance import Importance, importance_of
from sbtg.findings.modes import FailureMode, modes_of
from sbtg.findings.volume import inputs_if_all_tried, is_pooled, pooled_volume
from sbtg.plots.case import worst_chart
from sbtg.plots.chart import Chart
from sbtg.plots.factors import MATTERS
from sbtg.plots.regions import rows_within
from sbtg.reports import pictures
from sbtg.reports.pictures import Picture
from sbtg.reports.sentences import volume_noun
from sbtg.reports.verdicts import Standing, standing_of
from sbtg.requirements.timeline import Timeline


class RegionRow(NamedTuple):
    """A region that holds violations, with its `limits` in the user's own values."""

    region: partx.Region
    limits: list[str]
    violations: int
    samples: int


@dataclass(frozen=True, kw_only=True)
class Chapter:
    """
    Attributes:
        timeline, chart: those of its worst case.
        members: for each mode, the (n, 2) runs and rows of its violations.
        leading: the inputs that matter, the most important first.
        far_out: the worst case's inputs that lie far out in the tails of their distributions.
        partition: that of the run with the worst case, if it has finished.
        figures: the shares and probabilities that its models give, by name.
    """

    findings: Findings
    standing: Standing
    timeline: Timeline | None
    chart: Chart | None
    modes: list[FailureMode]
    members: list[Ints]
    importance: Importance
    leading: list[str]
    pictures: dict[str, Picture | None]
    far_out: list[str]
    estimate: str | None
    partition: partx.Result | None
    figures: dict[str, float]
    boxes: list[RegionRow]


def chapter_on(findings: Findings) -> Chapter:
    best = findings.best
    # An unfinished run's labels may be contradicted by its later evaluations.
    partition = best.partition if best.finished else None
    # Where every input was tried, a model has nothing to add.
    partition = None if inputs_if_all_tried(findings) else partition
    importance = importance_of(findings) if len(findings.names) > 1 else Importance()
    timeline, modes = findings.timeline(None), modes_of(findings)
    chart = worst_chart(findings, None, timeline) if best.worst else None
    return Chapter(
        findings=findings,
        standing=standing_of(findings),
        timeline=timeline,
        chart=chart,
        modes=[mode for mode, _ in modes],
        members=[members for _, members in modes],
        importance=importance,
        leading=[name for name, share in importance.items() if share >= MATTERS],
        pictures={
            "case": pictures.worst_case(findings, chart),
            "progress": pictures.progress(findings),
            "volumes": pictures.volumes(findings),
            "effects": pictures.effects(findings, importance),
            "map": pictures.violation_map(findings, importance),
        },
        far_out=_far_out(best),
        estimate=_estimate(findings),
        partition=partition,
        figures=_figures(partition) if partition else {},
        boxes=_boxes(findings, partition) if partition else [],
    )


def _far_out(best: History) -> list[str]:
    if best.best_row is None:
        return []
    x, blocks = best.x[best.best_row], best.space.blocks.items()
    return [name for block, columns in blocks for name in block.far_out(x[columns])]


def _estimate(findings: Findings) -> str | None:
    """An estimate of 0 is left out: it would read as "safe"."""
    volume = pooled_volume(findings)
    if volume is None or not volume.estimate or inputs_if_all_tried(findings):
        return None
    inconclusive = any(run.leaves_doubt for run in findings.runs)
    what = "Violations and inconclusive cases" if inconclusive else "Violations"
    source = "" if len(findings.runs) == 1 or is_pooled(findings) else ", by the first run"
    share = f"{percent(volume.estimate)} {volume_noun(findings)}"
    caveat = f" That {LOOSE_ESTIMATE}. Quote the bound instead." if is_loose(volume) else ""
    return f"{what} make up an estimated {share}{source}.{caveat}"


def _figures(partition: partx.Result) -> dict[str, float]:
    figures = {"Share that is not labelled satisfying": partition.label_volume}
    for quantile in (0.5, 0.95, 0.99):
        figures[f"Violating share by the {quantile} quantile"] = partition.quantile_volume(quantile)
    if not partition.falsified and not math.isnan(chance := partition.violation_probability):
        figures["Probability that a violation exists (tends to be too low)"] = chance
    return figures


def _boxes(findings: Findings, partition: partx.Result) -> list[RegionRow]:
    """The most violating volume first."""
    best, boxes = findings.best, []
    for region in partition.regions:
        violated = best.violated[rows_within(best.space, best.x, region)]
        if violated.any():
            limits = best.space.limits(region)
            boxes.append(RegionRow(region, limits, int(violated.sum()), len(violated)))
    return sorted(boxes, key=lambda box: -box.region.volume * box.region.violating_share)
