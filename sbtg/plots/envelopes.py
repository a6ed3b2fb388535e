"""The picture of an envelope: what it leaves out, and the samples, over the inputs that matter."""

import itertools
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from partx.base.arrays import Floats, Ints
from partx.base.errors import InputError, unknown
from sbtg.envelopes.cuts import Between, Condition, Cut
from sbtg.envelopes.quantities import Quantity, Table, quantities_of, table_of
from sbtg.findings.campaign import Findings, ResultBase, findings_of
from sbtg.findings.envelope import envelope_of, seeks_envelope
from sbtg.plots.scales import name_ticks
from sbtg.plots.style import DARK_RED, GREY, as_label, draw_samples, figure, legend_below

_COLOURS = {
    "in the envelope": "#DFF0F5",
    "depends on other inputs": "#FBE9DF",
    "left out": "#F6B094",
}
_CELLS, _MOST_SHOWN = 400, 3
# The samples of a whole number or a choice spread so far to each side, not to hide each other.
_JITTER = 0.3


@dataclass(frozen=True)
class _Side:
    """A quantity along a side of a panel: its samples' `places`, and the cells' edges and values.

    The robustness, which takes the second side if there is only one quantity, has no name.
    """

    name: str
    places: Floats
    edges: Floats
    values: Floats


def envelope(result: ResultBase | Findings, x: str | None = None, y: str | None = None) -> Figure:
    """Plot a certified envelope with the run's samples.

    By default it shows each pair of the three quantities that the limits use most.

    Args:
        result: what `sbtg.envelope` returned. It must be certified.
        x: another quantity for the horizontal axis: an input, or a summary such as "mean(pedal)".
        y: the same for the vertical axis.

    Example:
        ```python
        import sbtg

        @sbtg.system(static={"load": (0, 5), "air": (0, 30)})
        def motor(inputs):
            return sbtg.Trace([0], {"heat": [inputs.static["air"] + 16 * inputs.static["load"]]})

        sbtg.plots.envelope(sbtg.envelope(motor, "heat < 90", target=0.05)).savefig("envelope.png")
        ```
    """
    findings = findings_of(result)
    rung = envelope_of(findings) if seeks_envelope(findings) else None
    if rung is None:
        raise InputError("This result has no certified envelope. Print it to see why.")
    run, space = findings.runs[0], findings.description.space
    quantities = quantities_of(space)
    table = table_of(space, quantities, run.x)
    sides = [_side(n, quantities[n], table[n]) for n in _shown(rung.cuts, quantities, [x, y])]
    pairs = list(itertools.combinations(sides, 2)) or [(sides[0], _continuous_side("", run.y))]
    made, panels = figure(4.5 if len(pairs) == 1 else 8.6, rows=len(pairs))
    painted: set[int] = set()
    for panel, pair in zip(panels, pairs, strict=True):
        kinds = _kinds(rung.cuts, pair, table, quantities)
        colours = ListedColormap(list(_COLOURS.values()))
        panel.pcolormesh(pair[0].edges, pair[1].edges, kinds, cmap=colours, vmin=-0.5, vmax=2.5)
        painted.update(np.unique(kinds).tolist())
        points = np.column_stack([side.places for side in pair])
        marks = draw_samples(panel, points, run.violated, run.inconclusive, DARK_RED)
        for ruler, side in zip((panel.xaxis, panel.yaxis), pair, strict=True):
            _mark(ruler, side, quantities.get(side.name))
    areas = [Patch(label=kind, fc=colour, ec=GREY) for kind, colour in _COLOURS.items()]
    legend_below(made, [*(areas[kind] for kind in sorted(painted)), *marks], 2)
    return made


def _shown(cuts: list[Cut], quantities: dict[str, Quantity], wanted: list[str | None]) -> list[str]:
    for name in filter(None, wanted):
        if name not in quantities:
            raise InputError(unknown("quantity", name, quantities))
    if wanted[0] and wanted[0] == wanted[1]:
        raise InputError("x and y must differ.")
    uses = Counter(name for cut in cuts for condition in cut for name in condition.names)
    spare = sorted((n for n in quantities if n not in wanted), key=lambda name: -uses[name])
    if any(wanted):
        return [name or spare.pop(0) for name in wanted if name or spare]
    return spare[: np.clip(len(uses), 2, _MOST_SHOWN)]


def _side(name: str, quantity: Quantity, numbers: Floats) -> _Side:
    seen = np.unique(numbers[~np.isnan(numbers)])
    values = np.arange(len(quantity.choices)) if quantity.choices else seen
    if not (quantity.discrete and 0 < len(values) <= _CELLS // 10):
        return _continuous_side(name, numbers)
    step = np.diff(values).min() if len(values) > 1 else 1.0
    edges = np.array([values[0] - step / 2, *(values[1:] + values[:-1]) / 2, values[-1] + step / 2])
    rng = np.random.default_rng(list(name.encode(errors="replace")))
    jitter = rng.uniform(-_JITTER, _JITTER, len(numbers))
    return _Side(name, numbers + step * jitter, edges, values.astype(float))


def _continuous_side(name: str, numbers: Floats) -> _Side:
    """A distribution's farthest samples would leave no room for the others."""
    if len(known := numbers[np.isfinite(numbers)]):
        lower, upper = np.quantile(known, [0.01, 0.99])
        known = known[(known >= 2 * lower - upper) & (known <= 2 * upper - lower)]
    edges = np.histogram_bin_edges(known, _CELLS)
    places = np.where((numbers < edges[0]) | (numbers > edges[-1]), np.nan, numbers)
    return _Side(name, places, edges, (edges[1:] + edges[:-1]) / 2)


def _kinds(
    cuts: list[Cut], pair: tuple[_Side, _Side], samples: Table, quantities: dict[str, Quantity]
) -> Ints:
    """For each cell: 2 if a cut holds whatever the hidden quantities are, 1 if it may, else 0."""
    grids = np.meshgrid(pair[0].values, pair[1].values)
    shown = {side.name: grid for side, grid in zip(pair, grids, strict=True)}
    kinds = np.zeros(grids[0].shape, dtype=np.int64)
    for cut in cuts:
        each = [_kind(condition, shown, samples, quantities) + 0 * kinds for condition in cut]
        kinds = np.maximum(kinds, np.min(each, axis=0))
    return kinds


def _kind(
    condition: Condition, shown: Table, samples: Table, quantities: dict[str, Quantity]
) -> Any:
    hidden = [name for name in condition.names if name not in shown]
    if not hidden:
        return 2 * condition.holds(shown, quantities)
    if not isinstance(condition, Between) or len(hidden) == len(condition.names):
        return 1
    weights = condition.weights
    visible = sum(weights[name] * shown[name] for name in weights if name in shown)
    rest = np.sum([weights[name] * samples[name] for name in hidden], axis=0)
    least, most = visible + np.nanmin(rest), visible + np.nanmax(rest)
    lower, upper = condition.limits
    return 1 * ((most >= lower) & (least < upper)) + ((least >= lower) & (most < upper))


def _mark(ruler: Any, side: _Side, quantity: Quantity | None) -> None:
    ruler.set_label_text(as_label(side.name or "robustness", 36))
    if quantity and quantity.choices:
        name_ticks(ruler, side.values, quantity.choices)
    elif quantity and quantity.discrete and not (side.values % 1).any():
        ruler.set_major_locator(MaxNLocator(5, integer=True))
