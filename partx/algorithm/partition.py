"""The samples, the leaves that hold them, and the leaves' models."""

import numpy as np

from partx.algorithm.settings import Settings, initial_samples
from partx.algorithm.tree import Cell
from partx.base.arrays import Bools, Floats, Ints
from partx.base.box import Box
from partx.base.domain import Domain, shifted_sobol
from partx.base.errors import InputError
from partx.base.values import Values
from partx.models.subset import representatives
from partx.models.surrogate import Model
from partx.models.view import RegionView, fit_model
from partx.results.region import Label


class Partition:
    """What a search or an assessment knows so far."""

    def __init__(self, domain: Domain, settings: Settings, rng: np.random.Generator) -> None:
        self.domain, self.settings = domain, settings
        self.initial_samples = initial_samples(settings, domain.box.dimension)
        # A model costs the cube of its points, so a crowded region's sees only so many.
        self.model_size = max(80, 4 * (domain.box.dimension + 1), 2 * self.initial_samples)
        self.root = Cell(domain.box, rng)
        self.leaves = [self.root]
        self.deltas: dict[Label, list[float]] = {Label.SATISFYING: [], Label.VIOLATING: []}
        self._x, self._y = np.empty((0, len(domain.box.lower))), np.empty(0)
        self._inconclusive = np.empty(0, dtype=bool)
        self.count = 0
        self._seen: set[bytes] = set()
        self._repeats: list[int] = []

    @property
    def x(self) -> Floats:
        return self._x[: self.count]

    @property
    def y(self) -> Floats:
        return self._y[: self.count]

    @property
    def inconclusive(self) -> Bools:
        return self._inconclusive[: self.count]

    def record(self, x: Floats, values: Values) -> Ints:
        """Store samples, and return their rows. They belong to no leaf until `place`."""
        rows = np.arange(self.count, self.count + len(x))
        self.count += len(x)
        if self.count > len(self._y):
            self._x = np.resize(self._x, (2 * self.count, self._x.shape[1]))
            self._y = np.resize(self._y, 2 * self.count)
            self._inconclusive = np.resize(self._inconclusive, 2 * self.count)
        self._x[rows] = x
        self._y[rows] = values.y
        self._inconclusive[rows] = values.inconclusive
        for row, point in zip(rows.tolist(), map(np.ndarray.tobytes, x), strict=True):
            if point in self._seen:
                self._repeats.append(row)
            self._seen.add(point)
        return rows

    def distinct(self, cell: Cell) -> int:
        """How many different points the cell holds: a repeated one teaches its model nothing."""
        repeats = np.isin(cell.rows, self._repeats).sum() if self._repeats else 0
        return len(cell.rows) - int(repeats)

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
        def feasible(unit: Floats) -> Bools:
            return self.domain.feasible(box.from_unit(unit))

        test = feasible if self.domain.constrained else None
        return RegionView(box.to_unit(self.x[rows]), self.y[rows], model, test)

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
        for count in (512, 8192):
            unit = shifted_sobol(cell.box.dimension, count, cell.rng)
            found = len(self.domain.keep_feasible(cell.box, unit))
            if found:
                break
        cell.feasible_share = found / count
        if not found and not len(cell.rows):
            cell.label, cell.model, cell.doubt = Label.INFEASIBLE, None, 0.0
