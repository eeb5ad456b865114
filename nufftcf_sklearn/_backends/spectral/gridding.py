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


def gridding_transform(layout: Layout, width: float, sigmas: float) -> Transform:
    """Return the Transform of one frame, for a kernel of this width that is cut at so many of its widths."""
    spread = width / math.sqrt(2) / layout.step  # In steps, as all lengths below.
    n_taps = int(2 * sigmas * spread) + 2
    omega = np.arange(layout.size // 2 + 1.0) * (2 * math.pi / layout.size)
    undo = (1 / Kernel.GAUSSIAN.fourier_transform(omega, spread)).astype(np.float32)

    def transform(places: Floats, rows: Floats) -> Complexes:
        places = places[:, None] / layout.step
        nodes = np.floor(places - sigmas * spread).astype(np.int64) + np.arange(1, n_taps + 1)
        weights = Kernel.GAUSSIAN.weights((nodes - places).ravel(), spread, np.inf).astype(np.float32)
        starts = np.arange(0, nodes.size + 1, n_taps)
        spreading = csc_array((weights, nodes.ravel() % layout.size, starts), shape=(layout.size, len(places)))
        grid = spreading @ np.ascontiguousarray(rows.T, np.float32)
        spectra: Complexes = np.ascontiguousarray(rfft(grid.T))
        spectra *= undo
        return spectra

    return transform
