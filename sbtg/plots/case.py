"""One case over time: its inputs and outputs, and when each part of its formula held."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from partx.base.errors import InputError
from sbtg.findings.campaign import Findings, ResultBase, findings_of
from sbtg.plots.chart import Bars, Chart, Panel, Stimulus, chart_of
from sbtg.plots.scales import name_ticks
from sbtg.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    LANE_COLOURS,
    MOMENT_COLOURS,
    RED,
    SHADE,
    as_label,
    figure,
    legend_below,
)
from sbtg.requirements.timeline import Explained, Timeline, explained_case

# In inches.
_WIDTH, _PANEL, _LONE_PANEL, _LANE = 6.4, 0.95, 2.2, 0.33
# With fewer samples than this, each is marked: the lines between them were not simulated.
_SPARSE = 30
# More events than this have no room for their other fields beside them.
_MOST_LABELLED = 6
# A state that a lane has for less than this part of the time is marked, or it would be missed.
_BRIEF = 0.01
_MOMENT_WORDS = {"trigger": "trigger", "deadline": "missed deadline", "violated": "violated"}


def counterexample(
    result: ResultBase | Findings | Explained,
    outputs: list[str] | None = None,
    *,
    run: int | None = None,
) -> Figure:
    """Plot why the worst case fails, or how close it comes.

    The input signals, the events and the outputs that the formula reads share one time axis. Each
    limit is drawn where it applies. Below them, a lane for each sub-formula shows when it held.
    The window that decides is shaded, and the trigger, the deadline and the violation are marked.

    Args:
        result: a result; or, for any other trace, what `STL.explain` returns.
        outputs: the outputs to plot, in place of those that the formula reads.
        run: the index of the run whose worst case to plot. By default it is the worst of all runs.

    Returns:
        A Matplotlib figure.

    Example:
        ```python
        import sbtg

        result = sbtg.falsify(sbtg.load_problem("at6a"), options=sbtg.Options(budget=30))
        sbtg.plots.counterexample(result).savefig("worst.png")

        log = sbtg.Trace([0, 1, 2, 3], {"speed": [90, 110, 135, 120]})
        sbtg.plots.counterexample(sbtg.STL("always speed < 130").explain(log)).savefig("log.png")
        ```
    """
    if isinstance(result, Explained):
        trace, title, timeline = explained_case(result)
        return draw_chart(chart_of(trace, timeline, outputs=outputs), title)
    findings = findings_of(result)
    chart = worst_chart(findings, run, findings.timeline(run), outputs)
    return draw_worst_case(findings, chart, run)


def worst_chart(
    findings: Findings, run: int | None, timeline: Timeline | None, outputs: list[str] | None = None
) -> Chart:
    chosen = findings.run(run)
    if chosen.worst is None or chosen.best_row is None:
        raise InputError("This run holds no trace: no simulation has succeeded.")
    stimulus = Stimulus(chosen.space, chosen.x[chosen.best_row], chosen.worst.signals)
    return chart_of(chosen.worst.trace, timeline, stimulus, outputs)


def draw_worst_case(findings: Findings, chart: Chart, run: int | None = None) -> Figure:
    chosen = findings.run(run)
    assert chosen.worst and chosen.best_row is not None
    name = list(findings.description.requirements)[chosen.worst.requirement]
    verdict = chosen.verdict(chosen.best_row)
    title = f"{verdict.capitalize()}, robustness {chosen.worst.robustness:.6g}"
    return draw_chart(chart, f"{as_label(name, 24)}: {title}" if name else title)


def draw_chart(chart: Chart, title: str) -> Figure:
    heights = [max(_PANEL, _LONE_PANEL / len(chart.panels)) for _ in chart.panels]
    if chart.lanes or not heights:
        heights.append(_LANE * max(len(chart.lanes), 1))
    height = sum(heights) + (1.5 if chart.lanes else 0.8)
    made, axes = figure(height, len(heights), width=_WIDTH, sharex=True, height_ratios=heights)
    for place, panel in zip(axes, chart.panels, strict=False):
        _draw_panel(place, panel)
    handles = _draw_lanes(axes[-1], chart.lanes) if chart.lanes else []
    if any(panel.limits for panel in chart.panels):
        handles.append(Line2D([], [], color=RED, ls="--", lw=1.2, label="limit, where it applies"))
    if handles := handles + _draw_marks(axes, chart):
        legend_below(made, handles, 3)
    missing = f" (not shown: {', '.join(chart.left_out)})" if chart.left_out else ""
    made.suptitle(title + missing, fontsize=10)
    axes[-1].set_xlabel("time")
    axes[-1].margins(x=0.015)
    axes[-1].locator_params(axis="x", nbins=8)
    return made


def _draw_panel(place: Any, panel: Panel) -> None:
    colour, (times, values) = GREEN if panel.is_input else BLUE, panel.line
    place.locator_params(axis="y", nbins=4)
    place.margins(x=0.015, y=0.12)
    if panel.style == "stems":
        _draw_events(place, panel)
    else:
        place.plot(
            *panel.line,
            color=colour,
            linewidth=1.5,
            marker="o" if len(times) < _SPARSE and not panel.is_input else "",
            ms=3,
            drawstyle="steps-post" if panel.style == "steps" else "default",
        )
    for line in panel.limits.values():
        ends = "_" if len(line.times) < _SPARSE else ""  # it may apply at single samples
        place.plot(*line, color=RED, linewidth=1.2, linestyle="--", marker=ends, ms=5)
    place.set_title(as_label(panel.title, 48), loc="left", fontsize=9.5, color=colour, pad=3)
    if panel.limits:
        words = as_label(f"limit: {', '.join(panel.limits)}", 76 - min(len(panel.title), 48))
        place.set_title(words, loc="right", fontsize=9, color=RED, pad=3)
    if panel.names:
        name_ticks(place.yaxis, np.arange(len(panel.names)), panel.names)
    elif panel.style == "steps" and (values != values[0]).any():
        place.locator_params(axis="y", integer=True)
    if panel.extent:
        place.update_datalim([(times[0], end) for end in panel.extent])


def _draw_events(place: Any, panel: Panel) -> None:
    times, heights = panel.line
    place.vlines(times, 0, heights, color=GREEN, linewidth=1.5)
    place.plot(times, heights, "o", color=GREEN, ms=4, clip_on=False, in_layout=False)
    place.axhline(0, color=GREY, linewidth=0.6)
    for k, note in enumerate(panel.notes if len(times) <= _MOST_LABELLED else []):
        offset = 5, -9 * (k % 2)  # neighbours' labels stand at different heights
        look = {"xytext": offset, "textcoords": "offset points", "fontsize": 7.5, "va": "center"}
        place.annotate(as_label(note, 24), (times[k], heights[k]), **look).set_in_layout(False)
    place.margins(y=0.2)
    if (heights == 1).all():
        place.set_yticks([])


def _draw_lanes(place: Any, lanes: list[Bars]) -> list[Any]:
    """Each has its text above it. It is thick where the formula asks about it, and else thin."""
    times = [time for lane in lanes for _, _, spans in lane.stretches for time in spans.flat]
    brief = _BRIEF * (max(times) - min(times))
    for row, lane in enumerate(lanes):
        position = 0.015 + 0.02 * min(lane.depth, 8), row + 0.42
        look = {"fontsize": 8.5, "color": INK, "va": "baseline", "clip_on": True}
        look["bbox"] = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3}
        place.text(
            *position, as_label(lane.text, 72), transform=place.get_yaxis_transform(), **look
        )
        for state, counts, spans in lane.stretches:
            bars = np.column_stack([spans[:, 0], spans[:, 1] - spans[:, 0]])
            height, colour = (0.3 if counts else 0.1), LANE_COLOURS[state]
            look = {"color": colour, "linewidth": 1.6 * counts, "alpha": 1 if counts else 0.55}
            place.broken_barh(bars, (row + 0.72 - height / 2, height), zorder=3, **look)
            if counts and bars[:, 1].sum() < brief:
                place.plot(spans[:, 0], [row + 0.72] * len(spans), "D", ms=5.5, c=colour, zorder=4)
    place.set(ylim=(len(lanes) + 0.1, 0), yticks=[])
    place.spines["left"].set_visible(False)
    seen = {state for lane in lanes for state, _, _ in lane.stretches}
    handles: list[Any] = [Patch(color=c, label=s) for s, c in LANE_COLOURS.items() if s in seen]
    if place.lines:
        handles.append(Line2D([], [], color=GREY, ls="", marker="D", label="for a moment only"))
    return [*handles, Line2D([], [], color=GREY, lw=2, label="thin: not asked there")]


def _draw_marks(axes: list[Any], chart: Chart) -> list[Any]:
    """The window and the moments run through all the axes."""
    handles: list[Any] = []
    if chart.window:
        for place in axes:
            place.axvspan(*chart.window, color=SHADE, zorder=0)
        label = "deciding window, {:.6g} to {:.6g}".format(*chart.window)
        handles.append(Patch(color=SHADE, label=label))
    for name, time in chart.moments.items():
        look: dict[str, Any] = {"color": MOMENT_COLOURS[name], "linewidth": 1, "zorder": 1}
        look["linestyle"] = "-." if name == "trigger" else "-"
        for place in axes:
            place.axvline(time, **look)
        handles.append(Line2D([], [], label=f"{_MOMENT_WORDS[name]}, at {time:.6g}", **look))
    if chart.closest:
        index, time, value = chart.closest
        look = {"mfc": "none", "mec": INK, "mew": 1.4, "ms": 8, "in_layout": False}
        label = f"sets robustness, at {time:.6g}"
        handles += axes[index].plot(time, value, "o", label=label, clip_on=False, **look)
    return handles
