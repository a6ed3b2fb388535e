"""The data behind the report's explorer: samples, and the charts of those that kept a trace."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.findings.campaign import Findings
from sbtg.findings.history import History
from sbtg.findings.selection import most_telling
from sbtg.inputs.axes import ChoiceAxis
from sbtg.inputs.space import Space
from sbtg.plots.chart import Chart, Curve, Stimulus, chart_of
from sbtg.plots.factors import ranked_factors
from sbtg.reports.chapters import Chapter
from sbtg.reports.packing import pack
from sbtg.reports.regression import regression_test
from sbtg.requirements.specification import Judge
from sbtg.traces.trace import Trace, derived_trace, note_horizon

# A browser draws so many samples in under a second. So many charts take a second or two to make.
_MOST_SAMPLES, _MOST_CHARTS = 5000, 600
# Bytes of the page for a number with all its digits, and for the rest of a sample.
_NUMBER, _SAMPLE = 12, 10
# A line of a thinned trace's chart has no more points than this.
_POINTS = 256
# A drawn number is rounded to this part of its line's spread.
_DIGITS = 5


class Explorer(NamedTuple):
    """The `packed` data hold so many `samples` of all the `evaluations`, and so many `traces`."""

    packed: str
    evaluations: int
    samples: int
    traces: int


class _Sample(NamedTuple):
    run: int
    row: int


def explorer_of(findings: Findings, chapters: list[Chapter], room: int) -> Explorer | None:
    """In about `room` bytes, of which the samples may take half. None if there are no samples."""
    space, runs = findings.description.space, findings.runs
    every = [_Sample(k, row) for k, run in enumerate(runs) for row in range(run.evaluations)]
    if not every:
        return None
    size = _SAMPLE + _NUMBER * (len(space.names) + len(chapters))
    telling = _by_interest(chapters, every)[: min(_MOST_SAMPLES, max(room // 2 // size, 1))]
    samples = sorted(telling)
    places = {sample: index for index, sample in enumerate(samples)}
    x = np.array([runs[run].x[row] for run, row in samples])
    charts: dict[int, Any] = {}
    room -= size * len(samples)
    for sample, drawn in _charts(chapters, telling):
        room -= len(pack(drawn, quickly=True))
        if charts and (room < 0 or len(charts) * len(chapters) >= _MOST_CHARTS):
            break
        charts[places[sample]] = drawn
    seeds = (runs[run].seeds[row] for run, row in samples)
    # A repeat keeps no trace. If the repeats agreed, its original's stands for it.
    cases = [point.tobytes() for point in x]
    originals = {} if findings.faulted or space.stochastic else {cases[k]: k for k in charts}
    chart_of_sample = [k if k in charts else originals.get(case) for k, case in enumerate(cases)]
    data = {
        "runs": len(runs),
        "run": [run + 1 for run, _ in samples],
        "evaluation": [row + 1 for _, row in samples],
        "phase": [runs[run].phases[row].value for run, row in samples],
        # As text, since a script's numbers hold only 53 bits.
        "seed": [None if seed is None else str(seed) for seed in seeds],
        "inputs": _inputs(space, x),
        "requirements": [_requirement(chapter, places) for chapter in chapters],
        "charts": charts,
        "chart": chart_of_sample,
    }
    traced = sum(each is not None for each in chart_of_sample)
    return Explorer(pack(data), len(every), len(samples), traced)


def _by_interest(chapters: list[Chapter], every: list[_Sample]) -> list[_Sample]:
    """The worst cases first, then each mode's worst, and then all, those with traces leading."""
    runs = chapters[0].findings.runs
    verdicts: Any = [
        [
            np.concatenate([getattr(run, name) for run in chapter.findings.runs])
            for name in ("y", "violated", "inconclusive")
        ]
        for chapter in chapters
    ]
    rest = [every[index] for index in most_telling(verdicts).tolist()]
    worst = [sample for chapter in chapters if (sample := _worst(chapter.findings))]
    modes = [_Sample(*each[0].tolist()) for chapter in chapters for each in chapter.members]
    traced = [sample for sample in rest if sample.row in runs[sample.run].traces][:_MOST_CHARTS]
    return list(dict.fromkeys([*worst, *modes, *traced, *rest]))


def _worst(findings: Findings) -> _Sample | None:
    row = findings.best.best_row
    return None if row is None else _Sample(findings.runs.index(findings.best), row)


