"""What the figures share."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from partx.base.arrays import Bools, Floats

# Red is kept for violations, and amber for the inconclusive. Shapes say the same without colour.
RED, DARK_RED, AMBER, BLUE, GREY, INK = (
    "#C9281B",
    "#6E0D06",
    "#C98A00",
    "#1F6FB2",
    "#7C8895",
    "#1D2733",
)
# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
SERIES = (BLUE, "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")

GREEN, SHADE = "#008561", "#FFF1C2"
LANE_COLOURS = {
    "holds": "#56A0D8",
    "fails": "#D9482F",
    "does not hold": "#C3CAD2",
    "unknown": "#E2A92E",
}
MOMENT_COLOURS = {"trigger": "#7A3FA0", "deadline": DARK_RED, "violated": RED}

# In inches. Shrunk to a screen of 400 pixels, a figure this wide can still be read.
_WIDTH = 5.0
_DPI = 140
# Twice as fine as a page shows it, for dense screens.
_IMAGE_DPI = 190
# More marks than this would hide the regions behind them. Violations are never left out.
_MOST_SATISFIED = 10_000


class Plot(Figure):
    """A figure that shows in a notebook, whether or not pyplot has been used there."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return picture(self, "png"), {"width": round(110 * self.get_figwidth())}


def picture(made: Figure, format: str, dpi: int = _IMAGE_DPI) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        made.savefig(content, format=format, dpi=dpi)
    return content.getvalue()


def figure(
    height: float, rows: int = 1, columns: int = 1, width: float = _WIDTH, **shared: Any
) -> tuple[Plot, list[Any]]:
    made = Plot(figsize=(width, height), dpi=_DPI, layout="constrained")
    panels = list(made.subplots(rows, columns, squeeze=False, **shared).flat)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[["left", "bottom"]].set_color(GREY)
        panel.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
        panel.locator_params(nbins=5)
    return made, panels


def legend_below(made: Figure, handles: list[Any] | None = None, columns: int = 2) -> None:
    legend = made.legend(
        handles=handles,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        columnspacing=1.0,
        handlelength=1.6,
        handletextpad=0.5,
    )
    for line in legend.get_lines():  # the samples of a large run are mere specks
        line.set_markersize(max(line.get_markersize(), 4.5))


def draw_samples(
    panel: Any, points: Floats, violated: Bools, inconclusive: Bools, red: str = RED
) -> list[Any]:
    """(n, 2) points, marked by their verdicts. It gives a handle for each verdict that occurs."""
    size = float(np.clip(70 / np.sqrt(len(points) + 1), 1.3, 4))
    satisfied = ~violated & ~inconclusive
    step = 1 + int(satisfied.sum()) // _MOST_SATISFIED
    satisfied &= np.cumsum(satisfied) % step == 0
    calm = "satisfied" if step == 1 else f"satisfied (1 in {step})"
    kinds: list[tuple[Bools, str, dict[str, Any]]] = [
        (satisfied, calm, {"marker": "o", "color": GREY, "ms": size, "mew": 0}),
        (inconclusive, "inconclusive", {"marker": "x", "color": AMBER, "ms": size, "mew": 1.1}),
        (violated, "violated", {"marker": "^", "color": red, "ms": 1.3 * size, "mew": 0}),
    ]
    return [
        panel.plot(*points[shown].T, ls="", label=name, clip_on=False, **look)[0]
        for shown, name, look in kinds
        if shown.any()
    ]


def as_label(text: str, width: int = 52) -> str:
    """Users' text on one line, which Matplotlib must not read as mathematics."""
    line = " ".join(text.encode(errors="replace").decode().split())
    if len(line) > width:  # long names tend to differ at their ends
        line = f"{line[: (width - 1) // 2]}…{line[-(width // 2) :]}"
    return line.replace("$", r"\$")
