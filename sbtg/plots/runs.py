"""Figures across runs and optimizers."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.findings.campaign import Findings, Several, labelled
from sbtg.findings.samples import HUGE
from sbtg.findings.volume import is_outdated
from sbtg.plots.style import RED, SERIES, as_label, figure, legend_below


def convergence(results: Several) -> Figure:
    """Plot the least robustness so far against the number of evaluations.

    Each result shows as its median run, with the range of its runs. Inconclusive evaluations are
    left out, and each of several requirements has its own curve.

    Args:
        results: a result, a list of them, or a dict of them by the labels that you want.

    Example:
        ```python
        import sbtg

        problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=30)
        results = [sbtg.falsify(problem, None, name, options) for name in ("partx", "uniform")]
        sbtg.plots.convergence(results).savefig("convergence.png")
        ```
    """
    named = _by_requirement(labelled(results))
    made, [panel] = figure(2.9 + 0.2 * len(named))
    for index, (name, result) in enumerate(named.items()):
        steps, curves = _least_so_far(result)
        colour, dashes = SERIES[index % len(SERIES)], ("-", "--", "-.", ":")[index % 4]
        low, middle, high = np.sort(curves, axis=0)[[0, (len(curves) - 1) // 2, -1]]
        runs = f" (median and range of {len(curves)} runs)" if len(curves) > 1 else ""
        panel.step(steps, middle, where="post", color=colour, ls=dashes, label=_label(name, runs))
        panel.fill_between(steps, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
    panel.axhline(0, color=RED, linewidth=0.8, label=" violation below this line")
    panel.set_xlim(1, max(run.evaluations for r in named.values() for run in r.runs) + 1)
    panel.set(xscale="log", xlabel="evaluations", ylabel="least robustness so far")
    panel.xaxis.set_major_formatter("{x:,.0f}")
    panel.xaxis.set_minor_formatter("")
    legend_below(made, columns=1)
    return made


def _by_requirement(named: dict[str, Findings]) -> dict[str, Findings]:
    """The least of robustness values in unlike units would mean nothing."""
    apart: dict[str, Findings] = {}
    for name, findings in named.items():
        each = {f"{name}, {requirement}": own for requirement, own in findings.each.items()}
        apart |= each or {name: findings}
    return apart


def _label(name: str, remark: str) -> str:
    """The space is there because Matplotlib hides a label that starts with an underscore."""
    return f" {as_label(name, 30)}{remark}"


def _least_so_far(result: Findings) -> tuple[Any, Floats]:
    """A run that has stopped keeps its last value."""
    runs = [run for run in result.runs if run.evaluations]
    if not runs:
        raise InputError("There are no evaluations to plot.")
    steps = np.unique(
        np.geomspace(1, max(run.evaluations for run in runs), 600).round().astype(int)
    )
    least = [np.fmin.accumulate(np.where(run.inconclusive, np.nan, run.y)) for run in runs]
    curves = [values[np.minimum(steps, len(values)) - 1] for values in least]
    return steps, np.where(np.abs(curves) < HUGE, curves, np.nan)


def volume(results: Several) -> Figure:
    """Plot each run's estimate of the violating share, with its 95% interval.

    Args:
        results: a result, a list of them, or a dict of them by the labels that you want.

    Example:
        ```python
        import sbtg

        problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=100, runs=3)
        sbtg.plots.volume(sbtg.falsify(problem, None, "uniform", options)).savefig("volume.png")
        ```
    """
    named = labelled(results)
    made, [panel] = figure(2.7 + 0.2 * len(named))
    for index, (name, result) in enumerate(named.items()):
        shift = 0.5 * (index - (len(named) - 1) / 2) / len(named)
        colour = SERIES[index % len(SERIES)]
        found = {k + 1 + shift: run.volume for k, run in enumerate(result.runs) if run.volume}
        bounded = {
            p: v for p, v in found.items() if v.upper is not None and not is_outdated(result)
        }
        if found:
            interval = " and its own claim" if result.claimed else " and 95% interval"
            label = _label(name, f": estimate{interval if bounded else ', no bound'}")
            estimates, marker = [v.estimate for v in found.values()], "osD^v"[index % 5]
            panel.plot(list(found), estimates, marker, color=colour, label=label, clip_on=False)
        for place, v in bounded.items():
            panel.plot([place] * 2, [v.lower, v.upper], "_-", color=colour, ms=9, clip_on=False)
    if not panel.lines:
        raise InputError("No run estimates a volume. Part-X and uniform random search do.")
    panel.set(xlabel="run", ylabel="violating share", ylim=(0, None))
    panel.set_xlim(0.4, max(len(result.runs) for result in named.values()) + 0.6)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    legend_below(made, columns=1)
    return made
