"""An input along the side of a plot, in the user's own values rather than the search's."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from partx.base.arrays import Floats
from sbtg.inputs.axes import Axis, ChoiceAxis
from sbtg.plots.style import as_label

# A choice's samples spread over this share of its place, so that they do not hide each other.
_SPREAD = 0.6
_MOST_NAMED = 12
# A distribution whose greatest sample is so many times the median gets a logarithmic scale.
_LONG_TAIL = 12


class Scale:
    """Places an axis's `positions`, which are those of the samples to be shown."""

    def __init__(self, axis: Axis, positions: Floats) -> None:
        self._axis = axis
        self._choice = axis if isinstance(axis, ChoiceAxis) and not axis.ordered else None
        self._by_probability = axis.weighted and not self._choice
        if self._choice:
            cells = self.edges(positions)
            middles = cells.round().clip(0, len(self._choice.listed) - 1)
            self.places: Floats = middles + _SPREAD * (cells - middles)
        else:
            self.places = axis.numbers_where_present(positions)

    def edges(self, positions: Floats) -> Floats:
        """Where the sides of regions lie. A distribution's tails end with its samples."""
        if self._choice:
            edges = self._choice.edges
            return np.asarray(np.interp(positions, edges, np.arange(len(edges)) - 0.5))
        if not self._by_probability:
            return positions
        numbers = self._axis.numbers(positions)
        return numbers.clip(self.places.min(), self.places.max()) if len(self.places) else numbers

    def mark(self, panel: Any, side: str, title: str) -> None:
        """Give the panel's "x" or "y" side its title and ticks."""
        ruler = getattr(panel, f"{side}axis")
        ruler.set_label_text(title)
        if self._choice:
            name_ticks(ruler, np.arange(len(self._choice.listed)), self._choice.listed)
            if side == "x" and sum(len(str(value)) for value in self._choice.listed) > 18:
                ruler.set_tick_params(labelrotation=45)
        elif self._by_probability and self._has_long_tail():
            panel.set(**{f"{side}scale": "log"})
        elif self._axis.discrete and not np.nanmax(self.places % 1, initial=0):
            ruler.set_major_locator(MaxNLocator(5, integer=True))

    def _has_long_tail(self) -> bool:
        places = self.places[~np.isnan(self.places)]
        return bool(
            len(places) and places.min() > 0 and places.max() > _LONG_TAIL * np.median(places)
        )


def name_ticks(ruler: Any, places: Any, values: tuple[Any, ...]) -> None:
    step = -(-len(values) // _MOST_NAMED)
    ruler.set_ticks(places[::step], [as_label(str(value), 14) for value in values[::step]])
