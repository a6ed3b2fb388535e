"""The worst case over time."""

from typing import Any

from matplotlib.figure import Figure

from partx.base.errors import InputError
from sbtg.findings.campaign import Face, Findings, findings_of
from sbtg.plots.style import BLUE, RED, SERIES, figure, plain
from sbtg.requirements.specification import Decision
from sbtg.traces.trace import Trace

_MOST_PANELS = 4


def counterexample(
    result: Face | Findings, outputs: list[str] | None = None, *, run: int | None = None
) -> Figure:
    """The input signals and outputs of the worst case of `runs[run]`, by default the worst of all.

    For an STL requirement, the last panel shows the predicate that decides, with its threshold and
    the deciding moment. `outputs` are by default those in that predicate.
    """
    findings = findings_of(result)
    worst = findings.run(run).worst
    if worst is None:
        raise InputError("This run holds no trace: no simulation has succeeded.")
    trace, decision = worst.trace, findings.decision(run)
    if outputs is None:
        outputs = list(decision.outputs if decision else trace.outputs)[:_MOST_PANELS]
        outputs = [] if decision and outputs == [decision.left[0]] else outputs
    panels = [(worst.signals, name) for name in worst.signals.outputs] if worst.signals else []
    panels += [(trace, name) for name in outputs]
    count = max(len(panels) + bool(decision), 1)
    made, axes = figure(1.9 + 1.25 * count, count)
    for panel, (source, name) in zip(axes, panels, strict=False):
        _draw(panel, source, source[name], BLUE if source is trace else SERIES[2])
        panel.set_ylabel(plain(name if source is trace else f"{name} (input)", 20))
    if decision:
        _draw_decision(axes, trace, decision)
    axes[0].set_title(f"robustness {worst.robustness:.6g}", fontsize="medium")
    axes[-1].set_xlabel("time")
    made.align_ylabels()
    return made


def _draw(panel: Any, trace: Trace, values: Any, colour: str, **look: Any) -> None:
    marker = "o" if len(trace) < 30 else ""
    panel.plot(trace.times, values, color=colour, linewidth=1.2, marker=marker, ms=3, **look)


def _draw_decision(axes: list[Any], trace: Trace, decision: Decision) -> None:
    # The side that varies is the curve, whichever way round the predicate is written.
    sides = sorted([decision.left, decision.right], key=lambda side: (side[1] == side[1][0]).all())
    (name, values), (limit, threshold) = sides
    panel, moment = axes[-1], decision.sample
    _draw(panel, trace, values, BLUE)
    _draw(panel, trace, threshold, RED, linestyle="--", label=plain(f"threshold: {limit}", 30))
    time = trace.times[moment]
    label = plain(f"{decision.predicate} decides at {time:g}", 55)
    panel.plot(time, values[moment], "o", mfc="none", mec="black", ms=9, label=label, clip_on=False)
    for each in axes:
        each.axvline(time, color="#777777", linewidth=0.8, linestyle=":")
    panel.set_ylabel(plain(name, 20))
    panel.figure.legend(loc="outside lower center", ncols=2, frameon=False)
