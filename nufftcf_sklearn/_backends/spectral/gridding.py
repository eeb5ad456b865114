"""Gaussian gridding in both directions: from points onto a grid in `fit`, and from a grid to lags in a query.

Each point is spread onto the grid by a Gaussian with half of the kernel's variance, so that the two series together
bring the whole kernel with them. What aliases is then damped by the kernel itself to the same eps that set the grid,
and the grid need be no finer. That is 1.0 to 1.6 times as fast as FINUFFT, but serves the sums only: near the
highest frequency, the kernel cannot be divided out again precisely.
"""

import math

import numpy as np
from scipy.fft import rfft

from ..._utils.jit import inlined, vectorized
from ..._utils.types import Complexes, Floats
from .frames import Layout
from .spectra import Transform

MANY_ROWS = 4  # From here on, it is faster to spread the rows side by side in SIMD registers.
LAST_NODE, RATIO, FACTOR = range(3)  # The rows in which `_smooth` keeps what each lag needs.


def gridding_transform(layout: Layout, width: float, sigmas: float, dtype: type) -> Transform:
    """Return the Transform of a frame whose points are each spread into a Gaussian of height 1.

    The Gaussian has this `width`, in the unit of the times, and is cut at `sigmas` widths. `dtype` is the precision in
    which many channels are spread.
    """
    width /= layout.step

    def transform(positions: Floats, rows: Floats) -> Complexes:
        positions = positions / layout.step
        if len(rows) < MANY_ROWS:
            grid = np.zeros((len(rows), layout.size))
            spread(positions, rows, width, sigmas * width, grid)
        else:
            by_node: Floats = np.zeros((layout.size, len(rows)), dtype)
            _spread_columns(positions, np.ascontiguousarray(rows.T, dtype), width, sigmas * width, by_node)
            grid = by_node.T
        return np.ascontiguousarray(rfft(grid))

    return transform


@inlined
def _first_tap(position: float, reach: float, rate: float) -> tuple[int, float, float]:
    """Return the first node within reach of a position, its weight exp(-rate gap²), and the ratio to the next weight.

    That ratio changes by exp(-2 rate) at each node. So a point takes two exponentials, not one for each node.
    """
    first = math.ceil(position - reach)
    gap = first - position
    return first, math.exp(-rate * gap * gap), math.exp(-rate * (2 * gap + 1))


@vectorized
def spread(positions: Floats, rows: Floats, width: float, reach: float, grid: Floats) -> None:
    """Add a Gaussian around each position to each row of a periodic grid, as high as that row's value there.

    Parameters
    ----------
    positions : ndarray of shape (n_points,)
        In steps of the grid, as are the Gaussian's `width` and `reach`.
    rows : ndarray of shape (n_rows, n_points)
    grid : ndarray of shape (n_rows, size)
    """
    size = grid.shape[1]
    n_taps = int(2 * reach) + 1
    rate = 0.5 / (width * width)
    ratio_change = math.exp(-2 * rate)
    for row in range(0, len(rows), 2):  # Two rows share their weights. An odd one out goes beside zeros.
        other = row + (row + 1 < len(rows))
        for i in range(len(positions)):
            first, weight, ratio = _first_tap(positions[i], reach, rate)
            of_row = rows[row, i]
            of_other = rows[other, i] * (other > row)
            wraps = first < 0 or first + n_taps > size
            for tap in range(n_taps):
                node = np.uint64((first + tap) % size if wraps else first + tap)
                grid[row, node] += weight * of_row
                grid[other, node] += weight * of_other
                weight *= ratio
                ratio *= ratio_change


@vectorized
def _spread_columns(positions: Floats, columns: Floats, width: float, reach: float, grid: Floats) -> None:
    """As `spread`, for `columns` of shape (n_points, n_columns) and a `grid` of (size, n_columns), of one dtype."""
    size, n_columns = grid.shape
    rate = 0.5 / (width * width)
    ratio_change = math.exp(-2 * rate)
    for i in range(len(positions)):
        first, weight, ratio = _first_tap(positions[i], reach, rate)
        for tap in range(first, first + int(2 * reach) + 1):
            node = np.uint64(tap if 0 <= tap < size else tap % size)
            rounded_weight = grid.dtype.type(weight)
            for column in range(n_columns):
                grid[node, column] += rounded_weight * columns[i, column]
            weight *= ratio
            ratio *= ratio_change


