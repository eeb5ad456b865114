"""Replacing each burst of points by a few that have the same Gaussian sums, so that no burst costs quadratic time.

Across a short cell of time the Gaussian is a polynomial to rounding, wherever its centre lies. So it equals its
interpolation at Chebyshev nodes c_k, with their Lagrange polynomials L_k, and the weight w_i of each point can be
moved onto those nodes:

    Σ_i w_i k(t_i - τ) = Σ_k [Σ_i w_i L_k(t_i)] k(c_k - τ)
"""

import math

import numpy as np

from ..._prepare.series import merge_equal_times
from ..._utils.jit import compiled
from ..._utils.types import Floats
from ..problem import Channels

# Over a cell the kernel changes by at most so many e-folds. With so many nodes, its relative error is then under this.
E_FOLDS_PER_CELL = 4.5
NODES_PER_BURST = 16
COMPRESSION_ERROR = 1e-12
BURST_POINTS = 24  # A cell with more points is a burst. It is above NODES_PER_BURST, so that compressing pays.
SHORTEST_CELL_ULPS = 1e3  # In a shorter cell, the outer nodes would be rounded onto each other.


def cell_length(width: float, reach: float) -> float:
    """Return the longest stretch of time over which a Gaussian of this width is a polynomial, anywhere in reach."""
    return E_FOLDS_PER_CELL * width * width / reach


def compress_bursts(points: Channels, cell: float) -> Channels:
    """Return a series with the same Gaussian sums, in which each burst within a `cell_length` is a few points."""
    t = points.t
    # Looking at one point in BURST_POINTS finds each cell that holds twice as many.
    sample = t[::BURST_POINTS]
    if not (sample[1:] - sample[:-1] < cell).any():
        return points
    if cell < SHORTEST_CELL_ULPS * np.spacing(max(-t[0], t[-1])):
        return Channels(*merge_equal_times(*points))
    new_t = np.empty(len(t))
    new_rows = np.zeros(points.rows.shape)
    count = _compress(*points, cell, new_t, new_rows)
    return Channels(new_t[:count], np.ascontiguousarray(new_rows[:, :count]))


@compiled
def _compress(t: Floats, rows: Floats, cell: float, new_t: Floats, new_rows: Floats) -> int:
    """Write the compressed series to the start of `new_t` and of the zeros `new_rows`, and return its length.

    The times have the shape (n_points,), and the rows (n_channels, n_points).
    """
    nodes = np.empty(NODES_PER_BURST)  # As fractions of the cell.
    scales = np.empty(NODES_PER_BURST)
    left_factors = np.empty(NODES_PER_BURST)
    i = count = 0
    while i < len(t):
        start = t[i]
        if i + BURST_POINTS >= len(t) or t[i + BURST_POINTS] - start > cell:
            new_t[count] = start
            for row in range(len(rows)):
                new_rows[row, count] = rows[row, i]
            i, count = i + 1, count + 1
            continue
        # Set the nodes, and find the denominators of their Lagrange polynomials.
        for k in range(NODES_PER_BURST):
            new_t[count + k] = start + cell * (0.5 - 0.5 * math.cos(math.pi * (k + 0.5) / NODES_PER_BURST))
            nodes[k] = (new_t[count + k] - start) / cell  # As rounded.
        for k in range(NODES_PER_BURST):
            scales[k] = 1.0
            for other in range(NODES_PER_BURST):
                if other != k:
                    scales[k] /= nodes[k] - nodes[other]
        # Spread each point of the cell over the nodes. L_k is a product over the nodes left of k and those right of it.
        while i < len(t) and t[i] - start <= cell:
            position = (t[i] - start) / cell
            left = 1.0
            right = 1.0
            for k in range(NODES_PER_BURST):
                left_factors[k] = left * scales[k]
                left *= position - nodes[k]
            for k in range(NODES_PER_BURST - 1, -1, -1):
                for row in range(len(rows)):
                    new_rows[row, count + k] += left_factors[k] * right * rows[row, i]
                right *= position - nodes[k]
            i += 1
        count += NODES_PER_BURST
    return count
