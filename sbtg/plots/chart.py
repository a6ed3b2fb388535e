"""One case over time, as lines and bars. Matplotlib draws it, and so does the report's script."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from partx.base.arrays import Floats
from partx.results.wording import count
from sbtg.findings.samples import HUGE
from sbtg.inputs.axes import ChoiceAxis
from sbtg.inputs.parameters import Searched
from sbtg.inputs.space import Space
from sbtg.plots.outlines import outline, stretches
from sbtg.requirements.timeline import Lane, Span, Threshold, Timeline
from sbtg.traces.trace import Trace

# More panels than these would not fit on a page.
_MOST_OUTPUTS, _MOST_UNREAD_INPUTS, _MOST_UNREAD_OUTPUTS = 12, 6, 4
_LONGEST_TEXT = 80


class Curve(NamedTuple):
    times: Floats
    values: Floats


@dataclass
class Panel:
    """An input, an output, or a term of the formula.

    Attributes:
        names: the texts that its values count, if it holds texts.
        limits: by the text of each bound on it, that bound where it applies, and NaN elsewhere.
        notes: for each event, its other fields.
        extent: all that an input could have been.
    """

    title: str
    line: Curve
    style: Literal["line", "steps", "stems"] = "line"
    is_input: bool = False
    names: tuple[str, ...] = ()
    limits: dict[str, Curve] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    extent: Span | None = None


class Bars(NamedTuple):
    """A lane. Each of its `stretches` is a state, whether it counts, and (n, 2) starts and ends."""

    text: str
    depth: int
    stretches: list[tuple[str, bool, Floats]]


@dataclass
class Chart:
    """
    Attributes:
        window: the stretch of time that decides, unless that is the whole trace.
        moments: when the "trigger" held, when the "deadline" was, and when it was "violated".
        closest: the panel, the time and the value that give the robustness.
        left_out: what there was no room for.
    """

    panels: list[Panel]
    lanes: list[Bars] = field(default_factory=list)
    window: Span | None = None
    moments: dict[str, float] = field(default_factory=dict)
    closest: tuple[int, float, float] | None = None
    left_out: list[str] = field(default_factory=list)


class Stimulus(NamedTuple):
    """A case's inputs: its vector in the space, and its signals as a table."""

    space: Space
    x: Floats
    signals: Trace | None


def chart_of(
    trace: Trace,
    timeline: Timeline | None,
    stimulus: Stimulus | None = None,
    outputs: Sequence[str] | None = None,
    points: int = 4000,
) -> Chart:
    """`outputs` are by default those that the formula reads. No line has more than `points`."""
    read = list(timeline.outputs) if timeline else []
    inputs = _input_panels(stimulus, points) if stimulus else {}
    unread = [name for name in inputs if name not in read][_MOST_UNREAD_INPUTS:]
    panels = {name: panel for name, panel in inputs.items() if name not in unread}
    if outputs is None:
        wanted = read or list({**trace.outputs, **trace.texts})
        wanted = [n for n in wanted if not (stimulus and _is_input(n, trace, stimulus))]
        outputs = wanted[: _MOST_OUTPUTS if read else _MOST_UNREAD_OUTPUTS]
        if timeline and len(wanted) > len(outputs):  # the lanes show the conditions that matter
            compared = [limit.term for limit in timeline.limits]
            outputs = sorted(wanted, key=lambda name: name not in compared)[:_MOST_OUTPUTS]
    else:
        wanted = outputs = [each for name in outputs for each in _elements(trace, name)]
    for name in outputs:
        if name in panels:
            panels[f"{name} (input)"] = panels.pop(name)
        panels[name] = _output_panel(name, trace, timeline, points)
    chart = Chart([])
    if timeline:
        _add_limits(panels, timeline, points)
        _add_verdict(chart, panels, timeline)
    chart.panels = list(panels.values())
    missing = len(unread), len(wanted) - len(outputs), timeline.lanes_left_out if timeline else 0
    nouns = "input", "output", "sub-formula"
    chart.left_out = [count(n, noun) for n, noun in zip(missing, nouns, strict=True) if n]
    return chart


def _elements(trace: Trace, name: str) -> list[str]:
    """The outputs that a name stands for: itself, or all the elements of a vector."""
    elements = [each for each in trace.outputs if each.startswith(f"{name}[")]
    return [name] if name in trace or not elements else elements


def _is_input(name: str, trace: Trace, stimulus: Stimulus) -> bool:
    """A trace holds the inputs that the formula reads, unless an output has the same name."""
    space, _, signals = stimulus
    if not space.declares(name) or name not in trace:
        return False
    values = trace[name]
    if not signals or name not in signals:
        return bool((values == values[0]).all())
    if name in trace.texts:
        return True
    given = np.interp(trace.times, signals.times, signals[name])
    return bool(np.isclose(given, values, rtol=0, atol=1e-3 * np.ptp(given) + 1e-12).mean() > 0.9)


