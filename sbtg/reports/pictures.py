"""The report's figures, each None where it would say nothing, and its small drawings in SVG."""

import base64
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from sbtg import plots
from sbtg.findings.campaign import Findings
from sbtg.findings.envelope import envelope_of
from sbtg.findings.importance import Importance
from sbtg.findings.samples import HUGE
from sbtg.inputs.axes import ChoiceAxis
from sbtg.inputs.space import Space
from sbtg.plots.case import draw_worst_case
from sbtg.plots.chart import Chart
from sbtg.plots.effects import draw_effects, telling_factors
from sbtg.plots.factors import ranked_factors
from sbtg.plots.regions import draw_map
from sbtg.plots.style import picture
from sbtg.reports.sentences import show_input

# Fewer evaluations than this show no shape, and the table of runs says all that there is.
_LEAST_POINTS = 5
# Among many inputs, a map shows two that have this share of the importance together, and at least
# the second figure each. Otherwise what it hides decides, and it is a picture of noise.
_MAPPED_TOGETHER, _MAPPED_EACH = 0.8, 0.05
# About one for each pixel of the line's width.
_POINTS = 240
# With more requirements than this, the figures are coarser, to keep the page small.
_MOST_FINE, _COARSE_DPI = 4, 100


class Picture(NamedTuple):
    """Its size is given, so that a page need not move when the image has loaded."""

    address: str
    width: int
    height: int


def worst_case(findings: Findings, chart: Chart | None) -> Picture | None:
    worst = findings.best.worst
    if worst is None or chart is None or len(worst.trace) < 2:
        return None
    return _picture(findings, draw_worst_case(findings, chart))


def progress(findings: Findings) -> Picture | None:
    """Only of several runs: the explorer shows the progress of one."""
    judged = [run.y[~run.inconclusive & (np.abs(run.y) < HUGE)] for run in findings.runs]
    if (
        len(judged) < 2
        or max(map(len, judged)) < _LEAST_POINTS
        or not np.ptp(np.concatenate(judged))
    ):
        return None
    return _picture(findings, plots.convergence({findings.description.optimizer["name"]: findings}))


def envelope(findings: Findings) -> Picture | None:
    return _picture(findings, plots.envelope(findings)) if envelope_of(findings) else None


def volumes(findings: Findings) -> Picture | None:
    estimates = [run.volume.estimate for run in findings.runs if run.volume]
    return (
        _picture(findings, plots.volume(findings))
        if len(estimates) > 1 and any(estimates)
        else None
    )


def effects(findings: Findings, importance: Importance) -> Picture | None:
    factors = telling_factors(findings.description.space, importance)
    finite = sum(int((np.abs(run.y) < HUGE).sum()) for run in findings.runs)
    if not factors or finite < _LEAST_POINTS or len(findings.names) == 1:  # which the map shows
        return None
    return _picture(findings, draw_effects(findings, factors))


def violation_map(findings: Findings, importance: Importance) -> Picture | None:
    """It paints only regions that the run has recorded: to fit new ones would take long."""
    best, columns = findings.best, _mapped_columns(findings, importance)
    if not columns or best.evaluations - best.failed < _LEAST_POINTS:
        return None
    regions = best.partition.regions if best.partition and best.finished else ()
    return _picture(findings, draw_map(findings, columns, regions))


def _mapped_columns(findings: Findings, importance: Importance) -> list[int]:
    if len(findings.names) <= 2:
        return list(range(len(findings.names)))
    pair = ranked_factors(findings.description.space, importance)[:2]
    shares = [factor.share for factor in pair if len(factor.columns) == 1]
    if len(shares) < 2 or sum(shares) < _MAPPED_TOGETHER or min(shares) < _MAPPED_EACH:
        return []
    return sorted(factor.columns[0] for factor in pair)


def _picture(findings: Findings, figure: Figure) -> Picture:
    many = len(findings.description.requirements) > _MOST_FINE
    png = picture(figure, "png", _COARSE_DPI) if many else picture(figure, "png")
    content = base64.b64encode(png).decode()
    width, height = (round(100 * inches) for inches in figure.get_size_inches())
    return Picture(f"data:image/png;base64,{content}", width, height)


class Sketch(NamedTuple):
    """`points` are SVG's, in a square of 100. `bottom` and `top` are the values at its edges."""

    points: str
    bottom: str
    top: str


def sketch(space: Space, name: str, given: Any) -> Sketch:
    """`given` holds the times and values of the signal's control points, or its pulses."""
    if name not in space.control_points:
        return _sketch_of_pulses(given, space.horizon)
    signal = space.control_points[name]
    axis, times = signal.axis, np.linspace(0, space.horizon, _POINTS)
    positions = np.array([axis.position(value) for value in given["values"]])
    waveform: Any = signal.through(np.array(given["times"]), given["values"], positions)
    values = waveform.as_numbers(times) if axis.discrete else waveform(times)
    # A distribution's limits lie far out in its tails.
    bottom, top = (values.min(), values.max()) if axis.weighted else axis.limits
    heights = (values - bottom) / (top - bottom) if top > bottom else np.full(_POINTS, 0.5)
    corners = zip(np.linspace(0, 100, _POINTS), 100 * (1 - heights), strict=True)
    ends: list[Any] = [float(bottom), float(top)]
    if isinstance(axis, ChoiceAxis) and not axis.numeric:
        ends = [axis.listed[int(end)] for end in ends]
    return Sketch(" ".join(f"{x:.1f},{y:.1f}" for x, y in corners), *map(show_input, ends))


def _sketch_of_pulses(pulses: list[dict[str, Any]], horizon: float) -> Sketch:
    """By their corners, since even steps would miss a narrow one."""
    corners = [(0.0, 0.0)]
    for pulse in pulses:
        start, end, height = pulse["time"], pulse["time"] + pulse["width"], float(pulse["height"])
        corners += [(start, 0), (start, height), (end, height), (end, 0)]
    times, values = np.array([*corners, (horizon, 0)]).T
    heights = (values - values.min()) / (np.ptp(values) or 1)
    points = zip(100 * times / horizon, 100 * (1 - heights), strict=True)
    ends = (show_input(float(end)) for end in (values.min(), values.max()))
    return Sketch(" ".join(f"{x:.1f},{y:.1f}" for x, y in points), *ends)


def bars(spans: list[tuple[float, float, float]]) -> list[tuple[float, float, float]]:
    """The left, width and height, out of 100, of each (from, to, share). Its area is its share."""
    starts, ends, shares = np.array(spans).T
    # A point at the horizon holds its value for no time, and still gets a sliver.
    widths = np.maximum(100 * (ends - starts) / ends[-1], 1)
    heights = shares / widths
    table = [100 * starts / ends[-1], widths, 100 * heights / (heights.max() or 1)]
    return [(left, width, height) for left, width, height in np.round(table, 1).T.tolist()]
