"""Replacing each crowd of points by a few that have the same Gaussian sums, so that no burst costs quadratic time.

Across a short cell the Gaussian is a polynomial to rounding, wherever its centre lies. Interpolating it at Chebyshev
nodes moves the weight of each point onto those nodes.
"""

import math

import numpy as np

from ..._runtime import Floats
from ..._runtime.jit import compiled

NODES = 16
CROWD = 24  # A cell with more points than this is replaced.
# Over a cell the kernel changes by at most this many e-folds; with 16 nodes its relative error is then under ERROR.
E_FOLDS = 4.5
ERROR = 1e-12


def cell_length(width: float, reach: float) -> float:
    return E_FOLDS * width * width / reach


def has_crowds(t: Floats, cell: float) -> bool:
    """Look at every CROWD-th point: this finds each cell that holds twice a crowd."""
    return bool((t[CROWD::CROWD] - t[:-CROWD:CROWD] < cell).any())


def thin_crowds(t: Floats, rows: Floats, cell: float) -> tuple[Floats, Floats]:
    """Return the times and channels of the smaller series."""
    if cell < 1e3 * np.spacing(max(-t[0], t[-1])):  # The nodes would be rounded onto each other.
        return merge_equal_times(t, rows)
    times, values = np.empty(len(t)), np.zeros(rows.shape)
    count = _thin(t, rows, cell, times, values)
    return times[:count], np.ascontiguousarray(values[:, :count])


def merge_equal_times(t: Floats, rows: Floats) -> tuple[Floats, Floats]:
    starts = np.flatnonzero(np.diff(t, prepend=-np.inf))
    return t[starts], np.add.reduceat(rows, starts, axis=1)


@compiled
def _thin(t: Floats, rows: Floats, cell: float, times: Floats, values: Floats) -> int:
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
        for k in range(NODES):
            times[count + k] = start + cell * (0.5 - 0.5 * math.cos(math.pi * (k + 0.5) / NODES))
            nodes[k] = (times[count + k] - start) / cell  # As rounded.
        for k in range(NODES):
            scales[k] = 1.0
            for other in range(NODES):
                if other != k:
                    scales[k] /= nodes[k] - nodes[other]
        while i < len(t) and t[i] - start <= cell:
            place, before, after = (t[i] - start) / cell, 1.0, 1.0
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