def _output_panel(name: str, trace: Trace, timeline: Timeline | None, points: int) -> Panel:
    times, values = trace.times, trace[name]
    names: tuple[str, ...] = ()
    if name not in trace.outputs:
        listed, values = np.unique(
            [str(cell)[:_LONGEST_TEXT] for cell in values], return_inverse=True
        )
        names = tuple(listed.tolist())
    whole = bool((values == np.round(values)).all())
    if timeline and len(timeline.times) > len(times):  # no line may run through a hole
        missing = np.setdiff1d(timeline.times, times)
        places = times.searchsorted(missing)
        times, values = np.insert(times, places, missing), np.insert(values + 0.0, places, np.nan)
    line = Curve(*outline(times, values, points, steps=whole))
    if len(names) > points:  # as for a column of messages
        drawn, codes = np.unique(np.nan_to_num(line.values).astype(int), return_inverse=True)
        names = tuple(names[code] for code in drawn)
        line = Curve(line.times, codes + 0 * line.values)
    return Panel(name, line, "steps" if whole else "line", names=names)


def _input_panels(stimulus: Stimulus, points: int) -> dict[str, Panel]:
    space, x, signals = stimulus
    panels = {}
    for name, values in signals.outputs.items() if signals else ():
        assert signals
        line = Curve(*outline(signals.times, values, points, straight=True))
        panels[name] = panel = Panel(f"{name} (input)", line, is_input=True)
        axis = space.control_points[name].axis if name in space.control_points else None
        if isinstance(axis, ChoiceAxis) and not axis.numeric:
            panel.names = tuple(map(str, axis.listed))
        if axis and axis.limits[0] < axis.limits[1] and not axis.weighted:
            panel.extent = axis.limits
    given = space.values(x) if space.events else {}
    return panels | {name: _event_panel(space, name, given[name]) for name in space.events}


def _event_panel(space: Space, name: str, events: list[dict[str, Any]]) -> Panel:
    """A stem for each. Its height is the first field that is a searched number, if there is one."""
    declared = space.events[name].fields.items()
    fields = [f for f, each in declared if f != "time" and isinstance(each, Searched)]
    height = next((f for f in fields if not space.is_text(f"{name}[0].{f}")), None)
    times = np.array([event["time"] for event in events], dtype=float)
    heights = np.array([event[height] if height else 1 for event in events], dtype=float)
    notes = [
        ", ".join(f"{f} {e[f]:{'.3g' * isinstance(e[f], float)}}" for f in fields if f != height)
        for e in events
    ]
    title = f"{name}: {height} (input)" if height else f"{name} (input)"
    return Panel(title, Curve(times, heights), "stems", is_input=True, notes=notes)


def _add_limits(panels: dict[str, Panel], timeline: Timeline, points: int) -> None:
    """A term that is no plain output gets a panel of its own."""
    deciding = timeline.decision.predicate if timeline.decision else None
    merged: dict[tuple[str, str], Threshold] = {}
    for limit in timeline.limits:
        if limit.term not in panels:
            if limit.term in timeline.outputs and limit.predicate != deciding:
                continue
            line = Curve(*outline(timeline.times, limit.values, points))
            panels[limit.term] = Panel(limit.term, line)
        known = merged.get(key := (limit.term, limit.bound), limit)
        merged[key] = limit._replace(counts=known.counts | limit.counts)
    for (term, bound), limit in merged.items():
        if limit.counts.any():
            applied = np.where(limit.counts, limit.threshold, np.nan)
            line = Curve(*outline(timeline.times, applied, points, straight=True))
            panels[term].limits[bound] = line


def _add_verdict(chart: Chart, panels: dict[str, Panel], timeline: Timeline) -> None:
    times, breach, decision = timeline.times, timeline.breach, timeline.decision
    chart.lanes = [_bars(times, lane) for lane in timeline.lanes]
    window = breach.window if breach else decision.window if decision else None
    if window and (window[0] > times[0] or window[1] < times[-1]):
        chart.window = window
    if breach:
        missed = breach.deadline is not None and breach.deadline <= times[-1]
        moments = {
            "trigger": breach.trigger,
            "deadline": breach.deadline if missed else None,
            "violated": None if missed and breach.time == breach.deadline else breach.time,
        }
        chart.moments = {name: float(time) for name, time in moments.items() if time is not None}
    for limit in timeline.limits:
        if decision and limit.predicate == decision.predicate:
            rows = np.flatnonzero(times == decision.time)  # a jump has two samples at one time
            if len(rows) and abs(value := float(limit.values[rows[0]])) < HUGE:
                chart.closest = list(panels).index(limit.term), decision.time, value


def _bars(times: Floats, lane: Lane) -> Bars:
    """What harms the formula comes last, so that it is drawn over the rest however short it is."""
    failing = "fails" if lane.wanted else "does not hold"
    states = {"unknown": ~lane.holds & ~lane.fails, "holds": lane.holds, failing: lane.fails}
    order = list(states) if lane.wanted else ["unknown", failing, "holds"]
    found = [
        (state, counts, stretches(times, marked))
        for counts in (False, True)
        for state in order
        if (marked := states[state] & (lane.counts == counts)).any()
        and (counts or state != "unknown")
    ]
    return Bars(lane.text, lane.depth, found)
