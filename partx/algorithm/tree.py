"""The tree of cuts, and how points find their leaves."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from partx.base.arrays import Floats, Ints
from partx.base.box import Box
from partx.models.surrogate import Model
from partx.results.region import Label


def _no_rows() -> Ints:
    return np.empty(0, dtype=np.int64)


@dataclass(eq=False)
class Cell:
    """A region while the search works on it. `rows` and `training` index all samples."""

    box: Box
    rng: np.random.Generator
    level: int = 0
    box_share: float = 1.0
    feasible_share: float = 1.0
    label: Label = Label.REMAINING
    rows: Ints = field(default_factory=_no_rows)
    training: Ints = field(default_factory=_no_rows)
    model: Model | None = None
    # Means over the cell of P(f < 0), the paper's metric I, and of the chance of the other sign.
    negative_chance: float = 0.5
    doubt: float = 0.5
    children: list["Cell"] = field(default_factory=list)
    axis: int = 0

    @property
    def volume(self) -> float:
        return self.box_share * self.feasible_share

    def cut(self, axis: int, parts: int) -> None:
        """Make equal children along the caller's `axis`, each with a random stream of its own."""
        edges = np.linspace(self.box.lower[axis], self.box.upper[axis], parts + 1)
        self.axis = axis
        for part, rng in enumerate(self.rng.spawn(parts)):
            lower, upper = self.box.lower.copy(), self.box.upper.copy()
            lower[axis], upper[axis] = edges[part : part + 2]
            child = Cell(Box(lower, upper), rng, self.level + 1, self.box_share / parts)
            child.model, child.training = self.model, self.training
            self.children.append(child)

    def route(self, x: Floats, rows: Ints) -> Iterator[tuple["Cell", Ints]]:
        """Each leaf below this cell that holds some of the given rows of `x`, with those rows."""
        pending = [(self, rows)]
        while pending:
            cell, rows = pending.pop()
            if len(rows) and cell.children:
                edges = [child.box.lower[cell.axis] for child in cell.children[1:]]
                parts = np.searchsorted(edges, x[rows, cell.axis], side="right")
                pending += [(child, rows[parts == k]) for k, child in enumerate(cell.children)]
            elif len(rows):
                yield cell, rows
