"""The non-uniform transform under the Gaussian kernel.

Each point is spread onto the grid by a Gaussian with half of the kernel's variance, so that the two series together
bring the whole kernel with them. What aliases is then damped by the kernel itself to the same eps that set the grid,
and the grid need be no finer. That takes half the time of a general NUFFT, but serves the sums only: near the
highest frequency, the kernel cannot be divided out again precisely.
"""

import math

import numpy as np
from scipy.fft import rfft
from scipy.sparse import csc_array

from ..._kernels import Kernel
from ..._runtime.jit import vectorized
from ..._runtime.types import Complexes, Floats
from .frames import Layout
from .spectra import Transform

SINGLE_PRECISION_EPS = 5e-5  # From this error on, float32 is precise enough.
MANY_ROWS = 8  # From here on, a sparse product for all rows at once is the faster way to spread them.


def gridding_transform(layout: Layout, width: float, sigmas: float, dtype: type) -> Transform:
    """Return the Transform of one frame, times that of a Gaussian of this width, which is cut at so many widths."""
    width /= layout.step

    def transform(places: Floats, rows: Floats) -> Complexes:
        places = places / layout.step
        if len(rows) < MANY_ROWS:
            grid = np.zeros((len(rows), layout.size))
            spread(places, rows, width, sigmas * width, grid)
        else:
            onto_grid = spreading(places, Kernel.GAUSSIAN, width, sigmas * width, layout.size, dtype)
            grid = (onto_grid @ np.ascontiguousarray(rows.T, dtype)).T
        return np.ascontiguousarray(rfft(grid))

    return transform


@vectorized
def spread(places: Floats, rows: Floats, width: float, reach: float, grid: Floats) -> None:
    """Add a Gaussian around each place to each row of a periodic grid, as high as that row's value there.

    Lengths are in steps. From one node to the next a weight changes by a ratio, which itself changes by a constant.
    """
    size = grid.shape[1]
    n_taps = int(2 * reach) + 1
    rate = 0.5 / (width * width)
    change = math.exp(-2 * rate)
    for row in range(0, len(rows), 2):  # Two rows share their weights. An odd one out goes beside zeros.
        other = row + (row + 1 < len(rows))
        for i in range(len(places)):
            first = math.ceil(places[i] - reach)
            gap = first - places[i]
            weight, ratio = math.exp(-rate * gap * gap), math.exp(-rate * (2 * gap + 1))
            of_row = rows[row, i]
            of_other = rows[other, i] * (other > row)
            wraps = first < 0 or first + n_taps > size
            for tap in range(n_taps):
                node = np.uint64((first + tap) % size if wraps else first + tap)
                grid[row, node] += weight * of_row
                grid[other, node] += weight * of_other
                weight *= ratio
                ratio *= change


def spreading(places: Floats, kernel: Kernel, width: float, reach: float, size: int, dtype: type = float) -> csc_array:
    """Return the weight of each node of a periodic grid (rows) around each place (columns). Lengths are in steps."""
    n_taps = int(2 * reach) + 1
    first_nodes = np.ceil(places - reach)
    gaps = (first_nodes - places)[:, None] + np.arange(n_taps)
    nodes = (first_nodes.astype(np.int64)[:, None] + np.arange(n_taps)).ravel()
    if first_nodes.min() < 0 or first_nodes.max() + n_taps > size:
        nodes %= size
    weights: np.ndarray = kernel.weights(gaps.ravel(), width, reach).astype(dtype, copy=False)
    return csc_array((weights, nodes, np.arange(0, nodes.size + 1, n_taps)), shape=(size, len(places)))
