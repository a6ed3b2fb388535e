"""Compiled linear algebra of ordinary kriging.

Plain loops, not BLAS: on matrices this small its threads cost more than they save, and results
would depend on their number. Points arrive divided by their length scales; `columns` arrays are
(d, n), so that inner loops run along the points.
"""

import math

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import inline_kernel, kernel, leaf_kernel
from partx.models.distances import square_distances

# The least nugget. It keeps the correlation matrix positive definite when points repeat.
NUGGET = 1e-10
# Points are predicted this many at a time, so that their rows stay in the processor's cache.
_BLOCK = 64
# In the unit cube, shorter lengths fit only noise and longer ones change nothing.
_LOG_LENGTH_LIMITS = (math.log(0.01), math.log(100.0))
_TAYLOR = np.array([1 / math.factorial(order) for order in range(13)])


@inline_kernel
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


@leaf_kernel
def _correlate(squares: Floats, gaussian: bool) -> None:
    """Square distances to correlations, in place."""
    if gaussian:
        for j in range(len(squares)):
            squares[j] = _decay(0.5 * squares[j])
    else:
        for j in range(len(squares)):
            r = min(math.sqrt(5.0 * squares[j]), 48.0)
            squares[j] = (1.0 + r + r * r * (1 / 3)) * _decay(r)


@leaf_kernel
def _slopes(squares: Floats, gaussian: bool) -> None:
    """Square distances to -2 d(correlation)/d(square distance), in place."""
    if gaussian:
        _correlate(squares, gaussian)
    else:
        for j in range(len(squares)):
            r = min(math.sqrt(5.0 * squares[j]), 48.0)
            squares[j] = (5 / 3) * (1.0 + r) * _decay(r)


@leaf_kernel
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


@leaf_kernel
def _add_multiple(target: Floats, weight: float, source: Floats, count: int) -> None:
    for k in range(count):
        target[k] += weight * source[k]


@kernel
def extend_cholesky(x: Floats, gaussian: bool, nugget: float, factor: Floats, start: int) -> None:
    """Fill the rows of the correlation matrix's Cholesky factor from `start` on.

    `nugget` is the variance of the noise, over that of the process.
    """
    columns = np.ascontiguousarray(x.T)
    for i in range(start, len(x)):
        row = factor[i]
        square_distances(x[i], columns, row[:i])
        _correlate(row[:i], gaussian)
        for j in range(i):
            row[j] = (row[j] - _dot(row, factor[j], j)) / factor[j, j]
        row[i] = math.sqrt(max(1.0 + nugget - _dot(row, row, i), nugget))


@kernel
def _solve(factor: Floats, values: Floats) -> Floats:
    solved = np.empty(len(values))
    for i in range(len(values)):
        solved[i] = (values[i] - _dot(factor[i], solved, i)) / factor[i, i]
    return solved


@kernel
def profile(factor: Floats, y: Floats) -> tuple[float, float, Floats, Floats]:
    """The likeliest process mean and variance, L⁻¹1, and L⁻¹(y − mean)."""
    n = len(y)
    ones, residual = _solve(factor, np.ones(n)), _solve(factor, y)
    mean = _dot(ones, residual, n) / _dot(ones, ones, n)
    _add_multiple(residual, -mean, ones, n)
    return mean, max(_dot(residual, residual, n) / n, 1e-300), ones, residual


@kernel
def _precision_and_weights(factor: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """The lower triangle of R⁻¹, and R⁻¹(y − mean)."""
    n = len(factor)
    inverse, precision, weights = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    for i in range(n):
        row = inverse[i]
        row[i] = 1.0 / factor[i, i]
        for k in range(i):
            _add_multiple(row, -factor[i, k] * row[i], inverse[k], k + 1)
        for k in range(i + 1):
            _add_multiple(precision[k], row[k], row, k + 1)
        _add_multiple(weights, residual[i], row, i + 1)
    return precision, weights


@kernel
def misfit(x: Floats, y: Floats, gaussian: bool, nugget: float) -> tuple[float, Floats]:
    """The negative profile log likelihood, and its gradient in the log length scales."""
    n, dimension = x.shape
    factor = np.empty((n, n))
    extend_cholesky(x, gaussian, nugget, factor, np.int64(0))  # type: ignore[arg-type]
    _, variance, _, residual = profile(factor, y)
    precision, weights = _precision_and_weights(factor, residual)
    value, gradient = 0.5 * n * math.log(variance), np.zeros(dimension)
    columns, slopes = np.ascontiguousarray(x.T), np.empty(n)
    for i in range(n):
        value += math.log(factor[i, i])
        square_distances(x[i], columns, slopes[:i])
        _slopes(slopes[:i], gaussian)
        for j in range(i):
            pull = slopes[j] * (precision[i, j] - weights[i] * weights[j] / variance)
            for axis in range(dimension):
                gradient[axis] += pull * (x[i, axis] - x[j, axis]) ** 2
    return value, gradient


@kernel
def _scaled(x: Floats, log_lengths: Floats) -> Floats:
    scaled = np.empty(x.shape)
    for axis in range(x.shape[1]):
        inverse = math.exp(-log_lengths[axis])
        for i in range(len(x)):
            scaled[i, axis] = x[i, axis] * inverse
    return scaled


@kernel
def tune(
    x: Floats,
    y: Floats,
    gaussian: bool,
    nugget: float,
    start: Floats,
    centre: float,
    pull: float,
    steps: int,
) -> tuple[float, Floats]:
    """The least misfit that resilient descent (Rprop) meets from `start`, and its log lengths.

    A normal prior of precision `pull` draws them toward `centre`. Rprop reads only the gradient's
    signs, which stay usable when the matrix is nearly singular and a line search would stall.
    """
    current, best, least = start.copy(), start.copy(), math.inf
    stride, last = np.full(len(start), 0.4), np.zeros(len(start))
    for _ in range(steps):
        value, gradient = misfit(_scaled(x, current), y, gaussian, nugget)
        tried = current.copy()
        for axis in range(len(start)):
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


@leaf_kernel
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
        _add_multiple(row, -weights[k], solved[k], len(row))
    inverse = 1.0 / weights[i]
    for j in range(len(row)):
        row[j] *= inverse


@kernel
def posterior(
    points: Floats,
    x: Floats,
    gaussian: bool,
    factor: Floats,
    ones: Floats,
    residual: Floats,
    units: tuple[float, float, float],
) -> tuple[Floats, Floats]:
    """The mean and deviation. `units`: the process's mean, the values' scale, its deviation."""
    mean, deviation = np.zeros(len(points)), np.empty(len(points))
    total = _dot(ones, ones, len(x))
    for first in range(0, len(points), _BLOCK):
        columns = np.ascontiguousarray(points[first : first + _BLOCK].T)
        size = columns.shape[1]
        solved, explained, trend = np.empty((len(x), size)), np.zeros(size), np.zeros(size)
        block = mean[first:]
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
