"""The map: where the violations lie, over two inputs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from partx import Label, Region
from partx.base.arrays import Bools, Floats, Ints
from partx.base.errors import InputError, unknown
from partx.models.view import representatives
from sbtg.findings.campaign import Findings, ResultBase, findings_of
from sbtg.findings.importance import importance_of
from sbtg.inputs.axes import Axis, ChoiceAxis
from sbtg.inputs.space import Space
from sbtg.plots.effects import all_runs, on_the_scale, scale_robustness
from sbtg.plots.factors import ranked_factors
from sbtg.plots.scales import Scale
from sbtg.plots.style import DARK_RED, GREY, INK, RED, as_label, draw_samples, figure, legend_below

# A run that has no partition of its own is assessed on at most so many of its samples.
_MOST_ASSESSED = 5000
# Where regions are painted: the points that are drawn, and the cells along each side.
_PAINTED, _CELLS = 40_000, 48
# The least alarming first. Each is darker than the last, so the order shows without colour.
_COLOURS = {
    "infeasible": "#FFFFFF",
    "labelled satisfying": "#DFF0F5",
    "in doubt": "#DEDCD6",
    "some samples violate": "#F9B9A0",
    "most samples violate": "#F0765A",
    "labelled violating": "#D93526",
}


def partition(
    result: ResultBase | Findings,
    x: str | None = None,
    y: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    run: int | None = None,
) -> Figure:
    """Plot a run's regions and samples as a map over two inputs.

    A region that holds a violation is red, whatever its label. The other inputs are projected: each
    place shows the most alarming region behind it.

    Args:
        result: a result.
        x: the input along the horizontal axis. By default the two are those that matter most.
        y: the input along the vertical axis.
        at: values for other inputs, by name, at which to slice instead of projecting.
        run: the run's index in `result.runs`; by default the one with the worst case.

    Example:
        ```python
        import sbtg

        result = sbtg.falsify(sbtg.load_problem("himmelblau"), options=sbtg.Options(budget=100))
        sbtg.plots.partition(result, "x", "y").savefig("map.png")
        ```
    """
    findings = findings_of(result)
    chosen, space = findings.run(run), findings.description.space
    found = chosen.partition if chosen.finished else None
    if found is None:
        kept = representatives(chosen.y, _MOST_ASSESSED)
        found = findings.assess(findings.runs.index(chosen), kept)
    cuts = {}
    for name, value in (at or {}).items():
        column = _column(findings, name)
        if space.coupled[column]:
            raise InputError(f"{name} varies with other inputs, so the map cannot be sliced at it.")
        cuts[column] = _position(space.axes[name], value, name)
    regions = [
        r for r in found.regions if all(r.lower[k] <= v <= r.upper[k] for k, v in cuts.items())
    ]
    if not regions:
        raise InputError(f"The slice at {at} lies outside the inputs' ranges.")
    columns = _choose_columns(findings, [x, y], found.regions, set(cuts))
    made = draw_map(findings.only(findings.runs.index(chosen)), columns, regions)
    view = [f"slice at {name} = {value}" for name, value in (at or {}).items()]
    if hidden := [name for k, name in enumerate(space.names) if k not in (*columns, *cuts)]:
        view.append(f"projected along {hidden[0] if len(hidden) == 1 else f'{len(hidden)} inputs'}")
    made.axes[0].set_title(as_label(", ".join(view), 60), fontsize=9.5)
    return made


def rows_within(space: Space, x: Floats, region: Region) -> Ints:
    """The points of `x` in the region, whether or not its model has seen them."""
    rows = np.arange(len(x))
    for k, (bottom, top) in enumerate(space.bounds):
        if region.lower[k] > bottom:
            rows = rows[x[rows, k] >= region.lower[k]]
        if region.upper[k] < top:
            rows = rows[x[rows, k] < region.upper[k]]
    return rows


def _kind(region: Region, violated: Bools, inconclusive: Bools) -> str:
    """How it is painted. What was seen in it overrules a calmer label."""
    if region.label is Label.VIOLATING:
        return "labelled violating"
    if violated.any():
        return "most samples violate" if violated.mean() > 0.5 else "some samples violate"
    calm = {Label.SATISFYING: "labelled satisfying", Label.INFEASIBLE: "infeasible"}
    return "in doubt" if inconclusive.any() else calm.get(region.label, "in doubt")


def draw_map(findings: Findings, columns: list[int], regions: Sequence[Region]) -> Figure:
    """The regions with all runs' samples in them, or with no regions just the samples.

    Over one input, the robustness takes the second side.
    """
    space, best = findings.description.space, findings.best
    x, y, violated, inconclusive = all_runs(findings)
    kinds: dict[str, list[Region]] = {kind: [] for kind in _COLOURS}
    shown = np.full(len(x), not regions)
    for region in regions:
        own = rows_within(space, x, region)
        kinds[_kind(region, violated[own], inconclusive[own])].append(region)
        shown[own] = True
    # A region is a box of positions. In coupled values it is no box, and is painted point by point.
    coupled = space.coupled[columns].any()
    at = space.coordinates(x) if coupled else x
    scales = [Scale(space.axes[space.names[k]], at[:, k]) for k in columns]
    made, [panel] = figure(4.7 if len(columns) == 2 else 3.6)
    for scale, side, k in zip(scales, "xy", columns, strict=False):
        scale.mark(panel, side, as_label(space.names[k]))
    points = np.column_stack([*(scale.places for scale in scales), on_the_scale(y)][:2])
    if coupled:
        handles = _paint_regions(panel, space, kinds, columns, points)
    else:
        handles = [_draw_regions(panel, k, kinds[k], columns, scales) for k in kinds if kinds[k]]
    red = DARK_RED if regions else RED
    handles += draw_samples(panel, points[shown], violated[shown], inconclusive[shown], red)
    before = sum(run.evaluations for run in findings.runs[: findings.runs.index(best)])
    if best.best_row is not None and shown[worst := before + best.best_row]:
        look = {"mfc": "#FFE14D" if best.falsified else "white", "mec": INK, "mew": 0.8, "ms": 12}
        handles += panel.plot(*points[worst], "*", label="worst case", clip_on=False, **look)
    if len(columns) == 1:
        panel.set_ylabel("robustness")
        scale_robustness(panel, y)
    panel.margins(0.01 if regions else 0.03)
    legend_below(made, handles, 3)
    return made


def _draw_regions(
    panel: Any, kind: str, regions: list[Region], columns: list[int], scales: list[Scale]
) -> Patch:
    corners = np.array([(region.lower, region.upper) for region in regions])
    sides = [scale.edges(corners[:, :, k]) for scale, k in zip(scales, columns, strict=True)]
    across, up = [*sides, np.tile([0.0, 1.0], (len(regions), 1))][:2]
    boxes = np.stack([across[:, [0, 1, 1, 0]], up[:, [0, 0, 1, 1]]], axis=-1)
    # A darker edge, since white ones would bleach the thin regions along a violation's border.
    edge = tuple(0.88 * np.array(to_rgb(_COLOURS[kind])))
    look: dict[str, Any] = {"facecolor": _COLOURS[kind], "edgecolor": edge}
    if kind == "infeasible":
        look |= {"hatch": "xx", "edgecolor": GREY}
    place = panel.transData if len(columns) == 2 else panel.get_xaxis_transform()
    panel.add_collection(PolyCollection(list(boxes), linewidth=0.4, transform=place, **look))
    return Patch(label=kind, **look)


def _paint_regions(
    panel: Any, space: Space, kinds: dict[str, list[Region]], columns: list[int], samples: Floats
) -> list[Patch]:
    """Random points of each region colour the cells of a grid. The most alarming come last."""
    from scipy.ndimage import grey_closing

    regions = [(rank, region) for rank, kind in enumerate(kinds) for region in kinds[kind]]
    if not regions:
        return []
    ranks = np.array([rank for rank, _ in regions])
    lower, upper = np.array([(region.lower, region.upper) for _, region in regions]).swapaxes(0, 1)
    rng = np.random.default_rng(0)
    volumes = np.array([region.volume for _, region in regions]) + 1 / len(regions)
    count = min(_PAINTED, _PAINTED * 50 // len(space.names))
    chosen = rng.choice(len(regions), count, p=volumes / volumes.sum())
    # More of them lie near the sides, which stand for the wide tails of a distribution.
    fractions = rng.beta(0.4, 0.4, (count, len(space.names)))
    at = space.coordinates(lower[chosen] + (upper - lower)[chosen] * fractions)
    places = [Scale(space.axes[space.names[k]], at[:, k]).places for k in columns]
    discrete = [space.axes[space.names[k]].discrete for k in columns] + [False]
    grid = [_cell_edges(*side) for side in zip(samples.T, discrete, strict=False)]
    shape = [len(edges) - 1 for edges in grid]
    painted = np.full(shape[: len(columns)], -1)
    for rank in np.unique(ranks):
        own = [side[ranks[chosen] == rank] for side in places]
        painted[np.histogramdd(own, grid[: len(columns)])[0] > 0] = rank
    # A cell that the points missed by chance takes its neighbours' colour.
    painted = grey_closing(painted, [1 if each else 3 for each in discrete[: len(columns)]])
    image = np.ma.masked_less(np.broadcast_to(painted.T, shape[::-1]), 0)
    colours = ListedColormap(list(_COLOURS.values()))
    panel.pcolormesh(*grid, image, cmap=colours, vmin=-0.5, vmax=len(_COLOURS) - 0.5)
    return [Patch(label=k, facecolor=_COLOURS[k], edgecolor=GREY) for k in kinds if kinds[k]]


def _cell_edges(places: Floats, discrete: bool) -> Floats:
    """Over the samples' places. Whole numbers get a cell each, if they are few."""
    places = places[~np.isnan(places)]
    if discrete and len(places) and 1 <= np.ptp(places) <= _CELLS:
        return np.arange(places.min().round() - 0.5, places.max().round() + 1)
    return np.histogram_bin_edges(places, _CELLS)


