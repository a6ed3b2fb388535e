"""The partition, with its samples."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from partx import Label, Region
from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from partx.models.subset import representatives
from sbtg.findings.campaign import Face, Findings, findings_of
from sbtg.plots.style import figure, plain

# A run that has no partition of its own is assessed on at most so many of its samples.
_MOST_ASSESSED = 5000
# The paper's hues. Lightness and hatching tell them apart without colour. Least alarming first.
_LOOKS = {
    Label.INFEASIBLE: ("#FFFFFF", "xx"),
    Label.SATISFYING: ("#8FD4B8", ""),
    Label.RECLASSIFIED_SATISFYING: ("#E4F5D0", "--"),
    Label.REMAINING: ("#5B9BD5", ""),
    Label.UNDECIDED: ("#2A5C9A", ""),
    Label.RECLASSIFIED_VIOLATING: ("#F5B950", "\\\\"),
    Label.VIOLATING: ("#D9482B", "///"),
}


def partition(
    result: Face | Findings,
    x: str | None = None,
    y: str | None = None,
    *,
    at: Mapping[str, float] | None = None,
    run: int | None = None,
) -> Figure:
    """The regions and samples of `runs[run]`, by default the least robust, over inputs `x` and `y`.

    By default those are the two that the partition cuts most. The other inputs are projected: each
    place shows the most alarming label behind it. Those named in `at` are sliced at that value.
    """
    findings = findings_of(result)
    chosen, names = findings.run(run), list(findings.names)
    kept = representatives(chosen.y, _MOST_ASSESSED)
    own = chosen.partition if chosen.finished else None
    found = own or findings.assess(findings.runs.index(chosen), kept)
    cuts = {_axis(names, name): value for name, value in (at or {}).items()}
    regions = [
        r for r in found.regions if all(r.lower[k] <= v <= r.upper[k] for k, v in cuts.items())
    ]
    if not regions:
        raise InputError(f"The slice at {at} lies outside the inputs' ranges.")
    axes = _choose_axes(names, [x, y], found.regions, set(cuts))
    made, [panel] = figure(5.6 if len(axes) == 2 else 3.6)
    rows = np.array(sorted(row for region in regions for row in region.samples), dtype=int)
    points, values = found.x[rows][:, axes], found.y[rows]
    if len(axes) == 1:  # the robustness takes the second axis
        points = np.column_stack([points, np.where(np.isfinite(values), values, 0.0)])
    handles = _draw_regions(panel, regions, axes) + _draw_samples(panel, points, values)
    panel.margins(0.01)
    panel.set_xlabel(plain(names[axes[0]]))
    panel.set_ylabel(plain(names[axes[1]]) if len(axes) == 2 else "robustness")
    view = [f"slice at {names[k]} = {value:g}" for k, value in cuts.items()]
    if hidden := [name for k, name in enumerate(names) if k not in (*axes, *cuts)]:
        view.append(f"projected along {hidden[0] if len(hidden) == 1 else f'{len(hidden)} inputs'}")
    if len(found.y) < chosen.evaluations:
        view.append(f"{len(found.y):,} of {chosen.evaluations:,} samples")
    panel.set_title(plain(", ".join(view)), fontsize="medium")
    made.legend(
        handles=handles, loc="outside lower center", ncols=3, frameon=False, markerscale=1.6
    )
    return made


def _axis(names: list[str], name: str) -> int:
    if name not in names:
        raise InputError(unknown("input", name, names))
    return names.index(name)


def _choose_axes(
    names: list[str], wanted: list[str | None], regions: tuple[Region, ...], sliced: set[int]
) -> list[int]:
    given = [None if name is None else _axis(names, name) for name in wanted]
    cuts = [len({region.lower[k] for region in regions}) for k in range(len(names))]
    free = [k for k in range(len(names)) if k not in (*given, *sliced)]
    spare = sorted(sorted(free, key=lambda k: -cuts[k])[: given.count(None)])
    axes = [spare.pop(0) if k is None else k for k in given if k is not None or spare]
    if not axes or len(set(axes) - sliced) < len(axes):
        raise InputError("x, y and the inputs in `at` must differ, and leave an input to plot.")
    return axes


def _draw_regions(panel: Any, regions: list[Region], axes: list[int]) -> list[Any]:
    handles = []
    for label, (colour, hatch) in _LOOKS.items():
        boxes = []
        for region in (region for region in regions if region.label is label):
            sides = [(region.lower[k], region.upper[k]) for k in axes]
            (left, right), (bottom, top) = [*sides, (0.0, 1.0)][:2]
            boxes.append([(left, bottom), (right, bottom), (right, top), (left, top)])
        if boxes:
            edge = "#999999" if label is Label.INFEASIBLE else "white"
            look: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "edgecolor": edge}
            place = panel.transData if len(axes) == 2 else panel.get_xaxis_transform()
            panel.add_collection(PolyCollection(boxes, linewidth=0.4, transform=place, **look))
            handles.append(Patch(label=label.value.replace("-", ", was "), **look))
    return handles


def _draw_samples(panel: Any, points: Floats, values: Floats) -> list[Any]:
    size = float(np.clip(90 / np.sqrt(len(values) + 1), 1.2, 4))
    kinds = [
        (values >= 0, "satisfying sample", {"marker": "o", "ms": size, "mfc": "#444444", "mew": 0}),
        (
            values < 0,
            "violating sample",
            {"marker": "^", "ms": size + 1.5, "mfc": "white", "mew": 0.4},
        ),
        (np.isnan(values), "failed simulation", {"marker": "x", "ms": size + 2, "mew": 0.8}),
        (
            np.arange(len(values)) == np.argsort(values)[:1].sum(),
            "least robust",
            {"marker": "*", "ms": 11, "mfc": "yellow" if (values < 0).any() else "white"},
        ),
    ]
    return [
        panel.plot(*points[shown].T, ls="", mec="black", label=name, clip_on=False, **look)[0]
        for shown, name, look in kinds
        if shown.any()
    ]