def _inputs(space: Space, x: Floats) -> list[dict[str, Any]]:
    """A choice's values count its `choices`, each of which is its text and its Python literal."""
    coordinates, inputs = space.coordinates(x), []
    for column, (name, axis) in enumerate(space.axes.items()):
        at, choices = coordinates[:, column], None
        if isinstance(axis, ChoiceAxis):
            choices = [(str(value), repr(value)) for value in axis.listed]
        values = axis.codes(at) if choices else axis.numbers_where_present(at)
        inputs.append(
            {"name": name, "literal": repr(name), "values": values.tolist(), "choices": choices}
        )
    return inputs


def _requirement(chapter: Chapter, places: dict[_Sample, int]) -> dict[str, Any]:
    findings = chapter.findings
    runs, space = findings.runs, findings.description.space
    verdicts = [run.verdicts() for run in runs]
    # By the point, so that a repeat is in the mode of its original.
    modes = {
        runs[run].x[row].tobytes(): number
        for number, members in enumerate(chapter.members, 1)
        for run, row in members.tolist()
    }
    ranked = [k for f in ranked_factors(space, chapter.importance) for k in f.columns]
    worst = _worst(findings)
    return {
        "name": findings.requirement,
        "robustness": [float(runs[run].y[row]) for run, row in places],
        "verdict": [verdicts[run][row] for run, row in places],
        "mode": [
            modes.get(runs[run].x[row].tobytes(), 0) * bool(runs[run].violated[row])
            for run, row in places
        ],
        "modes": [mode.rule or mode.part or "" for mode in chapter.modes],
        "notes": {
            index: note.partition("\n")[0][:300]
            for (run, row), index in places.items()
            if (note := runs[run].notes.get(row))
        },
        "worst": places.get(worst) if worst else None,
        "columns": list(dict.fromkeys([*ranked, *range(len(space.names))])),
        "test": regression_test(findings),
    }


def _charts(
    chapters: list[Chapter], samples: list[_Sample]
) -> Iterator[tuple[_Sample, list[dict[str, Any] | None]]]:
    """Each sample that has a trace, with a chart for each requirement."""
    formulas = [each.findings.formula(each.findings.subject) for each in chapters]
    worst = [_worst(chapter.findings) for chapter in chapters]
    for sample in samples:
        runs = [chapter.findings.runs[sample.run] for chapter in chapters]
        whole = next((r.trace for r in runs if r.best_row == sample.row and r.trace), None)
        if not (trace := whole or runs[0].traces.get(sample.row)):
            continue
        space, x = runs[0].space, runs[0].x[sample.row]
        signals = space.inputs(x).table(space.horizon) if space.signals else None
        stimulus, drawn = Stimulus(space, x, signals), []
        for chapter, formula, run, own in zip(chapters, formulas, runs, worst, strict=True):
            chart = chapter.chart if sample == own else None
            chart = chart or _chart(trace, bool(whole), formula, stimulus, run, sample.row)
            drawn.append(_chart_data(chart) | {"whole": whole is not None} if chart else None)
        yield sample, drawn


def _chart(
    trace: Trace, whole: bool, formula: Judge | None, stimulus: Stimulus, run: History, row: int
) -> Chart | None:
    trace = note_horizon(derived_trace(trace, trace.outputs, trace.texts), stimulus.space.horizon)
    robustness = float(run.y[row]) if whole else None
    try:
        timeline = formula.timeline(trace, run.verdict(row), robustness) if formula else None
        return chart_of(trace, timeline, stimulus, points=_POINTS)
    except InputError:  # the simulation failed for this requirement
        return None


def _chart_data(chart: Chart) -> dict[str, Any]:
    panels = [
        vars(panel)
        | {
            "line": _line_data(panel.line),
            "limits": [(bound, _line_data(line)) for bound, line in panel.limits.items()],
        }
        for panel in chart.panels
    ]
    lanes = [
        (text, depth, [(state, counts, _rounded(spans)) for state, counts, spans in stretches])
        for text, depth, stretches in chart.lanes
    ]
    return vars(chart) | {"panels": panels, "lanes": lanes}


def _line_data(line: Curve) -> list[list[Any]]:
    return [_rounded(line.times), _rounded(line.values)]


def _rounded(numbers: Floats) -> list[Any]:
    finite = numbers[np.isfinite(numbers)]
    if len(finite) and 1e-12 < (spread := finite.max() - finite.min()) < 1e12:
        numbers = numbers.round(_DIGITS - int(np.floor(np.log10(spread))))
    listed = numbers.tolist()
    return listed if finite.size == numbers.size else [n if n == n else None for n in listed]
