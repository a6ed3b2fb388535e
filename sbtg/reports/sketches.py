"""Small drawings over time, which the page makes in SVG: a signal, and when it matters."""

from typing import Any, NamedTuple

import numpy as np

from sbtg.inputs.axes import ChoiceAxis
from sbtg.inputs.space import Space
from sbtg.reports.sentences import show_input

# About one for each pixel of the line's width.
_POINTS = 240


class Sketch(NamedTuple):
    """`points` are SVG's, in a square of 100. `bottom` and `top` are the values at its edges."""

    points: str
    bottom: str
    top: str


def sketch(space: Space, name: str, given: dict[str, Any]) -> Sketch:
    """`given` holds the times and values of the signal's control points."""
    signal = space.signal_axes[name]
    axis, times = signal.axis, np.linspace(0, space.horizon, _POINTS)
    positions = np.array([axis.position(value) for value in given["values"]])
    waveform: Any = signal.through(np.array(given["times"]), given["values"], positions)
    values = waveform.as_numbers(times) if axis.discrete else waveform(times)
    # A distribution's limits lie far out in its tails.
    bottom, top = (values.min(), values.max()) if axis.weighted else axis.limits
    heights = (values - bottom) / (top - bottom) if top > bottom else np.full(_POINTS, 0.5)
    corners = zip(np.linspace(0, 100, _POINTS), 100 * (1 - heights), strict=True)
    ends: list[Any] = [float(bottom), float(top)]
    if isinstance(axis, ChoiceAxis) and not axis.numeric:
        ends = [axis.listed[int(end)] for end in ends]
    return Sketch(" ".join(f"{x:.1f},{y:.1f}" for x, y in corners), *map(show_input, ends))


def bars(spans: list[tuple[float, float, float]]) -> list[tuple[float, float, float]]:
    """The left, width and height, out of 100, of each (from, to, share). Its area is its share."""
    starts, ends, shares = np.array(spans).T
    # A point at the horizon holds its value for no time, and still gets a sliver.
    widths = np.maximum(100 * (ends - starts) / ends[-1], 1)
    heights = shares / widths
    table = [100 * starts / ends[-1], widths, 100 * heights / (heights.max() or 1)]
    return [(left, width, height) for left, width, height in np.round(table, 1).T.tolist()]
