"""Sums over the pairs whose gap lies between sorted edges: all that the rectangle and Hann kernels need.

The two loops take two columns at a time, and add a[i, c] b[j, c] to row k of `out` where
edges[k] <= s[j] - t[i] < edges[k + 1].
"""

import math

import numpy as np

from ..._runtime import Floats, Integers
from ..._runtime.jit import compiled
from ..problem import ROUNDING, X_POWERS, Y_POWERS, W
from .sweep import count_below

CELLS_PER_EDGE = 64  # So few cells hold an edge that the branch on it is well predicted.
LOOK_AHEAD = 4


def window_edges(lags: Floats, reaches: Floats | float) -> tuple[Floats, Integers]:
    """Return the sorted edges, and in two rows the places among them at which each lag's window starts and ends."""
    bounds = np.array([lags - reaches, np.nextafter(lags + reaches, np.inf)])
    edges = np.sort(bounds, axis=None)
    return edges, edges.searchsorted(bounds)


@compiled
def window_sums(
    t: Floats, a: Floats, s: Floats, b: Floats, edges: Floats, places: Integers, scan: bool, out: Floats
) -> None:
    """Write the sums of channels a and b over each window to out[0], and a bound on their rounding to out[1]."""
    start, stop = count_below(s, t[0], edges[0]), count_below(s, t[-1], edges[-1])
    left, right = np.empty((len(t), 2)), np.empty((stop - start, 2))
    for first_row in range(0, out.shape[1], 2):
        for column in range(2):
            for i in range(len(left)):
                left[i, column] = a[X_POWERS[first_row + column], i]
            for j in range(len(right)):
                right[j, column] = b[Y_POWERS[first_row + column], start + j]
        totals, sizes = np.zeros((len(edges), 2)), np.zeros(len(edges))
        if scan:
            _scan_edges(t, left, s[start:stop], right, edges, totals[1:])
        else:
            _bin_pairs(t, left, s[start:stop], right, edges, totals[1:])
        for column in range(2):
            for k in range(1, len(edges)):
                sizes[k] = sizes[k - 1] + abs(totals[k, column])
                totals[k, column] += totals[k - 1, column]
            for k in range(places.shape[1]):
                low, high, row = places[0, k], places[1, k], first_row + column
                out[0, row, k] = totals[high, column] - totals[low, column]
                # Differences of running totals, here and in the prefix sums, keep the rounding of those totals.
                rounded = sizes[high] * math.sqrt(high - low) + len(right) * math.sqrt(abs(out[0, W, k]))
                out[1, row, k] = ROUNDING * rounded


@compiled
def _bin_pairs(t: Floats, a: Floats, s: Floats, b: Floats, edges: Floats, out: Floats) -> None:
    """Visit each pair once: the faster way when a point has fewer partners than there are edges."""
    lower, upper, n_cells = edges[0], edges[-1], min(CELLS_PER_EDGE * len(edges), len(edges) + 8 * len(t))
    scale = n_cells / (upper - lower)
    first_bin = np.empty(n_cells + 1, np.uint32)
    k = 0
    for cell in range(n_cells + 1):
        while k < len(edges) - 2 and int((edges[k + 1] - lower) * scale) < cell:
            k += 1
        first_bin[cell] = k
    tops, flat, values, one = edges[1:], out.ravel(), b.ravel(), np.uint64(1)
    rows = np.empty(len(s), np.uint32)
    low = high = count_below(s, t[0], lower)
    for i in range(len(t)):
        time, left, right = t[i], a[i, 0], a[i, 1]
        while low < len(s) and s[low] - time < lower:
            low += 1
        while high < len(s) and s[high] - time < upper:
            high += 1
        # Three short loops, since one would make each load wait for the address of the store before it.
        start, count = np.uint64(low), np.uint64(high - low)
        for p in range(count):
            rows[p] = np.int32((s[start + p] - time - lower) * scale)
        for p in range(count):
            row = np.uint64(first_bin[rows[p]])
            while s[start + p] - time >= tops[row]:
                row += one
            rows[p] = row + row
        for p in range(count):
            row, j = np.uint64(rows[p]), (start + p) + (start + p)
            x, y = flat[row] + left * values[j], flat[row + one] + right * values[j + one]
            flat[row], flat[row + one] = x, y


@compiled
def _scan_edges(t: Floats, a: Floats, s: Floats, b: Floats, edges: Floats, out: Floats) -> None:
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
