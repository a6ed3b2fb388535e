"""The samples, the tree of cuts whose leaves hold them, and the leaves' models."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from partx.algorithm.settings import Settings, initial_samples
from partx.base.arrays import Bools, Floats, Ints
from partx.base.box import Box
from partx.base.domain import Domain, shifted_sobol
from partx.base.errors import InputError
from partx.base.values import Samples, Values
from partx.models.surrogate import Model
from partx.models.view import RegionView, fit_model, representatives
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


class Partition(Samples):
    """What a search or an assessment knows so far. `claim` says which points may be sampled."""

    def __init__(
        self,
        domain: Domain,
        settings: Settings,
        rng: np.random.Generator,
        claim: Callable[[Floats], Bools] = lambda x: np.ones(len(x), dtype=bool),
    ) -> None:
        super().__init__(len(domain.box.lower))
        self.claim = claim
        self.domain, self.settings = domain, settings
        self.initial_samples = initial_samples(settings, domain.box.dimension)
        # A model costs the cube of its points, so a crowded region's sees only so many.
        self.model_size = max(80, 4 * (domain.box.dimension + 1), 2 * self.initial_samples)
        self.root = Cell(domain.box, rng)
        self.leaves = [self.root]
        self.deltas: dict[Label, list[float]] = {Label.SATISFYING: [], Label.VIOLATING: []}
        self._seen: set[bytes] = set()
        self._repeats: set[int] = set()

    def record(self, x: Floats, values: Values) -> Ints:
        """Store samples, and return their rows. They belong to no leaf until `place`."""
        rows = super().record(x, values)
        for row, point in zip(rows.tolist(), map(np.ndarray.tobytes, x), strict=True):
            if point in self._seen:
                self._repeats.add(row)
            self._seen.add(point)
        return rows

    def distinct(self, cell: Cell) -> int:
        """How many different points the cell holds: a repeated one teaches its model nothing."""
        repeats = self._repeats.intersection(cell.rows.tolist()) if self._repeats else ()
        return len(cell.rows) - len(repeats)

    def has_enough(self, cell: Cell) -> bool:
        return self.distinct(cell) >= self.initial_samples

    def place(self, rows: Ints, below: Cell | None = None) -> list[Cell]:
        """Hand recorded samples to their leaves, and return those leaves."""
        touched = []
        for cell, own in (below or self.root).route(self.x, rows):
            cell.rows = np.concatenate([cell.rows, own])
            touched.append(cell)
        return touched

    def fit(self, cell: Cell) -> RegionView:
        """Bring the cell's model up to date. With too few samples it borrows its parent's."""
        rows = self.visible_rows(cell)
        cell.training = rows[representatives(self.y[rows], self.model_size)]
        x, y = cell.box.to_unit(self.x[cell.training]), self.y[cell.training]
        cell.model = fit_model(self.settings.surrogate, x, y, cell.model)
        return self.view(cell)

    def view(self, cell: Cell) -> RegionView:
        return self.view_of(cell.box, self.visible_rows(cell), cell.model)

    def cautious_view(self, cell: Cell) -> RegionView:
        """For labels and volumes: next to an inconclusive sample, nothing is known."""
        view = self.view(cell)
        inconclusive = self.inconclusive[self.visible_rows(cell)]
        if not inconclusive.any():
            return view
        y = np.where(inconclusive, np.nan, view.y)
        return RegionView(view.x, y, cell.model, view.feasible if view.constrained else None)

    def visible_rows(self, cell: Cell) -> Ints:
        """The cell's samples, with the borrowed ones if it has too few."""
        return cell.rows if self.has_enough(cell) else np.union1d(cell.training, cell.rows)

    def view_of(self, box: Box, rows: Ints, model: Model | None) -> RegionView:
        feasible = self.domain.feasibility_in(box)
        return RegionView(box.to_unit(self.x[rows]), self.y[rows], model, feasible)

    def cuttable_axes(self, cell: Cell) -> Ints:
        """The axes of the cell's unit cube along which it is long enough to cut."""
        box = cell.box
        resolution = 1024 * np.spacing(np.maximum(np.abs(box.lower), np.abs(box.upper)))[box.free]
        least = np.maximum(self.settings.min_side * self.root.box.sides, resolution)
        return np.flatnonzero(box.sides > least)

    def branch(self, cells: list[Cell]) -> list[Cell]:
        """Cut each cell that can be cut. Return the feasible new leaves and the uncut cells."""
        fresh = [leaf for cell in cells for leaf in self._cut(cell)]
        self.leaves = [leaf for cell in self.leaves for leaf in cell.children or [cell]]
        return [cell for cell in fresh if cell.label is not Label.INFEASIBLE]

    def _cut(self, cell: Cell) -> list[Cell]:
        axes = self.cuttable_axes(cell)
        if not len(axes):
            return [cell]
        sides = cell.box.sides[axes] / self.root.box.sides[axes]
        axis = self.settings.branching.choose(self.view(cell), axes, sides, cell.rng)
        if axis not in axes:
            raise InputError(f"The branching rule chose axis {axis!r}, not one of {axes.tolist()}.")
        cell.cut(int(cell.box.free[axis]), self.settings.branches)
        self.place(cell.rows, below=cell)
        cell.model = None
        if self.domain.constrained:
            for child in cell.children:
                self._measure_feasibility(child)
        return cell.children

    def _measure_feasibility(self, cell: Cell) -> None:
        for count in (32, 256) if self.domain.costly else (512, 8192):
            unit = shifted_sobol(cell.box.dimension, count, cell.rng)
            found = len(self.domain.keep_feasible(cell.box, unit))
            if found:
                break
        cell.feasible_share = found / count
        if not found and not len(cell.rows):
            cell.label, cell.model, cell.doubt = Label.INFEASIBLE, None, 0.0
