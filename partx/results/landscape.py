"""Each region's model as a result keeps it, and the points over which it is integrated."""

from dataclasses import dataclass

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from partx.base.box import Box
from partx.base.domain import shifted_sobol
from partx.models.kriging import Kriging, KrigingModel
from partx.models.kriging_kernels import NUGGET
from partx.models.surrogate import Model
from partx.models.view import RegionView, fit_model, usable

INTEGRATION_POINTS = 2048


@dataclass
class Patch:
    """One region's model, with what it takes to build it again from the samples.

    Under constraints, `feasible` marks the even points that meet them, so that a stored result
    needs none of the user's code.
    """

    box: Box
    rows: Ints
    training: Ints
    feasible: Bools | None
    model: Model | None = None
    log_lengths: list[float] | None = None
    gaussian: bool = False
    nugget: float = NUGGET

    def points(self, index: int) -> Floats:
        """The feasible ones among the even points of region number `index`, in its unit cube."""
        unit = even_points(self.box, index)
        return unit if self.feasible is None else unit[self.feasible]

    def view(self, x: Floats, y: Floats, inconclusive: Bools) -> RegionView:
        model = self.model
        if model is None and len(self.training):
            unit, values = usable(self.box.to_unit(x[self.training]), y[self.training])
            if self.log_lengths is None:
                model = self.model = fit_model(Kriging(), unit, values, None)
            else:  # quick to rebuild, and too large to keep for every region of every run
                lengths = np.array(self.log_lengths)
                model = KrigingModel(unit, values, lengths, self.gaussian, nugget=self.nugget)
        known = np.where(inconclusive[self.rows], np.nan, y[self.rows])
        return RegionView(self.box.to_unit(x[self.rows]), known, model)


def even_points(box: Box, index: int) -> Floats:
    """Points of the unit cube for integrals. Stored masks refer to them: they must not change."""
    return shifted_sobol(box.dimension, INTEGRATION_POINTS, np.random.default_rng(index))
