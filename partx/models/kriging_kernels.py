"""Compiled linear algebra of ordinary kriging.

Plain loops, not BLAS: on matrices this small its threads cost more than they save, and results
would depend on their number. Points arrive divided by their length scales; `columns` arrays are
(d, n), so that inner loops run along the points.
"""

import math

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Matrix, Vector, helper, inline_helper, kernel
from partx.models.distances import square_distances

# The least nugget. It keeps the correlation matrix positive definite when points repeat.
NUGGET = 1e-10
# Points are predicted this many at a time, so that their rows stay in the processor's cache.
_BLOCK = 64
# In the unit cube, shorter lengths fit only noise and longer ones change nothing.
_LOG_LENGTH_LIMITS = (math.log(0.01), math.log(100.0))
_TAYLOR = np.array([1 / math.factorial(order) for order in range(13)])


@inline_helper
def _decay(value: float) -> float:
    """exp(-value) to 13 digits, as arithmetic that vectorises, which a call to exp does not."""
    small = min(value, 48.0) * (-1 / 128)
    square, even, odd = small * small, _TAYLOR[12], _TAYLOR[11]
    for order in range(10, 0, -2):  # two short chains run side by side
        even, odd = _TAYLOR[order] + even * square, _TAYLOR[order - 1] + odd * square
    result: float = 1.0 + (odd * small + even * square)
    for _ in range(7):
        result *= result
    return result


@helper
def _correlate(squares: Floats, gaussian: bool) -> None:
    """Square distances to correlations, in place."""
    if gaussian:
        for j in range(len(squares)):
            squares[j] = _decay(0.5 * squares[j])
    else:
        for j in range(len(squares)):
            r = min(math.sqrt(5.0 * squares[j]), 48.0)
            squares[j] = (1.0 + r + r * r * (1 / 3)) * _decay(r)


@helper
def _slopes(squares: Floats, gaussian: bool) -> None:
    """Square distances to -2 d(correlation)/d(square distance), in place."""
    if gaussian:  # which is its own slope
        _correlate(squares, gaussian)
    else:
        for j in range(len(squares)):
            r = min(math.sqrt(5.0 * squares[j]), 48.0)
            squares[j] = (5 / 3) * (1.0 + r) * _decay(r)


