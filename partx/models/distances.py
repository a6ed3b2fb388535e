"""Compiled Euclidean distances."""

import math

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Matrix, helper, kernel


@helper
def square_distances(point: Floats, columns: Floats, out: Floats) -> None:
    """From one point to the first `len(out)` columns of a (d, n) array of points."""
    for j in range(len(out)):
        out[j] = 0.0
    for axis in range(len(point)):
        row, centre = columns[axis], point[axis]
        for j in range(len(out)):
            out[j] += (row[j] - centre) ** 2


def gaps(points: Floats, others: Floats) -> Floats:
    """The square distance from each point to the nearest of `others`."""
    return _gaps(np.ascontiguousarray(points.T), np.ascontiguousarray(others))


@kernel
def _gaps(columns: Matrix, others: Matrix) -> Floats:
    least, squares = np.empty(columns.shape[1]), np.empty(columns.shape[1])
    least[:] = math.inf
    for i in range(len(others)):
        square_distances(others[i], columns, squares)
        for j in range(len(least)):
            least[j] = min(least[j], squares[j])
    return least
