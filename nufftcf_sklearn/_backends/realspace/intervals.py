"""Sums over the pairs whose gap lies between sorted edges: all that the rectangle and Hann kernels need.

Both loops take two columns at a time, and add a[i, c] b[j, c] to row k of `out` where
edges[k] <= s[j] - t[i] < edges[k + 1].
"""

import numpy as np

from ..._runtime import Floats, Integers
from ..._runtime.jit import compiled
from .sweep import count_below

CELLS_PER_EDGE = 12  # So few cells hold an edge that the branch on it is well predicted.
LOOK_AHEAD = 4


def window_edges(lags: Floats, reaches: Floats | float) -> tuple[Floats, Integers]:
    """Return the distinct edges, and in two rows the places among them at which each lag's window starts and ends."""
    edges, places = np.unique([lags - reaches, np.nextafter(lags + reaches, np.inf)], return_inverse=True)
    return edges, places.reshape(2, -1)


@compiled
def bin_pairs(t: Floats, a: Floats, s: Floats, b: Floats, edges: Floats, out: Floats) -> None:
    """Visit each pair once: the faster way when a point has fewer partners than there are edges."""
    lower, upper, n_cells = edges[0], edges[-1], CELLS_PER_EDGE * len(edges)
    scale = n_cells / (upper - lower)
    first_bin = np.empty(n_cells + 1, np.uint32)
    k = 0
    for cell in range(n_cells + 1):
        while k < len(edges) - 2 and int((edges[k + 1] - lower) * scale) < cell:
            k += 1
        first_bin[cell] = k
    tops, flat, values, one = edges[1:], out.ravel(), b.ravel(), np.uint64(1)
    low = high = count_below(s, t[0], lower)
    for i in range(len(t)):
        time, left, right = t[i], a[i, 0], a[i, 1]
        while low < len(s) and s[low] - time < lower:
            low += 1
        while high < len(s) and s[high] - time < upper:
            high += 1
        for j in range(np.uint64(low), np.uint64(high)):
            gap = s[j] - time
            row = np.uint64(first_bin[np.uint64(np.int64((gap - lower) * scale))])
            while gap >= tops[row]:
                row += one
            x, y = flat[row + row] + left * values[j + j], flat[row + row + one] + right * values[j + j + one]
            flat[row + row], flat[row + row + one] = x, y


@compiled
def scan_edges(t: Floats, a: Floats, s: Floats, b: Floats, edges: Floats, out: Floats) -> None:
    """Move one pointer for each edge along the prefix sums of b: the cost does not depend on the density."""
    padded, prefix = np.full(len(s) + LOOK_AHEAD, np.inf), np.zeros((len(s) + 1, 2))
    for j in range(len(s)):
        padded[j] = s[j]
        prefix[j + 1, 0], prefix[j + 1, 1] = prefix[j, 0] + b[j, 0], prefix[j, 1] + b[j, 1]
    pointers = np.empty(len(edges), np.uint64)
    for k in range(len(edges)):
        pointers[k] = count_below(s, t[0], edges[k])
    for i in range(len(t)):
        time, left, right = t[i], a[i, 0], a[i, 1]
        for k in range(len(edges)):
            pointer, edge = pointers[k], edges[k]
            while True:
                # Several steps without a branch, since the number of steps cannot be predicted.
                steps = np.uint64(0)
                for ahead in range(np.uint64(LOOK_AHEAD)):
                    steps += np.uint64(padded[pointer + ahead] - time < edge)
                pointer += steps
                if steps < np.uint64(LOOK_AHEAD):
                    break
            pointers[k] = pointer
        for k in range(len(edges) - 1):
            low, high = pointers[k], pointers[k + 1]
            x, y = prefix[high, 0] - prefix[low, 0], prefix[high, 1] - prefix[low, 1]
            out[k, 0] += left * x
            out[k, 1] += right * y