def smooth(
    table: Floats,
    table_error: Floats,
    grid: tuple[float, float, float, float],
    gaussian: tuple[float, float, float],
    lags: Floats,
) -> tuple[Floats, Floats]:
    """Return the Gaussian-weighted sum of each row of a periodic table at each lag, and its error.

    Counted in steps of the table, the Gaussian is g(j) = exp(-rate j²). If a lag is d steps past its nearest node, the
    node j steps further on has the weight g(j - d) = g(j) g(d) r^j, with r = exp(2 rate d). So the sum over the nodes
    is a polynomial in r, and takes two exponentials, not one for each node.

    Parameters
    ----------
    table, table_error : ndarray of shape (n_rows, size) and (n_rows, 1)
    grid : tuple
        The lag of the first node, the step, and the lowest and the highest lag that the table serves.
    gaussian : tuple
        Its height, and its width and reach in the unit of the lags.
    lags : ndarray of shape (n_lags,)

    Returns
    -------
    values, error : ndarray of shape (n_rows, n_lags)
        Each value gets its row's error. A lag that the table does not serve gets 0, with an infinite error.
    """
    height, width, reach = gaussian
    # Allocating here, and not in the loop, takes a quarter off the time to compile that.
    bell = np.empty(2 * int(reach / grid[1] + 0.5) + 1)
    work = np.empty((3, len(lags)))
    work[0] = lags  # A copy, since the user's may be strided or read-only.
    values, error = np.empty((len(table), len(lags))), np.empty((len(table), len(lags)))
    _smooth(table, table_error, *grid, height, width, bell, work, values, error)
    return values, error


@vectorized
def _smooth(
    table: Floats, table_error: Floats, offset: float, step: float, lowest: float, highest: float,
    height: float, width: float, bell: Floats, work: Floats, values: Floats, error: Floats,
) -> None:  # fmt: skip
    """Write what `smooth` returns to `values` and `error`. `bell`, of shape (n_taps,), gets the g(j) of all lags.

    `work`, of shape (3, n_lags), comes with the lags in its first row. A FACTOR of 0 marks a lag that is not served.
    """
    n_rows, size = table.shape
    n_lags, n_taps = work.shape[1], bell.size
    n_each_side = n_taps // 2
    rate = 0.5 * (step / width) * (step / width)
    for j in range(n_taps):
        bell[j] = height * math.exp(-rate * (j - n_each_side) * (j - n_each_side))
    # The exponentials come first. Between the sums, they would keep the processor from overlapping those.
    for k in range(n_lags):
        lag = work[0, k]
        is_served = (lowest <= lag) & (lag <= highest)
        position = (lag - offset) / step if is_served else 0.0
        nearest = np.floor(position + 0.5)
        d, last = position - nearest, nearest + n_each_side
        work[LAST_NODE, k] = last - size * np.floor(last / size)
        work[RATIO, k] = math.exp(2 * rate * d)
        # g(d), times the power of r at the first node.
        work[FACTOR, k] = math.exp(-rate * d * (d + 2 * n_each_side)) if is_served else 0.0
    # Horner's rule, from the last node down. Two rows go together, so that neither waits for its last step.
    for row in range(0, n_rows, 2):
        other = row + (row + 1 < n_rows)
        for k in range(n_lags):
            node, ratio, factor = np.int64(work[LAST_NODE, k]), work[RATIO, k], work[FACTOR, k]
            of_row = of_other = 0.0
            for j in range(n_taps):
                of_row = of_row * ratio + bell[j] * table[row, np.uint64(node)]
                of_other = of_other * ratio + bell[j] * table[other, np.uint64(node)]
                node = (node or size) - 1
            values[row, k], values[other, k] = factor * of_row, factor * of_other
            error[row, k] = table_error[row, 0] if factor else np.inf
            error[other, k] = table_error[other, 0] if factor else np.inf
