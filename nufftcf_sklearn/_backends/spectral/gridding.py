"""A coarse non-uniform transform of many channels at once, for replicates under the Gaussian kernel.

Each point is spread onto the grid by a Gaussian with half of the kernel's variance, which is divided out again after a
plain FFT. What aliases is then damped by the kernel itself to the same eps that set the grid, so the grid need be no
finer; and all channels share one sparse product and one FFT in single precision.
"""

import math

import numpy as np
from scipy.fft import rfft
from scipy.sparse import csc_array

from ..._kernels import Kernel
from ..._runtime.types import Complexes, Floats
from .frames import Layout
from .spectra import Transform


def spreading(places: Floats, kernel: Kernel, width: float, reach: float, size: int) -> csc_array:
    """Return the weight of each node of a periodic grid (rows) around each place (columns). Lengths are in steps."""
    n_taps = int(2 * reach) + 1
    first_nodes = np.ceil(places - reach)
    gaps = (first_nodes - places)[:, None] + np.arange(n_taps)
    nodes = (first_nodes.astype(np.int64)[:, None] + np.arange(n_taps)).ravel()
    if first_nodes.min() < 0 or first_nodes.max() + n_taps > size:
        nodes %= size
    weights = kernel.weights(gaps.ravel(), width, reach)
    return csc_array((weights, nodes, np.arange(0, nodes.size + 1, n_taps)), shape=(size, len(places)))


def gridding_transform(layout: Layout, width: float, sigmas: float) -> Transform:
    """Return the Transform of one frame, for a kernel of this width that is cut at so many of its widths."""
    spread = width / math.sqrt(2) / layout.step  # In steps, as all lengths below.
    omega = np.arange(layout.size // 2 + 1.0) * (2 * math.pi / layout.size)
    undo = (1 / Kernel.GAUSSIAN.fourier_transform(omega, spread)).astype(np.float32)

    def transform(places: Floats, rows: Floats) -> Complexes:
        onto_grid = spreading(places / layout.step, Kernel.GAUSSIAN, spread, sigmas * spread, layout.size)
        grid = onto_grid.astype(np.float32) @ np.ascontiguousarray(rows.T, np.float32)
        spectra: Complexes = np.ascontiguousarray(rfft(grid.T))
        spectra *= undo
        return spectra

    return transform
