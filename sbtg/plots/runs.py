"""Figures across runs and optimizers."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.findings.campaign import Findings, Several, labelled
from sbtg.plots.style import RED, SERIES, figure, plain


def convergence(results: Several) -> Figure:
    """The least robustness so far against evaluations: each result's median run, and its range."""
    made, [panel] = figure(3.8)
    named = labelled(results)
    for index, (name, result) in enumerate(named.items()):
        steps, curves = _least_so_far(result)
        colour, dashes = SERIES[index % len(SERIES)], ("-", "--", "-.", ":")[index % 4]
        low, middle, high = np.sort(curves, axis=0)[[0, (len(curves) - 1) // 2, -1]]
        runs = f" (median and range of {len(curves)} runs)" if len(curves) > 1 else ""
        panel.step(
            steps, middle, where="post", color=colour, ls=dashes, label=plain(f" {name}{runs}")
        )
        panel.fill_between(steps, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
    panel.axhline(0, color=RED, linewidth=0.8, label=" violation below this line")
    panel.set_xlim(1, max(run.evaluations for r in named.values() for run in r.runs) + 1)
    panel.set(xscale="log", xlabel="evaluations", ylabel="least robustness so far")
    panel.legend(frameon=False)
    return made


def _least_so_far(result: Findings) -> tuple[Any, Floats]:
    """A run that has stopped keeps its last value."""
    runs = [run for run in result.runs if run.evaluations]
    if not runs:
        raise InputError("There are no evaluations to plot.")
    steps = np.unique(
        np.geomspace(1, max(run.evaluations for run in runs), 600).round().astype(int)
    )
    curves = [np.fmin.accumulate(run.y)[np.minimum(steps, run.evaluations) - 1] for run in runs]
    return steps, np.where(np.isfinite(curves), curves, np.nan)


def volume(results: Several) -> Figure:
    """Each run's estimate of the violating share, with its distribution-free 95% interval."""
    made, [panel] = figure(3.4)
    named = labelled(results)
    for index, (name, result) in enumerate(named.items()):
        shift, colour = (
            0.5 * (index - (len(named) - 1) / 2) / len(named),
            SERIES[index % len(SERIES)],
        )
        found = {k + 1 + shift: run.volume for k, run in enumerate(result.runs) if run.volume}
        bounded = {place: v for place, v in found.items() if v.upper is not None}
        if found:
            label = plain(f" {name}: estimate{' and 95% interval' if bounded else ', no bound'}")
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
    made.legend(loc="outside lower center", ncols=2, frameon=False)
    return made
