"""The worst case over time."""

from typing import Any

from matplotlib.figure import Figure

from partx.base.errors import InputError
from sbtg.findings.campaign import Findings, ResultBase, findings_of
from sbtg.inputs.axes import Axis, ChoiceAxis
from sbtg.inputs.event_blocks import EventBlock
from sbtg.inputs.parameters import Searched
from sbtg.plots.scales import name_ticks
from sbtg.plots.style import BLUE, GREY, INK, RED, SERIES, as_label, figure, legend_below
from sbtg.requirements.specification import Decision
from sbtg.traces.trace import Trace

_MOST_OUTPUTS = 4
# With fewer samples than this, each is marked: the lines between them were not simulated.
_SPARSE = 30
# More events than this have no room for their other fields beside them.
_MOST_LABELLED = 6


def counterexample(
    result: ResultBase | Findings, outputs: list[str] | None = None, *, run: int | None = None
) -> Figure:
    """The signals, events and outputs of the worst case of `runs[run]`, or of all runs.

    For an STL requirement, the last panel shows the predicate that decides, with its threshold and
    the deciding moment. `outputs` are by default those in that predicate.
    """
    findings = findings_of(result)
    chosen, space = findings.run(run), findings.description.space
    worst = chosen.worst
    if worst is None:
        raise InputError("This run holds no trace: no simulation has succeeded.")
    trace, decision = worst.trace, findings.decision(run)
    if outputs is None:
        outputs = list(decision.outputs if decision else trace.outputs)[:_MOST_OUTPUTS]
        if decision and outputs == [_sides(decision)[0][0]]:  # which the last panel shows
            outputs = []
    outputs = [each for name in outputs for each in _elements(trace, name)]
    signals = list(worst.signals.outputs) if worst.signals else []
    inputs = [*signals, *space.events]
    heights = [0.95] * (len(inputs) + len(outputs)) + ([1.8] if decision else []) or [1.0]
    made, panels = figure(1.3 + sum(heights), len(heights), sharex=True, height_ratios=heights)
    for panel, name in zip(panels, signals, strict=False):
        assert worst.signals
        _draw(panel, worst.signals, worst.signals[name], SERIES[2], f"{name} (input)")
        if name in space.control_points:
            _mark_values(panel, space.control_points[name].axis)
    for panel, (name, block) in zip(panels[len(signals) :], space.events.items(), strict=False):
        assert chosen.best_input
        _draw_events(panel, name, chosen.best_input[name], block)
    for panel, name in zip(panels[len(inputs) :], outputs, strict=False):
        _draw(panel, trace, trace[name], BLUE, name)
    if decision:
        _draw_decision(panels, trace, decision, RED if worst.violated else INK)
    requirement = list(findings.description.requirements)[worst.requirement]
    title = f"{as_label(requirement, 24)}: " if requirement else ""
    made.suptitle(f"{title}robustness {worst.robustness:.6g}", fontsize=10)
    panels[-1].set_xlabel("time")
    return made


def _elements(trace: Trace, name: str) -> list[str]:
    """The outputs that a name stands for: itself, or all the elements of a vector."""
    elements = [each for each in trace.outputs if each.startswith(f"{name}[")]
    return [name] if name in trace or not elements else elements


def _draw(panel: Any, trace: Trace, values: Any, colour: str, title: str) -> None:
    marker = "o" if len(trace) < _SPARSE else ""
    panel.plot(trace.times, values, color=colour, linewidth=1.5, marker=marker, ms=3)
    panel.set_title(as_label(title), loc="left", fontsize=9.5, color=colour, pad=3)
    panel.locator_params(axis="y", nbins=4)


def _draw_events(panel: Any, name: str, events: list[dict[str, Any]], block: EventBlock) -> None:
    """A stem for each. Its height is the first field that is a searched number, if there is one."""
    fields = [f for f, each in block.fields.items() if f != "time" and isinstance(each, Searched)]
    height = next((f for f in fields if not any(isinstance(e[f], str) for e in events)), None)
    times = [event["time"] for event in events]
    heights = [float(event[height]) if height else 1.0 for event in events]
    panel.vlines(times, 0, heights, color=SERIES[2], linewidth=1.5)
    panel.plot(times, heights, "o", color=SERIES[2], ms=4, clip_on=False)
    panel.axhline(0, color=GREY, linewidth=0.6)
    others = [field for field in fields if field != height]
    for k, event in enumerate(events if len(events) <= _MOST_LABELLED else []):
        cells = (f"{f} {event[f]:{'.3g' * isinstance(event[f], float)}}" for f in others)
        offset = 5, -9 * (k % 2)  # neighbours' labels stand at different heights
        look = {"xytext": offset, "textcoords": "offset points", "fontsize": 7.5, "va": "center"}
        label = panel.annotate(as_label(", ".join(cells), 24), (times[k], heights[k]), **look)
        label.set_in_layout(False)
    title = f"{name}: {height}" if height else name
    panel.set_title(as_label(f"{title} (input)"), loc="left", fontsize=9.5, color=SERIES[2], pad=3)
    panel.margins(y=0.2)
    panel.locator_params(axis="y", nbins=4)
    if not (height and events):
        panel.set_yticks([])


def _mark_values(panel: Any, axis: Axis) -> None:
    """Show a signal within all that it could have been, and a choice by its names."""
    if isinstance(axis, ChoiceAxis) and not axis.ordered:
        places = axis.listed if axis.numeric else range(len(axis.listed))
        name_ticks(panel.yaxis, list(places), axis.listed)
    lower, upper = axis.limits
    if lower < upper and not axis.weighted:
        margin = 0.08 * (upper - lower)
        panel.set_ylim(lower - margin, upper + margin)


def _sides(decision: Decision) -> list[tuple[str, Any]]:
    """The side that varies comes first, whichever way round the predicate is written."""
    return sorted([decision.left, decision.right], key=lambda side: (side[1] == side[1][0]).all())


def _draw_decision(panels: list[Any], trace: Trace, decision: Decision, colour: str) -> None:
    (name, values), (limit, threshold) = _sides(decision)
    panel, moment = panels[-1], decision.sample
    time = trace.times[moment]
    _draw(panel, trace, values, BLUE, name)
    label = as_label(f"threshold: {limit}", 26)
    panel.plot(trace.times, threshold, color=RED, linewidth=1.1, linestyle="--", label=label)
    look = {"mfc": "none", "mec": colour, "mew": 1.8, "ms": 10, "clip_on": False}
    panel.plot(time, values[moment], "o", label=f"decides, at time {time:g}", **look)
    for each in panels:
        each.axvline(time, color=GREY, linewidth=0.8, linestyle=":")
    legend_below(panel.figure)
