"""Replacing each crowd of points by a few that have the same Gaussian sums, so that no burst costs quadratic time.

Across a short cell the Gaussian is a polynomial to rounding, wherever its centre lies. Interpolating it at Chebyshev
nodes moves the weight of each point onto those nodes.
"""

import math

import numpy as np

from ..._prepare.series import merge_equal_times
from ..._utils.jit import compiled
from ..._utils.types import Floats
from ..problem import Channels

NODES = 16
CROWD = 24  # A cell with more points than this is replaced.
# Over a cell the kernel changes by at most this many e-folds; with 16 nodes its relative error is then under ERROR.
E_FOLDS = 4.5
ERROR = 1e-12


def cell_length(width: float, reach: float) -> float:
    """Return the longest stretch of time over which the Gaussian, within its reach, is such a polynomial."""
    return E_FOLDS * width * width / reach


def compress_bursts(points: Channels, cell: float) -> Channels:
    """Return a series with the same Gaussian sums, in which each crowd is replaced by NODES points."""
    t = points.t
    # Looking at every CROWD-th point finds each cell that holds twice a crowd.
    if not (t[CROWD::CROWD] - t[:-CROWD:CROWD] < cell).any():
        return points
    if cell < 1e3 * np.spacing(max(-t[0], t[-1])):  # The nodes would be rounded onto each other.
        return Channels(*merge_equal_times(*points))
    times = np.empty(len(t))
    values = np.zeros(points.rows.shape)
    count = _thin(*points, cell, times, values)
    return Channels(times[:count], np.ascontiguousarray(values[:, :count]))


@compiled
def _thin(t: Floats, rows: Floats, cell: float, times: Floats, values: Floats) -> int:
    """Write the thinned series to `times` and `values`, and return its length."""
    nodes, scales, basis = np.empty(NODES), np.empty(NODES), np.empty(NODES)
    i = count = 0
    while i < len(t):
        start = t[i]
        if i + CROWD >= len(t) or t[i + CROWD] - start > cell:
            times[count] = start
            for row in range(len(rows)):
                values[row, count] = rows[row, i]
            i, count = i + 1, count + 1
            continue
        # Place the nodes, and find the denominators of their Lagrange polynomials.
        for k in range(NODES):
            times[count + k] = start + cell * (0.5 - 0.5 * math.cos(math.pi * (k + 0.5) / NODES))
            nodes[k] = (times[count + k] - start) / cell  # As rounded.
        for k in range(NODES):
            scales[k] = 1.0
            for other in range(NODES):
                if other != k:
                    scales[k] /= nodes[k] - nodes[other]
        # Share each point of the cell among the nodes.
        while i < len(t) and t[i] - start <= cell:
            place = (t[i] - start) / cell
            before = 1.0
            after = 1.0
            for k in range(NODES):
                basis[k] = before * scales[k]
                before *= place - nodes[k]
            for k in range(NODES - 1, -1, -1):
                for row in range(len(rows)):
                    values[row, count + k] += basis[k] * after * rows[row, i]
                after *= place - nodes[k]
            i += 1
        count += NODES
    return count
