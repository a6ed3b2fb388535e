"""The robustness against each input that matters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from sbtg.findings.campaign import Findings, ResultBase, findings_of
from sbtg.findings.importance import Importance, importance_of
from sbtg.findings.samples import without_huge
from sbtg.inputs.space import Space
from sbtg.plots.factors import MATTERS, Factor, ranked_factors, single_factors
from sbtg.plots.scales import Scale
from sbtg.plots.style import RED, as_label, draw_samples, figure, legend_below

_MOST_PANELS = 6
# Beside a robustness so many times the median, the violations would all lie on the line at 0.
_OUTLYING = 30


def robustness(result: ResultBase | Findings, inputs: Sequence[str] | None = None) -> Figure:
    """Plot every evaluation's robustness against each input, for all runs.

    Args:
        result: a result. Of several requirements, pass one: `result[name]`.
        inputs: the inputs to plot, from `result.names`. By default they are those that matter, and
            for a signal, its mean over each span of time that matters.

    Example:
        ```python
        import sbtg

        result = sbtg.falsify(sbtg.load_problem("himmelblau"), options=sbtg.Options(budget=40))
        sbtg.plots.robustness(result, ["x"]).savefig("effects.png")
        ```
    """
    findings = findings_of(result)
    if len(findings.each) > 1:
        raise InputError(
            "Each requirement has a robustness in its own unit. Plot one of them, as in "
            f"result[{next(iter(findings.each))!r}]."
        )
    space = findings.description.space
    if inputs is None:
        factors = telling_factors(space, importance_of(findings))
    else:
        known = {factor.title: factor for factor in single_factors(space)}
        names = [inputs] if isinstance(inputs, str) else list(inputs)
        for name in names:
            if name not in known:
                raise InputError(unknown("input", name, known))
        factors = [known[name] for name in names]
    if not factors:
        raise InputError(
            "The samples do not show which inputs matter. Name those to plot, as in "
            f"inputs=[{space.names[0]!r}]."
        )
    return draw_effects(findings, factors)


def telling_factors(space: Space, importance: Importance) -> list[Factor]:
    """Those that matter. Without a ranking it is all of a few, and none of many."""
    if not importance:
        return single_factors(space) if len(space.names) <= _MOST_PANELS else []
    ranked = ranked_factors(space, importance)
    return [factor for factor in ranked[:_MOST_PANELS] if factor.share >= MATTERS]


def draw_effects(findings: Findings, factors: list[Factor]) -> Figure:
    space = findings.description.space
    x, y, violated, inconclusive = all_runs(findings)
    if not np.isfinite(y).any():
        raise InputError("No evaluation has a finite robustness to plot.")
    columns = min(len(factors), 2)
    rows = -(-len(factors) // columns)
    made, panels = figure(0.9 + 1.75 * rows, rows, columns, sharey=True)
    x, heights = space.coordinates(x), on_the_scale(y)
    for panel, factor in zip(panels, factors, strict=False):
        places = _place(panel, space, factor, x, 52 // columns + 2)
        handles = draw_samples(panel, np.column_stack([places, heights]), violated, inconclusive)
        panel.axhline(0, color=RED, linewidth=0.8)
    for panel in panels[::columns]:
        panel.set_ylabel("robustness")
    for panel in panels[len(factors) :]:
        panel.remove()
    legend_below(made, handles, 3)
    scale_robustness(panels[0], y)
    return made


def scale_robustness(panel: Any, y: Floats) -> None:
    """Say where `on_the_scale` put what is not finite, or keep outliers from hiding the rest."""
    if not np.isfinite(y).all():
        notes = ["Failed simulations are drawn at the top."] * bool(np.isnan(y).any())
        notes += ["Infinite values are at the edge."] * bool(np.isinf(y).any())
        panel.figure.suptitle(" ".join(notes), fontsize=9)
    elif 0 < _OUTLYING * (usual := np.median(np.abs(y))) < np.abs(y).max():
        panel.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(usual)))
        panel.yaxis.get_major_locator().set_params(numticks=6)


def all_runs(findings: Findings) -> list[Any]:
    """`x`, `y`, `violated` and `inconclusive`, one run after another."""
    x, y, *verdicts = (
        np.concatenate([getattr(run, name) for run in findings.runs])
        for name in ("x", "y", "violated", "inconclusive")
    )
    return [x, without_huge(y), *verdicts]


def on_the_scale(y: Floats) -> Floats:
    """Infinite values go just beyond the finite ones, and failures above those."""
    finite = np.append(y[np.isfinite(y)], 0.0)
    step = 0.07 * (np.ptp(finite) or 1.0)
    top, bottom = finite.max() + step, finite.min() - step
    return np.asarray(np.nan_to_num(y, nan=top + step, posinf=top, neginf=bottom))


def _place(panel: Any, space: Space, factor: Factor, x: Floats, width: int) -> Floats:
    axis = space.axes[space.names[factor.columns[0]]]
    scales = [Scale(axis, x[:, column]) for column in factor.columns]
    title = factor.title if len(scales) == 1 else f"mean {factor.title}"
    scales[0].mark(panel, "x", as_label(title, width))
    return np.asarray(np.mean([scale.places for scale in scales], axis=0))
