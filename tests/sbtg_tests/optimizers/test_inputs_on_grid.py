"""The series in time that the models of traces see, against the inputs that a simulator gets."""

import numpy as np
import pytest
from support import search

import sbtg
from partx.algorithm.proposers.unit_space import UnitSpace
from sbtg.optimizers.inputs_on_grid import InputsOnGrid
from sbtg.simulators.base import space_of


@pytest.mark.parametrize("grid", [np.linspace(0, 10, 21), np.linspace(3, 7, 5)])
def test_events_are_seen_as_kicks_and_as_held_values(grid):
    seen = []

    @sbtg.system(static={"e": sbtg.Events(count=sbtg.Integer(0, 30), size=(0, 1))}, horizon=10)
    def plant(inputs):
        seen.append(inputs.static["e"])
        return sbtg.Trace([0], {"value": [1.0]}, complete=True)

    x = search(sbtg.Problem(plant, "value > 0"), budget=20, confirm=False).best.x
    space = space_of(plant)
    series = InputsOnGrid(space, UnitSpace(space.domain()), grid)(space.domain().box.to_unit(x))
    probes = grid[:-1, None] + np.diff(grid)[:, None] * (np.arange(2000) + 0.5) / 2000
    for events, (counts, kicks, held) in zip(seen, series.transpose(0, 2, 1), strict=True):
        sizes = np.array([0, *(each["size"] / 0.975 for each in events)])  # over a usual greatest
        passed = np.searchsorted([each["time"] for each in events], probes)
        assert counts.cumsum() == pytest.approx(passed.mean(axis=1), abs=0.005)
        assert kicks.cumsum() == pytest.approx(sizes.cumsum()[passed].mean(axis=1), abs=0.005)
        assert held == pytest.approx(sizes[passed].mean(axis=1), abs=0.005)
