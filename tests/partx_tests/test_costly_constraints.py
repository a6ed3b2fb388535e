"""A constraint that takes long is asked seldom, and still decides on every point that counts."""

import numpy as np
import pytest
from support import problem, search

from sbtg.inputs.constraints import CostlyConstraint

SQUARE = {"a": (0, 1), "b": (0, 1)}


class Stripes(CostlyConstraint):
    """Most of the triangle below the diagonal, in stripes too fine for any guess."""

    def __init__(self):
        self.asked = 0

    def __call__(self, inputs):
        self.asked += 1
        return bool(is_feasible(**inputs.static))


def is_feasible(a, b):
    return (b < a) & (1000 * b % 1 < 0.8)


@pytest.mark.parametrize("optimizer", ["partx", "partx-paper", "uniform", "bo", "cma"])
def test_it_is_asked_seldom_and_no_infeasible_point_is_simulated(optimizer):
    stripes = Stripes()
    corner = problem(lambda a, b: a - 0.3, SQUARE, constraints=[stripes])
    run = search(corner, optimizer, budget=200).best
    assert is_feasible(*run.x.T).all()
    assert run.falsified
    assert stripes.asked < 15_000


@pytest.mark.slow
def test_the_bounds_hold_a_known_share():
    corner = problem(lambda a, b: a - 0.3, SQUARE, constraints=[Stripes()])
    volumes = [run.volume for run in search(corner, "partx", budget=200, runs=20).runs]
    assert sum(not volume.lower <= 0.09 <= volume.upper for volume in volumes) <= 1
    assert np.mean([volume.estimate for volume in volumes]) == pytest.approx(0.09, abs=0.02)
    assert np.median([volume.upper for volume in volumes]) < 0.3