@helper
def _dot(a: Floats, b: Floats, count: int) -> float:
    """Four running sums, so that an addition need not wait for the one before it."""
    first = second = third = fourth = 0.0
    for block in range(count // 4):
        k = 4 * block
        first += a[k] * b[k]
        second += a[k + 1] * b[k + 1]
        third += a[k + 2] * b[k + 2]
        fourth += a[k + 3] * b[k + 3]
    for k in range(count - count % 4, count):
        first += a[k] * b[k]
    return (first + second) + (third + fourth)


@helper
def _add_multiple(target: Floats, weight: float, source: Floats, count: int) -> None:
    for k in range(count):
        target[k] += weight * source[k]


@helper
def _transpose(points: Floats, columns: Floats) -> None:
    for i in range(len(points)):
        for axis in range(points.shape[1]):
            columns[axis, i] = points[i, axis]


@helper
def _factorize(
    x: Floats,
    columns: Floats,
    y: Floats,
    gaussian: bool,
    nugget: float,
    factor: Floats,
    start: int,
    solved: Floats,
) -> tuple[float, float]:
    """The work of `factorize`, whose two vectors go into the rows of `solved`."""
    n, ones, residual = len(x), solved[0], solved[1]
    for i in range(start, n):
        row = factor[i]
        square_distances(x[i], columns, row[:i])
        _correlate(row[:i], gaussian)
        for j in range(i):
            row[j] = (row[j] - _dot(row, factor[j], j)) / factor[j, j]
        row[i] = math.sqrt(max(1.0 + nugget - _dot(row, row, i), nugget))
    for i in range(n):
        ones[i] = (1.0 - _dot(factor[i], ones, i)) / factor[i, i]
        residual[i] = (y[i] - _dot(factor[i], residual, i)) / factor[i, i]
    mean = _dot(ones, residual, n) / _dot(ones, ones, n)
    _add_multiple(residual, -mean, ones, n)
    return mean, max(_dot(residual, residual, n) / n, 1e-300)


@kernel
def factorize(
    x: Matrix, y: Vector, gaussian: bool, nugget: float, factor: Matrix, start: int
) -> tuple[float, float, Floats, Floats]:
    """Fill the rows of the correlation matrix's Cholesky factor L from `start` on.

    `nugget` is the variance of the noise, over that of the process. It returns the likeliest
    process mean and variance, L⁻¹1, and L⁻¹(y − mean).
    """
    columns, solved = np.empty((x.shape[1], len(x))), np.empty((2, len(x)))
    _transpose(x, columns)
    mean, variance = _factorize(x, columns, y, gaussian, nugget, factor, start, solved)
    return mean, variance, solved[0], solved[1]


@helper
def misfit(
    x: Floats,
    columns: Floats,
    gaussian: bool,
    factor: Floats,
    variance: float,
    residual: Floats,
    gradient: Floats,
    work: Floats,
) -> float:
    """The negative profile log likelihood, from what `factorize` gave.

    It fills in the `gradient` in the log length scales. `work` is (2n + 2, n).
    """
    n, dimension = x.shape
    # The lower triangles of L⁻¹ and R⁻¹, and R⁻¹(y − mean).
    inverse, precision, weights, slopes = work[:n], work[n:], work[-2], work[-1]
    work[:] = 0.0
    for i in range(n):
        row = inverse[i]
        row[i] = 1.0 / factor[i, i]
        for k in range(i):
            _add_multiple(row, -factor[i, k] * row[i], inverse[k], k + 1)
        for k in range(i + 1):
            _add_multiple(precision[k], row[k], row, k + 1)
        _add_multiple(weights, residual[i], row, i + 1)
    value: float = 0.5 * n * math.log(variance)
    gradient[:] = 0.0
    for i in range(n):
        value += math.log(factor[i, i])
        square_distances(x[i], columns, slopes[:i])
        _slopes(slopes[:i], gaussian)
        for j in range(i):
            pull = slopes[j] * (precision[i, j] - weights[i] * weights[j] / variance)
            for axis in range(dimension):
                gradient[axis] += pull * (x[i, axis] - x[j, axis]) ** 2
    return value


@kernel
def tune(
    x: Matrix,
    y: Vector,
    gaussian: bool,
    nugget: float,
    start: Vector,
    centre: float,
    pull: float,
    steps: int,
) -> tuple[float, Floats]:
    """The least misfit that resilient descent (Rprop) meets from `start`, and its log lengths.

    A normal prior of precision `pull` draws them toward `centre`. Rprop reads only the gradient's
    signs, which stay usable when the matrix is nearly singular and a line search would stall.
    """
    n, dimension = x.shape
    current, best, least = start.copy(), start.copy(), math.inf
    stride, last, gradient = np.empty(dimension), np.empty(dimension), np.empty(dimension)
    stride[:], last[:] = 0.4, 0.0
    scaled, columns = np.empty((n, dimension)), np.empty((dimension, n))
    factor, solved, work = np.empty((n, n)), np.empty((2, n)), np.empty((2 * n + 2, n))
    for _ in range(steps):
        for axis in range(dimension):
            inverse = math.exp(-current[axis])
            for i in range(n):
                scaled[i, axis] = columns[axis, i] = x[i, axis] * inverse
        _, variance = _factorize(scaled, columns, y, gaussian, nugget, factor, 0, solved)
        value = misfit(scaled, columns, gaussian, factor, variance, solved[1], gradient, work)
        tried = current.copy()
        for axis in range(dimension):
            offset = current[axis] - centre
            value += 0.5 * pull * offset**2
            slope = gradient[axis] + pull * offset
            if slope * last[axis] < 0:
                stride[axis] *= 0.5
            elif slope * last[axis] > 0:
                stride[axis] = min(1.3 * stride[axis], 1.0)
            last[axis] = slope
            moved = current[axis] - math.copysign(stride[axis], slope)
            current[axis] = min(max(moved, _LOG_LENGTH_LIMITS[0]), _LOG_LENGTH_LIMITS[1])
        if value < least:
            best, least = tried, value
    return least, best


@helper
def _solve_block_row(factor: Floats, solved: Floats, i: int) -> None:
    """Row i of L⁻¹r for a block of points, four earlier rows at a time to save on stores."""
    row, weights = solved[i], factor[i]
    whole = i - i % 4
    for k in range(0, whole, 4):
        a, b, c, d = solved[k], solved[k + 1], solved[k + 2], solved[k + 3]
        wa, wb, wc, wd = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for j in range(len(row)):
            row[j] -= wa * a[j] + wb * b[j] + wc * c[j] + wd * d[j]
    for k in range(whole, i):
        weight, earlier = weights[k], solved[k]
        for j in range(len(row)):
            row[j] -= weight * earlier[j]
    inverse = 1.0 / weights[i]
    for j in range(len(row)):
        row[j] *= inverse


@kernel
def posterior(
    points: Matrix,
    x: Matrix,
    gaussian: bool,
    factor: Matrix,
    ones: Vector,
    residual: Vector,
    units: tuple[float, float, float],
) -> tuple[Floats, Floats]:
    """The mean and deviation. `units`: the process's mean, the values' scale, its deviation."""
    mean, deviation = np.empty(len(points)), np.empty(len(points))
    total = _dot(ones, ones, len(x))
    for first in range(0, len(points), _BLOCK):
        size = min(_BLOCK, len(points) - first)
        columns, solved = np.empty((points.shape[1], size)), np.empty((len(x), size))
        _transpose(points[first : first + size], columns)
        block, explained, trend = mean[first:], np.empty(size), np.empty(size)
        for j in range(size):
            block[j] = explained[j] = trend[j] = 0.0
        for i in range(len(x)):
            row = solved[i]
            square_distances(x[i], columns, row)
            _correlate(row, gaussian)
            _solve_block_row(factor, solved, i)
            for j in range(size):
                block[j] += residual[i] * row[j]
                trend[j] += ones[i] * row[j]
                explained[j] += row[j] * row[j]
        for j in range(size):
            share = 1.0 - explained[j] + (1.0 - trend[j]) ** 2 / total
            deviation[first + j] = units[2] * math.sqrt(max(share, 1e-16))
            block[j] = units[0] + units[1] * block[j]
    return mean, deviation