def _column(findings: Findings, name: str) -> int:
    if name not in findings.names:
        raise InputError(unknown("input", name, findings.names))
    return findings.names.index(name)


def _position(axis: Axis, value: Any, name: str) -> float:
    """Where a value lies. A number that is none of an unweighted choice's values counts them."""
    listed = isinstance(axis, ChoiceAxis) and value in axis.listed
    if isinstance(value, int | float | np.number) and not (axis.weighted or listed):
        return float(value)
    return axis.position(axis.check(value, name))


def _choose_columns(
    findings: Findings, wanted: list[str | None], regions: Sequence[Region], sliced: set[int]
) -> list[int]:
    given = [None if name is None else _column(findings, name) for name in wanted]
    free = [k for k in range(len(findings.names)) if k not in (*given, *sliced)]
    if 0 < given.count(None) < len(free):
        factors = ranked_factors(findings.description.space, importance_of(findings))
        shares = {k: f.share / len(f.columns) for f in factors for k in f.columns}
        # Where the samples rank no inputs, the partition's cuts are the next best sign.
        free.sort(key=lambda k: (-shares.get(k, 0), -len({r.lower[k] for r in regions})))
    spare = sorted(free[: given.count(None)])
    columns = [spare.pop(0) if k is None else k for k in given if k is not None or spare]
    if not columns or len(set(columns) - sliced) < len(columns):
        raise InputError("x, y and the inputs in `at` must differ, and leave an input to plot.")
    return columns
