"""The regions' models together, as one model of the whole box."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from partx.arrays import Floats, Ints
from partx.box import Box
from partx.domain import Domain, shifted_sobol
from partx.kriging import Kriging, KrigingModel
from partx.surrogate import Model
from partx.view import RegionView, fit_model, usable

INTEGRATION_POINTS = 2048


@dataclass
class Patch:
    """One region's model, with what it takes to build it again from the samples."""

    box: Box
    rows: Ints
    training: Ints
    model: Model | None = None
    log_lengths: list[float] | None = None
    gaussian: bool = False

    def recipe(self) -> dict[str, Any]:
        """Plain data. A surrogate of the user's own has no recipe, and comes back as kriging."""
        return {
            "rows": self.rows.tolist(),
            "training": self.training.tolist(),
            "log_lengths": self.log_lengths,
            "gaussian": self.gaussian,
        }

    def view(self, x: Floats, y: Floats) -> RegionView:
        model = self.model
        if model is None and len(self.training):
            unit, values = usable(self.box.to_unit(x[self.training]), y[self.training])
            if self.log_lengths is None:
                model = self.model = fit_model(Kriging(), unit, values, None)
            else:  # quick to rebuild, and too large to keep for every region of every run
                model = KrigingModel(unit, values, np.array(self.log_lengths), self.gaussian)
        return RegionView(self.box.to_unit(x[self.rows]), y[self.rows], model)


def integration_points(domain: Domain, box: Box, index: int, count: int) -> Floats:
    """The feasible ones among `count` even points of region number `index`, in its unit cube."""
    unit = shifted_sobol(box.dimension, count, np.random.default_rng(index))
    return domain.keep_feasible(box, unit)
